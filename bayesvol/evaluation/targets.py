"""What a backtest scores: series or a portfolio, and a proxy for their variance."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.data.align import in_columns, on_dates, read_weights
from bayesvol.data.dates import listing
from bayesvol.data.frames import read
from bayesvol.errors import BayesvolError
from bayesvol.forecasts.several import MultiForecast

type Portfolio = tuple[float, ...] | Callable[[MultiForecast], Data] | None

PORTFOLIO = "portfolio"
APART = 5  # A proxy this many times too large or too small is likely to be in other units.
NO_WEIGHTS = (
    "forecasts one series at a time, so it has no joint forecast for the portfolio's function to "
    "read. Give fixed weights, or use a model of several series."
)


def checked_portfolio(given: Data, y: pd.DataFrame) -> Portfolio:
    """Weights in the order of the series, or the function that gives them."""
    if given is not None and y.shape[1] == 1:
        raise BayesvolError("portfolio= needs several series. Give more, or leave it out.")
    if given is None or callable(given):
        return given
    return tuple(read_weights(given, list(y.columns)).tolist())


def checked_proxy(
    given: Data, raw: Data, y: pd.DataFrame, portfolio: Portfolio, needed: np.ndarray
) -> pd.DataFrame:
    """A column for each scored series, on the dates of `y`, which was prepared from `raw`.

    Only the rows `needed` must have a value.
    """
    if callable(portfolio):
        raise BayesvolError(
            "No one proxy measures portfolios that differ by model and origin. Leave out the "
            "proxy, to use each one's squared error, or give fixed weights."
        )
    table, whole = read(given, "proxy", ordered=False), read(raw, "y")
    if portfolio and table.values.shape[1] > 1:
        raise BayesvolError(
            "The series' own variances leave out their covariances. As the proxy, give one "
            "series that measures the portfolio's variance, or leave it out."
        )
    names = [PORTFOLIO] if portfolio else list(y.columns)
    table = in_columns(table, names, "proxy", spare=True)
    values = on_dates(table, whole.rows(), "proxy", whole.index is None)[0]
    values = values[whole.rows().get_indexer(y.index)]
    if (bad := needed[~np.isfinite(values[needed]).all(axis=1)]).size:
        raise BayesvolError(
            f"The proxy has no finite value at {listing(y.index[bad], y.index)}. Every period "
            "that is scored needs one: fill them in, or test on other dates."
        )
    if (bad := needed[(values[needed] < 0).any(axis=1)]).size:
        raise BayesvolError(
            f"The proxy is negative at {listing(y.index[bad], y.index)}. Give variances, in the "
            "squared units of the data, and not their logs."
        )
    return pd.DataFrame(values, y.index, names)


def unscored(
    seen: np.ndarray, origins: np.ndarray, horizons: np.ndarray | int, cumulative: bool
) -> np.ndarray:
    """Whether each target is a skipped period, or a sum that holds one."""
    skipped, ends = np.cumsum(~seen), origins + horizons
    return skipped[ends] > skipped[origins if cumulative else ends - 1]


def scored_rows(
    origins: range, horizons: tuple[int, ...], cumulative: bool, seen: np.ndarray
) -> np.ndarray:
    """The places of the periods that enter some score. Every horizon must have some."""
    flags = np.zeros(len(seen), bool)
    for h in horizons:
        own = np.arange(origins.start, min(origins.stop, len(seen) - h))
        if not len(own := own[~unscored(seen, own, h, cumulative)]):
            raise BayesvolError(
                f"Nothing can be scored at horizon {h}: every target "
                f"{'holds' if cumulative else 'is'} a skipped period. Change origins or horizons."
            )
        for step in range(1 if cumulative else h, h + 1):
            flags[own + step] = True
    return np.flatnonzero(flags)


def outcomes(values: pd.DataFrame, table: pd.DataFrame, cumulative: bool) -> np.ndarray:
    """For each row of a table, its series' value at the horizon, or the sum up to there."""
    columns, numbers = values.columns.get_indexer(pd.Index(table["series"])), values.to_numpy()
    origins, horizons = table["origin"].to_numpy(), table["horizon"].to_numpy()
    found = numbers[origins + horizons, columns]
    for step in range(1, horizons.max() if cumulative else 0):
        within = horizons > step
        found[within] += numbers[origins[within] + step, columns[within]]
    return found


def unit_cautions(table: pd.DataFrame, proxy: np.ndarray) -> list[str]:
    """A warning if the proxy is far from every model's variances, for some series and horizon."""
    known = table.assign(proxy=proxy)[np.isfinite(table["variance"])]
    means = known.groupby(["series", "horizon", "model"])[["proxy", "variance"]].mean()
    for (name, horizon), ratios in (means["proxy"] / means["variance"]).groupby(level=[0, 1]):
        if ratios.min() > APART or ratios.max() < 1 / APART:
            return [
                f"The proxy averages {ratios.median():.2g} times the forecast variance of {name} "
                f"at horizon {horizon}, so qlike may rank the models wrongly. It must be one "
                "period's variance, in the squared units of the data, and not annualised."
            ]
    return []
