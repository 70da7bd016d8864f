"""What estimates and posteriors share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Self, cast

import numpy as np
import pandas as pd
from scipy import special
from typing_extensions import TypeVar

from bayesvol.aliases import Data, Dated, Missing
from bayesvol.data.calendar import future_index
from bayesvol.data.dates import span
from bayesvol.data.inputs import extend
from bayesvol.errors import check_choice, check_count, warn
from bayesvol.forecasts.several import AnyForecast, MultiForecast, with_draws
from bayesvol.inference.records import Record
from bayesvol.limits import check_size
from bayesvol.parts.design import Future
from bayesvol.plots.diagnostics import residual_panels
from bayesvol.problem.base import Problem, accepted
from bayesvol.problem.cache import check_unchanged, own_marks
from bayesvol.problem.checks import check_finite
from bayesvol.problem.draws import Filtered, filtered, generator, pits, thinned
from bayesvol.problem.kept_priors import defaults_of, with_defaults
from bayesvol.problem.views import dated, described_priors, estimated_lags, extended
from bayesvol.results.tables import telling_rows
from bayesvol.stats import serial
from bayesvol.stats.hypothesis import by_series
from bayesvol.summary import Printable, Summary, some

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORECAST_DRAWS, PATHS_BY_DRAW = 200, 2048  # For the intervals of what a forecast implies.

# A fit's model, its forecast, and its results by date. With defaults, `Fit` alone is a type.
# With a bound on M, mypy would not see a list of several families as a list of models.
M = TypeVar("M", covariant=True, default=Any)
F = TypeVar("F", bound=AnyForecast, covariant=True, default=AnyForecast)
T = TypeVar("T", bound=Dated, covariant=True, default=Dated)


class Fit(Printable, Generic[M, F, T]):
    """A model with values for its parameters: one vector of them, or many draws.

    Attributes
    ----------
    converged
        Whether the optimiser or the chains converged.
    """

    converged: bool

    def __init__(self, record: Record) -> None:
        self._record, self._draws = record, record.draws
        self.converged, self._own = record.converged, bool(own_marks(record.problem))

    @property
    def _problem(self) -> Problem:
        if self._own:
            check_unchanged(self._record.problem)
        return self._record.problem

    @property
    def model(self) -> M:
        """The model that was fitted."""
        return cast("M", self._record.problem.model)

    @property
    def nobs(self) -> int:
        """The number of terms in the likelihood."""
        return self._problem.nobs

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, in plain words."""
        return tuple(self._record.doubts)

    @property
    def params(self) -> pd.Series:
        """The estimates, or the posterior means."""
        layout = self._record.problem.layout
        return pd.Series(layout.held(self._draws.mean(axis=0)), layout.index, name="params")

    @cached_property
    def _filtered(self) -> Filtered:
        return filtered(self._problem, self._draws)

    def _dated(self, values: np.ndarray) -> T:
        return cast("T", dated(self._problem, values.copy()))

    @property
    def residuals(self) -> T:
        """One-step forecast errors. A posterior averages them over its draws."""
        return self._dated(self._filtered[0])

    @property
    def std_residuals(self) -> T:
        """The residuals divided by their conditional standard deviations."""
        return self._dated(self._filtered[1])

    @property
    def volatility(self) -> T:
        """The conditional standard deviation, in the data's units."""
        return self._dated(self._filtered[2])

    @cached_property
    def _pit(self) -> np.ndarray:
        return pits(self._problem, self._draws)

    @cached_property
    def _centre(self) -> np.ndarray:
        return self._draws.mean(axis=0)

    def _tested(self) -> np.ndarray:
        """(series, time): the residuals that should be independent draws from the law."""
        return np.atleast_2d(self._filtered[1])

    def _law_quantiles(self, q: np.ndarray, series: int = 0) -> np.ndarray:
        return self._problem.law.ppf(self._problem.shape_of(self._centre, series), q)

    def _at(self, series: str | None) -> int:
        """The position of a named series. None stands for the first."""
        names = list(self._problem.sample.y.columns)
        if series is None:
            return 0
        check_choice("series", series, names)
        return names.index(series)

    def diagnose(self, lags: int = 10) -> pd.DataFrame:
        """Tests of the standardised residuals. A small p-value speaks against the model.

        Jarque-Bera is applied to the normal scores of the PITs, so it tests the fitted law.
        Ljung-Box on the levels takes one more lag for each ARMA coefficient. `pvalue` allows fat
        tails and short samples, and `asymptotic_pvalue` is from each statistic's limit law. After
        estimation, `mean_zero` and `variance_one` seldom reject, since the fit nearly matches both.
        """
        problem = self._problem
        serial.check_lags(lags, self.nobs - problem.arma)
        rows = self._tested(), np.atleast_2d(self._filtered[0]), self._pit
        series = zip(*map(problem.observed, rows), strict=True)
        levels = (np.arange(self.nobs) + 0.5) / self.nobs
        tables = (
            serial.table(
                serial.residual_tests(
                    z,
                    e,
                    special.ndtri(pit),
                    self._law_quantiles(levels, i),
                    lags,
                    estimated_lags(problem, i),
                )
            )
            for i, (z, e, pit) in enumerate(series)
        )
        return by_series(dict(zip(problem.sample.y.columns, tables, strict=True)))

    def plot_diagnostics(self, series: str | None = None, lags: int = 20) -> "Figure":
        """A figure of residual autocorrelations, a Q-Q plot against the law, and the PITs."""
        serial.check_lags(lags, self.nobs)
        i = self._at(series)
        z = self._problem.observed(self._tested()[i])
        return residual_panels(
            pd.Series(z, name=self._problem.sample.y.columns[i]),
            serial.autocorrelations(np.array([z, z * z]), lags),
            self._law_quantiles((np.arange(len(z)) + 0.5) / len(z), i),
            self._problem.observed(self._pit[i]),
        )

    def forecast(
        self,
        horizon: int = 1,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
        dates: Data = None,
        calendar: str | None = None,
    ) -> F:
        """Simulate the periods after the sample. A posterior adds parameter uncertainty.

        Parameters
        ----------
        horizon
            How many periods ahead.
        paths
            How many paths to simulate.
        x, variance_x, transition_x
            The regressors' values in those periods, if the model has any. `MIDAS` needs none, and
            then holds its long-run variance at the first period's.
        dates
            The periods' dates. By default the index goes on in its own trading days and hours.
        calendar
            An exchange's code in exchange-calendars, such as "XNYS", whose trading days to use.

        Returns
        -------
        Forecast
        """
        horizon, paths = check_count("horizon", horizon, 1), check_count("paths", paths, 2)
        check_paths(self._problem, horizon * max(paths, 1000))
        index = future_index(self._problem.sample.y.index, horizon, dates, calendar)
        draws, rng = thinned(self._draws, paths), generator(seed)
        given = accepted(self._problem.model, x=x, variance_x=variance_x, transition_x=transition_x)
        future = Future.read(self._problem.sample, index, given)
        forecast = self._problem.forecast(draws, future, paths, rng)
        if isinstance(forecast, MultiForecast) and len(draws) > 1:
            with_draws(forecast, partial(_by_draw, self._problem, draws, future))
        for note in forecast.warnings:
            warn(note)
        return cast("F", forecast)

    def update(
        self,
        new: Data,
        *,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
        realised: Data = None,
        missing: Missing = "raise",
        calendar: str | None = None,
    ) -> Self:
        """A fit that has also seen later observations, with the parameters left as they are.

        Residuals, volatility and forecasts move on. The start, the scaling, the default priors
        and the uncertainty about the parameters stay those of the training sample. Undated values
        take the dates that `forecast` gives with the same `calendar`.
        """
        given = accepted(
            self._problem.model,
            x=x,
            variance_x=variance_x,
            transition_x=transition_x,
            realised=realised,
        )
        sample = extend(self._problem.sample, new, given, missing, calendar)
        problem = with_defaults(extended(self._problem, sample), defaults_of(self._problem))
        check_finite(problem, self._draws)
        for doubt in problem.inexact(self._centre):
            warn(doubt)
        return type(self)(replace(self._record, problem=problem))

    def _summary(
        self, facts: dict[str, str], table: pd.DataFrame, priors: bool, doubts: Sequence[str]
    ) -> Summary:
        problem = self._problem
        notes = list(problem.sample.notes)
        if later := len(problem.sample.y) - problem.train:
            notes.append(f"The last {later} observations were added without refitting.")
        described = described_priors(problem) if priors else []
        sample = {
            "Series": some(list(problem.sample.y.columns)),
            "Sample": f"{span(problem.index)}, {self.nobs:,} observations",
        }
        sections = {
            "Priors, restricted to the permitted region": described,
            "Notes": notes,
            "Warnings": doubts,
        }
        if fixed := table.index[problem.layout.pinned].tolist():
            table.loc[fixed, table.columns[1:]] = np.nan
            facts = facts | {"Fixed": some(fixed)}
        shown = telling_rows(problem.layout, table.iloc[:, 0].to_numpy())
        return Summary(str(problem.model), sample | facts, table, sections, fixed, shown)


class MixedFit(Fit[M, F, T]):
    """A fit whose one-step laws are mixtures. It tests the normal scores of its PITs."""

    def _tested(self) -> np.ndarray:
        return special.ndtri(self._pit)

    def _law_quantiles(self, q: np.ndarray, series: int = 0) -> np.ndarray:
        return special.ndtri(q)


def check_paths(problem: Problem, periods: int) -> None:
    """Refuse to simulate this many periods, over all paths, if that is too many."""
    values = periods * problem.sample.y.shape[1]
    check_size("values in a forecast", periods if problem.streams else values)
    check_size("values to simulate", values)


def _by_draw(problem: Problem, draws: np.ndarray, future: Future) -> Iterator[AnyForecast]:
    """A forecast at each of some draws. All have the same shocks, so only the draws differ."""
    for theta in thinned(draws, FORECAST_DRAWS):
        yield problem.forecast(theta[None], future, PATHS_BY_DRAW, generator(0))


def record_of(fit: Fit) -> Record:
    """What a fit holds."""
    record = fit._record  # noqa: SLF001 - Hidden from users, not from the package.
    check_unchanged(record.problem)
    return record
