"""Point estimates: the maximum of the likelihood, or the mode under the priors."""

from collections.abc import Callable, Sequence

import numpy as np

from bayesvol.errors import BayesvolError
from bayesvol.inference.optimise import Function, Optimum, maximise, settle
from bayesvol.inference.records import Estimation, Method
from bayesvol.inference.starts import starting_points
from bayesvol.limits import check_size
from bayesvol.parameters.layout import Layout
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import loaded
from bayesvol.problem.checks import check_finite, check_values
from bayesvol.problem.composite import Composite
from bayesvol.problem.programs import locate, place

# A standard error above this share of a coordinate's range suggests that there are other modes.
VAGUE = 0.05
CLOSE = 0.5  # In log-likelihood: the fall over one standard error.


def objective(problem: Problem, method: Method) -> Function:
    """The criterion and its gradient as a function of the coordinates."""
    return loaded(problem, graphs.objective, method, u=np.zeros(problem.layout.free)).function("u")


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
    usual = layout.saturating | (layout.closed & (optimum.point <= layout.limits[0] + 1e-9))
    if not optimum.converged or (layout.on_face(optimum.point) & ~usual).any():
        return True
    try:
        spread = np.linalg.inv(optimum.curvature + 1e-9 * np.eye(layout.free))
    except np.linalg.LinAlgError:  # The curvature of an erratic likelihood.
        return True
    errors = np.sqrt(abs(spread.diagonal()))
    return bool((errors > VAGUE * np.maximum(layout.upper - layout.lower, 1.0)).any())


def climb(problem: Problem, method: Method, start: np.ndarray) -> Optimum:
    """One search from these coordinates."""
    return ascend(objective(problem, method), problem.layout, start)


def ascend(function: Function, layout: Layout, start: np.ndarray) -> Optimum:
    """Maximise a function of the coordinates that has the likelihood's cusps."""
    end = maximise(function, start, *layout.limits)
    if not end.converged and layout.rough.any() and np.isfinite(end.value):
        return settle(function, end, *layout.limits, layout.rough)
    return end


def coordinates(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Values as a point in the optimiser's box."""
    return np.clip(np.nan_to_num(locate(problem, theta), posinf=0.0), *problem.layout.limits)


def search(problem: Problem, method: Method, warm: np.ndarray | None = None) -> list[Optimum]:
    """Climb from the best start, or from `warm` values, and from all the rest if in doubt."""
    optima = [] if warm is None else [climb(problem, method, coordinates(problem, warm))]
    if not optima or _doubtful(problem, optima[0]):
        starts = starting_points(problem)
        first, *rest = ranked(objective(problem, method), starts)
        optima.append(climb(problem, method, first))
        if problem.multimodal or _doubtful(problem, optima[-1]):
            optima += [climb(problem, method, start) for start in rest]
    return optima


def best_first(optima: list[Optimum]) -> list[Optimum]:
    """The highest first, and of equals one that converged."""
    return sorted(optima, key=lambda each: -each.value - 1e-6 * each.converged)


def in_order(
    problem: Problem, ends: list[Optimum], values: Callable[[np.ndarray], np.ndarray]
) -> list[Optimum]:
    """Where fixed values forbid relabelling: the ends that need none, if there are any."""
    if not problem.layout.pinned.any():
        return ends
    odd = problem.misordered(values(np.array([end.point for end in ends])))
    return [end for end, out in zip(ends, odd, strict=True) if not out] or ends


def order_doubts(problem: Problem, draws: np.ndarray) -> list[str]:
    """A warning if fixed values have let the regimes change places."""
    if not problem.layout.pinned.any() or (share := problem.misordered(draws).mean()) < 0.01:
        return []
    where = f" in {share:.0%} of the draws" * (len(draws) > 1)
    return [
        f"The regimes are out of their usual order, lowest first{where}, since a fixed value suits "
        "another regime better. Fix that regime's value instead, or give the regimes priors that "
        "keep them apart."
    ]


def distinct(optima: list[Optimum]) -> list[Optimum]:
    """The best end point of each height."""
    kept: list[Optimum] = []
    for optimum in best_first(optima):
        if not kept or -np.inf < optimum.value < kept[-1].value - 2e-3:
            kept.append(optimum)
    return kept


def doubts(problem: Problem, optimum: Optimum, theta: np.ndarray | None = None) -> list[str]:
    """What a user should know before trusting an optimum, whose values may be given."""
    theta = place(problem, optimum.point) if theta is None else theta
    return problem.law_doubts(theta) + search_doubts(problem.layout, optimum)


def search_doubts(layout: Layout, optimum: Optimum) -> list[str]:
    """Warnings if a search did not converge, or ended on a bound."""
    found = []
    if not optimum.converged:
        found.append(
            "The optimiser did not converge from any start, so these values may not be a maximum. "
            "Try a simpler model or tighter constraints, or use method='map' or sample()."
        )
    if (held := layout.on_face(optimum.point)).any():
        bound = layout.coordinate_labels(held)
        found.append(
            f"On a bound of the permitted region: {', '.join(bound)}. Standard errors and tests "
            "do not have their usual meaning there."
        )
    return found


def _joined(problem: Composite, parts: Sequence[Estimation]) -> Estimation:
    theta = problem.gathered([part.theta for part in parts])
    if problem.shared:
        theta = np.r_[theta, problem.second_step(theta)]
    found = problem.named(part.doubts for part in parts) + problem.joint_doubts(theta)
    return Estimation(problem, theta, parts[0].method, all(p.converged for p in parts), found)


def estimate(problem: Problem, method: Method, warm: np.ndarray | None = None) -> Estimation:
    """Search for the maximum. Its doubts are listed, not yet warned of."""
    if isinstance(problem, Composite):
        blocks = problem.blocks
        parts = [estimate(b.problem, method, None if warm is None else warm[b.at]) for b in blocks]
        return _joined(problem, parts)
    check_size("parameters", problem.layout.free)
    problem.check_estimable()
    if not problem.layout.free:
        check_values(problem, theta := problem.layout.fixed)
        check_finite(problem, theta)
        return Estimation(problem, theta, method, True, problem.doubts(theta), unchecked=True)
    return conclude(problem, method, search(problem, method, warm))


def estimate_from(problem: Problem, method: Method, theta: np.ndarray) -> Estimation:
    """The maximum that one climb from these values reaches."""
    if isinstance(problem, Composite):
        parts = [estimate_from(b.problem, method, theta[b.at]) for b in problem.blocks]
        return _joined(problem, parts)
    if not problem.layout.free:
        return estimate(problem, method)
    return conclude(problem, method, [climb(problem, method, coordinates(problem, theta))])


def conclude(problem: Problem, method: Method, ends: list[Optimum]) -> Estimation:
    """The estimate at the best of some end points, passing over any that the family rejects."""
    optima = distinct(in_order(problem, ends, lambda u: place(problem, u)))
    ended = place(problem, np.array([optimum.point for optimum in optima]))
    thetas = problem.canonical(ended)
    if not np.array_equal(thetas, ended):
        optima = [
            o._replace(point=coordinates(problem, t)) for o, t in zip(optima, thetas, strict=True)
        ]
    chosen, found = 0, []
    if why := problem.unstable(thetas[0]):
        sound = [i for i, o in enumerate(optima) if o.converged and not problem.unstable(thetas[i])]
        chosen = sound[0] if sound else 0
        optima[0] = optima[0]._replace(converged=False)
        found = [why + " So this is the best maximum outside that region." * bool(sound)]
    best, theta = optima[chosen], thetas[chosen]
    found += (
        doubts(problem, best, theta) + problem.doubts(theta) + order_doubts(problem, theta[None])
    )
    rivals = [best.value - o.value for o in optima[chosen + 1 :] if o.converged]
    if rivals and rivals[0] < CLOSE:
        found.append(
            f"Another maximum is only {rivals[0]:.3f} lower, so the data hardly choose between "
            "them. See optima, and pass a row of it as fit(y, initial=...) to go there."
        )
    table = np.column_stack([[(o.value, o.converged) for o in optima], thetas])
    return Estimation(problem, theta, method, best.converged, found, table, unchecked=True)
