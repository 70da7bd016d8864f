"""Run a problem's graphs on arrays."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Program, Values, evaluate
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.regions import Region
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import loaded
from bayesvol.problem.composite import Composite


def mapped(
    problem: Problem, build: Callable[..., Program], name: str, points: np.ndarray
) -> np.ndarray:
    """A program's one output, at one value of an input or at each row."""
    rows = np.atleast_2d(points)
    (results,) = loaded(problem, build, **{name: rows[0]}).gather(name, rows)
    return results if points.ndim > 1 else results[0]


def place(problem: Problem, u: np.ndarray) -> np.ndarray:
    """The values at one vector of coordinates, or at each row."""
    return mapped(problem, graphs.place, "u", u)


def _coordinates(region: Region, size: int, p: Values) -> Tensor:
    return region.locate(pt.specify_shape(p.value, (size,)), p)


def _located(each: Parameter, value: np.ndarray) -> np.ndarray:
    return evaluate(_coordinates, each.region, each.size, value=value)


def locate(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """The inverse of `place`."""
    if isinstance(problem, Composite):
        own = problem.by_value([locate(b.problem, theta[..., b.at]) for b in problem.blocks], 0.0)
        own = own[..., ~problem.layout.pinned[: own.shape[-1]]]
        shared = [
            np.apply_along_axis(partial(_located, e), -1, theta[..., problem.layout.values[e.name]])
            for e in problem.shared
        ]
        return np.concatenate([own, *shared], axis=-1)
    return mapped(problem, graphs.locate, "theta", problem.layout.held(theta))


def unplaced(problem: Problem, theta: np.ndarray) -> list[str]:
    """The parameters whose fixed values are not permitted beside the other values."""
    if isinstance(problem, Composite) or not problem.layout.pinned.any():
        return []
    names = [each.name for each in problem.layout.staged if each.fixed is not None]
    walls = mapped(problem, graphs.walls, "theta", theta)
    return [name for name, wall in zip(names, walls, strict=True) if np.isnan(wall)]


def from_real_line(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The values at the sampler's points."""
    return place(problem, mapped(problem, graphs.box, "x", x))


def sweep(problem: Problem, draws: np.ndarray, *names: str) -> Iterator[list[np.ndarray]]:
    """The graph's named results at each draw. Each item is overwritten by the next.

    A skipped period's residual is NaN.
    """
    if isinstance(problem, Composite):
        runs = problem.joined(draws, names)
    else:
        runs = loaded(problem, graphs.outputs, names, theta=draws[0]).sweep("theta", draws)
    if not (problem.gapped and "residuals" in names):
        return runs
    at = names.index("residuals")
    return ([*found[:at], problem.blanked(found[at]), *found[at + 1 :]] for found in runs)


def gathered(problem: Problem, draws: np.ndarray, *names: str) -> list[np.ndarray]:
    """The graph's named results, with a first axis of draws."""
    return loaded(problem, graphs.outputs, names, theta=draws[0]).gather("theta", draws)


def run(problem: Problem, theta: np.ndarray, *names: str) -> list[np.ndarray]:
    """The graph's named results at one vector of values."""
    return [np.array(result) for result in next(sweep(problem, theta[None], *names))]


def loglik(problem: Problem, theta: np.ndarray) -> float:
    """The log-likelihood at one vector of values."""
    return float(run(problem, theta, "loglik")[0].sum())
