"""Maximise a smooth function over a box, in few evaluations.

This is a quasi-Newton method whose curvature starts from differences of the exact gradient, and is
measured again whenever its predictions fail. So it does not depend on how the coordinates are
scaled, and it ends as near the optimum as rounding allows.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

type Function = Callable[[np.ndarray], tuple[float, np.ndarray]]

# A "gain" is twice the rise that a Newton step predicts: the squared distance to the optimum, in
# standard errors.
DONE = 1e-12
GOOD_ENOUGH = 1e-3  # Where no step rises any more, as at a kink of abs(e).
AT_KINK = 1e-5  # Where full steps keep overshooting a maximum that lies on such a kink.
MOST_STEPS = 400
HUGE = 1e100  # No curvature is taken from a cusp.
PROBES = np.geomspace(1e-5, 0.1, 9)


class Optimum(NamedTuple):
    """Where a search ended, and its last estimate of the negative Hessian."""

    point: np.ndarray
    value: float
    converged: bool
    curvature: np.ndarray


def positive_definite(matrix: np.ndarray) -> np.ndarray:
    """The matrix, or else a copy whose eigenvalues are flipped and lifted away from 0."""
    if lapack.dpotrf(matrix)[1] == 0:
        return matrix
    scale = np.sqrt(np.maximum(abs(matrix.diagonal()), 1e-8))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    vectors *= scale[:, None]
    return vectors * np.maximum(abs(values), 1e-8) @ vectors.T


def measure(
    function: Function, u: np.ndarray, gradient: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The negative Hessian by forward differences, made positive definite."""
    steps = 1e-6 * np.maximum(abs(u), 0.01)
    steps[u + steps > upper] *= -1
    rows = (
        np.array([gradient - function(point)[1] for point in u + np.diag(steps)]) / steps[:, None]
    )
    rows[~(abs(rows) < HUGE)] = 0.0
    return positive_definite((rows + rows.T) / 2)


def _listed(*vectors: np.ndarray) -> list[list[float]]:
    """On a handful of numbers, Python's arithmetic is quicker than NumPy's."""
    return [vector.tolist() for vector in vectors]


def _solve(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    _, solution, failed = lapack.dposv(matrix, vector)
    return np.linalg.lstsq(matrix, vector)[0] if failed else solution


def _direction(
    curvature: np.ndarray, gradient: np.ndarray, below: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """The step that maximises the quadratic model, by active sets, given the moves to the faces.

    It goes most of the way to a face, not all of it: an early jump to alpha = 0 would leave beta
    with no slope to follow.
    """
    # Most searches have no face in reach, or rest on one that the gradient presses against.
    lows, slopes, highs = _listed(below, gradient, above)
    free = [
        i
        for i, g in enumerate(slopes)
        if not ((lows[i] == 0 and g < 0) or (highs[i] == 0 and g > 0))
    ]
    step = _solve(curvature, gradient)
    if all(0.9 * a <= s <= 0.9 * b for a, s, b in zip(lows, step.tolist(), highs, strict=True)):
        return step
    if 0 < len(free) < len(slopes):
        step = np.zeros(len(slopes))
        step[free] = _solve(curvature[free][:, free], gradient[free])
        each = zip(
            lows, highs, slopes, step.tolist(), (gradient - curvature @ step).tolist(), strict=True
        )
        if all(
            0.9 * a <= s <= 0.9 * b and (i in free or g * pull >= 0)
            for i, (a, b, g, s, pull) in enumerate(each)
        ):
            return step
    low, high = (np.where(abs(gap) > 1e-3, 0.9 * gap, gap) for gap in (below, above))
    step = np.zeros_like(gradient)
    held = ((low == 0) & (gradient < 0)) | ((high == 0) & (gradient > 0))
    for _ in range(3 * len(step)):
        loose = np.flatnonzero(~held)
        if len(loose):
            move = _solve(curvature[loose][:, loose], (gradient - curvature @ step)[loose])
            face = np.where(move < 0, low[loose], high[loose])
            reach = np.where(move == 0, np.inf, (face - step[loose]) / move)
            first = reach.argmin()
            step[loose] += min(reach[first], 1.0) * move
            if reach[first] < 1:
                step[loose[first]], held[loose[first]] = face[first], True
                continue
        pull = (gradient - curvature @ step) * np.where(step == low, 1, -1) * held
        if pull.max() <= 0:
            break
        held[(pull / np.sqrt(curvature.diagonal())).argmax()] = False
    return step


def _updated(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    predicted = curvature.dot(step)
    expected, seen = float(step.dot(predicted)), float(step.dot(change))
    if not (expected > 0 and math.isfinite(seen)):
        return curvature
    if seen < 0.2 * expected:
        weight = 0.8 * expected / (expected - seen)
        change, seen = weight * change + (1 - weight) * predicted, 0.2 * expected
    updated = blas.dger(-1 / expected, predicted, predicted, a=curvature)
    updated = blas.dger(1 / seen, change, change, a=updated)
    return updated if blas.dasum(updated.ravel("K")) < HUGE else curvature


@np.errstate(all="ignore")
def maximise(function: Function, u: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Optimum:
    """Climb from u. Points where the function is not finite count as walls."""
    value, gradient = function(u)
    if not np.isfinite(value + gradient.sum()):
        return Optimum(u, -np.inf, False, np.eye(len(u)))
    curvature = measure(function, u, gradient, upper)
    age, stalls, kinks, gain = 0, 0, 0, np.inf
    for _ in range(MOST_STEPS + 2 * len(u)):
        step = _direction(curvature, gradient, lower - u, upper - u)
        gain = float(gradient.dot(step))
        if gain < DONE or stalls > 5 or (kinks > 1 and gain < AT_KINK):
            break
        reach = max(abs(s) / max(abs(x), 1.0) for s, x in zip(*_listed(step, u), strict=True))
        length, noise = 2 / max(reach, 2.0), 1e-14 * abs(value)
        for attempt in range(30):
            trial = np.minimum(np.maximum(u + length * step, lower), upper)
            new_value, new_gradient = function(trial)
            rise = new_value - value + 0 * blas.dasum(new_gradient)
            if rise >= 1e-4 * length * gain - noise:
                break
            if gain < 0.01 and attempt == 0:  # At a kink, a rejected step shows the curvature.
                curvature = _updated(curvature, trial - u, gradient - new_gradient)
            best = 0.5 * np.divide(length * gain, length * gain - rise)
            length *= min(max(best, 0.1), 0.5) if np.isfinite(best) else 0.25
        else:
            trial, new_value, new_gradient, rise = u, value, gradient, 0.0
        stalls = stalls + 1 if rise < 1e-9 else 0
        kinks += attempt > 0 and gain < AT_KINK
        poor = attempt > 0 or not 0.3 < rise / gain < 0.68
        age += 1
        if gain > 0.01 and age > len(u) * (1 if poor else 2):
            curvature, age = measure(function, trial, new_gradient, upper), 0
        else:
            curvature = _updated(curvature, trial - u, gradient - new_gradient)
        u, value, gradient = trial, new_value, new_gradient
    return Optimum(u, value, bool(gain < GOOD_ENOUGH), curvature)


def settle(
    function: Function, end: Optimum, lower: np.ndarray, upper: np.ndarray, rough: np.ndarray
) -> Optimum:
    """Finish a search that stopped at a cusp, where the gradient says nothing of the maximum.

    This alternates between climbing in the smooth coordinates and probing each rough one.
    """
    u, smooth = end.point.copy(), ~rough

    def restricted(part: np.ndarray) -> tuple[float, np.ndarray]:
        point = u.copy()
        point[smooth] = part
        value, gradient = function(point)
        return value, gradient[smooth]

    moves = np.kron(np.r_[PROBES, -PROBES][:, None], np.eye(len(u))[rough])
    for _ in range(20):
        u[smooth], value, converged, _ = maximise(
            restricted, u[smooth], lower[smooth], upper[smooth]
        )
        points = np.clip(u + moves, lower, upper)
        values = np.nan_to_num([function(point)[0] for point in points], nan=-np.inf)
        if not converged or values.max() < value + GOOD_ENOUGH:
            return Optimum(u, value, converged, end.curvature)
        u = points[values.argmax()]
    return Optimum(u, values.max(), False, end.curvature)
