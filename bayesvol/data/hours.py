"""The times of the bars that follow an intraday sample."""

import numpy as np
import pandas as pd

from bayesvol.data.dates import RECENT, typical, wall_clock, weekdays
from bayesvol.data.holidays import trading_days
from bayesvol.errors import BayesvolError

_DAY = np.timedelta64(1, "D")
_WEEKS = 4  # The hours are those of this many last weeks.


def future_bars(index: pd.DatetimeIndex, steps: int, calendar: str | None) -> pd.DatetimeIndex:
    """Bars in the sample's own hours, or evenly spaced if it never closes or keeps no hours."""
    gaps = np.diff(index.asi8).astype(f"m8[{index.unit}]")
    step = typical(gaps[-RECENT:])
    stamps = wall_clock(index)
    days = stamps.astype("M8[D]")
    recent = days > days[-1] - 7 * _WEEKS * _DAY
    hours = _hours(days[recent], (stamps - days)[recent])
    if hours is None and calendar is not None:
        raise BayesvolError(
            f"calendar={calendar} gives the days, but the sample shows no regular trading hours. "
            "Give two or more days of bars at fixed times, or leave the calendar out."
        )
    unbroken = (gaps[recent[:-1]] == step).all()
    if hours is None or (calendar is None and (unbroken or min(map(len, hours)) * step >= _DAY)):
        return index[-1] + pd.to_timedelta(np.arange(1, steps + 1) * step)
    traded = days[np.append(True, days[1:] > days[:-1])]
    mask = np.array([len(times) > 0 for times in hours])
    usual = max(hours, key=len)
    count = steps // min(len(times) for times in hours if len(times)) + 2
    ahead = np.append(days[-1], trading_days(traded, mask, count, calendar))
    bars = np.concatenate(
        [
            day + (hours[weekday] if mask[weekday] else usual)
            for day, weekday in zip(ahead, weekdays(ahead), strict=True)
        ]
    )
    local = pd.DatetimeIndex(bars[bars > stamps[-1]].astype(stamps.dtype))
    first = np.ones(len(local), bool)  # Of an hour that the clock shows twice.
    return local.tz_localize(index.tz, ambiguous=first, nonexistent="NaT").dropna()[:steps]


def _hours(days: np.ndarray, times: np.ndarray) -> list[np.ndarray] | None:
    """The times of day of each weekday's bars, Monday first. None if they do not recur."""
    slots, counts = np.unique(times, return_counts=True)
    regular = 3 * counts > counts.max()
    if counts[counts > 1].sum() < len(times) / 3:
        return None
    slots = slots[regular]
    dates, starts = np.unique(days, return_index=True)
    opens, closes, weekday = times[starts], times[np.roll(starts, -1) - 1], weekdays(dates)
    weekend = (weekday > 4).any()
    spanned = weekdays(np.arange(dates[0], dates[-1] + _DAY))
    hours = []
    for day in range(7):
        own, chances = weekday == day, (spanned == day).sum()
        if not own.any():  # One absence from Monday to Friday may be a holiday.
            closed = chances > 1 or (day > 4 and (chances or not weekend))
            hours.append(slots[:0] if closed else slots)
            continue
        # The sample may begin and end in the middle of a day.
        first = min(opens[1:][own[1:]], default=slots[0])
        last = max(closes[:-1][own[:-1]], default=slots[-1])
        hours.append(slots[(slots >= first) & (slots <= last)])
    return hours if any(map(len, hours)) else None
