"""Mix several models' forecasts."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import overload

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError
from bayesvol.forecasts.base import predictive
from bayesvol.forecasts.closed import Closed, Moments, mixed
from bayesvol.forecasts.joint import Joint, Pooled
from bayesvol.forecasts.lazy import Lazy, ready
from bayesvol.forecasts.mixture import Mixture
from bayesvol.forecasts.records import JointPredictive, Prediction, Predictive, Simulation
from bayesvol.forecasts.several import AnyForecast, MultiForecast
from bayesvol.forecasts.single import Forecast

type Several[F] = Mapping[str, F] | Sequence[F]


def _shares(forecasts: Several[AnyForecast], weights: Data) -> np.ndarray:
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


def _pooled[H: (pd.Series, pd.DataFrame), L: (Mixture, Joint)](
    listed: Sequence[Prediction[H, L]],
    shares: np.ndarray,
    mix: Callable[[Sequence[L]], L],
) -> tuple[int, Lazy[Simulation[L]], Closed[L]]:
    """The pool's number of paths, its simulation, and what is known of it exactly."""
    total = min(fc.count / w for fc, w in zip(listed, shares, strict=True))
    counts, steps = [round(w * total) for w in shares], range(len(listed[0].index))
    laws = [mix([fc.law(t) for fc in listed]) for t in steps]
    sums = [mix([fc.sum_law(t) for fc in listed]) for t in steps]
    moments = mixed(
        [Moments(*map(np.array, zip(*(fc.moments() for fc in listed), strict=True)))], shares
    )
    paths = np.concatenate([fc.paths[..., :n, :] for fc, n in zip(listed, counts, strict=True)], -2)
    exact = min(len(fc.closed.laws) for fc in listed), min(len(fc.closed.sums) for fc in listed)
    closed = Closed(laws[: exact[0]], sums[: exact[1]], ready(moments))
    return sum(counts), ready(Simulation(paths, laws, moments.mean, sums)), closed


@overload
def pool(forecasts: Several[Forecast], weights: Data = None) -> Forecast: ...
@overload
def pool(forecasts: Several[MultiForecast], weights: Data = None) -> MultiForecast: ...
@overload
def pool(forecasts: Several[AnyForecast], weights: Data = None) -> AnyForecast: ...
def pool(forecasts: Several[AnyForecast], weights: Data = None) -> AnyForecast:
    """The forecast that takes each model's with some probability.

    Parameters
    ----------
    forecasts
        A dict or list of forecasts of the same series for the same dates.
    weights
        The table from `compare`, or weights by name or in order. Equal by default.
    """
    given = list(forecasts.values() if isinstance(forecasts, Mapping) else forecasts)
    singles = [predictive(fc) for fc in given if isinstance(fc, Forecast)]
    joints = [predictive(fc) for fc in given if isinstance(fc, MultiForecast)]
    listed: Sequence[Predictive | JointPredictive] = singles or joints
    if not given or len(listed) < len(given):
        raise BayesvolError(
            "pool takes a dict or list of forecasts, all of one series or all of several."
        )
    first = listed[0]
    for fc in listed:
        own, other = (each.history.ffill().to_numpy()[-1] for each in (fc, first))
        if not (np.array_equal(own, other, equal_nan=True) and fc.index.equals(first.index)):
            raise BayesvolError(
                "The forecasts differ in their data or dates. Use one origin and horizon."
            )
    shares = _shares(forecasts, weights)
    singles, joints = list(compress(singles, shares)), list(compress(joints, shares))
    listed, shares = singles or joints, shares[shares > 0]
    notes = list(dict.fromkeys(note for fc in listed for note in fc.notes))
    if joints:
        joint = _pooled(joints, shares, lambda each: Pooled(tuple(each), shares))
        return MultiForecast(JointPredictive(joints[0].history, first.index, *joint, notes))
    single = _pooled(singles, shares, lambda each: Mixture.pooled(each, shares))
    return Forecast(Predictive(singles[0].history, first.index, *single, notes))
