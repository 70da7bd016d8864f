"""What fits of the GARCH-type families add to every fit."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np
import pandas as pd

from bayesvol.aliases import Constraints, Data
from bayesvol.data.calendar import Spans, spans
from bayesvol.data.frames import read
from bayesvol.data.units import like
from bayesvol.errors import BayesvolError
from bayesvol.forecasts.several import MultiForecast
from bayesvol.limits import check_size
from bayesvol.parts.variance.component import ComponentGARCH
from bayesvol.parts.variance.dynamics import ORDERS, Dynamics
from bayesvol.parts.variance.midas import MIDAS
from bayesvol.plots.diagnostics import curve
from bayesvol.plots.panels import stacked
from bayesvol.problem.composite import Composite
from bayesvol.problem.draws import AVERAGED_DRAWS, averaged, batches, thinned
from bayesvol.problem.programs import sweep
from bayesvol.results.fit import F, Fit, M, T
from bayesvol.results.tables import DRAWS, moment_table, spread_of
from bayesvol.stats.hypothesis import by_series
from bayesvol.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PROPERTIES = pd.Index(["persistence", "half_life", "long_run_variance"], name="property")


class NoComponent(BayesvolError, AttributeError):
    """As an AttributeError, it lets `hasattr` and an editor's completion pass over a property."""


class Constrained(Protocol):
    """A model with a choice of constraints."""

    constraints: Constraints


class Recursive(Protocol):
    """A problem with a variance recursion for each series."""

    def dynamics(self, draws: np.ndarray, series: int) -> Dynamics: ...


class MarginFit(Fit[M, F, T]):
    """A fit with a variance recursion for each series."""

    def _dynamics(self, draws: np.ndarray, series: int) -> Dynamics:
        return cast("Recursive", self._problem).dynamics(draws, series)

    def _stationary(self, series: int) -> bool:
        whole = self._problem
        own = whole.blocks[series].problem if isinstance(whole, Composite) else whole
        return cast("Constrained", own.model).constraints == "stationary"

    def _each_series(self, table: Callable[[Dynamics, int], pd.DataFrame]) -> pd.DataFrame:
        draws, names = thinned(self._draws, DRAWS), self._problem.sample.y.columns
        return by_series({name: table(self._dynamics(draws, i), i) for i, name in enumerate(names)})

    def properties(self, level: float = 0.95) -> pd.DataFrame:
        """Persistence, half-life in periods, and long-run variance.

        The long-run variance has every shift in force and regressors at their means. A posterior
        gives medians and intervals at this level. `MIDAS` adds `driver_share`, the variance of
        log tau over that of log h.
        """

        def table(d: Dynamics, series: int) -> pd.DataFrame:
            values, index = [d.reported, d.half_life(), d.long_run_variance()], PROPERTIES
            if "driver" in self._problem.sample.aside:
                values.append(self._driver_shares[series])
                index = index.insert(len(index), "driver_share")
            return spread_of(np.array(values), index, level)

        return self._each_series(table)

    @cached_property
    def _driver_shares(self) -> np.ndarray:
        """(series, draws)."""
        problem = self._problem
        spreads = [
            [np.log(np.atleast_2d(problem.observed(each))).var(axis=1) for each in found]
            for found in sweep(problem, thinned(self._draws, DRAWS), "slow", "variance")
        ]
        return np.divide(*np.transpose(spreads, (1, 2, 0)))

    def _slow(self) -> T | None:
        problem = self._problem
        if not isinstance(getattr(problem.model, "variance", None), ComponentGARCH | MIDAS):
            return None
        runs = sweep(problem, thinned(self._draws, AVERAGED_DRAWS), "slow")
        return self._dated(averaged(np.sqrt(q.clip(0)) for (q,) in runs))

    @property
    def long_run_volatility(self) -> T:
        """The root of the variance's slow component: q in `ComponentGARCH`, and tau in `MIDAS`."""
        if (found := self._slow()) is None:
            raise NoComponent(
                "Only ComponentGARCH and MIDAS, in Univariate or Multivariate, have a long-run "
                "component. For the long-run level, see properties()."
            )
        return found

    def _summary(
        self, facts: dict[str, str], table: pd.DataFrame, priors: bool, doubts: Sequence[str]
    ) -> Summary:
        if "driver" in self._problem.sample.aside:
            shares = ", ".join(f"{share:.1%}" for share in np.median(self._driver_shares, axis=1))
            facts = facts | {"Driver's share": f"{shares} of the variation in log h"}
        return super()._summary(facts, table, priors, doubts)

    def moment_conditions(self, level: float = 0.95) -> pd.DataFrame:
        """Whether the second, fourth and sixth moments exist, and the log-moment condition.

        Each holds where `value` is below `limit`. A posterior adds intervals and probabilities.
        `note` says where the model's constraints impose the second moment, whatever the data.
        """
        problem, draws = self._problem, thinned(self._draws, DRAWS)

        def log_moments(part: np.ndarray) -> list[np.ndarray]:
            runs = sweep(problem, part, "residuals", "variance")
            z = np.stack([np.atleast_2d(problem.observed(e / np.sqrt(h))) for e, h in runs], axis=1)
            return [self._dynamics(part, i).log_moment(own) for i, own in enumerate(z)]

        logs = np.hstack([log_moments(part) for part in batches(draws, problem.sample.y.size)])

        def table(d: Dynamics, series: int) -> pd.DataFrame:
            values = {name: d.moment(order) for name, order in ORDERS.items()}
            imposed = self._stationary(series) and d.stationarity_suffices()
            return moment_table(values | {"log": logs[series]}, level, imposed)

        return self._each_series(table)

    def news_impact(self, shocks: Data = None, level: float = 0.95) -> pd.DataFrame:
        """The next variance after each shock, with all else at its long-run level.

        From Engle and Ng (1993). By default the shocks span four standard deviations each way. A
        posterior holds that level at its median.
        """

        def table(d: Dynamics, series: int) -> pd.DataFrame:
            grid = np.linspace(-4, 4, 81) * d.p.scale.item()
            e = grid if shocks is None else read(np.ravel(shocks), "shocks").values[:, 0]
            return spread_of(d.news_impact(e).T, pd.Index(e, name="shock"), level)

        return self._each_series(table)

    def plot_news_impact(
        self, series: str | None = None, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw `news_impact`. Of several series, the first by default."""
        table, name = (
            self.news_impact(level=level),
            self._problem.sample.y.columns[self._at(series)],
        )
        table = pd.DataFrame(table.loc[name]) if table.index.nlevels > 1 else table
        return curve(table, f"News impact curve of {name}", "Next variance", ax)


class PanelFit(MarginFit[M, MultiForecast, pd.DataFrame]):
    """A fit of several such series."""

    def plot(self, *, shade: Spans = ()) -> "Figure":
        """A figure of each series' volatility.

        Parameters
        ----------
        shade
            Periods to shade, such as recessions: (first, last) dates, or a boolean Series.
        """
        check_size("series in a figure", self._problem.sample.y.shape[1])
        flags = spans(shade, self._problem.index)
        return stacked(
            like(self.volatility, self._problem.sample.y),
            "Conditional standard deviation",
            flags,
            self._slow(),
        )
