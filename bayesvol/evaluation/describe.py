"""A first look at the data."""

import numpy as np
import pandas as pd
from scipy.stats import skew

from bayesvol.aliases import Data, Missing
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import prepare
from bayesvol.errors import check_choice
from bayesvol.stats import serial
from bayesvol.stats.hypothesis import as_table, by_series


def describe(
    y: Data,
    *,
    lags: int = 10,
    trend: bool = False,
    missing: Missing = "raise",
    seed: int | None = 0,
) -> pd.DataFrame:
    """Moments, and tests of normality, dependence and a unit root, as one table.

    Parameters
    ----------
    y
        One series, or several. Missing ends are trimmed, and `nobs` counts the rest.
    lags
        For the Ljung-Box and ARCH-LM tests.
    trend
        Let the unit-root tests allow a linear trend. For them, `df` is the number of lags used.
    missing : {"raise", "drop", "skip"}
        The tests take the observations on either side of a skipped period as neighbours, but a
        trend runs on through it.
    seed
        For the tests that compare the series with its random orderings.

    Returns
    -------
    pandas.DataFrame
        Columns `statistic`, `df`, `pvalue` and `asymptotic_pvalue`. The last is from the
        statistic's limit law, which fat tails, clustering or a short sample can upset.
        The kurtosis of a normal law is 3.
    """
    check_choice("trend", trend, (True, False))
    frame = prepare(y, {}, missing).y
    times = np.flatnonzero(seen_rows(frame))
    serial.check_lags(lags, len(times))
    return by_series(
        {
            name: _table(frame[name].to_numpy()[times], times, lags, trend, seed)
            for name in frame.columns
        }
    )


def _table(
    x: np.ndarray, times: np.ndarray, lags: int, trend: bool, seed: int | None
) -> pd.DataFrame:
    centred = x - x.mean()
    moments = {
        "nobs": len(x),
        "mean": x.mean(),
        "median": np.median(x),
        "min": x.min(),
        "max": x.max(),
        "sd": x.std(ddof=1),
        "skewness": skew(x),
        "kurtosis": serial.kurtosis(x),
    }
    tests = {
        "jarque_bera": serial.jarque_bera(x),
        "ljung_box": serial.ljung_box(x, lags),
        "ljung_box_squares": serial.ljung_box_squares(centred, lags, seed),
        "arch_lm": serial.arch_lm(centred, lags, seed),
        "bds": serial.bds(x, seed),
    }
    rows = {name: (float(value), np.nan, np.nan) for name, value in moments.items()}
    if trend and (skipped := times - np.arange(len(x))).any():
        x = x - np.polyfit(times, x, 1)[0] * skipped  # Or the trend would jump at each gap.
    roots = serial.unit_roots(x, "ct" if trend else "c")
    return pd.concat([as_table(rows), serial.table(tests), roots])
