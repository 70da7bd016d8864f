"""The limit law of a likelihood ratio, where the law may be wrong or the null on a boundary."""

import numpy as np
from scipy import optimize, special, stats

DIRECTIONS = 512


def floored(robust: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """The robust covariance, raised to the plain one in each direction where it is smaller."""
    root = np.linalg.cholesky(plain)
    values, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, robust).T))
    axes = root @ vectors
    return axes * np.maximum(values, 1.0) @ axes.T


def _directions(count: int) -> np.ndarray:
    """(count, many): unit vectors that cover the sphere evenly, with their opposites."""
    if count == 1:
        return np.array([[1.0, -1.0]])
    w = special.ndtri(stats.qmc.Sobol(count, rng=np.random.default_rng(0)).random(DIRECTIONS)).T
    return np.hstack([w, -w]) / np.tile(np.linalg.norm(w, axis=0), 2)


def ratio_pvalue(
    statistic: float, robust: np.ndarray, plain: np.ndarray, sides: np.ndarray
) -> float:
    """The chance of a larger likelihood ratio, from the covariances of the tested estimates.

    The estimates are normal with the `robust` covariance, and the likelihood measures them by the
    inverse of the `plain` one. That gives a weighted sum of chi-squares. `sides` is 1 or -1 for an
    estimate that can leave the null in that direction only, and else 0. The ratio then loses the
    distance to the permitted cone (Self and Liang 1987). Along one direction it is a multiple of a
    chi-square, so only the directions need a quadrature.
    """
    if statistic < 1e-6:
        return 1.0
    z = np.linalg.cholesky(robust) @ _directions(len(sides))
    gains = (z * np.linalg.solve(plain, z)).sum(axis=0)
    if (bounded := sides != 0).any():
        whiten = np.linalg.inv(np.linalg.cholesky(plain[np.ix_(bounded, bounded)]))
        cone = whiten * sides[bounded]
        gains -= [optimize.nnls(cone, point)[1] ** 2 for point in (whiten @ z[bounded]).T]
    return float(special.chdtrc(len(sides), statistic / np.maximum(gains, 1e-12)).mean())
