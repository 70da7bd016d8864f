"""Tests of PITs: that they are uniform, and that value at risk and expected shortfall hold.

A year has two or three exceedances at 99%, too few for a limiting law. So each p-value comes from
the statistic's law at the sample's own size, unless `asymptotic` asks for the paper's.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft, special

from bayesvol.stats.hypothesis import Row, chi_squared, two_sided

type Law = tuple[np.ndarray, np.ndarray]  # A statistic's values, and their probabilities.

DEPTHS = 200  # Steps in which the depth of an exceedance is counted.
DRAWS, LONG = 50_000, 100  # Neyman's statistic is simulated up to this many PITs.
NEGLIGIBLE = 1e-18


def apart(test: Callable[[np.ndarray], Row], pit: np.ndarray, horizon: int) -> Row:
    """Apply a test for independent PITs to forecasts that overlap.

    Every horizon-th PIT is independent. This takes the worst such subsample, with Bonferroni's
    bound (Diebold, Gunther and Tay 1998).
    """
    rows = [test(pit[i::horizon]) for i in range(min(horizon, len(pit)))]
    statistic, df, pvalue = min(rows, key=lambda row: row[2])
    return statistic, df, min(pvalue * len(rows), 1.0)


def _judged(row: Row, law: Law) -> Row:
    """The row with the probability of a statistic as large, ties included."""
    values, chances = law
    return row[0], row[1], min(float(chances[values >= abs(row[0]) - 1e-8].sum()), 1.0)


def _neyman(pit: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    means = {k: special.eval_sh_legendre(k, pit).mean(axis=-1) for k in range(1, 5)}
    return pit.shape[-1] * np.sum([(2 * k + 1) * mean**2 for k, mean in means.items()], axis=0)


@lru_cache(maxsize=32)
def _neyman_law(n: int, seed: int) -> Law:
    values = _neyman(np.random.default_rng(seed).random((DRAWS - 1, n)))
    return np.append(values, np.inf), np.full(DRAWS, 1 / DRAWS)  # The sample counts as a draw.


def uniformity(pit: np.ndarray, asymptotic: bool = False, seed: int = 0) -> Row:
    """Neyman's smooth test: the first four Legendre polynomials have mean 0."""
    row = chi_squared(float(_neyman(pit)), 4)
    return row if asymptotic or len(pit) > LONG else _judged(row, _neyman_law(len(pit), seed))


def _log_choose(n: int, k: np.ndarray | int) -> np.ndarray:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _rate_ratio(hits: np.ndarray, n: int, tail: float) -> np.ndarray:
    return 2 * (special.rel_entr(hits, n * tail) + special.rel_entr(n - hits, n * (1 - tail)))


@lru_cache(maxsize=32)
def _rate_law(n: int, tail: float) -> Law:
    """By the number of exceedances, which is binomial."""
    hits = np.arange(n + 1)
    logs = _log_choose(n, hits) + hits * np.log(tail) + (n - hits) * np.log1p(-tail)
    return _rate_ratio(hits, n, tail), np.exp(logs)


def kupiec(pit: np.ndarray, tail: float, asymptotic: bool = False) -> Row:
    """The value at risk is exceeded as often as it should be."""
    row = chi_squared(float(_rate_ratio(np.asarray((pit < tail).sum()), len(pit), tail)), 1)
    return row if asymptotic else _judged(row, _rate_law(len(pit), tail))


def _chain_ratio(moves: np.ndarray) -> np.ndarray:
    """From counts of transitions, (from, to, ...)."""
    expected = moves.sum(axis=1)[:, None] * moves.sum(axis=0) / np.maximum(moves.sum((0, 1)), 1)
    return 2 * special.rel_entr(moves, expected).sum(axis=(0, 1))


def _chain_law(n: int, hits: int) -> Law:
    """Over all orders of the exceedances, counted by their runs and by the states at both ends."""
    if hits in (0, n):
        return np.zeros(1), np.ones(1)
    runs, first, last = np.mgrid[1 : hits + 1, :2, :2].reshape(3, -1)
    lulls = runs + 1 - first - last
    possible = (lulls >= 1) & (lulls <= n - hits)
    runs, lulls, first, last = (each[possible] for each in (runs, lulls, first, last))
    orders = _log_choose(hits - 1, runs - 1) + _log_choose(n - hits - 1, lulls - 1)
    chances = np.exp(orders - _log_choose(n, hits))
    moves = np.array([[n - hits - lulls, runs - first], [runs - last, hits - runs]])
    kept = chances > NEGLIGIBLE
    return _chain_ratio(moves[..., kept]), chances[kept]


def independence(pit: np.ndarray, tail: float, asymptotic: bool = False) -> Row:
    """An exceedance does not make another more likely (Christoffersen 1998), at any rate."""
    hits = pit < tail
    moves = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    row = chi_squared(float(_chain_ratio(moves)), 1)
    return row if asymptotic else _judged(row, _chain_law(len(pit), int(hits.sum())))


@lru_cache(maxsize=8)
def _joint_law(n: int, tail: float) -> Law:
    ratios, chances = _rate_law(n, tail)
    laws = {hits: _chain_law(n, int(hits)) for hits in np.flatnonzero(chances > NEGLIGIBLE)}
    return (
        np.concatenate([ratios[hits] + law[0] for hits, law in laws.items()]),
        np.concatenate([chances[hits] * law[1] for hits, law in laws.items()]),
    )


def christoffersen(pit: np.ndarray, tail: float, asymptotic: bool = False) -> Row:
    """Both of those at once."""
    row = chi_squared(sum(test(pit, tail, True)[0] for test in (kupiec, independence)), 2)
    return row if asymptotic else _judged(row, _joint_law(len(pit), tail))


def _depth_ratio(total: np.ndarray, n: int, tail: float) -> np.ndarray:
    return (total / n - tail / 2) / np.sqrt(tail * (1 / 3 - tail / 4) / n)


@lru_cache(maxsize=32)
def _depth_law(n: int, tail: float) -> Law:
    """By the sum of n rounded depths, each 0 or else uniform: a convolution."""
    one = np.full(DEPTHS + 1, tail / DEPTHS)
    one[[0, -1]] /= 2
    one[0] += 1 - tail
    most = np.flatnonzero(_rate_law(n, tail)[1] > NEGLIGIBLE)[-1]
    size = fft.next_fast_len(int(most + 1) * DEPTHS)
    chances = np.maximum(fft.irfft(fft.rfft(one, size) ** n, size), 0)
    return abs(_depth_ratio(np.arange(size) / DEPTHS, n, tail)), chances


def shortfall(pit: np.ndarray, tail: float, asymptotic: bool = False) -> Row:
    """Exceedances are as deep as they should be (Du and Escanciano 2017)."""
    depth = np.maximum(1 - pit / tail, 0)
    total = depth.sum() if asymptotic else np.rint(DEPTHS * depth).sum() / DEPTHS
    row = two_sided(float(_depth_ratio(total, len(pit), tail)))
    return row if asymptotic else _judged(row, _depth_law(len(pit), tail))
