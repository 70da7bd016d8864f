"""Dates that are written as numbers."""

import numpy as np
import pandas as pd

from bayesvol.data.reading import when
from bayesvol.errors import BayesvolError, warn


def _periods(kind: str, years: np.ndarray, parts: np.ndarray, values: np.ndarray) -> pd.Index:
    fields = pd.DataFrame({"y": years, "m": parts}).astype(int)
    return when.from_fields(kind, fields, [f"{value:.10g}" for value in values])


def _within(values: np.ndarray, low: float, high: float) -> bool:
    return bool(low <= values.min() and values.max() < high)


def _days(values: np.ndarray) -> pd.Index:
    fields = pd.DataFrame({"y": values // 10000, "m": values // 100 % 100, "d": values % 100})
    return when.from_fields("day", fields.astype(int), [f"{value:.0f}" for value in values])


def _are_days(values: np.ndarray) -> bool:
    return _within(values, 15e6, 22e6) and _within(values // 100 % 100, 1, 13)


def _seconds(values: np.ndarray) -> np.ndarray:
    """Counts since 1970 in seconds, whether written so or in milli-, micro- or nanoseconds."""
    return values / 1000.0 ** np.searchsorted([1e10, 1e13, 1e16], values)


def could_be_days(values: np.ndarray, serials: bool) -> bool:
    """Whether all are days such as 20200331, or with `serials` a spreadsheet's since 1927."""
    if not len(values) or (values % 1 != 0).any():
        return False
    written = _are_days(values) and _within(values % 100, 1, 32)
    return written or (serials and _within(values, 10_000, 80_000))


def months(values: np.ndarray) -> pd.Index | None:
    """Months such as 202003, if all are."""
    if _within(values, 15e4, 22e4) and _within(values % 100, 1, 13):
        return _periods("M", values // 100, values % 100, values)
    return None


def _fractional(values: np.ndarray, texts: np.ndarray) -> pd.Index:
    """Years, with a fraction or with the month or quarter after the point."""
    years, count = values // 1, len(np.unique(values))
    for kind, each in (("Y", 1), ("Q", 4), ("M", 12)):
        periods = (values * each).round()
        near = abs(periods - values * each).max() < 0.07 * (each > 1) + 1e-9
        if near and len(np.unique(periods)) == count:
            return _periods(kind, periods // each, periods % each + 1, values)
    hundredths = (values % 1 * 100).round(6)
    if np.isin(hundredths, range(1, 13)).all():
        return _periods("M", years, hundredths, values)
    if np.isin(hundredths, (10, 20, 30, 40)).all():
        return _periods("Q", years, hundredths // 10, values)
    if {11, 90} <= set(hundredths) <= {11, 12, *range(10, 100, 10)}:  # 2020.9, then 2020.10.
        return _periods("M", years, np.array([int(text[5:]) for text in texts]), values)
    for kind, each in (("Y", 1), ("Q", 4), ("M", 12)):  # The middles of periods.
        if abs(values * each % 1 - 0.5).max() < 0.1:
            return _periods(kind, years, values % 1 * each // 1 + 1, values)
    warn(f"Dates such as {texts[0]} are read as years with a fraction.")
    start, end = ((years + k - 1970).astype(int).astype("M8[Y]").astype("M8[s]") for k in (0, 1))
    stamps = pd.DatetimeIndex(start + (end - start) * (values % 1)).as_unit("us")
    return days if (days := stamps.round("D")).nunique() == count else stamps


def dates(values: np.ndarray, texts: np.ndarray, quarterly: bool = False) -> pd.Index | None:
    """A column known to hold dates: 2020, 2020.25, 2020.03, 20201, 202003, 20200331, serials."""
    if not np.isfinite(values).all():
        return None
    whole = (values % 1 == 0).all()
    if _within(values, 1500, 2200):
        return _fractional(values, texts)
    if whole and _within(values, 15000101, 22e6):
        codes, distinct = pd.factorize(values)
        return _days(distinct)[codes]
    if whole and _within(values, 150001, 22e4):
        return _periods("M", values // 100, values % 100, values)
    if whole and _within(values, 15e3, 22e3) and _within(values % 10, 1, 5):
        if not (quarterly or {1, 7} <= set(np.diff(np.unique(values)))):
            raise BayesvolError(
                f"{texts[0]} could be a quarter or a spreadsheet's day. Pass freq='Q' for "
                "quarters, or write days like 2020-03-31."
            )
        return _periods("Q", values // 10, values % 10, values)
    if _within(values, 2200, 110_000):
        return pd.to_datetime((values * 86400).round(), unit="s", origin="1899-12-30").as_unit("us")
    return None


def evident(values: np.ndarray, hinted: bool, first: bool) -> pd.Index | None:
    """Dates that their digits give away, under a `hinted` heading or in a `first` rising column."""
    if not ((hinted or first) and np.isfinite(values).all()):
        return None
    steps, whole = abs(np.diff(values)), (values % 1 == 0).all()
    if first and _within(values, 1500, 2200) and not np.ptp(steps):
        return _periods("Y", values, np.ones(len(values)), values)
    if whole and _are_days(values) and _within(values % 100, 1, 32):
        return _days(values)
    if whole and (hinted or set(steps) == {1, 89}) and (found := months(values)) is not None:
        return found
    for digits, form in ((1e4, "%Y%m%d%H%M"), (1e6, "%Y%m%d%H%M%S")):
        if whole and _are_days(values // digits) and values.min() > 1900e4 * digits:
            stamps = pd.to_datetime(values.astype(int).astype(str), format=form, errors="coerce")
            if not stamps.hasnans:
                return stamps.as_unit("us")
    seconds = _seconds(values)
    gaps = abs(np.diff(seconds))
    regular = len(gaps) > 1 and not (gaps % 60).any() and np.median(gaps) == gaps.min() <= 604800
    if _within(seconds, 1e8, 4.2e9) and (hinted or regular):
        return pd.DatetimeIndex((seconds * 1e6).round().astype(int).astype("M8[us]"))
    return None


def could_be_milliseconds(values: np.ndarray) -> bool:
    """Whether they could count them since 1970. So could a sum of money, but seldom so closely."""
    rising = len(values) > 1 and bool((np.diff(values) >= 0).all())
    return rising and _within(values, 9e11, 4.2e12) and 0 < np.ptp(values) < 0.02 * values[0]


def follows(values: np.ndarray, stamps: np.ndarray) -> bool:
    """Whether the numbers count time since 1970, each within a day of its row's date."""
    return bool(abs(_seconds(values) - stamps.astype("M8[s]").astype(int)).max() <= 86400)
