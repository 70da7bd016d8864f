"""The periods after a sample, in a GARCH-type model: its paths, and its exact moments."""

import copy
from collections.abc import Callable

import numpy as np

from bayesvol.families.margins.recursions import Past, Paths, Recursions
from bayesvol.forecasts.lazy import Lazy, ready
from bayesvol.forecasts.resampled import Residuals
from bayesvol.ops.tape import Values
from bayesvol.parts.design import Future
from bayesvol.parts.laws import LAWS
from bayesvol.parts.laws.student import StudentT
from bayesvol.parts.variance.carrying import SURPRISE
from bayesvol.parts.vector_mean import VectorMean
from bayesvol.problem.draws import per_path


class _Heavy(StudentT):
    """Stands for residuals whose tails, like a t law's, fall as a power."""

    title = "Pareto-tailed"


class Ahead:
    """A problem's state at the end of its sample, at some draws, with the later known terms."""

    def __init__(self, problem: Recursions, draws: np.ndarray, future: Future) -> None:
        self.problem, self.draws, self.steps = problem, draws, len(future.index)
        self.terms = problem.mean.future_terms(future), problem.variance.future_terms(future)
        self.carried, self.past_e, *self.more = problem.origin(draws, *problem.carries)
        # What is owed to later periods is not needed.
        if problem.model.variance._long_memory:  # noqa: SLF001
            self.carried = self.carried[:, : self.steps].copy()
        self.past_y = np.swapaxes(problem.last_values(draws), -1, -2)

    @property
    def p(self) -> Values:
        return self.problem.layout.unpack(self.draws)

    def notes(self, residuals: Residuals | None) -> list[str]:
        """Reasons to doubt a forecast this far ahead, which may draw from these residuals."""
        law, own = self.problem.law, []
        if residuals:  # Only the weight of the tails matters here.
            law, own = _Heavy() if residuals.heavy else LAWS["normal"], residuals.notes
        return own + self.problem.model.variance.forecast_doubts(law, self.p, self.steps)

    def _past(self, paths: int) -> Past:
        y, e = (np.swapaxes(per_path(last, paths), -1, -2) for last in (self.past_y, self.past_e))
        return Past(per_path(self.carried, paths), y, e)

    def paths(self, z: np.ndarray, u: np.ndarray | None = None) -> tuple[Paths, np.ndarray]:
        """From shocks (*series, paths, time): the paths, and each without its shocks' own terms.

        u holds the errors of any realised measure.
        """
        problem, (paths, steps) = self.problem, z.shape[-2:]
        p, past = problem.for_paths(self.draws, paths), self._past(paths)
        p[SURPRISE] = np.broadcast_to(0.0, z.shape) if u is None else u
        mean, variance = ({k: rows[:, :steps] for k, rows in own.items()} for own in self.terms)
        found = problem.propagate(p, z, (mean, variance), past)
        if not problem.arma:
            return found, found.known
        return found, problem.mean.path(p, found.known, np.zeros(z.shape), *past[1:])

    def first(self) -> Paths:
        """The next period's mean and variance at each draw."""
        return self.paths(np.zeros((*np.shape(self.problem.mean.scale), len(self.draws), 1)))[0]

    @property
    def may_fail(self) -> bool:
        """Whether a variance could turn negative. That is an error, which should not wait."""
        return not self.problem.constrained or bool(self.problem.variance.signs)

    def deferred[V](self, simulate: Callable[[], V]) -> Lazy[V]:
        """Simulate when needed, or at once if that may fail."""
        return ready(simulate()) if self.may_fail else Lazy(simulate)

    def batch(self, rows: np.ndarray) -> "Ahead":
        """At some of the draws."""
        other = copy.copy(self)
        other.draws, other.past_e = self.draws[rows], self.past_e[..., rows]
        other.carried, *other.more = (each[..., rows] for each in (self.carried, *self.more))
        other.past_y = self.past_y[..., rows] if self.past_y.shape[-1] > 1 else self.past_y
        return other

    def mean(self, shocks: np.ndarray) -> np.ndarray:
        """(draws, time, series), given the shocks' covariances. NaN where it has no closed form."""
        problem, h = self.problem, np.diagonal(shocks, 0, 2, 3).transpose(2, 0, 1)
        h = h if problem.lanes else h[0]
        if problem.model.variance.p and problem.model.mean.in_mean in ("sd", "log"):
            h = np.nan * h
        known = problem.mean.known_part(self.p, self.terms[0], h)
        if problem.arma:
            known = problem.mean.path(
                self.p, known, np.zeros(h.shape), *self._past(len(self.draws))[1:]
            )
        return known.reshape(-1, *h.shape[-2:]).transpose(1, 2, 0)

    def responses(self) -> np.ndarray | None:
        """How the outcomes answer one shock, as `closed.linear` takes it."""
        problem, m = self.problem, self.problem.sample.y.shape[1]
        if problem.model.variance.p and problem.model.mean.in_mean:  # Then that is not linear.
            return np.full((len(self.draws), self.steps, m), np.nan)
        if not problem.arma:
            return None

        def after(sizes: np.ndarray) -> np.ndarray:
            e = np.zeros((*np.shape(problem.mean.scale), len(self.draws), self.steps))
            e[..., 0] = sizes[:, None] if problem.lanes else 1.0
            return (
                problem.mean.path(self.p, 0 * e, e, 0.0, 0.0)
                .reshape(m, -1, self.steps)
                .transpose(1, 2, 0)
            )

        if isinstance(problem.mean, VectorMean):
            return np.stack([after(unit) for unit in np.eye(m)], axis=-1)
        return after(np.ones(m))
