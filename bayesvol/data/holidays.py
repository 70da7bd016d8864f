"""The days on which a market will trade, from its own past or from an exchange's calendar."""

import math
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from bayesvol.data.dates import weekdays
from bayesvol.errors import BayesvolError, warn

LONGEST_HOLIDAY = 14  # Days between two quotes.

_MEMORY = np.timedelta64(20 * 366, "D")
_CHANCE = 5e-5  # That scattered absences pass for one given holiday, of about a thousand.
_FEASTS = (-48, -47, -3, -2, 1, 39, 40, 50, 60)  # From Easter: Carnival to Corpus Christi.
_FIRST, _LAST = pd.Timestamp("1970-01-01"), pd.Timestamp("2200-12-31")  # Of pandas' holidays.


def trading_days(days: np.ndarray, mask: np.ndarray, count: int, code: str | None) -> np.ndarray:
    """The `count` days after `days`, on the weekdays in `mask` or the sessions of an exchange."""
    if code is not None:
        return _sessions(code, days, count)
    past = days[days > days[-1] - _MEMORY]
    return _like_the_past(past.tobytes(), tuple(mask.tolist()), count).copy()


@lru_cache(maxsize=8)
def _like_the_past(held: bytes, mask: tuple[bool, ...], count: int) -> np.ndarray:
    """Pass over the yearly holidays: those missed too many times running for it to be chance."""
    days = np.frombuffer(held, "M8[D]")
    ahead = np.busday_offset(days[-1], np.arange(1, 2 * count + 20), "backward", mask)
    past = np.arange(days[0], days[-1])
    past = past[np.array(mask)[weekdays(past)]]
    after = np.searchsorted(days, past, side="right")
    absent = days[after - 1] != past
    # A long gap says nothing about the holidays within it.
    telling = ~absent | (days[after] - days[after - 1] <= np.timedelta64(LONGEST_HOLIDAY, "D"))
    past, absent = past[telling], absent[telling]
    if not absent.any() or absent.all():
        return ahead[:count]
    needed = max(3, math.ceil(math.log(_CHANCE) / math.log(absent.mean())))
    before, later = _places(past), _places(ahead)
    missed = {rule: _missed(places, absent) for rule, places in before.items()}
    runs = {rule: missed[rule][places] for rule, places in later.items()}
    closed = (runs["date"] >= needed) | ((runs["easter"] >= needed) & (later["easter"] > 0))
    # A month's fourth Monday is often its last, so the same case must have been missed too.
    closed |= (np.maximum(runs["nth"], runs["last"]) >= needed) & (runs["nth and last"] > 0)
    # A date's holiday that falls on a weekend is made up as it was the last time.
    moved = runs["date and weekday"] > 0
    for shift in (-2, -1, 1):
        near = ahead[moved] + np.timedelta64(shift, "D")
        yearly = missed["date"][_places(near)["date"]] >= needed
        closed[moved] |= yearly & ~np.array(mask)[weekdays(near)]
    return (ahead[~closed] if (~closed).sum() >= count else ahead)[:count]


def _places(days: np.ndarray) -> dict[str, np.ndarray]:
    """Number each day's place in its year, in each of the ways that holidays are set."""
    months = days.astype("M8[M]")
    month, weekday = months.astype(np.int64) % 12, weekdays(days)
    gone = (days - months).astype(np.int64)
    left = (months + np.timedelta64(1, "M") - days).astype(np.int64) - 1
    years, which = np.unique(months.astype(np.int64) // 12 + 1970, return_inverse=True)
    easter = np.array([_easter(year) for year in years.tolist()], "M8[D]")[which]
    feast = (days - easter).astype(np.int64)
    date, nth, last = 31 * month + gone, 35 * month + gone // 7 * 7 + weekday, left < 7
    return {
        "date": date,
        "date and weekday": 7 * date + weekday,
        "nth": nth,
        "last": np.where(last, 420 + 7 * month + weekday, nth),
        "nth and last": 2 * nth + last,
        "easter": np.where(np.isin(feast, _FEASTS), feast + 100, 0),
    }


@cache
def _easter(year: int) -> np.datetime64:
    return (pd.Timestamp(min(max(year, 1), 9999), 1, 1) + pd.offsets.Easter()).to_datetime64()


def _missed(places: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """For each place in the year, how often it has been absent since it last traded."""
    size, order = 7 * 12 * 31, np.arange(len(places))
    traded = np.full(size, -1)
    np.maximum.at(traded, places[~absent], order[~absent])
    return np.bincount(places[order > traded[places]], minlength=size)


def _sessions(code: str, days: np.ndarray, count: int) -> np.ndarray:
    import exchange_calendars

    if not isinstance(code, str) or code not in exchange_calendars.get_calendar_names():
        raise BayesvolError(
            f"calendar={code} is not known. Give an exchange's code, such as XNYS, XLON or XTKS. "
            "exchange_calendars.get_calendar_names() lists them."
        )
    last = pd.Timestamp(days[-1])
    start = max(last - pd.Timedelta(days=60), _FIRST)
    end = pd.Timestamp(min(days[-1] + np.timedelta64(2 * count + 60, "D"), np.datetime64(_LAST)))
    short = BayesvolError(
        f"The calendar {code} does not cover the {count:,} trading days after {last:%Y-%m-%d}. "
        "Forecast fewer periods, or leave the calendar out."
    )
    if not _FIRST <= last < _LAST:
        raise short
    try:
        exchange = exchange_calendars.get_calendar(code, start=start, end=end)
    except ValueError:  # Some exchanges' holidays are recorded for certain years only.
        known = exchange_calendars.get_calendar(code)
        start, end = max(start, known.bound_min() or start), min(end, known.bound_max() or end)
        if not start <= last < end:
            raise short from None
        exchange = exchange_calendars.get_calendar(code, start=start, end=end)
    sessions = exchange.sessions.to_numpy().astype("M8[D]")
    ahead = sessions[sessions > days[-1]][:count]
    if len(ahead) < count:
        raise short
    if np.isin(weekdays(days[-20:]), weekdays(sessions)).mean() < 0.9:
        warn(
            f"The sample has rows on weekdays when {code} is closed. Check the code, and that the "
            "dates are in the exchange's time zone."
        )
    return ahead
