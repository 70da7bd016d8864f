"""Skipped periods, which keep their dates and have no values."""

import re
from typing import overload

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Dated
from bayesvol.data.calendar import spans
from bayesvol.data.dates import MONTHS_IN, frequency, period_numbers, span
from bayesvol.data.frames import read
from bayesvol.errors import BayesvolError

SET_ASIDE = (
    "bayesvol.set_aside"  # In a result's attrs, so that `growth` can tell it from a holiday.
)


@overload
def set_aside(y: pd.Series, *dates: Data) -> pd.Series: ...
@overload
def set_aside(y: pd.DataFrame, *dates: Data) -> pd.DataFrame: ...
def set_aside(y: Data, *dates: Data) -> Dated:
    """A copy of y with NaN on some dates, for a fit with ``missing="skip"``.

    Apply it to returns, after `growth`, which takes a short gap in daily prices for a holiday.

    Parameters
    ----------
    dates
        Each is a date, a period such as "2020Q2" or "2020", or a pair (first, last) that includes
        both. A list holds several.
    """
    if not isinstance(y, pd.Series | pd.DataFrame):
        raise BayesvolError("set_aside takes a pandas Series or DataFrame, whose index has dates.")
    several = list | pd.Index | np.ndarray
    named = [one for each in dates for one in (each if isinstance(each, several) else [each])]
    if not named:
        raise BayesvolError("Name the dates to set aside, as in set_aside(y, '2020Q2').")
    index, flags = read(y, "y").rows(), np.zeros(len(y), bool)
    for each in named:
        pair = each if isinstance(each, tuple) else (each, each)
        if any(isinstance(end, str) and re.match(r"\d\d?[-/.]\d\d?[-/.]", end) for end in pair):
            raise BayesvolError(f"Write {each!r} with the year first, like '2020-03-31'.")
        rows = spans([pair], index)
        if not rows.any():
            raise BayesvolError(f"y ({span(index)}) has no row in {each!r}. Correct that date.")
        flags |= rows
    found = y.astype(float)
    found.loc[flags] = np.nan
    found.attrs = {**found.attrs, SET_ASIDE: True}
    return found


def seen_rows(y: pd.DataFrame) -> np.ndarray:
    """Flags for the periods of a sample that are not skipped."""
    return ~np.isnan(y.to_numpy()[:, 0])


def stand_ins(y: pd.DataFrame, train: int) -> np.ndarray:
    """(time, series): the values, with the training sample's mean in skipped periods."""
    values, seen = y.to_numpy(), seen_rows(y)
    if seen.all():
        return values
    return np.where(seen[:, None], values, values[:train][seen[:train]].mean(axis=0))


def every_period(index: pd.Index, start: int = 0) -> pd.Index:
    """A monthly, quarterly or annual index, with the periods that it lacks after row `start`."""
    kind = frequency(index)
    assert kind in MONTHS_IN
    steps = np.diff(period_numbers(index[start:], kind)).tolist()
    added = [
        _later(index[start + at], k, MONTHS_IN[kind])
        for at, step in enumerate(steps)
        for k in range(1, step)
    ]
    return index.append(pd.Index(added, name=index.name).astype(index.dtype)).sort_values()


def _later(date: pd.Period | pd.Timestamp, periods: int, length: int) -> pd.Period | pd.Timestamp:
    """The date some periods later, each of `length` months."""
    months = periods * length
    if isinstance(date, pd.Period):
        return (date.asfreq("M") + months).asfreq(date.freqstr)
    return date + (
        pd.offsets.MonthEnd(months) if date.is_month_end else pd.DateOffset(months=months)
    )
