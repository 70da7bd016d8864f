"""Mix several models' forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError
from bayesvol.forecasts.joint import Pooled
from bayesvol.forecasts.mixture import Mixture
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.single import Forecast


def _shares(forecasts: Any, weights: Any) -> np.ndarray:
    weights = weights["weight"] if isinstance(weights, pd.DataFrame) else weights
    if isinstance(forecasts, Mapping) and isinstance(weights, Mapping | pd.Series):
        if set(dict(weights)) != set(forecasts):
            raise BayesvolError(
                f"The weights name {list(dict(weights))}, but the forecasts are {list(forecasts)}."
            )
        weights = [weights[name] for name in forecasts]
    elif isinstance(weights, Mapping | pd.Series):
        raise BayesvolError("Weights by name need forecasts by name. Give the forecasts as a dict.")
    shares = (
        np.ones(len(forecasts)) / len(forecasts) if weights is None else np.asarray(weights, float)
    )
    if shares.shape != (len(forecasts),) or not (
        shares.min() >= 0 and abs(shares.sum() - 1) < 0.011
    ):
        raise BayesvolError(
            "Give one weight for each forecast. None may be negative, and they must sum to 1."
        )
    return shares / shares.sum()


def _mixed(laws: Sequence[Any], shares: np.ndarray) -> Any:
    single = isinstance(laws[0], Mixture)
    return Mixture.pooled(laws, shares) if single else Pooled(tuple(laws), shares)


def pool(forecasts: Any, weights: Any = None) -> Any:
    """The forecast that takes each model's with some probability.

    Parameters
    ----------
    forecasts
        A dict or list of forecasts of the same series for the same dates.
    weights
        The table from `compare`, or weights by name or in order. Equal by default.
    """
    listed = list(forecasts.values() if isinstance(forecasts, Mapping) else forecasts)
    kind: Any = Forecast if listed and isinstance(listed[0], Forecast) else MultiForecast
    if not listed or not all(isinstance(fc, kind) for fc in listed):
        raise BayesvolError(
            "pool takes a dict or list of forecasts, all of one series or all of several."
        )
    first = listed[0]
    for fc in listed:
        same = np.array_equal(fc._history.to_numpy()[-1], first._history.to_numpy()[-1])
        if not (same and fc._index.equals(first._index)):
            raise BayesvolError(
                "The forecasts differ in their data or dates. Use one origin and horizon."
            )
    shares = _shares(forecasts, weights)
    listed, shares = [fc for fc, w in zip(listed, shares, strict=True) if w], shares[shares > 0]
    total = min(fc._paths.shape[-2] / w for fc, w in zip(listed, shares, strict=True))
    paths = np.concatenate(
        [fc._paths[..., : round(w * total), :] for fc, w in zip(listed, shares, strict=True)], -2
    )
    steps = [_mixed(laws, shares) for laws in zip(*(fc._steps for fc in listed), strict=True)]
    known = sorted(set.union(*(set(fc._exact) for fc in listed)))
    exact = {t: _mixed([fc._laws()[t] for fc in listed], shares) for t in known}
    mean = np.tensordot(shares, [fc._mean for fc in listed], 1)
    notes = list(dict.fromkeys(note for fc in listed for note in fc.warnings))
    if kind is MultiForecast:
        shocks = np.tensordot(shares, [fc._shocks for fc in listed], 1)
        return MultiForecast(first._history, first._index, paths, mean, steps, exact, notes, shocks)
    variance = shares @ [fc._shock_variance for fc in listed]
    return Forecast(first._history, first._index, paths, mean, variance, steps, exact, notes)
