"""The classes that a file may name, and the names of their fields.

Only classes that are already defined can be named, so loading runs no code from a file.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache

from bayesvol import registry
from bayesvol.aliases import Data
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.regimes.description import TwoChains
from bayesvol.forecasts.copular import Copular, Typical
from bayesvol.forecasts.factored import Factored, Pencil
from bayesvol.forecasts.joint import Elliptical, Pooled
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.forecasts.resampled import Resampled, Residuals
from bayesvol.forecasts.smoothed import Smoothed
from bayesvol.forecasts.structural import Structural
from bayesvol.parameters.priors import Prior
from bayesvol.parts.fingerprints import is_ours
from bayesvol.parts.laws import LAWS
from bayesvol.parts.weights import Weights
from bayesvol.storage import own


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


# Inner records: the name in a file, the class, and each saved field with its attribute. The saved
# names are the format. To rename a class or an attribute, change only the right-hand side.
RECORDS: dict[str, tuple[type, dict[str, str]]] = {
    "Sample": (Sample, _same("y regressors notes aside")),
    "TwoChains": (TwoChains, _same("means scales volatility cycle")),
    "Weights": (Weights, _same("names years values")),
    "Components": (Components, _same("law shape mean variance weight past")),
    "Mixture": (Mixture, _same("parts")),
    "Elliptical": (Elliptical, _same("law shape mean sd rho weight past")),
    "Factored": (Factored, _same("law shape mean sd weight past pencil mix news shares spread")),
    "Pencil": (Pencil, _same("level start")),
    "Copular": (Copular, _same("typical shape nu mean sd rho weight past")),
    "Typical": (Typical, _same("law shape nu rho")),
    "Pooled": (Pooled, _same("laws shares")),
    "Structural": (Structural, _same("laws shapes multiplier mean sd e weight past root")),
    "Resampled": (Resampled, _same("residuals mean sd weight past rho multiplier")),
    "Residuals": (Residuals, _same("rows pareto")),
    "Smoothed": (Smoothed, _same("values reach")),
    "Normal": (type(LAWS["normal"]), {}),
    "StudentT": (type(LAWS["t"]), {}),
    "SkewedT": (type(LAWS["skew-t"]), {}),
    "GED": (type(LAWS["ged"]), {}),
}


@cache
def descriptions() -> dict[str, type]:
    """Our models and parts. They are saved by their public arguments."""
    return registry.classes("families") | registry.classes("parts") | {"Prior": Prior}


def fields_of(value: object) -> tuple[str, dict[str, object]]:
    """An object's name in a file, and its fields there."""
    for name, (kind, saved) in RECORDS.items():
        if type(value) is kind:
            return name, {key: getattr(value, attribute) for key, attribute in saved.items()}
    if isinstance(value, Prior):
        return "Prior", {"distribution": value.distribution, **value.arguments}
    if isinstance(value, own.Listed):
        return "list", {"items": value.items}
    if isinstance(value, own.BASES) and not is_ours(type(value)):
        return "own", own.fields_of(value)
    if isinstance(value, own.BASES) and is_dataclass(value):
        return type(value).__name__, {
            f.name: getattr(value, f.name) for f in fields(value) if f.init
        }
    raise BayesvolError(f"{value!r} cannot be saved. Use dates, numbers or text as labels.")


def rebuilt(name: str, given: Mapping[str, Data]) -> object:
    """The inverse of `fields_of`."""
    if name in RECORDS:
        kind, saved = RECORDS[name]
        return kind(**{saved[key]: value for key, value in given.items()})
    if name == "list":
        return list(given["items"])
    if name == "own":
        return own.rebuilt(**given)
    if name == "own by name":
        return own.constructed(**given)
    return descriptions()[name](**given)
