"""Growth rates from levels."""

from typing import overload

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Dated
from bayesvol.data.align import check_zones
from bayesvol.data.dates import (
    MONTHS_IN,
    frequency,
    is_dated,
    listing,
    period_numbers,
    span,
    typical,
    wall_clock,
)
from bayesvol.data.frames import read
from bayesvol.data.gaps import SET_ASIDE
from bayesvol.data.holidays import LONGEST_HOLIDAY
from bayesvol.data.units import marked
from bayesvol.errors import BayesvolError, check_count, warn

_LONGEST_CLOSURE = 183  # Days for which one market may close while others trade.
_LONG_GAP = 35  # Days between rows.


@overload
def growth(levels: pd.Series, periods: int = 1) -> pd.Series: ...
@overload
def growth(levels: pd.DataFrame, periods: int = 1) -> pd.DataFrame: ...
# Generic, because mypy infers nothing for a Series that also fits a parameter of another type.
@overload
def growth[T](levels: T, periods: int = 1) -> Dated: ...
def growth(levels: Data, periods: int = 1) -> Dated:
    """Growth in per cent: 100 times the log difference over `periods` rows.

    In daily data, NaN for up to two weeks is a market holiday, and NaN for up to six months while
    other columns trade is a closure. Those rows are stepped over, in all columns alike, so that
    each row's returns cover the same interval and no move is lost. Growth to or from any other
    missing level, such as a missing month or quarter, is NaN. A return of daily or weekly data that
    spans a long gap in the dates draws a warning.

    Parameters
    ----------
    levels : Series, DataFrame, array or list
        Positive levels, oldest first.
    periods : int
        The lag: 12 gives year-on-year growth of monthly data.

    Returns
    -------
    Series or DataFrame
        With the names and dates of `levels`, less the leading rows that have no growth rate.
    """
    periods = check_count("periods", periods, 1)
    table = read(levels, "levels")
    check_zones(table, "levels")
    values, index, kind = table.values, table.rows(), frequency(table.rows())
    for name, column in zip(table.columns("levels"), values.T, strict=True):
        if (bad := (column <= 0) | np.isinf(column)).any():
            raise BayesvolError(
                f"{name!r} is {column[bad][0]:g}, and so not a positive finite level, at "
                f"{listing(index[bad], index)}. Log growth needs positive levels. If these are "
                "returns already, use them as they are; otherwise take differences with diff()."
            )
    if kind in ("daily", "business-day") and np.isnan(values).any():
        trading = ~_holidays(np.isnan(values), wall_clock(index))
        values, index = values[trading], index[trading]
        if getattr(levels, "attrs", {}).get(SET_ASIDE) and not trading.all():
            warn(
                "Prices that were set aside count as holidays, so their move goes into the next "
                "return. Use set_aside after growth, on the returns."
            )
    clock = period_numbers(index, kind) if kind in MONTHS_IN else np.arange(len(index))
    earlier = pd.Index(clock).get_indexer(pd.Index(clock - periods))
    logs = np.log(values)
    rates = np.where(earlier[:, None] < 0, np.nan, 100 * (logs - logs[earlier]))
    defined = ~np.isnan(rates).all(axis=1)
    if not defined.any():
        raise BayesvolError(
            f"levels has no two values that are periods={periods} apart, among its "
            f"{len(table.values)} rows. Give more data or a shorter lag."
        )
    if is_dated(index) and kind not in MONTHS_IN:
        _warn_of_gaps(index, defined)
    first = int(defined.argmax())
    rates, index = rates[first:], index[first:]
    if rates.shape[1] > 1 or len(getattr(levels, "shape", ())) == 2:
        names = levels.columns if isinstance(levels, pd.DataFrame) else table.columns("y")
        return marked(pd.DataFrame(rates, index=index, columns=names))
    named = table.names[0] if table.names else None
    title = levels.name if isinstance(levels, pd.Series) else named
    return marked(pd.Series(rates[:, 0], index=index, name=title))


def _warn_of_gaps(index: pd.Index, defined: np.ndarray) -> None:
    days = np.diff(wall_clock(index)) / np.timedelta64(1, "D")
    rows = np.flatnonzero((days > max(_LONG_GAP, 10 * typical(days))) & defined[1:])
    if len(rows):
        gaps = ", ".join(span(index[row : row + 2], index) for row in rows[:3])
        more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
        warn(
            f"The dates jump from {gaps}{more}, so one period's growth holds the whole gap's move. "
            f"Add the rows, use the data on one side, or set the growth at "
            f'{listing(index[rows + 1], index, 3)} to NaN and fit with missing="skip".'
        )


def _holidays(blank: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    """Flag the rows in any column's holiday or closure, and empty rows after the last quote."""
    closed = np.logical_and.accumulate(blank.all(axis=1)[::-1])[::-1].copy()
    traded = np.cumsum(~blank.all(axis=1))
    for column in blank.T:
        quoted, gaps = np.flatnonzero(~column), np.flatnonzero(column)
        after = np.searchsorted(quoted, gaps)
        inside = (after > 0) & (after < len(quoted))
        left, back = quoted[after[inside] - 1], quoted[after[inside]]
        longest = np.where(traded[back - 1] > traded[left], _LONGEST_CLOSURE, LONGEST_HOLIDAY)
        closed[gaps[inside][stamps[back] - stamps[left] <= longest.astype("m8[D]")]] = True
    return closed
