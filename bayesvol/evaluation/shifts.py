"""Find breaks in the mean and then in the variance, as Trypsteen (2014) does."""

from functools import partial
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Date, Missing
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import prepare
from bayesvol.errors import check_count
from bayesvol.parts.dated import shift_dummies
from bayesvol.parts.design import least_squares
from bayesvol.parts.weights import Weights, lagged
from bayesvol.stats.breaks import Method, bai_perron, checked_room
from bayesvol.stats.scale_breaks import scale_breaks
from bayesvol.stats.shuffles import seeded


class _Options(TypedDict, total=False):
    trim: float
    max_breaks: int | None
    significance: float


def foreign_averages(weights: Weights, y: pd.DataFrame) -> np.ndarray:
    """(time, country). For the lags that reach a skipped period, each series is at its mean."""
    return weights.foreign(y.fillna(y.mean()))


def _filtered(y: pd.Series, dates: tuple[Date, ...], foreign: np.ndarray) -> tuple[pd.Series, int]:
    """Residuals from a constant, shifts, and as many of the foreign rows as AIC chooses."""
    known = np.vstack([np.ones(len(y)), shift_dummies(dates, y.index)])
    fits = [
        least_squares(np.vstack([known, foreign[:k]]), y.to_numpy())[1]
        for k in range(len(foreign) + 1)
    ]
    count = int(np.argmin([len(y) * np.log(e @ e) + 2 * k for k, e in enumerate(fits)]))
    return pd.Series(fits[count], y.index, name=y.name), count


def _despite_clustering(
    sizes: pd.Series,
    seed: int | None,
    trim: float = 0.15,
    max_breaks: int | None = None,
    significance: float = 0.05,
) -> tuple[Date, ...]:
    most, least = (
        checked_room((len(sizes), 1), trim, max_breaks, significance),
        int(trim * len(sizes)),
    )
    return tuple(
        sizes.index[scale_breaks(sizes.to_numpy(), least, most, significance, seeded(seed))]
    )


def find_breaks(
    y: Data,
    weights: Data = None,
    *,
    max_lags: int = 6,
    missing: Missing = "raise",
    method: Method = "bootstrap",
    seed: int | None = 0,
    **options: Unpack[_Options],
) -> pd.DataFrame:
    """Date each series' breaks in mean, and then those in its absolute residuals.

    Parameters
    ----------
    weights
        If given, the current and up to `max_lags` earlier foreign averages are filtered out first.
        AIC chooses how many.
    method
        With "bootstrap", a break in variance must improve on a model of volatility clustering.
        "asymptotic" applies Bai and Perron's tables at both steps, as Trypsteen (2014) does. It
        takes clustering for breaks.
    **options
        `trim`, `max_breaks` and `significance`, as in `stats.bai_perron`.

    Returns
    -------
    pandas.DataFrame
        For each series, the dates for ``Mean(breaks=)`` and for the variance's ``breaks=``, in the
        columns `mean` and `variance`, and the `foreign_lags` that were filtered out.
    """
    frame, rows = prepare(y, {}, missing).y, {}
    skip = check_count("max_lags", max_lags) * (weights is not None)
    seen = seen_rows(frame) & (np.arange(len(frame)) >= skip)
    test = partial(bai_perron, missing="drop", method=method, seed=seed, **options)
    averages = (
        frame.to_numpy() if weights is None else foreign_averages(Weights.read(weights), frame)
    )
    for (name, series), average in zip(frame[seen].items(), averages.T, strict=True):
        foreign = lagged(average, [] if weights is None else range(skip + 1))[seen].T
        mean = test(_filtered(series, (), foreign)[0]).dates
        errors, count = _filtered(series, mean, foreign)
        if method == "asymptotic":
            variance = test(abs(errors)).dates
        else:
            variance = _despite_clustering(abs(errors), seed, **options)
        rows[name] = (mean, variance, tuple(range(count)))
    return pd.DataFrame(list(rows.values()), list(rows), ["mean", "variance", "foreign_lags"])
