"""Series without breaks that are otherwise like a given one: a sieve wild bootstrap."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from bayesvol.stats import partition

PILOTS, BURN_IN, LARGEST_ROOT = 30, 100, 0.99


def _autoregression(e: np.ndarray, order: int) -> np.ndarray:
    """Yule-Walker coefficients along the last axis. Unlike least squares, they are stationary."""
    n, lags = e.shape[-1], np.arange(order + 1)
    sums = np.stack([np.vecdot(e[..., k:], e[..., : n - k]) for k in lags], -1)
    matrix = sums[..., abs(lags[1:, None] - lags[1:])] + 1e-30 * np.eye(order)
    return np.linalg.solve(matrix, sums[..., 1:, None])[..., 0]


def _shocks(e: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    padded = np.r_[np.zeros(len(slopes)), e]
    return sliding_window_view(padded, len(slopes) + 1) @ np.r_[-slopes[::-1], 1]


def _bic(e: np.ndarray, order: int, others: int = 0) -> float:
    shocks = _shocks(e, _autoregression(e, order))
    return len(e) * np.log(shocks @ shocks + 1e-30) + (order + others) * np.log(len(e))


def _draw(e: np.ndarray, slopes: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each shock keeps its size and its date, and so any clustering, but gets a random sign."""
    shocks = _shocks(e, slopes)
    shocks = np.r_[rng.choice(shocks, BURN_IN), shocks]
    signs = 2 * rng.integers(2, size=(count, len(shocks)), dtype=np.int8) - 1
    return lfilter([1.0], np.r_[1, -slopes], signs * shocks)[:, BURN_IN:]


def replicas(
    y: np.ndarray, edges: np.ndarray, least: int, count: int, rng: np.random.Generator
) -> np.ndarray:
    """(count, time), given the edges of y's best partitions.

    Real breaks would pass for persistence, so those that BIC finds, and at least one, are removed
    before the autoregression is fitted. That biases it towards zero, by as much as the same steps
    show on pilot series.
    """
    y = (y - y.mean()) / (y.std() or 1.0)
    left = {k: y - partition.means(y[None], edges[None], k)[0] for k in range(1, len(edges))}
    breaks = min(left, key=lambda k: _bic(left[k], 1, 2 * k))
    e = left[breaks]
    if e.std() < 1e-9:  # Flat stretches leave no shocks to draw from.
        return rng.normal(size=(count, len(y)))
    order = min(range(1, int(len(y) ** (1 / 3)) + 2), key=lambda order: _bic(e, order))
    slopes = _autoregression(e, order)
    pilots = _draw(e, slopes, PILOTS, rng)
    pilots -= partition.means(pilots, partition.quick_edges(pilots, least, breaks), breaks)
    slopes = 2 * slopes - _autoregression(pilots, order).mean(axis=0)
    root = abs(np.roots(np.r_[1, -slopes])).max(initial=LARGEST_ROOT)
    return _draw(e, slopes * (LARGEST_ROOT / root) ** np.arange(1, order + 1), count, rng)
