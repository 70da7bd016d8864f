"""Find breaks in the mean and then in the variance, as Trypsteen (2014) does."""

from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Date, Missing
from bayesvol.data.inputs import prepare
from bayesvol.errors import check_count
from bayesvol.parts.dated import shift_dummies
from bayesvol.parts.design import least_squares
from bayesvol.parts.weights import Weights, lagged
from bayesvol.stats.breaks import bai_perron


class _Options(TypedDict, total=False):
    trim: float
    max_breaks: int | None
    significance: float


def _filtered(y: pd.Series, dates: tuple[Date, ...], foreign: np.ndarray) -> tuple[pd.Series, int]:
    """Residuals from a constant, shifts, and as many of the foreign rows as AIC chooses."""
    known = np.vstack([np.ones(len(y)), shift_dummies(dates, y.index)])
    fits = [
        least_squares(np.vstack([known, foreign[:k]]), y.to_numpy())[1]
        for k in range(len(foreign) + 1)
    ]
    count = int(np.argmin([len(y) * np.log(e @ e) + 2 * k for k, e in enumerate(fits)]))
    return pd.Series(fits[count], y.index, name=y.name), count


def find_breaks(
    y: Data,
    weights: Data = None,
    *,
    max_lags: int = 6,
    missing: Missing = "raise",
    **options: Unpack[_Options],
) -> pd.DataFrame:
    """Date each series' breaks in mean, and then those in its absolute residuals.

    Parameters
    ----------
    weights
        If given, the current and up to `max_lags` earlier foreign averages are filtered out first.
        AIC chooses how many.
    **options
        `trim`, `max_breaks` and `significance`, for `stats.bai_perron`.

    Returns
    -------
    pandas.DataFrame
        For each series, the dates for ``Mean(breaks=)`` and for the variance's ``breaks=``, in the
        columns `mean` and `variance`, and the `foreign_lags` that were filtered out.
    """
    frame, rows = prepare(y, {}, missing).y, {}
    skip = check_count("max_lags", max_lags) * (weights is not None)
    averages = frame.to_numpy() if weights is None else Weights.read(weights).foreign(frame)
    for (name, series), average in zip(frame.iloc[skip:].items(), averages.T, strict=True):
        foreign = lagged(average, [] if weights is None else range(skip + 1))[skip:].T
        mean = bai_perron(_filtered(series, (), foreign)[0], **options).dates
        errors, count = _filtered(series, mean, foreign)
        rows[name] = (mean, bai_perron(abs(errors), **options).dates, tuple(range(count)))
    return pd.DataFrame(list(rows.values()), list(rows), ["mean", "variance", "foreign_lags"])
