"""Hessian, outer-product and sandwich covariances, in the named parameters."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from bayesvol.inference.records import Method
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import loaded
from bayesvol.problem.composite import Composite
from bayesvol.problem.programs import gathered, locate, place
from bayesvol.problem.views import trained

# Steps for differencing the gradient, in standard errors. The wide one averages over the kinks
# that abs(e) puts in the likelihood, where the second derivative at a point means nothing.
NARROW, WIDE = 1e-3, 0.25
NEAR = 1e-2  # Where the likelihood is flat at a bound, a search may stop this far short of it.
ALIKE = 1e-8  # Scores whose correlations have an eigenvalue under this are collinear.


type Kind = Literal["robust", "hessian", "opg"]


class Covariances(Protocol):
    """The source of an estimate's standard errors."""

    def covariance(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        """The covariance of that kind, and the reason for any NaN in it."""


def _inverse(matrix: np.ndarray, least: float = 1e-11) -> np.ndarray | None:
    """The inverse of a matrix that is safely positive definite, else None."""
    diagonal = matrix.diagonal()
    if not (len(matrix) and np.isfinite(matrix).all() and (diagonal > 0).all()):
        return None
    scale = np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
    values, vectors = np.linalg.eigh(matrix / scale)
    return vectors / values @ vectors.T / scale if values[0] > least else None


class Curvature:
    """Scores per observation and the Hessian at one point, each computed when first needed.

    Both are held along `axes`: one small move of the named parameters for each free one.
    """

    def __init__(self, problem: Problem, theta: np.ndarray, method: Method) -> None:
        self.problem, self.theta = problem, theta
        self.method = "map" if method == "map" else "mle"
        layout = problem.layout
        self.u = np.clip(np.nan_to_num(locate(problem, theta)), *layout.limits)
        # How far each value moves per unit of the coordinates, measured just inside the box.
        margin = 0.01 * np.minimum(layout.upper - layout.lower, 1.0)
        inside = np.clip(self.u, layout.lower + margin, layout.upper - margin)
        self.basis = layout.basis()
        self.own = self.basis.argmax(axis=0)
        self.units = np.linalg.norm(self.jacobian(inside), axis=1)
        self.axes = self.basis * self.units
        self._hessians: dict[bool, np.ndarray] = {}

    def jacobian(self, u: np.ndarray) -> np.ndarray:
        """How the free values move with the coordinates."""
        moved = place(self.problem, np.vstack([u, u + 1e-8 * np.eye(len(u))]))[:, self.own]
        return (moved[1:] - moved[0]).T / 1e-8

    def _differences(
        self, results: Callable[[np.ndarray], np.ndarray], moves: np.ndarray
    ) -> np.ndarray:
        """Half the change in a result across each move, one-sided where a side is not finite."""
        points = self.theta + np.stack([moves, -moves], axis=1).reshape(-1, len(self.theta))
        values = results(points)
        changes = (values[::2] - values[1::2]) / 2
        for i in np.flatnonzero(~np.isfinite(changes.sum(axis=1))):
            centre = results(self.theta[None])[0]
            ahead = np.isfinite(values[2 * i]).all()
            changes[i] = values[2 * i] - centre if ahead else centre - values[2 * i + 1]
        return changes

    @cached_property
    def scores(self) -> np.ndarray:
        """(free parameters, time), by central differences of the pointwise log-likelihood."""
        with np.errstate(all="ignore"):
            return (
                self._differences(
                    lambda points: gathered(self.problem, points, "loglik")[0], 1e-7 * self.axes.T
                )
                / 1e-7
            )

    @cached_property
    def outer(self) -> np.ndarray:
        """G: the sum of the scores' outer products."""
        return self.scores @ self.scores.T

    @cached_property
    def saturated(self) -> np.ndarray:
        """The coordinates that at a bound only mimic others, as LGARCH's gamma does alpha at -1.

        G is singular there, so the sandwich would give them errors of 0.
        """
        layout = self.problem.layout
        near = layout.saturating & (np.minimum(self.u - layout.lower, layout.upper - self.u) < NEAR)
        return near & (near.any() and _inverse(self.outer, ALIKE) is None)

    @cached_property
    def held(self) -> np.ndarray:
        """The coordinates on a bound."""
        return self.problem.layout.on_face(self.u) | self.saturated

    def directions(self, along_bound: bool) -> np.ndarray:
        """(free, moves) in units of `axes`: every move, or those that stay on the bounds."""
        if not along_bound:
            return np.eye(len(self.units))
        return self.jacobian(self.u)[:, ~self.held] / self.units[:, None]

    def hessian(self, along_bound: bool) -> np.ndarray:
        """H along `directions`."""
        if along_bound not in self._hessians:
            rough = self.problem.layout.rough[~(self.held & along_bound)]
            self._hessians[along_bound] = self._measured(self.directions(along_bound), rough)
        return self._hessians[along_bound]

    def _measured(self, directions: np.ndarray, rough: np.ndarray) -> np.ndarray:
        """Central differences of the exact gradient, along mixtures that G makes round."""
        outer, axes = directions.T @ self.outer @ directions, self.axes @ directions
        if not (outer.size and np.isfinite(outer).all()):
            return outer
        order, root = np.argsort(rough, kind="stable"), np.empty(outer.shape)
        guide = outer + np.diag(1e-10 * outer.diagonal() + 1.0)
        root[order] = np.linalg.cholesky(guide[order][:, order])
        back = np.linalg.inv(root)
        steps = np.where(rough[order], WIDE, NARROW)[:, None]
        tape = loaded(self.problem, graphs.slope, self.method, theta=self.theta)
        with np.errstate(all="ignore"):
            changes = self._differences(
                lambda x: tape.gather("theta", x)[-1], steps * back @ axes.T
            )
        round_ = np.triu(-changes / steps @ axes @ back.T)
        return root @ (round_ + np.triu(round_, 1).T) @ root.T

    def along(self, kind: Kind, along_bound: bool) -> np.ndarray | None:
        """The covariance over `directions`, or None where it does not exist."""
        if self.saturated.any() and not along_bound:
            return None
        directions = self.directions(along_bound)
        outer = directions.T @ self.outer @ directions
        found = _inverse(outer if kind == "opg" else self.hessian(along_bound))
        if found is None:
            return None
        moves = self.axes @ directions
        return moves @ (found @ outer @ found if kind == "robust" else found) @ moves.T

    def influence(self) -> np.ndarray:
        """(values, time): what each period adds to the estimates' errors."""
        free = self.directions(on_bound := self.along("robust", False) is None)
        return self.axes @ free @ np.linalg.pinv(self.hessian(on_bound)) @ free.T @ self.scores

    def covariance(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        """The covariance of that kind, and the reason for any NaN in it."""
        if (found := self.along(kind, False)) is not None:
            return found, None
        layout = self.problem.layout
        matrix = "outer product of scores" if kind == "opg" or self.saturated.any() else "Hessian"
        held = self.held
        if held.any() and (found := self.along(kind, True)) is not None:
            found[self.own[held]] = found[:, self.own[held]] = np.nan
            return found, (
                f"The {matrix} is not positive definite on this bound, so the errors of "
                f"{', '.join(layout.coordinate_labels(held))} are NaN, and the rest hold the "
                "bound fixed."
            )
        unknown = np.where(layout.pinned | layout.pinned[:, None], 0.0, np.nan)
        return unknown, (
            f"The standard errors are NaN because the {matrix} is not positive definite: these "
            "values are not a maximum, or the data do not identify every parameter."
        )


class Certain:
    """Stands for the `Curvature` of a problem whose values are all fixed."""

    def __init__(self, problem: Problem) -> None:
        self.size, self.periods = problem.layout.size, len(problem.index)

    def influence(self) -> np.ndarray:
        return np.zeros((self.size, self.periods))

    def covariance(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        return np.zeros((self.size, self.size)), None


def curvature(problem: Problem, theta: np.ndarray, method: Method) -> Curvature | Certain:
    """Of a problem that has a likelihood of its own."""
    return Curvature(problem, theta, method) if problem.layout.free else Certain(problem)


class _Blocks:
    """The robust covariance allows for the blocks' correlated shocks, and for the second step.

    The other kinds have 0 between blocks, and the robust one for shared values.
    """

    def __init__(self, problem: Composite, theta: np.ndarray, method: Method) -> None:
        self.problem, self.theta = trained(problem), theta
        self.own = [curvature(b.problem, theta[b.at], method) for b in self.problem.blocks]

    @cached_property
    def robust(self) -> np.ndarray:
        problem = self.problem
        influence = problem.gathered([own.influence().T for own in self.own]).T
        if problem.shared:
            first, steps = self.theta[: len(influence)], 1e-3 * np.linalg.norm(influence, axis=1)
            slopes = [
                (problem.second_step(first + move) - problem.second_step(first - move)) / (2 * step)
                for step, move in zip(steps, np.diag(steps), strict=True)
                if step
            ]
            second = problem.second_influence(self.theta)
            second += np.reshape(slopes, (-1, len(second))).T @ influence[steps != 0]
            influence = np.vstack([influence, second])
        return influence @ influence.T

    def covariance(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        matrix, reasons = self.robust.copy(), []
        for block, own in zip(self.problem.blocks, self.own, strict=True):
            if kind != "robust":
                matrix[block.at] = matrix[:, block.at] = 0.0
            matrix[np.ix_(block.at, block.at)], reason = own.covariance(kind)
            reasons.append([reason] if reason else [])
        unknown = np.isnan(matrix.diagonal())
        matrix[unknown] = matrix[:, unknown] = np.nan
        return matrix, " ".join(self.problem.named(reasons)) or None


def covariances(problem: Problem, theta: np.ndarray, method: Method) -> Covariances:
    """What standard errors need, from the training sample."""
    if isinstance(problem, Composite):
        return _Blocks(problem, theta, method)
    return curvature(trained(problem), theta, method)
