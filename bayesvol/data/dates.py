"""Reading an index: whether it holds dates, how often they come, and how to show them."""

import datetime
import re
from typing import Literal, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesvol.aliases import Label
from bayesvol.errors import BayesvolError

type DatedIndex = pd.DatetimeIndex | pd.PeriodIndex
type Frequency = Literal[
    "annual", "quarterly", "monthly", "weekly", "daily", "business-day", "intraday"
]

MONTHS_IN: dict[Frequency, int] = {"monthly": 1, "quarterly": 3, "annual": 12}
RECENT = 200  # the spacing of this many last dates decides the frequency

_ISO = re.compile(r"\d{4}-\d{2}(-\d{2}([T ]\d.*)?)?")
_BY_CODE: dict[str, Frequency] = {
    **dict.fromkeys(("Y", "YS", "YE", "BYS", "BYE"), "annual"),
    **dict.fromkeys(("Q", "QS", "QE", "BQS", "BQE"), "quarterly"),
    **dict.fromkeys(("M", "MS", "ME", "BMS", "BME"), "monthly"),
    "W": "weekly",
    "D": "daily",
    "B": "business-day",
}


def is_dated(index: pd.Index) -> TypeGuard[DatedIndex]:
    """Whether the index holds timestamps or periods."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def parse_dates(index: pd.Index, what: str) -> pd.Index:
    """Turn an index of ISO strings or date objects into dates; return any other as it is."""
    if index.dtype.kind in "iufb" or is_dated(index) or isinstance(index, pd.MultiIndex):
        return index
    known = index.dropna()
    if not len(known):
        return index
    if all(isinstance(v, pd.Period) for v in known) and len({v.freq for v in known}) == 1:
        return pd.PeriodIndex(index)
    if not all(
        isinstance(v, datetime.date) or (isinstance(v, str) and _ISO.fullmatch(v)) for v in known
    ):
        return index
    try:
        return pd.DatetimeIndex(pd.to_datetime(index.astype(object), format="ISO8601"))
    except ValueError as error:
        raise BayesvolError(
            f"The dates of {what} cannot be read ({str(error).splitlines()[0]}). Correct them, or "
            "convert them with pd.to_datetime, with utc=True if their time zones differ."
        ) from None


def check_index(index: pd.Index, what: str, ordered: bool = True) -> None:
    """Refuse missing and repeated dates and, if `ordered`, dates that are not oldest first."""
    if is_dated(index):
        ticks = index.asi8
        if index.hasnans:
            rows = listing(pd.Index(np.flatnonzero(index.isna())))
            raise BayesvolError(
                f"{what} has no date (NaT) at position {rows}. Date those rows or remove them."
            )
        if (ticks[1:] > ticks[:-1]).all():
            return
    if not index.is_unique:
        raise BayesvolError(
            f"{what} has duplicate dates: {listing(index[index.duplicated()].unique(), index)}. "
            "Keep one row for each, for example with data[~data.index.duplicated()]."
        )
    if ordered and is_dated(index):
        row = int(np.argmax(index.asi8[1:] < index.asi8[:-1]))
        fault = "runs newest first" if index.is_monotonic_decreasing else "is not in time order"
        raise BayesvolError(
            f"{what} {fault}: {label(index[row], index)} comes before "
            f"{label(index[row + 1], index)}. Put the oldest first with sort_index()."
        )


def wall_clock(index: pd.Index) -> np.ndarray:
    """Local times of a dated index as datetime64; for periods, their starts."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp().to_numpy()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        index = index.tz_localize(None)
    return index.to_numpy()


def month_numbers(index: pd.Index) -> np.ndarray:
    """Months since January 1970 of each date."""
    return wall_clock(index).astype("M8[M]").astype(np.int64)


def period_numbers(index: pd.Index, kind: Frequency) -> np.ndarray:
    """Number the months, quarters or years of an index, so that neighbours differ by one."""
    if isinstance(index, pd.PeriodIndex):
        return index.asi8
    return month_numbers(index) // MONTHS_IN[kind]


def weekdays(stamps: np.ndarray) -> np.ndarray:
    """Day of the week of each datetime64, with Monday as 0."""
    return (stamps.astype("M8[D]").astype(np.int64) + 3) % 7


def typical[T: np.generic](gaps: NDArray[T]) -> T:
    """The lower median, which holidays and missing periods do not move."""
    return np.sort(gaps)[(len(gaps) - 1) // 2]


def open_weekdays(stamps: np.ndarray) -> np.ndarray:
    """Seven flags, Monday first: the days on which daily data are usually observed."""
    counts = np.bincount(weekdays(stamps), minlength=7)
    if len(stamps) < 15:  # too few to tell a closed weekday from a holiday
        return np.arange(7) < (7 if counts[5:].any() else 5)
    return 3 * counts > counts.max()


def frequency(index: pd.Index) -> Frequency | None:
    """How often the dates come, whether or not the index has a `freq`.

    Returns
    -------
    str or None
        "annual", "quarterly", "monthly", "weekly", "daily", "business-day" or "intraday"; None
        for any other spacing and for an index without dates.
    """
    if not is_dated(index):
        return None
    if (code := index.freqstr) and (kind := _BY_CODE.get(code.split("-")[0])):
        # Business days are often held as daily periods, less the weekends.
        gapped = kind == "daily" and (np.diff(index.asi8[-RECENT:]) > 1).any()
        if not (gapped and isinstance(index, pd.PeriodIndex)):
            return kind
    if len(index) < 2:
        return None
    stamps = wall_clock(index[-RECENT:])
    gaps = np.abs(np.diff(stamps)) / np.timedelta64(1, "D")
    days = typical(gaps)
    if days < 0.8:
        return "intraday"
    if days < 1.5 or (days < 4.5 and len(gaps) < 3):
        return "daily" if open_weekdays(stamps).all() else "business-day"
    if 6 <= days <= 8:
        return "weekly"
    if isinstance(index, pd.PeriodIndex) or (len(gaps) > 2 and (gaps == 28).all()):
        return None
    for kind, months in MONTHS_IN.items():
        if abs(days - 30.4 * months) < 5 + months and np.diff(period_numbers(index, kind)).all():
            return kind
    return None


def label(value: Label, index: pd.Index) -> str:
    """One date of the index, as briefly as its frequency allows: "1984Q1", "1984-03"."""
    if not isinstance(value, pd.Timestamp):
        return str(value)
    kind = frequency(index)
    if kind == "quarterly":
        return f"{value.year}Q{value.quarter}"
    if kind in MONTHS_IN:
        return value.strftime("%Y-%m" if kind == "monthly" else "%Y")
    if kind != "intraday" and not (value.hour or value.minute or value.second):
        return value.strftime("%Y-%m-%d")
    if value.microsecond:
        return value.strftime("%Y-%m-%d %H:%M:%S.%f")
    return value.strftime("%Y-%m-%d %H:%M:%S" if value.second else "%Y-%m-%d %H:%M")


def listing(dates: pd.Index, index: pd.Index | None = None, most: int = 5) -> str:
    """The first few dates, labelled as in `index`, and how many more there are."""
    shown = ", ".join(label(date, dates if index is None else index) for date in dates[:most])
    return shown if len(dates) <= most else f"{shown} and {len(dates) - most:,} more"


def span(index: pd.Index, like: pd.Index | None = None) -> str:
    """The first and last date in words, labelled as in `like`."""
    if len(index) < 2:
        return listing(index) or "no dates"
    like = index if like is None else like
    return f"{label(index[0], like)} to {label(index[-1], like)}"


def absent_periods(index: pd.Index, start: int = 0) -> pd.Index | None:
    """The months, quarters or years that the index skips after row `start`, if any."""
    if isinstance(index, pd.DatetimeIndex) and len(index) > RECENT:
        first, last = index.values[[-RECENT, -1]]
        if last - first < np.timedelta64(10 * RECENT, "D"):  # A quick way out for daily data.
            return None
    kind = frequency(index)
    if kind not in MONTHS_IN:
        return None
    held = period_numbers(index[start:], kind)
    if held[-1] - held[0] < len(held):
        return None
    freq = index.freqstr if isinstance(index, pd.PeriodIndex) else period_code(kind)
    return pd.PeriodIndex.from_ordinals(np.setdiff1d(np.arange(held[0], held[-1]), held), freq=freq)


def period_code(kind: Frequency) -> str:
    """The pandas period frequency of a monthly, quarterly or annual index."""
    return {"monthly": "M", "quarterly": "Q", "annual": "Y"}[kind]


def as_periods(index: pd.Index, freq: str) -> pd.PeriodIndex:
    """The periods in which the dates fall, by their local time."""
    return pd.DatetimeIndex(wall_clock(index), name=index.name).to_period(freq)
