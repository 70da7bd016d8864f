"""Where a null lies in a larger model, and whether that model is identified there."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesvol.inference.estimation import coordinates, objective
from bayesvol.inference.optimise import maximise
from bayesvol.inference.records import Estimation
from bayesvol.parameters.parameter import Parameter
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.programs import loglik, place, run, sweep

SAME = 0.05  # Log-likelihoods this close are those of one model.
ENDLESS = 1e6  # A parameter that is absent beyond this, as nu is, is absent only in the limit.
PENALTIES = (10.0, 1e4)  # On a restriction's squared gap, in standard errors.
NUDGE = 1e-3  # How far a start moves off the faces of the optimiser's box.
SETTLING = 5  # In the first periods, the start of a recursion can tell any parameters apart.


class Null(NamedTuple):
    """A smaller estimate as values of the larger model, and R of its restrictions R theta = q.

    `nested` says that those values have the smaller estimate's likelihood.
    """

    theta: np.ndarray
    matrix: np.ndarray
    nested: bool


def _sources(large: Parameter, small: Parameter) -> list[int]:
    """For each element of `large`, the one of `small` that it equals, or -1.

    A value for each series is the diagonal of a matrix, and one value serves every regime.
    """
    known = {cell: i for i, cell in enumerate(itertools.product(*small.dims.values()))}
    found = []
    for cell in itertools.product(*large.dims.values()):
        at = dict(zip(large.dims, cell, strict=True))
        if "sender" in at and at["sender"] == at["receiver"]:
            at["series"] = at["sender"]
        found.append(known.get(tuple(at.get(dim, "") for dim in small.dims), -1))
    return found


def _held(problem: Problem, theta: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The maximum over the coordinates that are not held."""
    layout, u = problem.layout, coordinates(problem, theta)
    lower, upper = (np.where(held, u, limit) for limit in layout.limits)
    end = maximise(function := objective(problem, "mle"), u, lower, upper)
    if not np.isfinite(end.value):  # With many spillovers at 0, the gradient may not exist.
        inside = np.where(held, u, np.clip(u, lower + NUDGE, upper - NUDGE))
        end = maximise(function, inside, lower, upper)
    return place(problem, end.point) if np.isfinite(end.value) else np.full(len(theta), np.nan)


def embedded(problem: Problem, restricted: Estimation) -> Null:
    """The smaller estimate inside the larger model."""
    layout, small = problem.layout, restricted.problem
    source = restricted.params.index.get_indexer(pd.Index(layout.labels))
    others = {each.name: each for each in small.layout.parameters}
    for each in layout.parameters:
        if each.name in others and list(each.dims) != list(others[each.name].dims):
            at, first = np.array(_sources(each, others[each.name])), small.layout.values[each.name]
            source[layout.values[each.name]] = np.where(at < 0, -1, at + first.start)
    absent = layout.guess({each.name: each.absent for each in layout.parameters} | small.implied())
    theta = layout.held(np.where(source < 0, absent, restricted.theta[source]))
    basis, rows = layout.basis(), np.eye(layout.size)
    own, fixed = basis.argmax(axis=0), (source >= 0) & small.layout.pinned[source]
    listed = [rows[i] for i in own if source[i] < 0]
    for i in np.flatnonzero(fixed):  # A row of probabilities has one fewer that can move.
        if np.linalg.matrix_rank(np.array([*listed, rows[i]]) @ basis) > len(listed):
            listed.append(rows[i])
    source[fixed] = -1
    twins = {i: int(np.argmax(source == source[i])) for i in own if source[i] >= 0}
    listed += [rows[i] - rows[j] for i, j in twins.items() if i != j]
    matrix, lower = np.array(listed), loglik(small, restricted.theta)
    height = loglik(problem, theta)
    if abs(height - lower) > SAME and not isinstance(problem, Composite):
        moved = _held(problem, theta, source[own] < 0)
        if abs(loglik(problem, moved) - lower) < SAME:
            theta, height = moved, lower
    counted = len(matrix) == layout.free - small.layout.free
    return Null(theta, matrix, counted and abs(height - lower) < SAME)


def constrained(
    fit: Estimation, matrix: np.ndarray, values: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """The maximum under R theta = q, from the estimate and from each maximum above the best yet.

    It is NaN if no search could start.
    """
    problem = fit.problem
    found = [_climbed(problem, fit.theta, matrix, values, spread)]
    heights = [np.fmax(loglik(problem, found[0]), -np.inf)]
    for row in fit.ends:
        height, converged, start = row[0], row[1], row[2:]
        if converged and height > max(heights) and not np.array_equal(start, fit.theta):
            found.append(_climbed(problem, start, matrix, values, spread))
            heights.append(np.fmax(loglik(problem, found[-1]), -np.inf))
    return found[np.argmax(heights)]


def _climbed(
    problem: Problem, start: np.ndarray, matrix: np.ndarray, values: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """One search under R theta = q, by a growing penalty on the gap, whose covariance is given."""
    layout, function, precision = problem.layout, objective(problem, "mle"), np.linalg.inv(spread)
    tested = matrix.any(axis=0)
    if tested.sum() == len(matrix) and not values.any():  # A 0 is often a coordinate's 0 too.
        theta = _held(problem, start * ~tested, tested[layout.basis().argmax(axis=0)])
        if not theta[tested].any() and np.isfinite(loglik(problem, theta)):
            return theta
    u, moves = coordinates(problem, start), np.eye(layout.free + 1, layout.free, -1)

    def penalised(weight: float, u: np.ndarray) -> tuple[float, np.ndarray]:
        steps = np.where(u + 1e-7 < layout.limits[1], 1e-7, -1e-7)
        gaps = place(problem, u + steps * moves) @ matrix.T - values
        (value, slope), pull = function(u), weight * precision @ gaps[0]
        return value - gaps[0] @ pull / 2, slope - (gaps[1:] - gaps[0]) @ pull / steps

    for weight in PENALTIES:
        end = maximise(partial(penalised, weight), u, *layout.limits)
        u = end.point
    return place(problem, u) if np.isfinite(end.value) else np.full(len(start), np.nan)


def regimes(fit: Estimation) -> int:
    """How many regimes the chain can visit."""
    if not fit.problem.ordering:
        return 1
    return int(run(fit.problem, fit.theta, "predicted")[0].any(axis=1).sum())


def _idle(problem: Problem, theta: np.ndarray, steps: np.ndarray) -> int:
    """The number of directions in which no period's likelihood moves."""
    points = np.vstack([theta, theta + steps * problem.layout.basis().T])
    with np.errstate(all="ignore"):
        values = np.array([terms.copy() for (terms,) in sweep(problem, points, "loglik")])
        changes = (values[1:] - values[0])[:, SETTLING:]
    changes = changes[np.isfinite(changes).all(axis=1)]
    if changes.shape[1] < 2 * len(changes):
        return 0
    sizes = np.linalg.norm(changes, axis=1, keepdims=True)
    scores = np.where(sizes > 1e-11, changes, 0.0) / np.maximum(sizes, 1e-11)
    return int((np.linalg.eigvalsh(scores @ scores.T) < 1e-9).sum())


def unidentified(problem: Problem, theta: np.ndarray, null: np.ndarray) -> str | None:
    """Why no p-value holds, if the null leaves a parameter without effect that has one at theta."""
    layout, null = problem.layout, np.where(abs(null) > ENDLESS, theta, null)
    before, after = layout.unpack(theta), layout.unpack(null)
    for each in layout.parameters:
        if each.unidentified and (why := each.unidentified(after)):
            return None if each.unidentified(before) else why
    steps = 1e-6 * np.maximum(abs(theta), abs(null))
    steps[steps == 0] = 1e-6
    if (idle := _idle(problem, null, steps)) and idle > _idle(problem, theta, steps):
        return (
            "Under the null some parameters are not identified, so the statistic has no standard "
            "law. Compare the models by BIC or by their forecasts, or for DCC use "
            "test_constant_correlation."
        )
    return None
