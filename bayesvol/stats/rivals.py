"""A test of one fitted variance against a rival that does not nest it."""

import numpy as np

from bayesvol.stats.hypothesis import sequential


def _span(rows: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span these."""
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    _, values, vectors = np.linalg.svd(rows / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    return vectors[values > 1e-5]


def rival_pvalue(
    squares: np.ndarray,
    gap: np.ndarray,
    own: np.ndarray,
    rival: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Whether the squared standardised residuals are large where the rival's variance is larger.

    The rival was fitted to the same shocks, so it explains some of them even under the null. Each
    resample of the shocks therefore refits both models, to first order. That leaves the upper tail
    a little thin on short samples, so the p-value is twice that tail, as in a two-sided test.

    Parameters
    ----------
    gap
        The rival's log variance less the null's.
    own, rival
        (parameters, time): the derivatives of each model's log variance.
    """
    own, rival, surprises = _span(own), _span(rival), squares / squares.mean() - 1

    def score(u: np.ndarray, direction: np.ndarray) -> np.ndarray:
        u, direction = (x - x @ own.T @ own for x in (u, direction))
        sizes = np.linalg.norm(u, axis=-1) * np.linalg.norm(direction, axis=-1)
        return np.vecdot(u, direction) / np.maximum(sizes, 1e-12)

    seen, lasting = score(surprises, gap), gap - gap @ rival.T @ rival

    def extreme(count: int) -> np.ndarray:
        u = rng.choice(surprises, (count, len(gap)))
        return score(u, lasting + u @ rival.T @ rival) >= seen

    return min(2 * sequential(extreme, 50), 1.0)
