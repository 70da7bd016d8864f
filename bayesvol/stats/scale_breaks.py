"""Breaks in the scale of shocks whose volatility may also cluster.

Absolute shocks, over their segment's mean, have the expectation
s = 1 - alpha - beta + alpha |e| + beta s, with the terms on the right lagged once. The likelihood
is the exponential's, which needs no fourth moment, and is maximised over a grid.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.special import softmax

from bayesvol.stats import partition
from bayesvol.stats.shuffles import sequential_pvalue

BURN_IN = 100
BETAS = 0.0, 0.5, 0.7, 0.8, 0.87, 0.92, 0.96
SHARES = np.array([0.0, 0.2, 0.4, 0.6, 0.75, 0.87, 0.96])  # alpha / (1 - beta)


def _expected(relative: np.ndarray, beta: float, shares: np.ndarray) -> np.ndarray:
    """(share, row, time). Single precision halves the time, and is ample for a comparison."""
    smooth = lfilter([0, 1 - beta], [1, -beta], relative - 1).astype(np.float32)
    return 1 + np.multiply.outer(shares.astype(np.float32), smooth)


def _levels(sizes: np.ndarray, edges: np.ndarray, breaks: int) -> np.ndarray:
    return np.maximum(partition.means(sizes, edges, breaks), 1e-12)


def _losses(sizes: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(beta, share, row): minus the log-likelihood."""
    relative = sizes / levels
    single, paths = relative.astype(np.float32), (_expected(relative, b, SHARES) for b in BETAS)
    return np.array([(np.log(s) + single / s).sum(-1) for s in paths]) + np.log(levels).sum(-1)


def _gain(sizes: np.ndarray, least: int, known: int, most: int) -> np.ndarray:
    """By row, the likelihood's gain per break from one more, or from the two of an episode."""
    edges = partition.quick_edges(sizes, least, most := min(known + 2, most))
    loss = np.array(
        [_losses(sizes, _levels(sizes, edges, k)).min((0, 1)) for k in range(known, most + 1)]
    )
    return ((loss[0] - loss[1:]) / np.arange(1, len(loss))[:, None]).max(axis=0)


def pvalue(
    sizes: np.ndarray, least: int, known: int, most: int, draws: int, rng: np.random.Generator
) -> float:
    """Of `known` breaks against more, by a bootstrap from the fit with that many.

    A short sample says little about persistence, so each replica draws its own from the grid, in
    proportion to the likelihood.
    """
    sizes, n = sizes[None] / (sizes.mean() or 1.0), len(sizes)
    levels = _levels(sizes, partition.quick_edges(sizes, least, most), known)
    losses = _losses(sizes, levels)[..., 0]
    losses[1:, 0] = np.inf  # Without alpha, every beta gives the same model.
    i, j = np.unravel_index(losses.argmin(), losses.shape)
    shocks = (sizes / levels / _expected(sizes / levels, BETAS[i], SHARES[[j]])).ravel()
    shocks /= shocks.mean() or 1.0
    weights = softmax(-losses.ravel() / max(shocks.var(), 1e-12))

    def draw(count: int) -> np.ndarray:
        rows, columns = np.divmod(rng.choice(len(weights), count, p=weights), len(SHARES))
        beta, z = np.take(BETAS, rows), rng.choice(shocks, (n + BURN_IN, count))
        alpha = SHARES[columns] * (1 - beta)
        omega, growth, s = 1 - alpha - beta, beta + alpha * z, np.ones_like(z)
        for t in range(1, len(z)):
            s[t] = omega + growth[t - 1] * s[t - 1]
        return _gain((s * z)[-n:].T * levels, least, known, most)

    return sequential_pvalue(_gain(sizes, least, known, most)[0], draw, draws)


def scale_breaks(
    sizes: np.ndarray, least: int, most: int, significance: float, rng: np.random.Generator
) -> list[int]:
    """How many of the absolute shocks precede each break. One is added while the test rejects."""
    count, draws = 0, round(10 / significance) - 1
    while count < most and pvalue(sizes, least, count, most, draws, rng) <= significance:
        count += 1
    return partition.search(sizes[None], least, most).breaks(count)
