"""Growth rates from levels."""

from typing import overload

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Dated
from bayesvol.data.dates import MONTHS_IN, frequency, listing, period_numbers, wall_clock
from bayesvol.data.frames import read
from bayesvol.errors import BayesvolError, check_count

_LONGEST_CLOSURE = np.timedelta64(14, "D")


@overload
def growth(levels: pd.Series, periods: int = 1) -> pd.Series: ...
@overload
def growth(levels: pd.DataFrame, periods: int = 1) -> pd.DataFrame: ...
# Generic, because mypy infers nothing for a Series that also fits a parameter of another type.
@overload
def growth[T](levels: T, periods: int = 1) -> Dated: ...
def growth(levels: Data, periods: int = 1) -> Dated:
    """Growth in per cent: 100 times the log difference over `periods` rows.

    In daily data, NaN for up to two weeks is a market holiday. Those rows are stepped over, in all
    columns alike, so that each row's returns cover the same interval and no move is lost. Growth
    to or from any other missing level, such as a missing month or quarter, is NaN.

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
    first = int(defined.argmax())
    rates, index = rates[first:], index[first:]
    if rates.shape[1] > 1 or len(getattr(levels, "shape", ())) == 2:
        names = levels.columns if isinstance(levels, pd.DataFrame) else table.columns("y")
        return pd.DataFrame(rates, index=index, columns=names)
    named = table.names[0] if table.names else None
    title = levels.name if isinstance(levels, pd.Series) else named
    return pd.Series(rates[:, 0], index=index, name=title)


def _holidays(blank: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    """Flag the rows in a short gap of any column, and empty rows after the last quote."""
    closed = np.logical_and.accumulate(blank.all(axis=1)[::-1])[::-1].copy()
    for column in blank.T:
        quoted, gaps = np.flatnonzero(~column), np.flatnonzero(column)
        after = np.searchsorted(quoted, gaps)
        inside = (after > 0) & (after < len(quoted))
        lengths = stamps[quoted[after[inside]]] - stamps[quoted[after[inside] - 1]]
        closed[gaps[inside][lengths <= _LONGEST_CLOSURE]] = True
    return closed
