"""The errors of an estimate in steps, from each period's influence (Engle and Sheppard 2001)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bayesvol.families.multivariate.bound import Dependent
from bayesvol.families.multivariate.pairwise import PairwiseProblem
from bayesvol.families.multivariate.two_step import second_layout
from bayesvol.inference.covariance import Kind, curvature
from bayesvol.problem import graphs
from bayesvol.problem.cache import loaded
from bayesvol.problem.draws import batches
from bayesvol.problem.programs import run, sweep
from bayesvol.summary import some

ONLY_ROBUST = "An estimate in steps has robust errors only."
SHRUNK = "The errors of rho are NaN, since shrinkage gives it a bias that they would not show."


class TwoStepCurvature:
    """A sandwich over all the steps.

    Attributes
    ----------
    rows
        The values that have an influence. Of a composite fit's rho, only the neighbours' do.
    """

    def __init__(self, problem: Dependent, theta: np.ndarray) -> None:
        self.problem, self.theta, layout = problem, theta, problem.layout
        self.unknown, self.shrunk = np.zeros((2, len(theta)), bool)
        self.pairs = np.arange(layout.size)[layout.values.get("rho", slice(0))]
        self.sides, kept = np.array(np.triu_indices(problem.m, 1)), np.ones(len(theta), bool)
        if isinstance(problem, PairwiseProblem):
            kept[self.pairs], self.shrunk[self.pairs] = False, ~layout.pinned[self.pairs]
            self.pairs, self.sides = (
                self.pairs[problem.neighbours],
                self.sides[:, problem.neighbours],
            )
            kept[self.pairs] = True
        self.rows, self.places = np.flatnonzero(kept), kept.cumsum() - 1

    @cached_property
    def influence(self) -> np.ndarray:
        """(rows, time): what each period adds to the estimates' errors."""
        problem, layout = self.problem, self.problem.layout
        found = np.zeros((len(self.rows), len(problem.index)))
        for i, fit in enumerate(problem.separate):
            own = curvature(fit.problem, fit.theta, "mle")
            moves = own.influence()
            unknown = np.isnan(own.covariance("robust")[0].diagonal())
            for name, where in fit.problem.layout.values.items():
                found[self.places[layout.values[name]][i :: problem.m]] = moves[where]
                self.unknown[layout.values[name]][i :: problem.m] = unknown[where]
        if not layout.pinned[self.pairs].all():
            self._target(found)
        if (second := second_layout(problem)) and second.free:
            at = [layout.values[each.name].start for each in second.parameters if not each.is_fixed]
            self._second(found, np.array(at))
        return found

    def _target(self, found: np.ndarray) -> None:
        problem, p = self.problem, self.problem.layout.unpack(self.theta)
        name = "neighbours" if problem.pairwise else "correlation"
        x, rho = run(problem, self.theta, "damped", name)
        # Under DCC a surprise in x x' lives on in later correlations. Only seen ones count.
        later = p.dcc_alpha / (1 - p.dcc_alpha - p.dcc_beta) if "dcc_alpha" in p else 0.0
        echo = (1 + later * problem.seen.mean()) / problem.damped_slope(p)
        for i in batches(np.arange(len(self.pairs)), x.shape[1]):
            a, b = x[self.sides[:, i]]
            surprise = np.where(problem.seen, a * b - rho[i] * (a * a + b * b) / 2, 0.0)
            found[self.places[self.pairs[i]]] = echo * surprise / problem.nobs

    def _second(self, found: np.ndarray, at: np.ndarray) -> None:
        problem, steps = self.problem, 1e-6 * np.maximum(self.theta[at], 0.01)[:, None]
        moves = steps * (at[:, None] == np.arange(len(self.theta)))
        points = self.theta + np.vstack([moves, -moves])

        def slopes(runs: Iterator[list[np.ndarray]]) -> np.ndarray:
            up, down = np.split(np.array([results[-1].copy() for results in runs]), 2)
            return (up - down) / (2 * steps)

        scores = slopes(sweep(problem, points, "loglik"))
        hessian = slopes(
            loaded(problem, graphs.slope, "mle", theta=self.theta).sweep("theta", points)
        )
        bound = (self.theta[at] == 0).any()
        self.unknown[at] = bound or not (np.linalg.eigvals(hessian[:, at]).real < 0).all()
        carried = scores + hessian[:, self.rows] @ found
        found[self.places[at]] = -np.linalg.pinv(hessian[:, at]) @ carried

    def _reason(self) -> str | None:
        labels = [self.problem.layout.labels[i] for i in np.flatnonzero(self.unknown)]
        edge = f"The errors of {some(labels)} are NaN: their step has no interior maximum."
        return " ".join([edge] * bool(labels) + [SHRUNK] * bool(self.shrunk.any())) or None

    def variances(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        """The diagonal of `covariance`, which may be too large to hold."""
        if kind != "robust":
            return np.full(len(self.theta), np.nan), ONLY_ROBUST
        found = np.zeros(len(self.theta))
        found[self.rows] = np.vecdot(self.influence, self.influence)
        return np.where(self.unknown | self.shrunk, np.nan, found), self._reason()

    def covariance(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        """The robust covariance. The other kinds would leave out the first step's error."""
        if kind != "robust":
            return np.full((len(self.theta),) * 2, np.nan), ONLY_ROBUST
        matrix = np.zeros((len(self.theta),) * 2)
        matrix[np.ix_(self.rows, self.rows)] = self.influence @ self.influence.T
        unknown = self.unknown | self.shrunk
        matrix[unknown] = matrix[:, unknown] = np.nan
        return matrix, self._reason()
