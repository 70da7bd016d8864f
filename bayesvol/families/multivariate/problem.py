"""Several series bound to data, with their forecasts."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.multivariate.bound import Dependent
from bayesvol.families.multivariate.history import state_at
from bayesvol.families.multivariate.low_rank import LowRank
from bayesvol.forecasts.closed import Closed, from_draws, with_correlations
from bayesvol.forecasts.joint import Elliptical, Joint, normal_mixture
from bayesvol.forecasts.records import JointPredictive, Simulation
from bayesvol.forecasts.resampled import Resampled, Residuals, resampled, roots
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.shocks import scores
from bayesvol.forecasts.streamed import Batches, streamed
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import correlation_matrix
from bayesvol.parts.design import Future
from bayesvol.problem.draws import AVERAGED_DRAWS, averaged, filtered, per_path, thinned
from bayesvol.problem.programs import sweep
from bayesvol.problem.resampling import to_resample

FEW = 10  # With more series, the paths of one draw share the work on their matrices.
KEPT, BATCH = 5_000_000, 2_000_000  # Values: the most in a simulation that is kept, and in a batch.
EXACT = 20_000_000  # With more covariances over all periods, moments come from the paths.


class Step(NamedTuple):
    """One period of some paths. The arrays are (series, paths), and `p` is by path."""

    p: Values
    mean: np.ndarray
    sd: np.ndarray
    weight: Numbers
    past: np.ndarray


type Laws = Callable[[int, Step], Joint]  # From a period's number and its paths.


class MultivariateProblem(Dependent):
    streams = True
    carries: tuple[str, ...] = ("state",)

    def correlated_ahead(self, ahead: Ahead, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From uncorrelated draws, what drives the variances, and the correlations."""
        p, state = self.for_paths(ahead.draws, w.shape[1]), per_path(ahead.more[0], w.shape[1])
        x, rho = self.correlation.correlate(p, w, state)
        return self.unlinked(p, x), rho

    @property
    def gaussian(self) -> bool:
        return super().gaussian and self.model.correlation == "constant" and not self.own_laws

    def expected_shocks(self, ahead: Ahead) -> np.ndarray:
        found, fixed = super().expected_shocks(ahead), self.model.correlation == "constant"
        if self.m == 1 or self.model.variance.p or not fixed or self.own_laws:
            return found  # E sqrt(h_i h_j) has no closed form.
        return with_correlations(found, correlation_matrix(ahead.p.rho, np).T)

    def residual_rows(self, draws: np.ndarray) -> Residuals | None:
        """What forecasts draw from, if not the law. Correlations that move are taken out."""
        if self.model.shocks == "law" or self.model.correlation == "constant" or self.m == 1:
            return to_resample(self, draws, self.model.shocks)
        runs = sweep(self, thinned(draws, AVERAGED_DRAWS), "correlation")
        z = self.observed(filtered(self, draws).standardised).T[..., None]
        w = np.linalg.solve(roots(self.observed(averaged(rho for (rho,) in runs))), z)
        return Residuals.checked(w[..., 0].T, self.model.shocks)

    def joint(self, ahead: Ahead) -> Callable[[Step, np.ndarray], Joint]:
        """What makes a period's law, given its paths' correlations."""
        return lambda s, rho: Elliptical(
            self.law, self.law.shape(s.p), s.mean, s.sd, rho, s.weight, s.past
        )

    def forecast(
        self, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
    ) -> MultiForecast:
        return MultiForecast(_Forecasting(self, draws, future).record(paths, rng))


class _Forecasting:
    """The work of one forecast."""

    def __init__(self, problem: MultivariateProblem, draws: np.ndarray, future: Future) -> None:
        self.problem, self.index, self.ahead = problem, future.index, Ahead(problem, draws, future)
        self.residuals, self.joint = problem.residual_rows(draws), problem.joint(self.ahead)
        self.low_rank = None
        plain = problem.model.correlation and not (self.residuals or problem.own_laws)
        if problem.pairwise or (plain and len(draws) == 1 and problem.m > FEW):
            state = state_at(problem, draws[0], len(problem.index))
            self.low_rank = LowRank(problem.correlation.rule, self.ahead.p, *state)

    def _dense(self, ahead: Ahead, w: np.ndarray) -> tuple[np.ndarray, Laws]:
        """Shocks and laws from uncorrelated draws, with a correlation matrix for each path."""
        if (rows := self.residuals) and self.problem.model.correlation == "constant":
            return w, lambda t, s: Resampled(rows, *s[1:])
        z, rho = self.problem.correlated_ahead(ahead, w)
        rho = np.broadcast_to(rho, (*rho.shape[:2], w.shape[-1]))
        if rows:
            return z, lambda t, s: Resampled(rows, *s[1:], rho[..., t])
        return z, lambda t, s: self.joint(s, rho[..., t])

    def _onward(self, ahead: Ahead, z: np.ndarray, laws: Laws, total: int) -> Simulation[Joint]:
        """Some of `total` paths, from their standardised shocks."""
        (found, expected), p = ahead.paths(z), self.problem.for_paths(ahead.draws, z.shape[1])
        mean, sd, past = found.y - found.e, np.sqrt(found.h), found.y.cumsum(axis=-1) - found.y
        steps = [
            laws(t, Step(p, mean[..., t], sd[..., t], 1 / total, past[..., t]))
            for t in range(z.shape[-1])
        ]
        if self.residuals:
            return resampled(found.y, steps)
        return Simulation(found.y, steps, expected.sum(axis=1).T / total)

    def _simulated(
        self, ahead: Ahead, paths: int, total: int, rng: np.random.Generator
    ) -> Simulation[Joint]:
        problem, law = self.problem, self.problem.joint_law
        if self.residuals:
            w = self.residuals.from_scores(scores(rng, paths, ahead.steps)[0])
            return self._onward(ahead, *self._dense(ahead, w), total)
        drawn = scores(rng, paths, ahead.steps, problem.m, extra=1)
        shape = problem.joint_shape(problem.for_paths(ahead.draws, paths))
        wide = {name: value[:, None] for name, value in shape.items()}
        mixing = law.joint_from_scores(wide, np.ones(drawn[-1].shape), drawn[-1])
        if self.low_rank:
            z, factored = self.low_rank.drawn(drawn[:-1], mixing, rng)
            return self._onward(ahead, z, lambda t, s: factored(t, law, shape, *s[1:]), total)
        return self._onward(ahead, *self._dense(ahead, drawn[:-1] * mixing), total)

    def _closed(self) -> Closed[Joint]:
        problem, ahead, count = self.problem, self.ahead, len(self.ahead.draws)
        zero = np.zeros((problem.m, count, 1))
        if self.low_rank:
            rho = self.low_rank.first_correlations()
            first = self._onward(ahead, zero, lambda t, s: self.joint(s, rho), count)
        else:
            first = self._onward(ahead, *self._dense(ahead, zero), count)
        closed = Closed(first.steps)
        if ahead.steps == 1 or self.residuals or ahead.steps * problem.m**2 > EXACT:
            return closed
        moments = partial(problem.moments, ahead)
        return from_draws(moments, closed, problem.gaussian, normal_mixture, count)

    def record(self, paths: int, rng: np.random.Generator) -> JointPredictive:
        """Paths are kept if they are few, and otherwise drawn again in batches when needed."""
        ahead, m, count = self.ahead, self.problem.m, len(self.ahead.draws)
        given = self.problem.sample.y, self.index, paths
        closed, notes = self._closed(), ahead.notes(self.residuals)
        each = ahead.steps * (m if self.low_rank else max(m, m * (m - 1) // 2))
        if paths * each <= KEPT:
            whole = ahead.deferred(partial(self._simulated, ahead, paths, paths, rng))
            return JointPredictive(*given, whole, closed, notes)
        size, seed = 1 << max(BATCH // each, 1).bit_length() - 1, rng.integers(2**63)

        def batches() -> Iterator[Simulation[Joint]]:
            own = np.random.default_rng(seed)
            for first in range(0, paths, size):
                rows = np.arange(first, min(first + size, paths))
                part = ahead.batch(rows % count) if count > 1 else ahead
                yield self._simulated(part, len(rows), paths, own)

        if ahead.may_fail:
            next(batches())
        moving = self.problem.model.correlation != "constant" and not self.low_rank
        held = paths * (each if moving else ahead.steps * m)
        return streamed(*given, Batches(batches, held), closed, notes)
