"""Point estimates: the maximum of the likelihood, or the mode under the priors."""

from typing import Any

import numpy as np

from bayesvol.errors import BayesvolError
from bayesvol.inference import graphs
from bayesvol.inference.optimise import Function, Optimum, maximise, settle
from bayesvol.inference.problem import Problem

# A bounded coordinate with a larger standard error suggests that there are other modes.
VAGUE = 0.05


def objective(problem: Problem, method: str) -> Function:
    """The criterion and its gradient as a function of the coordinates."""
    return problem.tape(graphs.objective, method, u=np.zeros(problem.layout.free)).function("u")


def ranked(function: Function, starts: np.ndarray) -> np.ndarray:
    """The starts at which the function is finite, best first."""
    values = np.array([function(start)[0] for start in starts])
    order = [i for i in np.argsort(-values, kind="stable") if np.isfinite(values[i])]
    if not order:
        raise BayesvolError(
            "The likelihood or a prior is zero at every starting value. Check that each bounded "
            "prior overlaps the values that the constraints permit, and look for extreme data."
        )
    return starts[order]


def _doubtful(problem: Problem, optimum: Optimum) -> bool:
    layout = problem.layout
    if not optimum.converged or (optimum.point >= layout.limits[1] - 1e-9).any():
        return True
    errors = np.sqrt(abs(np.linalg.inv(optimum.curvature + 1e-9 * np.eye(layout.free)).diagonal()))
    return bool((errors[np.isfinite(layout.upper)] > VAGUE).any())


def climb(problem: Problem, method: str, start: np.ndarray) -> Optimum:
    """One search from these coordinates."""
    function, layout = objective(problem, method), problem.layout
    end = maximise(function, start, *layout.limits)
    if not end.converged and layout.rough.any() and np.isfinite(end.value):
        return settle(function, end, *layout.limits, layout.rough)
    return end


def search(problem: Problem, method: str, warm: np.ndarray | None = None) -> list[Optimum]:
    """Climb from the best start, or from `warm` values, and from all the rest if in doubt.

    Returns every end point, best first.
    """
    optima = []
    if warm is not None:
        start = np.clip(np.nan_to_num(problem.locate(warm)), *problem.layout.limits)
        optima.append(climb(problem, method, start))
    if not optima or _doubtful(problem, optima[0]):
        starts = problem.starts()
        first, *rest = ranked(objective(problem, method), starts)
        optima.append(climb(problem, method, first))
        if _doubtful(problem, optima[-1]):
            optima += [climb(problem, method, start) for start in rest]
    # Of two ends that are equally high, the one that converged comes first.
    return sorted(optima, key=lambda optimum: -optimum.value - 1e-6 * optimum.converged)


def doubts(problem: Problem, optimum: Optimum) -> list[str]:
    """What a user should know before trusting an optimum."""
    found = []
    if not optimum.converged:
        found.append(
            "The optimiser did not converge from any start, so these values may not be a maximum. "
            "Try a simpler model or tighter constraints, or use method='map' or sample()."
        )
    if bound := problem.layout.coordinate_labels(problem.layout.on_face(optimum.point)):
        found.append(
            f"On a bound of the permitted region: {', '.join(bound)}. Standard errors and tests "
            "do not have their usual meaning there. A posterior does not have this problem."
        )
    return found


def estimate(problem: Problem, method: str, warm: np.ndarray | None = None) -> Any:
    """Return the family's Estimate. Its doubts are listed, not yet warned of."""
    problem.check_estimable()
    optima = search(problem, method, warm)
    best, found = optima[0], []
    theta = problem.place(best.point)
    if why := problem.unstable(theta):
        sound = [o for o in optima if o.converged and not problem.unstable(problem.place(o.point))]
        best = sound[0] if sound else best._replace(converged=False)
        theta = problem.place(best.point)
        found = [why + " So this is the best maximum outside that region." * bool(sound)]
    found += doubts(problem, best) + problem.doubts(theta)
    return problem.estimate_class(problem, theta, method, best.converged, found)
