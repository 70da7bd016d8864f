"""How far each parameter can move before the likelihood, maximised over the rest, falls too far."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayesvol.inference.estimation import ascend, coordinates, objective
from bayesvol.inference.optimise import Function
from bayesvol.problem import graphs, programs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import loaded
from bayesvol.problem.programs import place

# The barrier's weights. Each stage stops short of the end by this share of the distance to it.
WEIGHTS = (0.3, 0.1, 0.02, 0.004, 0.001)
# In coordinates and in standard errors: where a search has found nothing to stop it.
BOUNDLESS = 1e6


def _barrier(value: Function, loglik: Function, floor: float, pull: float) -> Function:
    """pull * value + log(loglik - floor), whose maximum nears the end as the pull grows."""

    def function(u: np.ndarray) -> tuple[float, np.ndarray]:
        (x, direction), (height, slope) = value(u), loglik(u)
        room = np.float64(height - floor)
        return pull * x + np.log(room), pull * direction + slope / room

    return function


def _sound(problem: Problem, u: np.ndarray) -> bool:
    """Whether the regimes keep their labels here, and the likelihood can be trusted."""
    theta = place(problem, u)
    if not np.isfinite(theta).all() or problem.unstable(theta):
        return False
    return np.allclose(problem.canonical(theta[None])[0], theta, atol=0)


def _fenced(problem: Problem, function: Function) -> Function:
    return lambda u: function(u) if _sound(problem, u) else (-np.inf, np.zeros(len(u)))


class _End(NamedTuple):
    """Where a search stopped, and where it first strayed from the sound region."""

    value: float
    settled: bool
    strayed: np.ndarray | None


@np.errstate(all="ignore")
def _walk(
    problem: Problem, start: np.ndarray, index: int, top: float, fall: float, unit: float
) -> _End:
    """The furthest value in the direction of `unit`."""
    layout, u, strayed, higher = problem.layout, coordinates(problem, start), None, False
    pick = np.eye(1, layout.size, index)[0]
    value = loaded(problem, graphs.element, u=u, **{":pick": pick}).function("u")
    loglik, distance = objective(problem, "mle"), abs(unit)
    for weight in WEIGHTS:
        function = _barrier(value, loglik, top - fall, np.sign(unit) / (weight * distance))
        end = ascend(function, layout, u)
        if not _sound(problem, end.point):  # The check is too slow to make at every step at first.
            strayed = place(problem, end.point) if strayed is None else strayed
            end = ascend(_fenced(problem, function), layout, u)
        reached = value(u := end.point)[0]
        higher |= loglik(u)[0] > top + 0.01
        distance = max(abs(reached - start[index]), 0.1 * distance)
        if abs(u).max() > BOUNDLESS and distance > BOUNDLESS * abs(unit):
            return _End(np.sign(unit) * np.inf, True, strayed)
    return _End(reached, end.converged and strayed is None and not higher, strayed)


def ends(
    problem: Problem, maxima: np.ndarray, index: int, fall: float, unit: float
) -> tuple[float, float, bool]:
    """One parameter's least and greatest values within `fall` of the first maximum's height.

    The set may have several pieces, so a search starts from each of the `maxima` that is high
    enough, and from wherever regimes changed places. `unit` is a rough standard error. The last
    result is False if an end is in doubt, and an end is NaN if no search could move towards it.
    """
    top, centre = programs.loglik(problem, maxima[0]), maxima[0, index]

    def inside(theta: np.ndarray) -> bool:
        return programs.loglik(problem, theta) > top - fall and not problem.unstable(theta)

    def walks(starts: Iterable[np.ndarray]) -> list[list[_End]]:
        return [[_walk(problem, s, index, top, fall, u) for u in (-unit, unit)] for s in starts]

    found = walks([maxima[0], *filter(inside, maxima[1:])])
    strayed = [end.strayed for pair in found for end in pair if end.strayed is not None]
    if strayed := [theta for theta in strayed if np.isfinite(theta).all()]:
        found += walks(filter(inside, problem.canonical(np.array(strayed))))
    sides = zip(*found, strict=True)
    best = [
        pick(side, key=lambda end: end[:2]) for pick, side in zip((min, max), sides, strict=True)
    ]
    lower, upper = (
        np.nan if not end.settled and abs(end.value - centre) < 1e-3 * unit else end.value
        for end in best
    )
    settled = all(end.settled for end in best) and not strayed
    return np.minimum(lower, centre), np.maximum(upper, centre), settled
