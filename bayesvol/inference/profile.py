"""How far each parameter can move before the likelihood, maximised over the rest, falls too far."""

import numpy as np

from bayesvol.inference import graphs
from bayesvol.inference.estimation import coordinates, objective
from bayesvol.inference.optimise import Function, maximise
from bayesvol.inference.problem import Problem

# The barrier's weights. Each stage stops short of the end by this share of the distance to it.
WEIGHTS = (0.3, 0.1, 0.02, 0.004, 0.001)
BOUNDLESS = (
    1e6  # In coordinates and in standard errors: where a search has found nothing to stop it.
)


def _barrier(value: Function, loglik: Function, floor: float, pull: float) -> Function:
    """pull * value + log(loglik - floor), whose maximum nears the end as the pull grows."""

    def function(u: np.ndarray) -> tuple[float, np.ndarray]:
        (x, direction), (height, slope) = value(u), loglik(u)
        room = np.float64(height - floor)
        return pull * x + np.log(room), pull * direction + slope / room

    return function


def _sound(problem: Problem, u: np.ndarray) -> bool:
    """Whether the regimes keep their labels here, and the likelihood can be trusted."""
    theta = problem.place(u)
    if not np.isfinite(theta).all() or problem.unstable(theta):
        return False
    return np.allclose(problem.canonical(theta[None])[0], theta, atol=0)


def _fenced(problem: Problem, function: Function) -> Function:
    return lambda u: function(u) if _sound(problem, u) else (-np.inf, np.zeros(len(u)))


def _walk(
    problem: Problem, start: np.ndarray, index: int, floor: float, unit: float
) -> tuple[float, bool]:
    """The furthest value in the direction of `unit`, and whether the search settled there."""
    layout, u = problem.layout, coordinates(problem, start)
    pick = np.eye(1, layout.size, index)[0]
    value = problem.tape(graphs.element, u=u, **{":pick": pick}).function("u")
    loglik, distance = objective(problem, "mle"), abs(unit)
    for weight in WEIGHTS:
        pull = np.sign(unit) / (weight * distance)
        function = _barrier(value, loglik, floor, pull)
        end = maximise(function, u, *layout.limits)
        if not _sound(problem, end.point):  # The check is too slow to make at every step at first.
            end = maximise(_fenced(problem, function), u, *layout.limits)
        reached = value(u := end.point)[0]
        distance = max(abs(reached - start[index]), 0.1 * distance)
        if abs(u).max() > BOUNDLESS and distance > BOUNDLESS * abs(unit):
            return np.sign(unit) * np.inf, True
    return reached, end.converged


def ends(
    problem: Problem, maxima: np.ndarray, index: int, fall: float, unit: float
) -> tuple[float, float, bool]:
    """One parameter's least and greatest values within `fall` of the first maximum's height.

    A search starts from each of the `maxima` that is high enough, since the set may have several
    pieces. `unit` is a rough standard error. The last result is False if an end is in doubt.
    """
    heights = np.array([terms.sum() for (terms,) in problem.sweep(maxima, "loglik")])
    floor = heights[0] - fall
    starts = [maxima[0], *(m for m in maxima[1:][heights[1:] > floor] if not problem.unstable(m))]
    lower, low_settled = min(_walk(problem, start, index, floor, -unit) for start in starts)
    upper, high_settled = max(_walk(problem, start, index, floor, unit) for start in starts)
    return min(lower, maxima[0, index]), max(upper, maxima[0, index]), low_settled and high_settled
