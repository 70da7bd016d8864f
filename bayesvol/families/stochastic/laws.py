"""The law of each period's log variance, as probabilities on the filter's grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayesvol.families.stochastic.bound import Hidden
from bayesvol.families.stochastic.equation import chain, known_part
from bayesvol.ops.grid.backward import USUAL_NODES
from bayesvol.ops.tape import Program
from bayesvol.problem import graphs
from bayesvol.problem.cache import loaded
from bayesvol.problem.draws import averaged, thinned

LOG_SIZES = np.linspace(-25.0, 12.0, 7401)  # Of abs(z), where a law's tails are tabulated.
PLACES = np.linspace(-6.0, 6.0, 49)  # In standard deviations, where draws' laws are mixed.


@dataclass(frozen=True)
class Grids:
    """At one draw. Period t has `counts[t]` values of v, from `firsts[t]` up in even steps.

    `chances` holds all their probabilities, end to end.
    """

    theta: np.ndarray
    step: float
    firsts: np.ndarray
    counts: np.ndarray
    chances: np.ndarray

    @cached_property
    def starts(self) -> np.ndarray:
        return self.counts.cumsum() - self.counts

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A value for each period, at each of its nodes."""
        return values.repeat(self.counts)

    @cached_property
    def v(self) -> np.ndarray:
        places = np.arange(len(self.chances)) - self.spread(self.starts)
        return self.spread(self.firsts) + self.step * places

    def expected(self, values: np.ndarray) -> np.ndarray:
        """Each period's mean of values at its nodes."""
        return np.add.reduceat(self.chances * values, self.starts)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One v for each period."""
        below, ends = self.chances.cumsum(), self.starts + self.counts - 1
        targets = below[ends] - rng.random(len(ends))
        return self.v[np.searchsorted(below, targets).clip(self.starts, ends)]

    def cdf(self, v: np.ndarray) -> np.ndarray:
        """At values (time, points), by the midpoint rule with its end correction."""
        below = self.chances.cumsum()
        below -= self.spread(below[self.starts] - self.chances[self.starts])
        below += np.diff(self.chances, append=0.0) / 24
        places = (v - self.firsts[:, None]) / self.step - 0.5
        at = self.starts[:, None] + places.clip(0, self.counts[:, None] - 1)
        scores = special.ndtri(below.clip(1e-12, 1 - 1e-12))  # These are nearly straight in v.
        return special.ndtr(np.interp(at, np.arange(len(below)), scores))


def _laws(problem: Hidden, kind: str) -> Program:
    inputs, p = graphs.given(problem)
    inputs[":room"] = pt.dvector()
    own = problem.filter(p, kind == "next")
    spacing, firsts, counts, chances = own.laws(inputs[":room"], kind == "smoothed")
    step, known = spacing * chain(p).unit, known_part(p)
    if kind == "next":
        known = pt.concatenate([known, p.persistence * known[-1:]])
    return Program(inputs, [step, p.level + known + step * firsts, counts, chances])


def grids(problem: Hidden, draws: np.ndarray, kind: str) -> Iterator[Grids]:
    """At each draw, "predicted" from the past or "smoothed". Each is overwritten by the next.

    "next" adds the period after the sample to the first, before its own regressors.
    """
    room, tape = USUAL_NODES * (len(problem.index) + 1), None
    for theta in draws:
        while True:
            tape = tape or loaded(problem, _laws, kind, theta=theta, **{":room": np.empty(room)})
            step, firsts, counts, chances = next(tape.sweep("theta", theta[None]))
            if not (used := counts.sum()) > room:
                break
            room, tape = int(max(2 * room, used)), None
        yield Grids(theta, float(step), firsts, counts.astype(int), chances[: int(used)])


def pit(problem: Hidden, own: Grids, e: np.ndarray) -> np.ndarray:
    """The chance of a residual below each of these. The law is tabulated, since it is slow."""
    shape, sizes = problem.layout.unpack(own.theta), np.exp(LOG_SIZES)
    logs = own.spread(np.log(abs(e) + 1e-300)) - own.v / 2
    place = ((logs - LOG_SIZES[0]) / (LOG_SIZES[1] - LOG_SIZES[0])).clip(0, len(sizes) - 1.001)
    table = problem.law.cdf(shape, np.r_[-sizes, sizes])
    at = place.astype(int)
    place, at = place - at, at + own.spread(len(sizes) * (e > 0))
    return own.expected(table[at] * (1 - place) + table[at + 1] * place)


def smoothed(problem: Hidden, draws: np.ndarray, tail: float) -> np.ndarray:
    """(3, time): the mean of exp(v / 2) given all the data, and its quantiles in each tail."""
    few = grids(problem, thinned(draws, 20), "smoothed")
    centre, square = averaged(np.array([own.expected(own.v**k) for k in (1, 2)]) for own in few)
    sd = np.sqrt(np.maximum(square - centre**2, 0.0))
    if sd.max() < 1e-6:  # As when sigma is 0.
        return np.array([np.exp(centre / 2)] * 3)
    points = centre[:, None] + sd[:, None] * PLACES
    each = grids(problem, draws, "smoothed")
    found = averaged(np.c_[own.expected(np.exp(own.v / 2)), own.cdf(points)] for own in each)
    mean, scores = found[:, 0], special.ndtri(found[:, 1:])
    wanted = special.ndtri([tail, 1 - tail])
    ends = np.array([np.interp(wanted, own, PLACES) for own in scores]).T
    return np.array([mean, *np.exp((centre + sd * ends) / 2)])
