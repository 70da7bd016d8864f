"""Correlation matrices of many series, with their eigenvalues shrunk."""

import numpy as np

from bayesvol.errors import BayesvolError


def shrunk_eigenvalues(values: np.ndarray, degrees: int) -> np.ndarray:
    """The quadratic-inverse shrinkage of Ledoit and Wolf (2022), for rising eigenvalues.

    `degrees` is the observations less one. There may be more series than that.
    """
    count, ratio = len(values), len(values) / degrees
    inverse = 1 / values[max(count - degrees, 0) :]
    width = (min(ratio, 1 / ratio) ** 2 / count) ** 0.35
    # Stein's shrinker, smoothed, is the real part. The other part is its conjugate.
    smoothed = (inverse / (inverse * (1 - 1j * width) - inverse[:, None])).mean(axis=1)
    if count <= degrees:
        found = 1 / (inverse * abs(1 - ratio + ratio * smoothed) ** 2)
    else:
        null = np.full(count - degrees, 1 / ((ratio - 1) * inverse.mean()))
        found = np.r_[null, 1 / (inverse * abs(smoothed) ** 2)]
    return found * values.sum() / found.sum()


def shrunk_correlations(z: np.ndarray) -> np.ndarray:
    """Of rows (series, time). Positive definite, however short the sample."""
    values, vectors = np.linalg.eigh(sample := np.corrcoef(z))
    degrees = z.shape[1] - 1
    twins = abs(sample - np.eye(len(z))).max() > 1 - 1e-12
    if twins or not values[max(len(z) - degrees, 0)] > 1e-13 * values[-1]:
        raise BayesvolError(
            "The standardised residuals are collinear, as when a series or a row is repeated. "
            "Leave the repeats out."
        )
    root = vectors * np.sqrt(shrunk_eigenvalues(values, degrees))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T
