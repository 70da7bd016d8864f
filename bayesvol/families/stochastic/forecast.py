"""Forecast a stochastic volatility model. The first step's law is exact."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesvol.aliases import Numbers
from bayesvol.families.stochastic.bound import CAP, Hidden
from bayesvol.families.stochastic.equation import accumulated, log_variances
from bayesvol.families.stochastic.laws import grids
from bayesvol.forecasts.closed import Closed, Moments, linear, mixed
from bayesvol.forecasts.lazy import Lazy
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.forecasts.records import Predictive, Simulation
from bayesvol.forecasts.shocks import scores
from bayesvol.forecasts.single import Forecast
from bayesvol.ops.tape import Values
from bayesvol.parts.design import Future
from bayesvol.parts.laws.base import over_time
from bayesvol.parts.variance.logarithmic import CEILING
from bayesvol.problem.draws import per_path, thinned
from bayesvol.problem.programs import sweep

DRAWS = 250  # Each costs a run of the filter.
NEGLIGIBLE = 1e-13


class _Origin:
    """The next period's law of v, at some draws, with the later known terms.

    Attributes
    ----------
    at, gaps, chances
        For each node: its draw, its v - level before any regressors, and its probability there.
    """

    def __init__(self, problem: Hidden, draws: np.ndarray, future: Future) -> None:
        self.problem, self.p, self.count = problem, problem.layout.unpack(draws), len(draws)
        nodes, unbounded = [], np.broadcast_to(problem.unbounded(self.p), len(draws))
        for i, own in enumerate(grids(problem, draws, "next")):
            chances = own.chances[own.starts[-1] :]
            kept = np.flatnonzero(chances > NEGLIGIBLE)
            gaps = own.firsts[-1] + own.step * kept - self.p.level[i]
            chances = chances[kept] / chances[kept].sum()
            if unbounded[i]:
                mean = chances @ gaps
                gaps = gaps.clip(max=mean + CAP * np.sqrt(chances @ (gaps - mean) ** 2))
            nodes.append((np.full(len(kept), i), gaps, chances))
        self.at, self.gaps, self.chances = map(np.concatenate, zip(*nodes, strict=True))
        self.added = problem.variance.added(self.p, future.rows("variance_x"))
        self.zero = np.zeros(self.added.shape)
        terms, runs = problem.mean.future_terms(future), sweep(problem, draws, "residuals")
        past = problem.last_values(draws), np.array([problem.last_shocks(e) for (e,) in runs])
        known = problem.mean.known_part(self.p, terms, self.zero)
        self.mean = problem.mean.path(self.p, known, self.zero, *past)

    def taken(self, at: np.ndarray) -> Values:
        """The parameters of these draws."""
        return Values({name: value[..., at] for name, value in self.p.items()})

    def mixture(
        self, at: np.ndarray, mean: np.ndarray, v: np.ndarray, weight: Numbers, past: Numbers = 0.0
    ) -> Mixture:
        law = self.problem.law
        shape = law.shape(self.taken(at) if self.count > 1 else self.p)
        return Mixture((Components(law, shape, mean, np.exp(v), weight, past),))

    def first(self) -> Mixture:
        v = self.gaps + (self.p.level + self.added[:, 0])[self.at]
        return self.mixture(self.at, self.mean[self.at, 0], v, self.chances / self.count)

    def moments(self) -> Iterator[Moments]:
        """Later innovations are normal, and so E exp(v) is known, unless z enters them."""
        p, problem, phi = self.p, self.problem, self.p.persistence
        decay = phi[:, None] ** np.arange(self.zero.shape[1])
        each = (self.chances * np.exp(own[self.at] * self.gaps) for own in decay.T)
        start = np.array([np.bincount(self.at, terms) for terms in each]).T
        noise = p.sigma[:, None] ** 2 * ((decay**2).cumsum(axis=1) - decay**2)
        h = start * np.exp(p.level[:, None] + accumulated(phi, self.added) + noise / 2)
        if problem.model.leverage and problem.law.name != "normal":
            h[:, 1:] = np.nan
        impulse = self.zero + np.eye(1, self.zero.shape[1])
        responses = problem.mean.path(p, self.zero, impulse, 0.0, 0.0)[..., None]
        yield linear(self.mean[..., None], h[..., None, None], responses if problem.arma else None)

    def simulate(self, paths: int, rng: np.random.Generator) -> Simulation[Mixture]:
        problem, steps = self.problem, self.zero.shape[1]
        at = per_path(np.arange(self.count), paths) + np.zeros(paths, int)
        p, drawn = self.taken(at), scores(rng, paths, steps, extra=1)
        shape = over_time(problem.law.shape(p))
        z, below = problem.law.from_scores(shape, drawn[0]), at + special.ndtr(drawn[1, :, 0])
        ends = np.searchsorted(self.at, at), np.searchsorted(self.at, at, "right") - 1
        first = self.gaps[np.searchsorted(self.chances.cumsum(), below).clip(*ends)]
        v = log_variances(p, first, z, drawn[1], self.added[at])
        v = v.clip(max=CEILING)  # A t shock with leverage can be large enough to overflow.
        e = np.exp(v / 2) * z
        y = self.mean[at] + problem.mean.path(p, 0 * e, e, 0.0, 0.0)
        mean, past = y - e, y.cumsum(axis=1) - y
        laws = [self.mixture(at, mean[:, t], v[:, t], 1 / paths, past[:, t]) for t in range(steps)]
        return Simulation(y, laws, self.mean.mean(axis=0)[:, None])


def _notes(problem: Hidden, p: Values, steps: int) -> list[str]:
    if not (steps > 1 and np.any(problem.unbounded(p))):
        return []
    return [
        f"With leverage and {problem.law.title} shocks the variance and the shortfall need not "
        "exist beyond one step, so their simulated values may not settle. Quantiles and value at "
        "risk do."
    ]


def forecast(
    problem: Hidden, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
) -> Forecast:
    """The periods of `future`."""
    origin = _Origin(problem, thinned(draws, DRAWS), future)
    closed = Closed([origin.first()], (), Lazy(lambda: mixed(origin.moments(), 1 / origin.count)))
    simulation, history = Lazy(lambda: origin.simulate(paths, rng)), problem.sample.y.iloc[:, 0]
    notes = _notes(problem, origin.p, len(future.index))
    return Forecast(Predictive(history, future.index, paths, simulation, closed, notes))
