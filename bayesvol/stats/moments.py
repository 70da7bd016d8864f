"""Stability of a recursion with random coefficients, s_(t+1) = A_t s_t + c."""

from functools import reduce

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

DENSE = 128  # Up to this order a Kronecker power is built in full.
LARGEST = 5000  # Beyond this one it is not computed.


def companion(blocks: np.ndarray) -> np.ndarray:
    """From coefficients (..., lags, m, m) to matrices (..., lags * m, lags * m)."""
    *batch, lags, m, _ = blocks.shape
    matrix = np.zeros((*batch, lags * m, lags * m)) + np.eye(lags * m, k=m)
    matrix[..., :m] = blocks.reshape(*batch, lags * m, m)
    return matrix


def radius(matrices: np.ndarray) -> np.ndarray:
    """The spectral radius. Infinite where a matrix is not finite."""
    finite = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.linalg.eigvals(np.where(finite[..., None, None], matrices, 0.0))
    return np.where(finite, abs(values).max(axis=-1), np.inf)


def half_life(rate: np.ndarray) -> np.ndarray:
    """The periods in which something that decays at this rate halves."""
    with np.errstate(divide="ignore"):
        return np.where(rate < 1, np.log(0.5) / np.log(rate), np.inf)


def kronecker_radius(matrices: np.ndarray, weights: np.ndarray, k: int) -> float:
    """The spectral radius of the weighted sum of the k-fold Kronecker powers of (n, d, d)."""
    n, d, _ = matrices.shape
    if d**k > LARGEST:
        return np.nan
    if d**k <= DENSE:
        flat = matrices.reshape(n, -1)
        rest = reduce(
            lambda a, b: (a[:, :, None] * b[:, None]).reshape(n, -1),
            [flat] * (k - 1),
            weights[:, None],
        )
        order = [*range(0, 2 * k, 2), *range(1, 2 * k, 2)]
        return float(
            radius((rest.T @ flat).reshape((d,) * 2 * k).transpose(order).reshape(d**k, -1))
        )

    def apply(x: np.ndarray) -> np.ndarray:
        for _ in range(k):
            x = np.swapaxes(matrices @ x.reshape(-1, d, d ** (k - 1)), 1, 2)
        return weights @ x.reshape(n, -1)

    operator = LinearOperator((d**k, d**k), apply, dtype=float)
    return float(abs(eigs(operator, 1, v0=np.ones(d**k), tol=1e-9)[0][0]))


def log_moment(coefficients: np.ndarray) -> np.ndarray:
    """The mean log growth under coefficients (lags, draws, time): the top Lyapunov exponent.

    With one lag it is the mean of their logs. NaN where the state does not stay positive.
    """
    growth = coefficients[0]
    if len(coefficients) > 1:
        growth, carried = growth.copy(), np.zeros(coefficients.shape[:2])
        for t in range(growth.shape[1]):
            carried += coefficients[..., t]
            growth[:, t] = carried[0]
            carried = np.vstack([carried[1:], 0 * carried[:1]]) / carried[0]
    return np.log(np.where(growth > 0, growth, np.nan)).mean(axis=-1)
