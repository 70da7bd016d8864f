"""Forecast dates, seasons and break dates for any index."""

import datetime
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.typing import NaTType

from bayesvol.aliases import Data, Date
from bayesvol.data.dates import (
    MONTHS_IN,
    RECENT,
    DatedIndex,
    as_periods,
    check_index,
    frequency,
    is_dated,
    label,
    listing,
    parse_dates,
    period_code,
    period_numbers,
    span,
    typical,
    wall_clock,
    weekdays,
)
from bayesvol.data.future import future_dates, localize
from bayesvol.errors import BayesvolError, check_count

__all__ = ["following", "frequency", "future_index", "label", "on_or_after", "seasons"]

type Spans = pd.Series | Iterable[Sequence[Date]]  # Truth values, or (first, last) pairs.

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def future_index(
    index: pd.Index, steps: int, dates: Data = None, calendar: str | None = None
) -> pd.Index:
    """The `steps` dates after the index, or the user's own `dates` once checked.

    Trading days follow the exchange named by `calendar`, or else the index's weekdays and holidays.
    An index that holds neither dates nor integers goes on by row number.
    """
    steps = check_count("steps", steps, 1)
    if calendar is not None and dates is not None:
        raise BayesvolError("dates= and calendar= both set the dates. Give one of them.")
    if calendar is not None and frequency(index) not in ("daily", "business-day", "intraday"):
        raise BayesvolError(
            f"calendar= is for daily or intraday data with dates, which the sample ({span(index)}) "
            "is not. Leave it out."
        )
    if dates is not None:
        own = dates if pd.api.types.is_list_like(dates) else [dates]
        own = parse_dates(pd.Index(own), "dates")
        if len(own) != steps:
            raise BayesvolError(f"dates holds {len(own)} dates for {steps} steps. Give one a step.")
        return following(index, own, "dates")
    if is_dated(index):
        return future_dates(index, steps, calendar)
    last, step = len(index) - 1, 1
    if index.dtype.kind in "iu":
        last = int(index.max())
        if len(index) > 1 and index.is_monotonic_increasing:
            step = int(typical(np.diff(index[-RECENT:])))
    return pd.RangeIndex(last + step, last + step * (steps + 1), step, name=index.name)


def following(index: pd.Index, new: pd.Index, what: str) -> pd.Index:
    """The `new` dates in the form of the sample's index, refused unless they come after it."""
    check_index(new, what)
    kind = frequency(index)
    if is_dated(index):
        if not is_dated(new):
            raise BayesvolError(
                f"{what} is labelled {listing(new)}, but the sample has dates ({span(index)}). "
                "Give timestamps, periods or ISO strings such as '2020-01-31'."
            )
        new = _in_form_of(index, new, what)
        check_index(new, what)
        if kind in MONTHS_IN:
            early = period_numbers(new, kind) <= period_numbers(index[-1:], kind)[0]
        else:
            early = new <= index[-1]
    elif index.dtype.kind in "iu" and new.dtype.kind in "iu":
        if not new.is_monotonic_increasing:
            raise BayesvolError(f"{what} is not in order: {listing(new)}. Put the oldest first.")
        early = new <= index.max()
    else:
        early = new.isin(index)
    if early.any():
        raise BayesvolError(
            f"{what} overlaps the sample at {listing(new[early], index)}. Give only dates after "
            f"{label(index[-1], index)}, where the sample ends."
        )
    return new.rename(index.name) if new.nlevels == index.nlevels == 1 else new


def _in_form_of(index: DatedIndex, new: DatedIndex, what: str) -> pd.Index:
    if isinstance(new, pd.PeriodIndex):
        kind = frequency(index)
        if new.dtype != index.dtype and (
            isinstance(index, pd.PeriodIndex) or (kind in MONTHS_IN and frequency(new) != kind)
        ):
            raise BayesvolError(
                f"{what} has periods such as {new[0]}, but the sample ends with "
                f"{label(index[-1], index)}. Give dates of the sample's frequency."
            )
        if new.dtype == index.dtype:
            return new
        at_end = kind in MONTHS_IN and index[-1].day > 20
        new = new.to_timestamp(how="end" if at_end else "start").normalize()
    if isinstance(index, pd.PeriodIndex):
        return as_periods(new, index.freqstr)
    if index.tz is None:
        return new.tz_localize(None)
    return localize(new, index.tz) if new.tz is None else new.tz_convert(index.tz)


def seasons(index: pd.Index, like: pd.Index | None = None) -> tuple[np.ndarray, list[str]]:
    """The season of each row, as a position in the labels: months, quarters or weekdays.

    `like` is the sample's index, which sets frequency and labels when `index` holds forecast dates.
    """
    like = index if like is None else like
    if not (is_dated(index) and is_dated(like)):
        raise BayesvolError(
            "Seasons need dates, and the data have none. Pass a pandas object with a "
            "DatetimeIndex or a PeriodIndex, or give your own dummies as x=."
        )
    kind = frequency(like)
    if kind == "monthly":
        return np.asarray(index.month, dtype=np.int64) - 1, list(_MONTHS)
    if kind == "quarterly":
        return np.asarray(index.quarter, dtype=np.int64) - 1, ["Q1", "Q2", "Q3", "Q4"]
    if kind not in ("daily", "business-day"):
        raise BayesvolError(
            f"Seasons are defined for monthly, quarterly and daily data, but the dates "
            f"({span(like)}) are {kind or 'spaced otherwise'}. Give your own dummies as x=."
        )
    seen, days = np.unique(weekdays(wall_clock(like))), weekdays(wall_clock(index))
    labels = [_WEEKDAYS[day] for day in seen]
    if (unseen := ~np.isin(days, seen)).any():
        raise BayesvolError(
            f"The sample has no season for the weekday of {listing(index[unseen], like)}. "
            f"Give dates that fall on {', '.join(labels)}."
        )
    return np.searchsorted(seen, days), labels


def on_or_after(index: pd.Index, date: Date) -> np.ndarray:
    """Flag the rows from `date` on. A date stands for the whole month or quarter it falls in."""
    return np.greater_equal(*_on_one_scale(index, date))


def _on_or_before(index: pd.Index, date: Date) -> np.ndarray:
    """Flag the rows up to `date`. A year, quarter, month or day counts to its end."""
    if is_dated(index) and isinstance(date, str) and ":" not in date:
        kind = frequency(index)
        # A name as fine as the rows is left to the index, whose years may be fiscal.
        if kind != "annual" and not (kind == "quarterly" and "Q" in date.upper()):
            with suppress(ValueError):  # What is no date is refused below.
                date = pd.Period(date)
    end = date.end_time if isinstance(date, pd.Period) and is_dated(index) else date
    return np.less_equal(*_on_one_scale(index, end))


def _on_one_scale(index: pd.Index, date: Date) -> tuple[np.ndarray, ArrayLike]:
    """The rows and the date as comparable values, which are equal where a row is on that date."""
    if not is_dated(index):
        if index.dtype.kind in "iuf" and isinstance(date, Integral) and not isinstance(date, bool):
            return index.to_numpy(), date
        if isinstance(date, str) and date in index:
            return np.arange(len(index)), np.asarray(index.get_loc(date))
        raise BayesvolError(
            f"{date!r} cannot be placed in an index without dates ({span(index)}). Give one of "
            "its labels, or data with a DatetimeIndex or a PeriodIndex."
        )
    start, kind = _start_of(date), frequency(index)
    if isinstance(index, pd.PeriodIndex):
        if kind == "quarterly" and isinstance(date, str) and "Q" in date.upper():  # may be fiscal
            return index.asi8, pd.Period(date, freq=index.freqstr).ordinal
        return index.asi8, pd.Period(start.tz_localize(None), freq=index.freqstr).ordinal
    if kind in MONTHS_IN:
        first = start.tz_localize(None).to_period(period_code(kind))
        return period_numbers(index, kind), first.ordinal
    if start.tz is not None and index.tz is not None:
        return index.tz_convert(None).to_numpy(), start.tz_convert(None).to_datetime64()
    rows, start = wall_clock(index), start.tz_localize(None)
    whole_day = start == start.normalize() and not (isinstance(date, str) and ":" in date)
    return rows.astype("M8[D]") if whole_day else rows, start.to_datetime64()


def _start_of(date: Date) -> pd.Timestamp:
    if isinstance(date, pd.Period):
        return date.start_time
    start: pd.Timestamp | NaTType = pd.NaT
    if isinstance(date, str) and "Q" in date.upper():
        with suppress(ValueError):
            start = pd.Period(date).start_time
    elif isinstance(date, str | datetime.date | np.datetime64):
        start = pd.to_datetime(date, errors="coerce")
    if isinstance(start, NaTType):
        raise BayesvolError(
            f"{date!r} is not a date. Write it as '1984', '1984Q1', '1984-03' or '1984-03-30', "
            "or give a Timestamp or a Period."
        )
    return start


def spans(given: Spans, index: pd.Index) -> np.ndarray:
    """Flags for some rows, from (first, last) dates or from a Series of truth values."""
    if isinstance(given, pd.Series):
        if not given.index.isin(index).any():
            raise BayesvolError(
                "The flags have no date in common with the fit. Give them its index."
            )
        return given.reindex(index).fillna(False).to_numpy(bool)
    flags = np.zeros(len(index), bool)
    for pair in given:
        if np.asarray(pair).shape != (2,):
            raise BayesvolError("Give each span of dates as a pair, (first, last).")
        first, last = pair
        flags |= on_or_after(index, first) & _on_or_before(index, last)
    return flags
