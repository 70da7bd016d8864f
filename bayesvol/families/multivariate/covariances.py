"""What a fit of several series says of how they move together."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.aliases import Date
from bayesvol.data.calendar import spans
from bayesvol.data.dates import label, span
from bayesvol.errors import BayesvolError, check_choice, check_count, check_probability
from bayesvol.families.margins.fits import PanelFit
from bayesvol.families.multivariate import history
from bayesvol.families.multivariate.copula import CopulaProblem
from bayesvol.families.multivariate.coupled import Coupled
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.families.multivariate.responses import response
from bayesvol.forecasts.intervals import with_interval
from bayesvol.limits import check_size
from bayesvol.parts.copula import pearson
from bayesvol.parts.correlation import pair_labels
from bayesvol.plots.lines import lines
from bayesvol.problem.draws import averaged, thinned
from bayesvol.problem.programs import run, sweep
from bayesvol.results.fit import M
from bayesvol.results.tables import DRAWS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINES = 6  # The most that one plot can tell apart.
RESPONSE_PATHS, RESPONSE_DRAWS = 2**16, 200


class CovarianceFit(PanelFit[M]):
    """A posterior gives means over its draws.

    With `interval`, a probability such as 0.9, a table's columns get a first level of `value`,
    `lower` and `upper`.
    """

    _problem: MultivariateProblem

    def _table(
        self,
        result: Callable[[np.ndarray], np.ndarray],
        index: pd.Index,
        columns: Sequence[str],
        interval: float | None,
        most: int = DRAWS,
    ) -> pd.DataFrame:
        draws = thinned(self._draws, most)
        if interval is None:
            return pd.DataFrame(averaged(map(result, draws)), index, pd.Index(columns))
        if len(draws) == 1:
            raise BayesvolError("interval= needs a posterior. Use sample(y), or leave it out.")
        check_size("values in the draws", len(draws) * len(index) * len(columns))
        each = [result(theta) for theta in draws]
        return with_interval(pd.DataFrame(averaged(each), index, pd.Index(columns)), each, interval)

    def _row(self, date: Date | None) -> int:
        index = self._problem.index
        if date is None:
            return len(index) - 1
        if len(rows := np.flatnonzero(spans([(date, date)], index))) != 1:
            raise BayesvolError(
                f"date={date!r} matches {len(rows):,} of the fit's periods ({span(index)}). Give "
                "one of them, or use forecast for a later date."
            )
        return int(rows[0])

    def _of_shocks(self, theta: np.ndarray, rho: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """The shocks' own correlations, which under a copula are not quite the model's."""
        if not isinstance(problem := self._problem, CopulaProblem):
            return rho
        p = problem.layout.unpack(theta)
        entries = problem.copula.polynomial(problem.law.shape(p), p.copula_nu, problem.m)[:, *pairs]
        return pearson(entries if entries.ndim > rho.ndim else entries[..., None], rho)

    def _shock_paths(self, theta: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        return self._of_shocks(theta, history.pair_paths(self._problem, theta, pairs), pairs)

    @property
    def correlation(self) -> pd.DataFrame:
        """The conditional correlation of each pair in each period. With a copula, the copula's."""
        problem, draws = self._problem, thinned(self._draws, DRAWS)
        check_size("correlations", problem.m * (problem.m - 1) // 2 * len(problem.index))
        if problem.pairwise:
            mean = history.pair_paths(problem, draws[0], np.array(np.triu_indices(problem.m, 1)))
        else:
            mean = averaged(rho for (rho,) in sweep(problem, draws, "correlation"))
        return pd.DataFrame(mean.T, problem.index, pair_labels(problem.names))

    def covariance(
        self, date: Date | None = None, *, interval: float | None = None
    ) -> pd.DataFrame:
        """The covariance of one period's shocks, given the periods before. By default the last.

        For the period after the sample, use `forecast().covariance`.
        """
        problem, t = self._problem, self._row(date)

        def result(theta: np.ndarray) -> np.ndarray:
            matrix = history.matrix_at(problem, theta, t)
            sd = np.sqrt(run(problem, theta, "variance")[0][:, t])
            return self._of_shocks(theta, matrix, np.indices(matrix.shape)) * np.outer(sd, sd)

        return self._table(result, pd.Index(problem.names), problem.names, interval)

    def betas(self, market: str, *, interval: float | None = None) -> pd.DataFrame:
        """Each other series' conditional covariance with `market`, over the market's variance.

        That is also the hedge ratio: selling so much of the market leaves the least variance.
        """
        problem = self._problem
        check_choice("market", market, problem.names)
        if problem.m < 2:
            raise BayesvolError("betas needs two or more series. Fit the market with the others.")
        others = np.delete(np.arange(problem.m), at := problem.names.index(market))

        def result(theta: np.ndarray) -> np.ndarray:
            sd = np.sqrt(run(problem, theta, "variance")[0])
            rho = self._shock_paths(theta, np.array([others, 0 * others + at]))
            return (rho * sd[others] / sd[at]).T

        return self._table(result, problem.index, [problem.names[i] for i in others], interval)

    def _pairs(self, pairs: Sequence[tuple[str, str]] | None) -> np.ndarray:
        names = self._problem.names
        if pairs is None and len(names) > 1:
            return np.array(np.triu_indices(len(names), 1))
        given = np.array(() if pairs is None else pairs, dtype=object)
        if given.ndim != 2 or given.shape[1] != 2 or (given[:, 0] == given[:, 1]).any():
            raise BayesvolError("pairs must list pairs of different series, as in [('a', 'b')].")
        return np.vectorize(self._at)(given).T

    def plot_correlation(
        self,
        pairs: Sequence[tuple[str, str]] | None = None,
        level: float = 0.9,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw `correlation`, for a posterior inside its interval at this level.

        Parameters
        ----------
        pairs
            Such as ``[("a", "b")]``. By default all of them, or with more than four series their
            average. With over 2,000 pairs, that is the average of 2,000 that are evenly spread.
        """
        problem, chosen = self._problem, self._pairs(pairs)
        labels = [f"{problem.names[i]}, {problem.names[j]}" for i, j in chosen.T]
        if together := pairs is None and len(labels) > LINES:
            chosen = thinned(chosen.T, 2000).T
            labels = [f"Average of {chosen.shape[1]:,} pairs"]

        def result(theta: np.ndarray) -> np.ndarray:
            found = history.pair_paths(problem, theta, chosen).T
            return found.mean(axis=1, keepdims=True) if together else found

        interval = self._band(level)
        table = self._table(result, problem.index, labels, interval, RESPONSE_DRAWS)
        return lines(table, "Conditional correlation", interval, ax)

    def _band(self, level: float) -> float | None:
        check_probability("level", level)
        return level if len(self._draws) > 1 else None

    def impulse_response(
        self, date: Date, horizon: int = 20, *, interval: float | None = None
    ) -> pd.DataFrame:
        """What one date's shocks add to later covariances (Hafner and Herwartz 2006).

        That is the expected covariance given the shocks, less that expected the period before.
        Rows count the periods after the date. A series' column is its variance, and a pair's its
        covariance. With spillovers, pairs are simulated, and need constant correlations.
        """
        return self._responses(
            date, horizon, interval, self._problem.model.correlation == "constant"
        )

    def _responses(
        self, date: Date, horizon: int, interval: float | None, simulated: bool
    ) -> pd.DataFrame:
        problem, t = self._problem, self._row(date)
        if not isinstance(problem, Coupled):
            raise BayesvolError(
                f"In {problem.model} no series moves another's variance. Fit CCMGJR() or BEKK(), "
                "or see news_impact() for each series' own."
            )
        if not problem.seen[t]:
            raise BayesvolError(f"The period {date} is skipped, so it has no shock. Give another.")
        check_size("periods of a response", check_count("horizon", horizon, 1))
        paths = (
            simulated
            * RESPONSE_PATHS
            // min(len(self._draws), RESPONSE_DRAWS)
            // (1 + problem.m // 5)
        )
        paired = simulated or problem.model.correlation is None
        return self._table(
            lambda theta: response(problem, theta, t, horizon, paths),
            pd.RangeIndex(1, horizon + 1, name="horizon"),
            problem.names + pair_labels(problem.names) * paired,
            interval,
            RESPONSE_DRAWS,
        )

    def plot_impulse_response(
        self,
        date: Date,
        horizon: int = 20,
        series: Sequence[str] | None = None,
        level: float = 0.9,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the variances of `impulse_response`, for a posterior inside their intervals.

        By default the `series` are all, or of many the six that respond most.
        """
        table = self._responses(date, horizon, interval := self._band(level), False)
        names, index = self._problem.names, self._problem.index
        sizes = abs(pd.DataFrame(table["value"] if interval else table)[names]).max()
        chosen = sizes.nlargest(LINES).index if series is None else np.ravel(series).tolist()
        shown = [names[self._at(name)] for name in chosen]
        table = table.loc[:, table.columns.get_level_values(-1).isin(shown)]
        when = label(index[self._row(date)], index)
        return lines(table, f"Variance added by the shocks of {when}", interval, ax)
