"""What a forecast holds, apart from how users read it. Nothing is simulated until it is needed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from bayesvol.data.units import like
from bayesvol.errors import check_probability, warn
from bayesvol.forecasts.closed import Closed, Field, Moments, completed, sandwich
from bayesvol.forecasts.joint import Joint
from bayesvol.forecasts.lazy import Lazy
from bayesvol.forecasts.mixture import Mixture
from bayesvol.forecasts.smoothed import check_reach

FIELDS: tuple[Field, ...] = ("mean", "shocks", "outcomes", "sums")
TWICE = (
    "This forecast was cumulative already. Of its sums, only the paths, the means and the "
    "quantiles and shortfalls of simulated periods are right. Call cumulative() once."
)


def tail_of(level: float) -> float:
    """The probability beyond a value at risk. 0.99 and 0.01 both give 0.01."""
    return min(check_probability("level", level), 1 - level)


@dataclass(frozen=True)
class Simulation[L]:
    """Paths (*series, path, time), the mixture over them for each period, and their mean.

    `mean` is (time, series). `sums` gives the sums' laws, where those do not follow from `steps`.
    """

    paths: np.ndarray
    steps: Sequence[L]
    mean: np.ndarray
    sums: Sequence[L] = ()


@dataclass(frozen=True, eq=False)
class Prediction[H: (pd.Series, pd.DataFrame), L: (Mixture, Joint)]:
    """The future of one series or of several.

    Attributes
    ----------
    count
        The number of paths.
    regimes
        (time, regime): the probabilities of a switching model's regimes.
    estimates
        Better estimates of some moments than the laws give, for where there is no closed form.
    plain
        Quantiles of simulated periods are the paths' own, as in files of format 1.
    """

    history: H
    index: pd.Index
    count: int
    simulation: Lazy[Simulation[L]]
    closed: Closed[L]
    notes: Sequence[str] = ()
    regimes: np.ndarray | None = None
    estimates: Mapping[Field, Lazy[np.ndarray]] = field(default_factory=dict)
    plain: bool = False

    @property
    def paths(self) -> np.ndarray:
        return self.simulation().paths

    @property
    def summed(self) -> bool:
        """Whether this is a forecast of sums from the first period."""
        return len(self.history) == 1 and not self.history.to_numpy().any()

    def is_exact(self, step: int) -> bool:
        return step < len(self.closed.laws)

    def law(self, step: int) -> L:
        """The best law of one period."""
        return self.closed.laws[step] if self.is_exact(step) else self.simulation().steps[step]

    def sum_law(self, step: int) -> L:
        """The best law of the sum up to one period."""
        if step < len(exact := self.closed.sum_laws):
            return exact[step]
        simulation = self.simulation()
        return simulation.sums[step] if simulation.sums else simulation.steps[step].cumulative()

    def from_laws(self, name: Field) -> np.ndarray:
        """A moment as the best laws give it."""
        steps = range(len(self.index))
        if name == "mean":
            return np.array(
                [
                    self.law(t).centre() if self.is_exact(t) else self.simulation().mean[t]
                    for t in steps
                ]
            )
        if name == "shocks":
            return np.array([self.law(t).shock_covariance() for t in steps])
        mean = self.moment("mean")
        if name == "sums":
            return np.array(
                [self.sum_law(t).covariance(m) for t, m in enumerate(mean.cumsum(axis=0))]
            )
        return np.array([self.law(t).covariance(m) for t, m in enumerate(mean)])

    @cached_property
    def _found(self) -> dict[Field, np.ndarray]:
        return {}

    def moment(self, name: Field) -> np.ndarray:
        """One of the `Moments`: exact where it can be, and otherwise from the paths."""
        if name not in self._found:
            found = getattr(self.closed.moments(), name) if self.closed.moments else None
            if found is None or np.isnan(found).any():
                estimate = (
                    self.estimates[name]() if name in self.estimates else self.from_laws(name)
                )
                found = estimate if found is None else completed(found, estimate)
            self._found[name] = found
        return self._found[name]

    def moments(self) -> Moments:
        return Moments(*map(self.moment, FIELDS))

    def cumulative(self) -> Self:
        """Of the sums from the first period."""

        def simulate() -> Simulation[L]:
            own = self.simulation()
            laws = [self.sum_law(t) for t in range(len(self.index))]
            return Simulation(own.paths.cumsum(axis=-1), laws, own.mean.cumsum(axis=0))

        def known() -> Moments:
            assert self.closed.moments
            own = self.closed.moments()
            return Moments(own.mean.cumsum(axis=0), own.sums, own.sums, np.nan * own.sums)

        if self.summed:
            warn(TWICE)
            plain = replace(
                self, history=self.history + 1.0, plain=True, notes=[*self.notes, TWICE]
            )
            return plain.cumulative()
        sums = Lazy(partial(self.moment, "sums"))
        return replace(
            self,
            history=self.history.iloc[-1:].fillna(0.0) * 0.0,
            simulation=Lazy(simulate),
            closed=Closed(self.closed.sum_laws, (), self.closed.moments and Lazy(known)),
            regimes=None,
            estimates={
                "mean": Lazy(lambda: self.moment("mean").cumsum(axis=0)),
                "shocks": sums,
                "outcomes": sums,
            },
        )


class Predictive(Prediction[pd.Series, Mixture]):
    """The future of one series."""

    @cached_property
    def _quantiles(self) -> dict[tuple[float, int], float]:
        return {}

    def quantile(self, q: float, step: int) -> float:
        """Of one period."""
        if (key := (check_probability("q", q), step)) not in self._quantiles:
            check_reach(self.law(step), q)
            near = None if self.is_exact(step) else float(np.quantile(self.paths[:, step], q))
            own = near if self.plain and near is not None else self.law(step).quantile(q, near)
            self._quantiles[key] = own
        return self._quantiles[key]

    def tail_risk(self, level: float, step: int) -> tuple[float, float]:
        """One period's value at risk and expected shortfall."""
        limit = self.quantile(tail := tail_of(level), step)
        if self.plain and not self.is_exact(step):
            return -limit, np.maximum(limit - self.paths[:, step], 0).mean() / tail - limit
        return -limit, -self.law(step).partial_mean(limit) / tail

    def error(self, level: float, step: int) -> float:
        """The standard error that simulation gives one period's value at risk."""
        if self.is_exact(step):
            return 0.0
        law, limit = self.law(step), self.quantile(tail := tail_of(level), step)
        error = np.sqrt(tail * (1 - tail) / self.count) if self.plain else law.cdf_error(limit)
        with np.errstate(all="ignore"):
            return float(error / np.exp(law.logpdf(limit)))

    def crps(self, value: float, step: int) -> float:
        """Of one period's outcome."""
        return self.law(step).crps(value, lambda: self.paths[:, step])


def _weighted(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The means or the covariances of a weighted sum, from the series'."""
    own = weights[used := np.flatnonzero(weights)]
    if values.ndim == 3:
        return sandwich(own[None, None], values[:, used[:, None], used])
    return (values[:, used] @ own)[:, None]


def reduced(own: Simulation[Joint], weights: np.ndarray) -> Simulation[Mixture]:
    """The simulation of a weighted sum."""
    steps, sums = ([law.combined(weights) for law in laws] for laws in (own.steps, own.sums))
    paths = np.tensordot(weights[used := weights != 0], own.paths[used], 1)
    return Simulation(paths, steps, _weighted(weights, own.mean), sums)


class JointPredictive(Prediction[pd.DataFrame, Joint]):
    """The future of several series."""

    def later_laws(self) -> Iterator[Sequence[Joint]]:
        """Every period's simulated law, in parts whose weights add up to 1."""
        yield self.simulation().steps

    def simulated_sum(self, weights: np.ndarray) -> Simulation[Mixture]:
        return reduced(self.simulation(), weights)

    def combined(self, weights: np.ndarray, name: str) -> Predictive:
        """Of a weighted sum of the series."""
        weighted = partial(_weighted, weights)

        def each(laws: Sequence[Joint]) -> list[Mixture]:
            return [law.combined(weights) for law in laws]

        def estimate(name: Field) -> Lazy[np.ndarray]:
            return Lazy(lambda: weighted(self.moment(name)))

        known = self.closed.moments
        moments = None if known is None else Lazy(lambda: Moments(*map(weighted, known())))
        return Predictive(
            like((self.history @ weights).rename(name), self.history),
            self.index,
            self.count,
            Lazy(partial(self.simulated_sum, weights)),
            Closed(each(self.closed.laws), each(self.closed.sums), moments),
            self.notes,
            estimates={name: estimate(name) for name in FIELDS},
            plain=self.plain,
        )
