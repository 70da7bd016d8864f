"""Each day's variance, measured from prices within it."""

from typing import Literal

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Dated
from bayesvol.data.dates import frequency, listing, wall_clock
from bayesvol.data.frames import Table, quoted, read
from bayesvol.errors import BayesvolError, check_choice, warn

type Measure = Literal["intraday", "parkinson", "garman-klass", "rogers-satchell"]

RANGES = ("parkinson", "garman-klass", "rogers-satchell")
PRICES = ("open", "high", "low", "close")


def _logs(values: np.ndarray, index: pd.Index) -> np.ndarray:
    """In per cent, as `growth` gives returns."""
    if (bad := ((values <= 0) | np.isinf(values)).any(axis=1)).any():
        raise BayesvolError(
            f"A price is not positive and finite at {listing(index[bad], index)}. Give prices, "
            "not returns, and set any that are missing to NaN."
        )
    return 100 * np.log(values)


def _names(table: Table) -> list[str]:
    return [name.strip().lower() for name in table.columns("prices")]


def _days(index: pd.Index) -> pd.DatetimeIndex:
    """Each stamp's local calendar day."""
    return pd.DatetimeIndex(wall_clock(index).astype("M8[D]"), name=index.name)


def _from_ranges(table: Table, method: Measure) -> pd.Series:
    names, index = _names(table), table.rows()
    needed = PRICES[1:3] if method == "parkinson" else PRICES
    if not set(needed) <= set(names):
        raise BayesvolError(
            f"method={method!r} needs the columns {quoted(needed)}, but prices has "
            f"{quoted(table.columns('prices'))}. Rename them."
        )
    logs = _logs(table.values[:, [names.index(name) for name in needed]], index)
    p = dict(zip(needed, logs.T, strict=True))
    high, low = p["high"], p["low"]
    if (odd := ((logs > high[:, None] + 1e-6) | (logs < low[:, None] - 1e-6)).any(axis=1)).any():
        raise BayesvolError(
            f"The high and the low do not hold the day's other prices at "
            f"{listing(index[odd], index)}. Correct those rows or set them to NaN, and do not mix "
            "adjusted prices with raw ones."
        )
    if method == "parkinson":
        found = (high - low) ** 2 / np.log(16)
    elif method == "garman-klass":
        found = (high - low) ** 2 / 2 - (np.log(4) - 1) * (p["close"] - p["open"]) ** 2
    else:
        found = sum((end - p["close"]) * (end - p["open"]) for end in (high, low))
    return pd.Series(np.maximum(found, 0.0), index, name="realised")


def _from_bars(table: Table) -> pd.DataFrame:
    index = table.rows()
    if frequency(index) != "intraday":
        raise BayesvolError(
            "prices needs several timestamps in each day. For daily data, give the columns open, "
            "high, low and close."
        )
    logs = pd.DataFrame(_logs(table.values, index), _days(index), table.columns("realised"))
    moves = logs - logs.groupby(level=0).ffill().groupby(level=0).shift()
    found = (moves**2).groupby(level=0).sum(min_count=1)
    if (lone := found.isna().any(axis=1) & (logs.groupby(level=0).count() == 1).any(axis=1)).any():
        warn(f"There is only one price on {listing(found.index[lone])}, so the variance is NaN.")
    return found


def realised_variance(prices: Data, method: Measure | None = None) -> Dated:
    """Each day's variance from its open to its close, in the squared units of `growth`.

    The move from one day's close to the next day's open is left out. `RealisedGARCH` allows for
    that, but as a backtest's `proxy` the result is too low where markets close.

    Parameters
    ----------
    prices
        Intraday prices, with a column for each series. Or one series' daily "open", "high", "low"
        and "close", in any case of letters.
    method : {"intraday", "parkinson", "garman-klass", "rogers-satchell"}, optional
        The sum of the squared returns within each local calendar day, or the estimator of
        Parkinson (1980), Garman and Klass (1980), or Rogers and Satchell (1991). The last allows a
        drift, but is 0 on a day that opens at one extreme and closes at the other. By default,
        "intraday" for timestamps within days, and otherwise "garman-klass". Given bars within
        days, "intraday" reads their "close", and the others sum the bars' own estimates.

    Returns
    -------
    Series, or a DataFrame for several series
    """
    check_choice("method", method, (None, "intraday", *RANGES))
    table = read(prices, "prices")
    names = _names(table)
    within = frequency(table.rows()) == "intraday"
    if method == "intraday" or (method is None and (within or "high" not in names)):
        if "close" in names and {"open", "high", "low", "volume"} & set(names):
            table = Table(table.values[:, [names.index("close")]], table.index, ["realised"])
        found = _from_bars(table)
        return found if found.shape[1] > 1 else found.iloc[:, 0]
    each = _from_ranges(table, method or "garman-klass")
    if not within:
        return each
    return each.groupby(_days(each.index)).agg(lambda own: own.sum(skipna=False))
