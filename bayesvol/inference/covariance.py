"""Hessian, outer-product and sandwich covariances, in the named parameters."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesvol.inference import graphs

if TYPE_CHECKING:
    from bayesvol.inference.problem import Problem

# Steps for differencing the gradient, in standard errors. The wide one averages over the kinks
# that abs(e) puts in the likelihood, where the second derivative at a point means nothing.
NARROW, WIDE = 1e-3, 0.25


def _inverse(matrix: np.ndarray) -> np.ndarray | None:
    """The inverse of a matrix that is safely positive definite, else None."""
    diagonal = matrix.diagonal()
    if not (len(matrix) and np.isfinite(matrix).all() and (diagonal > 0).all()):
        return None
    scale = np.sqrt(np.outer(diagonal, diagonal))
    values, vectors = np.linalg.eigh(matrix / scale)
    return vectors / values @ vectors.T / scale if values[0] > 1e-11 else None


class Curvature:
    """Scores per observation and the Hessian at one point, each computed when first needed.

    Both are held along `axes`: one small move of the named parameters for each free one.
    """

    def __init__(self, problem: "Problem", theta: np.ndarray, method: str) -> None:
        self.problem, self.theta = problem, theta
        self.method = "map" if method == "map" else "mle"
        layout = problem.layout
        self.u = np.clip(np.nan_to_num(problem.locate(theta)), *layout.limits)
        # How far each value moves per unit of the coordinates, measured just inside the box.
        margin = 0.01 * np.minimum(layout.upper - layout.lower, 1.0)
        inside = np.clip(self.u, layout.lower + margin, layout.upper - margin)
        self.basis = layout.basis()
        self.own = self.basis.argmax(axis=0)
        self.units = np.linalg.norm(self.jacobian(inside), axis=1)
        self.axes = self.basis * self.units

    def jacobian(self, u: np.ndarray) -> np.ndarray:
        """How the free values move with the coordinates."""
        moved = self.problem.place(np.vstack([u, u + 1e-8 * np.eye(len(u))]))[:, self.own]
        return (moved[1:] - moved[0]).T / 1e-8

    def _differences(self, sweep: Any, moves: np.ndarray) -> np.ndarray:
        """Half the change in a result across each move, one-sided where a side is not finite."""
        points = self.theta + np.stack([moves, -moves], axis=1).reshape(-1, len(self.theta))
        values = np.array([results[-1].copy() for results in sweep(points)])
        changes = (values[::2] - values[1::2]) / 2
        for i in np.flatnonzero(~np.isfinite(changes.sum(axis=1))):
            centre = next(sweep(self.theta[None]))[-1]
            ahead = np.isfinite(values[2 * i]).all()
            changes[i] = values[2 * i] - centre if ahead else centre - values[2 * i + 1]
        return changes

    @cached_property
    def scores(self) -> np.ndarray:
        """(free parameters, time), by central differences of the pointwise log-likelihood."""
        with np.errstate(all="ignore"):
            sweep = lambda points: self.problem.sweep(points, "loglik")  # noqa: E731
            return self._differences(sweep, 1e-7 * self.axes.T) / 1e-7

    @cached_property
    def outer(self) -> np.ndarray:
        """G: the sum of the scores' outer products."""
        return self.scores @ self.scores.T

    @cached_property
    def hessian(self) -> np.ndarray:
        """H, by central differences of the exact gradient along directions that G makes round."""
        rough, free = self.problem.layout.rough, len(self.units)
        order = np.argsort(rough, kind="stable")
        if not np.isfinite(self.outer).all():
            return self.outer
        guide = self.outer + np.diag(1e-10 * self.outer.diagonal() + 1.0)
        root = np.empty((free, free))
        root[order] = np.linalg.cholesky(guide[order][:, order])
        back = np.linalg.inv(root)
        steps = np.where(rough[order], WIDE, NARROW)[:, None]
        tape = self.problem.tape(graphs.slope, self.method, theta=self.theta)
        with np.errstate(all="ignore"):
            changes = self._differences(
                lambda x: tape.sweep("theta", x), steps * back @ self.axes.T
            )
        round_ = np.triu(-changes / steps @ self.axes @ back.T)
        return root @ (round_ + np.triu(round_, 1).T) @ root.T

    def _along(self, kind: str, directions: np.ndarray) -> np.ndarray | None:
        outer = directions.T @ self.outer @ directions
        found = _inverse(outer if kind == "opg" else directions.T @ self.hessian @ directions)
        if found is None:
            return None
        moves = self.axes @ directions
        return moves @ (found @ outer @ found if kind == "robust" else found) @ moves.T

    def directions(self, kind: str) -> np.ndarray:
        """The moves that errors are taken along: all, or failing that those along a bound."""
        every = np.eye(len(self.units))
        if self._along(kind, every) is not None:
            return every
        return self.jacobian(self.u)[:, ~self.problem.layout.on_face(self.u)] / self.units[:, None]

    def covariance(self, kind: str) -> tuple[np.ndarray, str | None]:
        """The covariance of that kind, and the reason for any NaN in it."""
        if (found := self._along(kind, np.eye(len(self.units)))) is not None:
            return found, None
        layout = self.problem.layout
        matrix = "outer product of scores" if kind == "opg" else "Hessian"
        held = layout.on_face(self.u)
        if held.any() and (found := self._along(kind, self.directions(kind))) is not None:
            found[self.own[held]] = found[:, self.own[held]] = np.nan
            return found, (
                f"The {matrix} is not positive definite on this bound, so the errors of "
                f"{', '.join(layout.coordinate_labels(held))} are NaN, and the rest hold the "
                "bound fixed."
            )
        return np.full((layout.size, layout.size), np.nan), (
            f"The standard errors are NaN because the {matrix} is not positive definite: these "
            "values are not a maximum, or the data do not identify every parameter."
        )
