"""What estimates and posteriors share."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from bayesvol.data import calendar
from bayesvol.data.dates import span
from bayesvol.errors import BayesvolError, check_choice, check_count, warn
from bayesvol.limits import check_size
from bayesvol.plots.diagnostics import residual_panels
from bayesvol.results.protocol import Bound
from bayesvol.stats import serial
from bayesvol.stats.hypothesis import as_table, by_series
from bayesvol.summary import Printable, Summary

AVERAGED_DRAWS = 1000  # Paths such as the volatility are averaged over at most this many draws.
PIT_DRAWS = 200


def generator(seed: Any) -> np.random.Generator:
    """A generator from a user's `seed=`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise BayesvolError(f"seed={seed!r} must be a whole number, 0 or more, or None.") from None


def batches(items: np.ndarray, size: int, most: int = 2_000_000) -> list[np.ndarray]:
    """The items in parts of about `most` values, where each item takes `size` values."""
    return np.array_split(items, min(-(-len(items) * size // most), len(items)))


def thinned(draws: np.ndarray, most: int) -> np.ndarray:
    """At most this many rows, evenly spread."""
    return draws if len(draws) <= most else draws[np.arange(most) * len(draws) // most]


class Fit(Printable):
    """A model with values for its parameters: one vector of them, or many draws.

    Attributes
    ----------
    converged
        Whether the optimiser or the chains converged.
    """

    converged: bool

    def __init__(self, problem: Bound, draws: np.ndarray, doubts: Sequence[str]) -> None:
        self._problem: Any = problem
        self._draws, self._doubts = draws, tuple(doubts)

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        return self._problem.model

    @property
    def nobs(self) -> int:
        """The number of terms in the likelihood."""
        return len(self._problem.index)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, in plain words."""
        return self._doubts

    @property
    def params(self) -> pd.Series:
        """The estimates, or the posterior means."""
        return pd.Series(self._draws.mean(axis=0), self._problem.layout.labels, name="params")

    @cached_property
    def _filtered(self) -> np.ndarray:
        draws = thinned(self._draws, AVERAGED_DRAWS)
        total: Any = 0.0
        for e, h in self._problem.sweep(draws, "residuals", "variance"):
            sd = np.sqrt(h)
            total = total + np.array([e, e / sd, sd])
        return total / len(draws)

    @property
    def residuals(self) -> Any:
        """One-step forecast errors. A posterior averages them over its draws."""
        return self._problem.dated(self._filtered[0].copy())

    @property
    def std_residuals(self) -> Any:
        """The residuals divided by their conditional standard deviations."""
        return self._problem.dated(self._filtered[1].copy())

    @property
    def volatility(self) -> Any:
        """The conditional standard deviation, in the data's units."""
        return self._problem.dated(self._filtered[2].copy())

    @cached_property
    def _pit(self) -> np.ndarray:
        """(series, time): each observation's one-step predictive probability."""
        draws = thinned(self._draws, PIT_DRAWS)
        return np.atleast_2d(sum(map(self._problem.pit, draws)) / len(draws)).clip(
            1e-300, 1 - 1e-16
        )

    def _tested(self) -> np.ndarray:
        """(series, time): the residuals that should be independent draws from the law."""
        return np.atleast_2d(self._filtered[1])

    def _law_quantiles(self, q: np.ndarray, series: int = 0) -> np.ndarray:
        return self._problem.law.ppf(self._problem.layout.unpack(self._draws.mean(axis=0)), q)

    def _at(self, series: Any) -> int:
        """The position of a named series. None stands for the first."""
        names = list(self._problem.sample.y.columns)
        if series is None:
            return 0
        check_choice("series", series, names)
        return names.index(series)

    def diagnose(self, lags: int = 10) -> pd.DataFrame:
        """Tests of the standardised residuals. A small p-value speaks against the model.

        Jarque-Bera is applied to the normal scores of the PITs, so it tests the fitted law.
        Ljung-Box on the levels takes one more lag for each ARMA coefficient.
        """
        problem = self._problem
        serial.check_lags(lags, self.nobs - problem.arma)
        series = zip(self._tested(), np.atleast_2d(self._filtered[0]), self._pit, strict=True)
        tables = (
            as_table(serial.residual_tests(z, e, special.ndtri(pit), lags, problem.arma))
            for z, e, pit in series
        )
        return by_series(dict(zip(problem.sample.y.columns, tables, strict=True)))

    def plot_diagnostics(self, series: Any = None, lags: int = 20) -> Any:
        """A figure of residual autocorrelations, a Q-Q plot against the law, and the PITs."""
        serial.check_lags(lags, self.nobs)
        i = self._at(series)
        z = self._tested()[i]
        return residual_panels(
            pd.Series(z, name=self._problem.sample.y.columns[i]),
            serial.autocorrelations(np.array([z, z * z]), lags),
            self._law_quantiles((np.arange(len(z)) + 0.5) / len(z), i),
            self._pit[i],
        )

    def forecast(
        self,
        horizon: int = 1,
        *,
        paths: int = 10_000,
        seed: int | None = None,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        dates: Any = None,
    ) -> Any:
        """Simulate the periods after the sample. A posterior adds parameter uncertainty.

        Parameters
        ----------
        horizon
            How many periods ahead.
        paths
            How many paths to simulate.
        x, variance_x, transition_x
            The regressors' values in those periods, if the model has any.
        dates
            The periods' dates. By default the index is continued, on business days for daily data.

        Returns
        -------
        Forecast
        """
        horizon, paths = check_count("horizon", horizon, 1), check_count("paths", paths, 2)
        check_size(
            "values in a forecast", horizon * max(paths, 1000) * self._problem.sample.y.shape[1]
        )
        index = calendar.future_index(self._problem.sample.y.index, horizon, dates)
        draws, rng = thinned(self._draws, paths), generator(seed)
        given = self.model._given(x=x, variance_x=variance_x, transition_x=transition_x)
        forecast = self._problem.forecast(draws, index, paths, rng, **given)
        for note in forecast.warnings:
            warn(note)
        return forecast

    def update(
        self,
        new: Any,
        *,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        missing: str = "raise",
    ) -> Self:
        """A fit that has also seen later observations, with the parameters left as they are.

        Residuals, volatility and forecasts move on. The start, the scaling, the default priors
        and the uncertainty about the parameters stay those of the training sample.
        """
        updated = copy.copy(self)
        for name in list(vars(updated)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(updated, name)
        given = self.model._given(x=x, variance_x=variance_x, transition_x=transition_x)
        updated._problem = self._problem.extended(new, missing, **given)
        check_finite(updated._problem, self._draws)
        return updated

    def _content(self) -> dict[str, Any]:
        """What every saved fit holds."""
        problem = self._problem
        found = {"model": self.model, "sample": problem.sample, "train": problem.train}
        return found | {
            "labels": problem.layout.labels,
            "converged": self.converged,
            "warnings": self._doubts,
        }

    def _summary(
        self, facts: dict[str, str], table: pd.DataFrame, priors: bool, doubts: Sequence[str]
    ) -> Summary:
        problem = self._problem
        notes = list(problem.sample.notes)
        if later := len(problem.sample.y) - problem.train:
            notes.append(f"The last {later} observations were added without refitting.")
        described = problem.described_priors() if priors else []
        sample = {
            "Series": ", ".join(problem.sample.y.columns),
            "Sample": f"{span(problem.index)}, {self.nobs:,} observations",
        }
        sections = {
            "Priors, restricted to the permitted region": described,
            "Notes": notes,
            "Warnings": doubts,
        }
        return Summary(str(problem.model), sample | facts, table, sections)


def check_finite(problem: Bound, draws: np.ndarray) -> None:
    """Refuse values at which the likelihood does not exist, naming the first such date."""
    for (terms,) in problem.sweep(np.atleast_2d(draws), "loglik"):
        if not np.isfinite(terms.sum()):
            date = calendar.label(problem.index[np.isfinite(terms).argmin()], problem.index)
            raise BayesvolError(
                f"At these parameter values the variance is not positive and finite at {date}. "
                "Change the values, or fit with tighter constraints."
            )
