"""What a forecast holds, apart from how users read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesvol.errors import check_probability
from bayesvol.forecasts.joint import Joint
from bayesvol.forecasts.mixture import Mixture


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
    steps, exact
        A mixture over the paths for each period, and laws that replace some without simulation.
    regimes
        (time, regime): the probabilities of a switching model's regimes.
    """

    history: pd.Series
    index: pd.Index
    paths: np.ndarray
    mean: np.ndarray
    shock_variance: np.ndarray
    steps: Sequence[Mixture]
    exact: Mapping[int, Mixture]
    notes: Sequence[str] = ()
    regimes: np.ndarray | None = None

    @property
    def laws(self) -> list[Mixture]:
        """The best law of each period."""
        return [self.exact.get(step, mixture) for step, mixture in enumerate(self.steps)]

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
            self.shock_variance.cumsum(),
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
    given_shocks: np.ndarray | None = None
    regimes: np.ndarray | None = None

    @property
    def laws(self) -> list[Joint]:
        """The best law of each period."""
        return [self.exact.get(step, law) for step, law in enumerate(self.steps)]

    @cached_property
    def shocks(self) -> np.ndarray:
        """(time, series, series): the expected conditional covariances."""
        if self.given_shocks is not None:
            return self.given_shocks
        return np.array([law.shock_covariance() for law in self.laws])

    def combined(self, weights: np.ndarray, name: str) -> Predictive:
        """Of a weighted sum of the series."""
        return Predictive(
            (self.history @ weights).rename(name),
            self.index,
            np.tensordot(weights, self.paths, 1),
            weights @ self.mean,
            self.shocks @ weights @ weights,
            [law.combined(weights) for law in self.steps],
            {step: law.combined(weights) for step, law in self.exact.items()},
            self.notes,
        )

    def cumulative(self) -> "JointPredictive":
        """Of the sums from the first period."""
        return JointPredictive(
            self.history.iloc[-1:] * 0.0,
            self.index,
            self.paths.cumsum(axis=-1),
            self.mean.cumsum(axis=-1),
            [law.cumulative() for law in self.steps],
            {step: law for step, law in self.exact.items() if step == 0},
            self.notes,
            np.cumsum(self.shocks, axis=0),
        )
