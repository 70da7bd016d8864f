"""Load a saved result. Only classes that are already defined can be named by a file."""

import hashlib
import io
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import bayesvol as bv
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.countries.system import Structural
from bayesvol.families.regimes.model import TwoChains
from bayesvol.families.regimes.simulation import MultiRegimeForecast, RegimeForecast
from bayesvol.forecasts.joint import Elliptical, Pooled
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.parts.laws import LAWS
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.weights import Weights
from bayesvol.results.saving import FORMAT, SEAL

MODELS = ("Univariate", "Multivariate", "BEKK", "MarkovSwitching", "CrossCountry", "RandomWalk")
VARIANCES = ("ConstantVariance", "GARCH", "GJR", "EGARCH", "QGARCH", "APARCH", "LGARCH", "TGARCH")
PARTS = (Sample, TwoChains, Weights, Components, Mixture, Elliptical, Pooled, Structural)
FORECASTS = (bv.Forecast, bv.MultiForecast, RegimeForecast, MultiRegimeForecast)


def _classes() -> dict[str, Any]:
    listed = [Variance]
    for kind in listed:
        listed += kind.__subclasses__()
    listed += [*PARTS, *map(type, LAWS.values())]  # type: ignore[list-item]
    own = {name: getattr(bv, name) for name in (*MODELS, *VARIANCES, "Mean", "Prior")}
    return {kind.__name__: kind for kind in listed} | own


class _Decoder:
    """The inverse of `saving.Encoder`. Lists come back as tuples."""

    def __init__(self, floats: np.ndarray, integers: np.ndarray) -> None:
        self.floats, self.integers, self.classes = floats, integers, _classes()

    def __call__(self, value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(self, value))
        if not isinstance(value, dict):
            return value
        given = {key: self(part) for key, part in value.items()}
        if "fields" not in given:
            return _plain(given.pop("type"), self, **given)
        if given["type"] not in self.classes:
            raise BayesvolError(
                f"It needs the class {given['type']}. Define that, and load it again."
            )
        return self.classes[given["type"]](**given["fields"])


def _plain(kind: str, arrays: _Decoder, values: Any = None, name: Any = None, **more: Any) -> Any:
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
            return pd.RangeIndex(*values, name=name)
        case "labels":
            return pd.Index(values, name=name)
        case "date":
            return more["index"][0]
    if values.ndim == 1:
        return pd.Series(values, more["index"], name=more["names"])
    return pd.DataFrame(values, more["index"], list(more["names"]))


def _restored(kind: str, content: dict[str, Any]) -> Any:
    for forecast in FORECASTS:
        if kind == forecast.__name__:
            result = object.__new__(forecast)
            vars(result).update({f"_{name}": value for name, value in content.items()})
            return result
    problem = content["model"]._problem(content["sample"], content["train"])
    if tuple(problem.layout.labels) != content["labels"]:
        raise BayesvolError("Its parameters are not those of its model.")
    if kind == "Estimate":
        given = (content[name] for name in ("values", "method", "converged", "warnings", "optima"))
        return problem.estimate_class(problem, *given)
    columns = {name: (("chain", "draw"), values) for name, values in content["statistics"].items()}
    coords = dict(zip(("chain", "draw"), map(range, content["values"].shape), strict=False))
    post = problem.posterior_class(
        problem, content["values"], xr.Dataset(columns, coords, content["sampler"])
    )
    post.converged, post._doubts = content["converged"], content["warnings"]
    return post


def _unsealed(data: bytes) -> bytes:
    """The netCDF bytes. They are checked first, since HDF5 can crash or hang on a damaged file."""
    body, digest = data[: -len(SEAL) - 64], data[-len(SEAL) - 64 :]
    if digest != SEAL + hashlib.sha256(body).hexdigest().encode():
        raise BayesvolError(
            "It is damaged, or was not written by save(), or was rewritten by another program. "
            "Restore it from a copy, or save it again."
        )
    return body


def load(path: Any) -> Any:
    """Open an estimate, a posterior or a forecast that its `save` method wrote."""
    try:
        data = io.BytesIO(_unsealed(Path(path).expanduser().read_bytes()))
        with xr.open_dataset(data, engine="h5netcdf") as root:
            version, kind = root.attrs["bayesvol_format"], root.attrs["bayesvol_kind"]
        if version > FORMAT:
            raise BayesvolError(
                f"Its format is version {version}, and this bayesvol reads up to {FORMAT}. "
                "Upgrade bayesvol."
            )
        with xr.open_dataset(data, engine="h5netcdf", group="bayesvol") as own:
            decode = _Decoder(own["floats"].to_numpy(), own["integers"].to_numpy())
            return _restored(kind, {k: decode(json.loads(text)) for k, text in own.attrs.items()})
    except Exception as error:
        reason = getattr(error, "strerror", None) or error
        known = isinstance(error, BayesvolError | OSError)
        raise BayesvolError(
            f"Cannot load {path}. {reason if known else f'Its content is not valid ({error!r}).'}"
        ) from None
