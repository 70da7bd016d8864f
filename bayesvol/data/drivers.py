"""A slow series that drives a faster one. A row sees only the periods that ended before its own."""

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.data.dates import (
    MONTHS_IN,
    as_periods,
    frequency,
    is_dated,
    listing,
    period_code,
    span,
)
from bayesvol.data.frames import Table, read
from bayesvol.errors import BayesvolError

SPEEDS = ("intraday", "daily", "business-day", "weekly", "monthly", "quarterly", "annual")


def _periods(index: pd.Index, code: str) -> pd.PeriodIndex:
    """Of stamps that each stand for a period. 1 March may begin a quarter, or name its end."""
    found = as_periods(index, code)
    if isinstance(index, pd.PeriodIndex):
        if frequency(index) in SPEEDS[3:] and index.freqstr != found.freqstr:
            raise BayesvolError(
                f"variance_x has periods of {index.freqstr}, but the model was fitted to those of "
                f"{found.freqstr}. Give the same kind."
            )
    elif code[0] in "QY" and frequency(index) in SPEEDS[5:]:
        before, after = (as_periods(pd.DatetimeIndex(index).shift(n, "D"), code) for n in (-7, 7))
        if (inside := before == after).any():
            raise BayesvolError(
                f"variance_x has a date ({listing(index[inside][:1], index)}) that neither begins "
                "nor ends a calendar quarter or year, so it is not known when its period ended. "
                "Give it a PeriodIndex: to_period('Q') for calendar quarters, or such as "
                "to_period('Q-NOV') for those that end in February, May, August and November."
            )
    return found


def _one_row_each(table: Table, index: pd.Index) -> pd.Series:
    """By period. A weekly stamp stands for the week that it falls in, from Monday to Sunday."""
    values, kind = pd.Series(table.values[:, 0], index), frequency(index)
    if kind in SPEEDS[3:]:
        if isinstance(index, pd.PeriodIndex):
            return values
        codes = [period_code(kind) if kind in MONTHS_IN else "W"]
    else:  # A slow series may be repeated on every day of its periods.
        codes = ["Q", "M", "W"]
    for code in codes:
        groups = values.groupby(_periods(index, code))
        if not (groups.max() > groups.min()).any():
            return groups.first()
    raise BayesvolError(
        "For MIDAS, variance_x must have one value for each week, month or quarter, but this one "
        "changes within them. Average it first, as with resample('ME').mean()."
    )


def read_driver(values: Data, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
    """One column on consecutive periods. Any `earlier` values come first, and are kept."""
    table = read(values, "variance_x")
    if table.index is None or not is_dated(table.index) or table.values.shape[1] > 1:
        raise BayesvolError("For MIDAS, variance_x must be one series with its own dates.")
    if earlier is None:
        found, name = _one_row_each(table, table.index), table.columns("variance_x")[0]
    else:
        code, name = pd.PeriodIndex(earlier.index).freqstr, earlier.columns[0]
        groups = pd.Series(table.values[:, 0]).groupby(_periods(table.index, code))
        found = earlier[name].combine_first(groups.first())
        if (odd := (groups.max() > groups.min()) | (abs(groups.first() - found) > 0)).any():
            raise BayesvolError(
                f"variance_x has more than one value for {listing(odd.index[odd])}, counting the "
                "one that the model was fitted to. Give later periods alone, or fit again."
            )
    if not len(known := pd.PeriodIndex(found.dropna().index)):
        raise BayesvolError("variance_x has no values. Give the driver's.")
    found = found.reindex(pd.period_range(known[0], known[-1]))
    if (bad := ~np.isfinite(found)).any():
        raise BayesvolError(
            f"variance_x has no finite value for {listing(found.index[bad])}. MIDAS needs every "
            "period, so fill those in."
        )
    return found.to_frame(name)


def places(driver: pd.DataFrame, index: pd.Index) -> np.ndarray:
    """For each date, how many of the driver's periods would have ended before its own began."""
    own = pd.PeriodIndex(driver.index)
    speeds = [SPEEDS.index(frequency(each) or "daily") for each in (index, own)]
    if not is_dated(index) or speeds[0] > speeds[1]:
        raise BayesvolError(
            "MIDAS matches its driver to y by date, so y needs dates, at least as frequent as the "
            "driver's. To simulate, give dates as nobs."
        )
    return as_periods(index, own.freqstr).asi8 - own.asi8[0]


def held_from(driver: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """What was known on the first of these dates."""
    return driver.iloc[: max(places(driver, index)[0], 1)]


def lag_rows(
    driver: pd.DataFrame, index: pd.Index, lags: int, hold: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """(lags, periods) of past values, the latest first, and each date's column in that.

    With `hold`, later dates that lack a value read what the last one to have all of them reads.
    """
    at = places(driver, index)
    at = np.minimum(at, max(len(driver), at[0])) if hold else at
    if (lacking := (at < lags) | (at > len(driver))).any():
        first = driver.index[0]
        needed = f"{first + int(at[0] - lags)} to {first + int(at[-1] - 1)}"
        raise BayesvolError(
            f"variance_x ({span(driver.index)}) lacks some of the {lags} periods before "
            f"{listing(index[lacking], index, 3)}. Give variance_x= for {needed}, or cut y."
        )
    rows = np.arange(at[0], at[-1] + 1) - np.arange(1, lags + 1)[:, None]
    return driver.to_numpy()[rows, 0], at - at[0]
