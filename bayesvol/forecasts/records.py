"""What a forecast holds, apart from how users read it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from bayesvol.errors import check_probability
from bayesvol.forecasts.joint import Joint
from bayesvol.forecasts.mixture import Mixture

type Deferred = np.ndarray | Callable[[], np.ndarray]  # A function runs when first needed.


def tail_of(level: float) -> float:
    """The probability beyond a value at risk. 0.99 and 0.01 both give 0.01."""
    return min(check_probability("level", level), 1 - level)


@dataclass(frozen=True, eq=False)
class Predictive:
    """The future of one series.

    Attributes
    ----------
    paths
        (path, time).
    given_shocks
        The squares of `volatility`. None stands for the outcomes' own variances, as for sums.
    steps, exact
        A mixture over the paths for each period, and laws that replace some without simulation.
    regimes
        (time, regime): the probabilities of a switching model's regimes.
    """

    history: pd.Series
    index: pd.Index
    paths: np.ndarray
    mean: np.ndarray
    given_shocks: Deferred | None
    steps: Sequence[Mixture]
    exact: Mapping[int, Mixture]
    notes: Sequence[str] = ()
    regimes: np.ndarray | None = None

    @property
    def laws(self) -> list[Mixture]:
        """The best law of each period."""
        return [self.exact.get(step, mixture) for step, mixture in enumerate(self.steps)]

    @property
    def variance(self) -> np.ndarray:
        """Of each period's outcome."""
        return np.array([law.variance(m) for law, m in zip(self.laws, self.mean, strict=True)])

    @cached_property
    def shock_variance(self) -> np.ndarray:
        """The expected conditional variances."""
        given = self.given_shocks
        return self.variance if given is None else given() if callable(given) else given

    def quantile(self, q: float) -> np.ndarray:
        """Of each period."""
        found = np.quantile(self.paths, check_probability("q", q), axis=0)
        for step, law in self.exact.items():
            found[step] = law.quantile(q)
        return found

    def tail_risk(self, level: float, step: int) -> tuple[float, float]:
        """One period's value at risk and expected shortfall."""
        tail, values = tail_of(level), self.paths[:, step]
        if law := self.exact.get(step):
            return -(limit := law.quantile(tail)), -law.partial_mean(limit) / tail
        limit = np.quantile(values, tail)
        return -limit, np.maximum(limit - values, 0).mean() / tail - limit

    def cumulative(self) -> "Predictive":
        """Of the sums from the first period."""
        return Predictive(
            self.history.iloc[-1:] * 0.0,
            self.index,
            self.paths.cumsum(axis=1),
            self.mean.cumsum(),
            None,
            [mixture.cumulative() for mixture in self.steps],
            {step: law for step, law in self.exact.items() if step == 0},
            self.notes,
        )


@dataclass(frozen=True, eq=False)
class JointPredictive:
    """The future of several series, with the fields of `Predictive`.

    Attributes
    ----------
    paths, mean
        (series, path, time) and (series, time).
    given_shocks
        `shocks`, where those are not the laws' own, as for sums.
    """

    history: pd.DataFrame
    index: pd.Index
    paths: np.ndarray
    mean: np.ndarray
    steps: Sequence[Joint]
    exact: Mapping[int, Joint]
    notes: Sequence[str] = ()
    given_shocks: Deferred | None = None
    regimes: np.ndarray | None = None

    @property
    def laws(self) -> list[Joint]:
        """The best law of each period."""
        return [self.exact.get(step, law) for step, law in enumerate(self.steps)]

    @cached_property
    def shocks(self) -> np.ndarray:
        """(time, series, series): the expected conditional covariances."""
        if (given := self.given_shocks) is not None:
            return given() if callable(given) else given
        return np.array([law.shock_covariance() for law in self.laws])

    def covariance(self) -> np.ndarray:
        """(time, series, series): of the outcomes."""
        found = []
        for law, mean in zip(self.laws, self.mean.T, strict=True):
            gaps = law.mean - mean[:, None]
            found.append(law.shock_covariance() + (gaps * law.weight) @ gaps.T)
        return np.array(found)

    def _shock_variance(self, weights: np.ndarray) -> np.ndarray:
        return self.shocks @ weights @ weights

    def combined(self, weights: np.ndarray, name: str) -> Predictive:
        """Of a weighted sum of the series."""
        return Predictive(
            (self.history @ weights).rename(name),
            self.index,
            np.tensordot(weights, self.paths, 1),
            weights @ self.mean,
            partial(self._shock_variance, weights),
            [law.combined(weights) for law in self.steps],
            {step: law.combined(weights) for step, law in self.exact.items()},
            self.notes,
        )

    def cumulative(self) -> "JointPredictive":
        """Of the sums from the first period."""
        sums = JointPredictive(
            self.history.iloc[-1:] * 0.0,
            self.index,
            self.paths.cumsum(axis=-1),
            self.mean.cumsum(axis=-1),
            [law.cumulative() for law in self.steps],
            {step: law for step, law in self.exact.items() if step == 0},
            self.notes,
        )
        return replace(sums, given_shocks=sums.covariance)
