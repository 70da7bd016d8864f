"""Forecasts whose paths are too many to keep. Each question draws them again, batch by batch."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import Self

import numpy as np
import pandas as pd

from bayesvol.aliases import Numbers
from bayesvol.forecasts.closed import Closed, Field
from bayesvol.forecasts.joint import Given, Joint, Pooled
from bayesvol.forecasts.lazy import Lazy
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.forecasts.records import JointPredictive, Predictive, Simulation, reduced
from bayesvol.limits import check_size

TOGETHER = 10_000_000  # One pass serves as many single series as have this many values.


@dataclass(frozen=True)
class Batches:
    """`each()` yields the same batches every time. Their weights and means add up to the whole.

    Together they hold `size` values.
    """

    each: Callable[[], Iterator[Simulation[Joint]]]
    size: int

    def cumulative(self) -> "Batches":
        def each() -> Iterator[Simulation[Joint]]:
            for own in self.each():
                laws = [law.cumulative() for law in own.steps]
                yield Simulation(own.paths.cumsum(axis=-1), laws, own.mean.cumsum(axis=0))

        return Batches(each, self.size)

    def whole(self) -> Simulation[Joint]:
        check_size("values in a forecast", self.size)
        parts = list(self.each())
        steps = zip(*(part.steps for part in parts), strict=True)
        return _joined(parts, [Pooled(laws, np.ones(len(laws))) for laws in steps])


def _joined[L](parts: Sequence[Simulation], steps: Sequence[L]) -> Simulation[L]:
    paths = np.concatenate([part.paths for part in parts], axis=-2)
    return Simulation(paths, steps, np.sum([part.mean for part in parts], axis=0))


def _merged(laws: Sequence[Mixture]) -> Mixture:
    """The batches' laws as one, in a single set of components if they share a law."""
    parts = [part for law in laws for part in law.parts]
    if any(part.law != parts[0].law for part in parts):
        return Mixture(tuple(parts))

    def whole(values: Iterable[Numbers]) -> np.ndarray:
        pairs = zip(values, parts, strict=True)
        return np.concatenate([value + np.zeros(part.mean.shape) for value, part in pairs])

    shape = {name: whole(part.shape[name] for part in parts) for name in parts[0].shape}
    others = map(
        whole, zip(*map(attrgetter("mean", "variance", "weight", "past"), parts), strict=True)
    )
    return Mixture((Components(parts[0].law, shape, *others),))


@dataclass(frozen=True)
class _Drawn(Joint):
    """One period's law. Each method is a pass over the batches."""

    batches: Batches
    step: int

    def _laws(self) -> Iterator[Joint]:
        return (own.steps[self.step] for own in self.batches.each())

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        means, weights = zip(*([*map(np.copy, law.means())] for law in self._laws()), strict=True)
        return np.hstack(means), np.hstack(weights)

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([law.log_terms(values) for law in self._laws()])

    def combined(self, weights: np.ndarray) -> Mixture:
        return _merged([law.combined(weights) for law in self._laws()])

    def tail_parts(self, weights: np.ndarray, limit: float) -> np.ndarray:
        return np.sum([law.tail_parts(weights, limit) for law in self._laws()], axis=0)

    def given(self, series: int, value: float) -> list[Given]:
        return [part for law in self._laws() for part in law.given(series, value)]

    def shock_covariance(self) -> np.ndarray:
        return sum((law.shock_covariance() for law in self._laws()), np.zeros(()))

    def cumulative(self) -> Self:
        return replace(self, batches=self.batches.cumulative())


@dataclass(frozen=True, eq=False)
class Streamed(JointPredictive):
    """`simulation` holds all the batches at once, so only `paths`, pools and files call for it."""

    batches: Batches = field(kw_only=True)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        given = self.history, self.index, self.count, self.simulation, self.closed, self.notes
        return JointPredictive, (*given, None, self.estimates, self.plain)

    def law(self, step: int) -> Joint:
        return self.closed.laws[step] if self.is_exact(step) else _Drawn(self.batches, step)

    def sum_law(self, step: int) -> Joint:
        exact = self.closed.sum_laws
        return exact[step] if step < len(exact) else _Drawn(self.batches, step).cumulative()

    def later_laws(self) -> Iterator[Sequence[Joint]]:
        return (own.steps for own in self.batches.each())

    def from_laws(self, name: Field) -> np.ndarray:
        """In one pass."""
        if name == "mean":
            centres = np.array([law.centre() for law in self.closed.laws])
            if len(centres) == len(self.index):
                return centres
            total = np.sum([own.mean for own in self.batches.each()], axis=0)
            return np.vstack([centres, total[len(centres) :]])
        check_size("values in a forecast", len(self.index) * self.history.shape[1] ** 2)
        sums, mean = name == "sums", self.moment("mean")
        mean, batches = (
            (mean.cumsum(axis=0), self.batches.cumulative()) if sums else (mean, self.batches)
        )
        exact = self.closed.sum_laws if sums else self.closed.laws
        found = np.zeros((*mean.shape, mean.shape[1]))

        def add(laws: Sequence[Joint], first: int) -> None:
            for t, law in enumerate(laws[first:], first):
                found[t] += law.shock_covariance() if name == "shocks" else law.covariance(mean[t])

        add(exact, 0)
        for own in batches.each() if len(exact) < len(mean) else ():
            add(own.steps, len(exact))
        return found

    @cached_property
    def _singles(self) -> dict[int, Simulation[Mixture]]:
        return {}

    def _passed(self, weights: np.ndarray) -> list[Simulation[Mixture]]:
        """The simulation of each row's weighted sum."""
        found = ([reduced(own, row) for row in weights] for own in self.batches.each())
        return [
            _joined(parts, [*map(_merged, zip(*(part.steps for part in parts), strict=True))])
            for parts in zip(*found, strict=True)
        ]

    def simulated_sum(self, weights: np.ndarray) -> Simulation[Mixture]:
        at, m = int(weights.argmax()), len(weights)
        if np.count_nonzero(weights) > 1 or weights[at] != 1:
            return self._passed(weights[None])[0]
        if (found := self._singles.get(at)) is None:
            rows = np.arange(at, min(at + TOGETHER // (self.count * len(self.index)) + 1, m))
            self._singles.clear()
            own = self._passed(1.0 * (rows[:, None] == np.arange(m)))
            self._singles.update(zip(rows.tolist(), own, strict=True))
            found = own[0]
        return found

    def combined(self, weights: np.ndarray, name: str) -> Predictive:
        """A sum's own laws give its moments, since all the covariances would be far more work."""
        own = replace(super().combined(weights, name), estimates={})
        if not self.summed:
            return own
        spread = Lazy(lambda: own.from_laws("outcomes"))
        return replace(own, estimates={"shocks": spread, "outcomes": spread})

    def cumulative(self) -> Self:
        batches = self.batches.cumulative()
        return replace(super().cumulative(), simulation=Lazy(batches.whole), batches=batches)


def streamed(
    history: pd.DataFrame,
    index: pd.Index,
    count: int,
    batches: Batches,
    closed: Closed[Joint],
    notes: Sequence[str],
) -> Streamed:
    """The record of such a forecast."""
    return Streamed(history, index, count, Lazy(batches.whole), closed, notes, batches=batches)
