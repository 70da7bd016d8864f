"""Continuing an index of timestamps or periods."""

import datetime

import numpy as np
import pandas as pd

from bayesvol.data.dates import (
    MONTHS_IN,
    RECENT,
    DatedIndex,
    as_periods,
    frequency,
    month_numbers,
    open_weekdays,
    typical,
    wall_clock,
    weekdays,
)
from bayesvol.data.holidays import trading_days
from bayesvol.data.hours import future_bars


def future_dates(index: DatedIndex, steps: int, calendar: str | None) -> pd.Index:
    """The `steps` dates after the index, in its form."""
    if isinstance(index, pd.DatetimeIndex):
        return _future_stamps(index, steps, calendar).rename(index.name)
    traded = frequency(index) in ("daily", "business-day", "intraday")
    unbroken = index[0] + (len(index) - 1) == index[-1]
    if calendar is None and (unbroken or not traded):
        return pd.period_range(index[-1] + 1, periods=steps, name=index.name)
    future = _future_stamps(pd.DatetimeIndex(wall_clock(index)), steps, calendar)
    return as_periods(future, index.freqstr).rename(index.name)


def _future_stamps(index: pd.DatetimeIndex, steps: int, calendar: str | None) -> pd.DatetimeIndex:
    if calendar is None and index.freq is not None and index.freqstr != "B":
        return pd.date_range(index[-1], periods=steps + 1, freq=index.freq, unit=index.unit)[1:]
    recent, ahead, kind = index[-RECENT:], np.arange(1, steps + 1), frequency(index)
    stamps = wall_clock(recent)
    days = stamps.astype("M8[D]")
    time_of_day = typical(stamps - days)
    if kind == "intraday":
        return future_bars(index, steps, calendar)
    if kind in ("daily", "business-day") or len(index) == 1:
        past = wall_clock(index).astype("M8[D]")
        future = trading_days(past, open_weekdays(stamps), steps, calendar)
    elif kind == "weekly":  # a holiday may have moved the last date off the usual weekday
        usual = np.bincount(weekdays(days)).argmax()
        future = days[-1] + ((usual - weekdays(days)[-1] + 3) % 7 - 3 + 7 * ahead).astype("m8[D]")
    else:
        months, gaps = month_numbers(recent), np.diff(days)
        stride = (kind and MONTHS_IN.get(kind)) or int(typical(np.diff(months)))
        if kind is None and (stride < 2 or (np.diff(months) != stride).any()):
            future = days[-1] + ahead * typical(gaps)
        else:
            future = _days_in_months(days, (months[-1] + stride * ahead).astype("M8[M]"))
    local = pd.DatetimeIndex((future + time_of_day).astype(stamps.dtype))
    return local if index.tz is None else localize(local, index.tz)


def _days_in_months(days: np.ndarray, months: np.ndarray) -> np.ndarray:
    """A day in each month, chosen as `days` are: the last, first or last trading day, or nth."""
    day, month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    own = days.astype("M8[M]")
    since_start, until_end = (days - own) // day, (own + month - days) // day - 1
    first, last = months.astype("M8[D]"), months + month - day
    if not until_end.any():
        return last
    if np.ptp(since_start) and np.is_busday(days).all():
        if typical(until_end) < 3:
            return np.busday_offset(last, 0, roll="backward")
        if typical(since_start) < 3:
            return np.busday_offset(first, 0, roll="forward")
    return np.minimum(first + typical(since_start) * day, last)


def localize(local: pd.DatetimeIndex, zone: datetime.tzinfo) -> pd.DatetimeIndex:
    """Local times in a zone, also where the clocks change."""
    return local.tz_localize(zone, ambiguous=np.ones(len(local), bool), nonexistent="shift_forward")
