"""The dynamic quantile test of a value at risk, and Basel's traffic light."""

import numpy as np
from scipy import special

from bayesvol.stats.calibration import apart
from bayesvol.stats.hypothesis import Row, chi_squared, sequential

LAGS, BATCH = 4, 50
LEAST = 2 * LAGS + 3  # With fewer periods, the regression would fit any exceedances.


def _explained(hits: np.ndarray, limit: np.ndarray, tail: float) -> tuple[np.ndarray, np.ndarray]:
    """The statistic and the rank of its regressors, for each row of hits (samples, time)."""
    x = np.ones((len(hits), LAGS + 2, len(limit)))
    x[:, 1] = limit
    for lag in range(1, LAGS + 1):
        x[:, lag + 1] = hits[:, LAGS - lag : -lag]
    sizes, axes = np.linalg.eigh(x @ x.mT)
    kept = sizes > 1e-10 * sizes[:, -1:]
    moments = np.vecmat(np.matvec(x, hits[:, LAGS:] - tail), axes)
    squares = (moments**2 / np.where(kept, sizes, np.inf)).sum(axis=1)
    return squares / (tail * (1 - tail)), kept.sum(axis=1)


def dynamic_quantile(
    pit: np.ndarray,
    limit: np.ndarray,
    tail: float,
    horizon: int = 1,
    asymptotic: bool = False,
    seed: int = 0,
) -> Row:
    """No constant, earlier exceedance or value at risk predicts one (Engle and Manganelli 2004).

    The statistic is far from chi-squared when exceedances are few. So the p-value comes from
    independent exceedances, simulated beside the same values at risk.
    """
    if len(pit) < LEAST * horizon:
        return np.nan, np.nan, np.nan
    rng = np.random.default_rng(seed)

    def test(rows: np.ndarray) -> Row:
        own = limit[rows[LAGS:]]
        own = (own - own.mean()) / (own.std() + 1e-6 * abs(own).max() or 1.0)
        seen, rank = (each.item() for each in _explained(pit[None, rows] < tail, own, tail))
        if asymptotic:
            return chi_squared(seen, rank)

        def extreme(count: int) -> np.ndarray:
            return _explained(rng.random((count, len(rows))) < tail, own, tail)[0] >= seen - 1e-8

        return seen, rank, sequential(extreme, BATCH)

    return apart(test, np.arange(len(pit)), horizon)


def zone(hits: int, n: int, tail: float) -> str:
    """By the binomial probability of at most so many exceedances. Having none is always green."""
    chance = special.bdtr(hits, n, tail) if hits else 0.0
    return "green" if chance < 0.95 else "yellow" if chance < 0.9999 else "red"
