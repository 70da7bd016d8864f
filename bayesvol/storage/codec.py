"""Values as JSON and two long arrays, both ways."""

import datetime
import hashlib
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Dated
from bayesvol.data.units import UNITS
from bayesvol.errors import BayesvolError
from bayesvol.storage import schema

type Json = bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None


def _frequency(index: pd.DatetimeIndex) -> str | None:
    """Its name, if that says all there is to it. A calendar of holidays has no such name."""
    try:
        return (
            index.freqstr if pd.tseries.frequencies.to_offset(index.freqstr) == index.freq else None
        )
    except ValueError:
        return None


def _zone(index: pd.DatetimeIndex) -> str | None:
    if index.tz is None:
        return None
    name = re.sub(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", r"\1", str(index.tz)).replace(
        "tzutc()", "UTC"
    )
    try:
        index.tz_convert(name)
    except (KeyError, ValueError):
        raise BayesvolError(f"The time zone {name} cannot be saved. Use a named one.") from None
    return name


class Encoder:
    """Turns values into JSON, with their arrays laid end to end in `floats` and `integers`."""

    def __init__(self) -> None:
        self.arrays: dict[str, list[np.ndarray]] = {
            "floats": [np.empty(0)],
            "integers": [np.empty(0, np.int64)],
        }
        self.sizes = dict.fromkeys(self.arrays, 0)
        self.seen: dict[tuple[str, bytes], int] = {}

    def array(self, values: np.ndarray) -> dict[str, Json]:
        store = "floats" if values.dtype.kind == "f" else "integers"
        flat = values.astype(self.arrays[store][0].dtype).ravel()
        key = store, hashlib.sha256(flat).digest()
        if key not in self.seen:
            self.seen[key] = self.sizes[store]
            self.arrays[store].append(flat)
            self.sizes[store] += flat.size
        return {
            "type": "array",
            "dtype": values.dtype.name,
            "shape": list(values.shape),
            "at": self.seen[key],
        }

    def index(self, index: pd.Index) -> dict[str, Json]:
        found: dict[str, object]
        if isinstance(index, pd.PeriodIndex):
            found = {"type": "periods", "values": index.asi8, "freq": index.freqstr}
        elif isinstance(index, pd.DatetimeIndex):
            found = {"type": "dates", "values": index.asi8, "unit": index.unit}
            found |= {"freq": _frequency(index), "zone": _zone(index)}
        elif isinstance(index, pd.RangeIndex):
            found = {"type": "range", "values": [index.start, index.stop, index.step]}
        else:
            found = {
                "type": "labels",
                "values": index.to_numpy() if index.dtype.kind in "iuf" else list(index),
            }
        return {key: self(value) for key, value in (found | {"name": index.name}).items()}

    def __call__(self, value: object) -> Json:
        value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple):
            return [self(part) for part in value]
        if isinstance(value, dict):
            return {"type": "dict", "items": self(list(value.items()))}
        if isinstance(value, np.ndarray):
            return self.array(value)
        if isinstance(value, pd.Index):
            return self.index(value)
        if isinstance(value, pd.Series | pd.DataFrame):
            names = list(value) if value.ndim == 2 else value.name
            return {
                "type": "table",
                "values": self(value.to_numpy()),
                "index": self(value.index),
                "names": self(names),
            } | ({"units": value.attrs[UNITS]} if UNITS in value.attrs else {})
        if isinstance(value, pd.Period | datetime.date | np.datetime64):
            period = isinstance(value, pd.Period)
            return {
                "type": "date",
                "index": self(pd.PeriodIndex([value]) if period else pd.DatetimeIndex([value])),
            }
        name, own = schema.fields_of(value)
        return {"type": name, "fields": self(own)}


class Decoder:
    """The inverse of `Encoder`. Lists come back as tuples."""

    def __init__(self, floats: np.ndarray, integers: np.ndarray) -> None:
        self.floats, self.integers = floats, integers

    def __call__(self, value: Json) -> Data:
        if isinstance(value, list):
            return tuple(map(self, value))
        if not isinstance(value, dict):
            return value
        given = {key: self(part) for key, part in value.items()}
        if "fields" not in given:
            return _plain(given.pop("type"), self, **given)
        return schema.rebuilt(given["type"], given["fields"])


def _plain(
    kind: str, arrays: Decoder, values: Data = None, name: Data = None, **more: Data
) -> Data:
    match kind:
        case "dict":
            return dict(more["items"])
        case "array":
            store = arrays.floats if more["dtype"].startswith("float") else arrays.integers
            flat = store[more["at"] :][: math.prod(more["shape"])]
            return flat.reshape(more["shape"]).astype(more["dtype"], copy=False)
        case "periods":
            return pd.PeriodIndex.from_ordinals(values, freq=more["freq"], name=name)
        case "dates":
            index = pd.DatetimeIndex(values.view(f"M8[{more['unit']}]"), name=name)
            index = index.tz_localize("UTC").tz_convert(more["zone"]) if more["zone"] else index
            return pd.DatetimeIndex(index, freq=more["freq"])
        case "range":
            return pd.RangeIndex.from_range(range(*values), name=name)
        case "labels":
            return pd.Index(values, name=name)
        case "date":
            return more["index"][0]
    table: Dated
    if values.ndim == 1:
        table = pd.Series(values, more["index"], name=more["names"])
    else:
        table = pd.DataFrame(values, more["index"], list(more["names"]))
    table.attrs = {UNITS: more["units"]} if "units" in more else {}
    return table
