"""Write a result as one netCDF file. docs/saving.md describes the format."""

import datetime
import hashlib
import json
import re
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.data.files import atomic
from bayesvol.errors import BayesvolError

FORMAT = 1
SEAL = b"\nbayesvol sha256 "  # With the hash of all before it, this ends the file.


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
        self.sizes, self.seen = dict.fromkeys(self.arrays, 0), {}  # type: ignore[var-annotated]

    def array(self, values: np.ndarray) -> dict[str, Any]:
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
            "shape": values.shape,
            "at": self.seen[key],
        }

    def index(self, index: pd.Index) -> dict[str, Any]:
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

    def __call__(self, value: Any) -> Any:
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
                "names": names,
            }
        if isinstance(value, pd.Period | datetime.date | np.datetime64):
            period = isinstance(value, pd.Period)
            return {
                "type": "date",
                "index": self(pd.PeriodIndex([value]) if period else pd.DatetimeIndex([value])),
            }
        if hasattr(value, "distribution"):
            return {
                "type": "Prior",
                "fields": self({"distribution": value.distribution} | value.arguments),
            }
        if is_dataclass(value):
            own = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
            return {"type": type(value).__name__, "fields": self(own)}
        raise BayesvolError(f"{value!r} cannot be saved. Use dates, numbers or text as labels.")


def write(path: Any, kind: str, content: dict[str, Any], groups: xr.DataTree | None = None) -> None:
    """Save the content, beside any groups for ArviZ. A failure leaves an earlier file whole."""
    encode, tree = Encoder(), xr.DataTree() if groups is None else groups
    attributes = {name: json.dumps(encode(value)) for name, value in content.items()}
    arrays = {
        name: (f"{name}_index", np.concatenate(parts)) for name, parts in encode.arrays.items()
    }
    tree["bayesvol"] = xr.Dataset(arrays, attrs=attributes)
    tree.attrs = {"bayesvol_format": FORMAT, "bayesvol_kind": kind}
    try:
        with atomic(Path(path).expanduser()) as draft:
            tree.to_netcdf(draft, engine="h5netcdf")
            with draft.open("rb+") as file:
                file.write(SEAL + hashlib.file_digest(file, "sha256").hexdigest().encode())
    except OSError as error:
        reason = "its folder does not exist" if isinstance(error, FileNotFoundError) else error
        raise BayesvolError(f"Cannot write {path}: {reason}. Choose another path.") from None


class SavedWhole:
    """A forecast, whose private attributes are all that it is."""

    def save(self, path: Any) -> None:
        """Write the paths and the predictive laws to a netCDF file, for `bayesvol.load`."""
        write(path, type(self).__name__, {name[1:]: value for name, value in vars(self).items()})
