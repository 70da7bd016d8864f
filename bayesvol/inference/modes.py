"""A posterior's modes, and the density that lays them on top of one another.

NUTS seldom crosses from one mode to another. So it samples z, which stands for the point
`centre + root @ z` of every mode at once (Wang, Jones and Meng 2022). Weights that sum to 1 at each
point share the posterior among the modes. The density of z is the sum of their shares, and a draw
goes to a mode in proportion to its term. That is exact, however rough the centres and roots are.
"""

import numpy as np
from scipy.special import softmax

from bayesvol.aliases import Numbers
from bayesvol.inference.estimation import best_first, coordinates, in_order, ranked
from bayesvol.inference.optimise import Optimum, maximise, measure
from bayesvol.inference.starts import starting_points
from bayesvol.ops.tape import Tape
from bayesvol.parameters.regions import unsquash
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import loaded, program
from bayesvol.problem.programs import from_real_line

RIVAL = 5.0  # A mode counts if its log mass is within this of the best.
MOST_MODES = 16  # Each costs another gradient at every step.
NEGLIGIBLE = 0.01  # Lesser modes count too, until no more than this share of the mass is left.


def _root(curvature: np.ndarray) -> np.ndarray:
    """A square root of the covariance at a mode, no wider than a prior would allow."""
    curvature = curvature + 0.1 * np.eye(len(curvature))
    scale = np.sqrt(curvature.diagonal())
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    return vectors / np.sqrt(values) @ vectors.T / scale[:, None]


def _search(problem: Problem) -> tuple[list[Optimum], np.ndarray]:
    """The distinct modes on the real line, best first, and their shares by Laplace's method."""
    layout, zero = problem.layout, np.zeros(problem.layout.free)
    plain = {"z": zero, "origin": zero, "root": np.eye(layout.free)}
    function, far = loaded(problem, graphs.density, False, **plain).function("z"), zero + np.inf
    starts = ranked(function, unsquash(starting_points(problem), *layout.line, np))
    modes: list[Optimum] = []
    masses = []
    ends = [maximise(function, start, -far, far) for start in starts]
    for end in best_first(in_order(problem, ends, lambda x: from_real_line(problem, x))):
        theta = from_real_line(problem, end.point)
        if not np.array_equal(theta, ordered := problem.canonical(theta[None])[0]):
            end = end._replace(point=unsquash(coordinates(problem, ordered), *layout.line, np))
        gaps = [(end.point - other.point, other.curvature) for other in modes]
        if all(d @ h @ d > 4 for d, h in gaps) and (end.converged or not modes):
            curvature = measure(function, end.point, function(end.point)[1], far)
            modes.append(end._replace(curvature=curvature))
            masses.append(end.value + np.linalg.slogdet(_root(curvature))[1])
    order = np.argsort(masses)[::-1]
    return [modes[i] for i in order], softmax(masses)[order]


class Modes:
    """The modes of one problem's posterior.

    Attributes
    ----------
    count
        How many hold real mass.
    left_out
        The rough share of the mass in those past `MOST_MODES`, which are reached only if a chain
        wanders there.
    """

    def __init__(self, problem: Problem) -> None:
        found, shares = _search(problem)
        real = (shares > shares[0] * np.exp(-RIVAL)) | (shares[::-1].cumsum()[::-1] > NEGLIGIBLE)
        self.problem, self.count = problem, max(int(real.sum()), 1)
        self.left_out = float(shares[MOST_MODES:].sum()) if self.count > MOST_MODES else 0.0
        kept = found[: min(self.count, MOST_MODES)]
        self.centres = np.array([mode.point for mode in kept])
        self.roots = np.array([_root(mode.curvature) for mode in kept])
        self.heights = np.array([mode.value for mode in kept])

    def tapes(self) -> list[Tape]:
        """For each mode, a new tape from z to the log of its term, and its gradient."""
        count, volumes = len(self.roots), np.linalg.slogdet(self.roots)[1]
        density = program(self.problem, graphs.density, count > 1)
        shared: dict[str, Numbers] = {"centres": self.centres, "heights": self.heights}
        shared |= {"whiteners": np.linalg.inv(self.roots)} | self.problem.arrays
        own = zip(self.centres, self.roots, np.eye(count), volumes - volumes[0], strict=True)
        return [
            density.tape(shared | {"z": c, "origin": c, "root": r, "own": k, "volume": v}, True)
            for c, r, k, v in own
        ]

    def resolve(self, z: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The parameters for each row of z, and the mode that it went to."""
        chosen, x = np.zeros(len(z), int), np.empty(z.shape)
        if len(self.roots) > 1:
            terms = [[float(value) for value, _ in tape.sweep("z", z)] for tape in self.tapes()]
            shares = softmax(np.where(np.isfinite(terms), terms, -np.inf), axis=0)
            chosen = (rng.random(len(z)) > shares.cumsum(axis=0)[:-1]).sum(axis=0)
        for i, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            x[chosen == i] = centre + z[chosen == i] @ root.T
        return self.problem.canonical(from_real_line(self.problem, x)), chosen
