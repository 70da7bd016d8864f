"""Dated shifts, which the mean and the variance share."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesvol.aliases import Date
from bayesvol.data import calendar
from bayesvol.errors import BayesvolError

type Breaks = Date | Iterable[Date]


def as_breaks(breaks: Breaks) -> tuple[Date, ...]:
    """One date or several, as a tuple."""
    if isinstance(breaks, str) or not isinstance(breaks, Iterable):
        return (breaks,)
    return tuple(breaks)


def shift_dummies(breaks: Breaks, index: pd.Index) -> np.ndarray:
    """(breaks, time): 1 from each date on."""
    rows = [calendar.on_or_after(index, date) for date in as_breaks(breaks)]
    return np.array(rows, dtype=float).reshape(len(rows), len(index))


def shift_labels(breaks: Breaks, index: pd.Index) -> list[str]:
    """Name each shift by its first period, refusing any that the sample cannot identify."""
    before = len(index) - shift_dummies(breaks, index).sum(axis=1).astype(int)
    for date, count, previous in zip(as_breaks(breaks), before, [0, *before], strict=False):
        if not previous < count < len(index):
            first, last = (calendar.label(index[i], index) for i in (0, -1))
            raise BayesvolError(
                f"The break at {date} leaves a segment with no observations. Give breaks in time "
                f"order, each in its own period, after {first} and no later than {last}."
            )
    return [calendar.label(index[count], index) for count in before]
