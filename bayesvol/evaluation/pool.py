"""Mix several models' forecasts."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import overload

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError
from bayesvol.forecasts.base import predictive
from bayesvol.forecasts.joint import Pooled
from bayesvol.forecasts.mixture import Mixture
from bayesvol.forecasts.records import JointPredictive, Predictive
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


def _laws[L](
    steps: Sequence[Sequence[L]], exact: Sequence[Mapping[int, L]], mix: Callable[[Sequence[L]], L]
) -> tuple[list[L], dict[int, L]]:
    """The pool's `steps` and `exact`, from each forecast's."""
    pairs, known = list(zip(exact, steps, strict=True)), sorted(set[int]().union(*exact))
    mixed = [mix(laws) for laws in zip(*steps, strict=True)]
    return mixed, {t: mix([own.get(t, laws[t]) for own, laws in pairs]) for t in known}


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
        same = np.array_equal(fc.history.to_numpy()[-1], first.history.to_numpy()[-1])
        if not (same and fc.index.equals(first.index)):
            raise BayesvolError(
                "The forecasts differ in their data or dates. Use one origin and horizon."
            )
    shares = _shares(forecasts, weights)
    singles, joints = list(compress(singles, shares)), list(compress(joints, shares))
    listed, shares = singles or joints, shares[shares > 0]
    own = [fc.paths for fc in listed]
    total = min(each.shape[-2] / w for each, w in zip(own, shares, strict=True))
    paths = np.concatenate(
        [each[..., : round(w * total), :] for each, w in zip(own, shares, strict=True)], -2
    )
    mean = np.tensordot(shares, [fc.mean for fc in listed], 1)
    notes = list(dict.fromkeys(note for fc in listed for note in fc.notes))
    if joints:
        laws = _laws(
            [fc.steps for fc in joints],
            [fc.exact for fc in joints],
            lambda each: Pooled(tuple(each), shares),
        )
        shocks = np.tensordot(shares, [fc.shocks for fc in joints], 1)
        return MultiForecast(
            JointPredictive(joints[0].history, first.index, paths, mean, *laws, notes, shocks)
        )
    mixtures = _laws(
        [fc.steps for fc in singles],
        [fc.exact for fc in singles],
        lambda each: Mixture.pooled(each, shares),
    )
    variance = shares @ [fc.shock_variance for fc in singles]
    return Forecast(
        Predictive(singles[0].history, first.index, paths, mean, variance, *mixtures, notes)
    )
