"""What fits of the GARCH-type families add to every fit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesvol.data.calendar import spans
from bayesvol.data.frames import read
from bayesvol.errors import check_probability
from bayesvol.parts.variance.dynamics import ORDERS, Dynamics
from bayesvol.plots.diagnostics import curve
from bayesvol.plots.panels import stacked
from bayesvol.results.fit import Fit, batches, thinned
from bayesvol.stats.hypothesis import by_series
from bayesvol.stats.moments import half_life

DRAWS = 500  # Properties of a posterior rest on at most this many draws.
PROPERTIES = pd.Index(["persistence", "half_life", "long_run_variance"], name="property")


def spread_of(values: np.ndarray, index: Any, level: float) -> pd.DataFrame:
    """From (rows, draws): the `value`, or the median with `lower` and `upper`."""
    tail = (1 - check_probability("level", level)) / 2
    if values.shape[1] == 1:
        return pd.DataFrame({"value": values[:, 0]}, index)
    values = np.where(np.isnan(values), np.inf, values)
    found = np.quantile(values, [0.5, tail, 1 - tail], axis=1, method="nearest")
    return pd.DataFrame(found.T, index, ["value", "lower", "upper"])


def conditions(values: dict[str, np.ndarray], level: float) -> pd.DataFrame:
    """A table of conditions, each of which holds below 1, or below 0 for the log moment."""
    rows, index = np.array(list(values.values())), pd.Index(list(values), name="condition")
    table = spread_of(rows, index, level)
    table["limit"] = np.where(index == "log", 0.0, 1.0)
    holds = (rows < table[["limit"]].to_numpy()).mean(axis=1)
    if rows.shape[1] > 1:
        table["probability"] = holds
    verdict = np.where(holds > 0.5, "holds", "fails")
    return table.assign(
        verdict=np.where(np.isnan(rows).mean(axis=1) > 0.5, "not computable", verdict)
    )


class MarginFit(Fit):
    """A fit with a variance recursion for each series."""

    def _each_series(self, table: Callable[[Dynamics, int], pd.DataFrame]) -> pd.DataFrame:
        draws, names = thinned(self._draws, DRAWS), self._problem.sample.y.columns
        return by_series(
            {name: table(self._problem.dynamics(draws, i), i) for i, name in enumerate(names)}
        )

    def plot(self, *, shade: Any = ()) -> Any:
        """A figure of each series' volatility.

        Parameters
        ----------
        shade
            Periods to shade, such as recessions: (first, last) dates, or a boolean Series.
        """
        flags = spans(shade, self._problem.index)
        return stacked(self.volatility, "Conditional standard deviation", flags)

    def properties(self, level: float = 0.95) -> pd.DataFrame:
        """Persistence, half-life in periods, and long-run variance.

        The long-run variance has every shift in force and regressors at their means. A posterior
        gives medians and intervals at this level.
        """

        def table(d: Dynamics, series: int) -> pd.DataFrame:
            values = np.array([d.persistence, half_life(d.decay), d.long_run_variance()])
            return spread_of(values, PROPERTIES, level)

        return self._each_series(table)

    def moment_conditions(self, level: float = 0.95) -> pd.DataFrame:
        """Whether the second, fourth and sixth moments exist, and the log-moment condition.

        Each holds where `value` is below `limit`. A posterior adds intervals and probabilities.
        """
        problem, draws = self._problem, thinned(self._draws, DRAWS)

        def log_moments(part: np.ndarray) -> list[np.ndarray]:
            runs = problem.sweep(part, "residuals", "variance")
            z = np.stack([np.atleast_2d(e / np.sqrt(h)) for e, h in runs], axis=1)
            return [problem.dynamics(part, i).log_moment(own) for i, own in enumerate(z)]

        logs = np.hstack([log_moments(part) for part in batches(draws, problem.sample.y.size)])

        def table(d: Dynamics, series: int) -> pd.DataFrame:
            values = {name: d.moment(order) for name, order in ORDERS.items()}
            return conditions(values | {"log": logs[series]}, level)

        return self._each_series(table)

    def news_impact(self, shocks: Any = None, level: float = 0.95) -> pd.DataFrame:
        """The next variance after each shock, with all else at its long-run level.

        From Engle and Ng (1993). By default the shocks span four standard deviations each way. A
        posterior holds that level at its median.
        """

        def table(d: Dynamics, series: int) -> pd.DataFrame:
            grid = np.linspace(-4, 4, 81) * d.p.scale.item()
            e = grid if shocks is None else read(np.ravel(shocks), "shocks").values[:, 0]
            return spread_of(d.news_impact(e).T, pd.Index(e, name="shock"), level)

        return self._each_series(table)

    def plot_news_impact(self, series: Any = None, level: float = 0.95, ax: Any = None) -> Any:
        """Draw `news_impact`. Of several series, the first by default."""
        table, name = (
            self.news_impact(level=level),
            self._problem.sample.y.columns[self._at(series)],
        )
        table = table.loc[name] if table.index.nlevels > 1 else table
        return curve(table, f"News impact curve of {name}", "Next variance", ax)
