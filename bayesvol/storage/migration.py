"""Bring the JSON of an older file up to the current format, before any of it is decoded."""

from collections.abc import Callable, Mapping

from bayesvol.storage import schema
from bayesvol.storage.codec import Json

type Fields = dict[str, Json]

# What version 1 lacks, with the JSON that stands in for it: by kind of result, and by record.
_FIT: Fields = {"priors": None, "loglik": None}
_FORECAST: Fields = {"regimes": None, "plain": True, "covariance": None, "sum_covariance": None}
_FORECAST |= {"sum_steps": [], "exact_sums": []}
ADDED_TO_RESULTS: dict[str, Fields] = {"Estimate": _FIT, "Posterior": _FIT}
ADDED_TO_RECORDS: dict[str, Fields] = {
    "CrossCountry": {"correlation": "none"},
    "Structural": {"root": None},
    "TwoChains": {"cycle": False},
}


def _dict(fields: Fields) -> Json:
    return {"type": "dict", "items": [[name, value] for name, value in fields.items()]}


def _record(name: str, fields: Fields) -> Json:
    return {"type": name, "fields": _dict(fields)}


def _each_record(value: Json, change: Callable[[str, Fields], Json]) -> Json:
    """Replace every record, innermost first, by `change(its type, its fields)`."""
    if isinstance(value, list):
        return [_each_record(part, change) for part in value]
    if not isinstance(value, dict):
        return value
    if "fields" not in value:
        return {key: _each_record(part, change) for key, part in value.items()}
    fields = {key: _each_record(part, change) for key, part in value["fields"]["items"]}
    return change(value["type"], fields)


def _record_from_1(name: str, fields: Fields) -> Json:
    if name in schema.RECORDS or name in schema.descriptions():
        return _record(name, ADDED_TO_RECORDS.get(name, {}) | fields)
    return _record("own by name", {"name": name, "arguments": _dict(fields)})


def _from_1(kind: str, content: Fields) -> Fields:
    changed = {name: _each_record(value, _record_from_1) for name, value in content.items()}
    if "shock_variance" in changed:
        changed["shocks"] = changed.pop("shock_variance")
    return ADDED_TO_RESULTS.get(kind, _FORECAST) | changed


STEPS = {1: _from_1}  # Each leads from its version to the next.


def migrated(version: int, kind: str, content: Mapping[str, Json]) -> Fields:
    """A result's fields as the current format has them."""
    found = dict(content)
    for start, step in STEPS.items():
        found = step(kind, found) if start >= version else found
    return found
