"""Tests of forecasts: of equal skill, of calibration, of value at risk, and of events."""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from bayesvol.stats.hypothesis import Row, chi_squared, two_sided


def _long_run(x: np.ndarray, lags: int) -> np.ndarray:
    """Newey and West's covariance of the mean of rows (time, k), about 0."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    return S_hac_simple(x, lags) / len(x) ** 2


def total_error(terms: np.ndarray, horizon: int) -> float:
    """The standard error of a sum of terms that each span `horizon` periods."""
    lags = min(3 * (horizon - 1), len(terms) - 1)
    return len(terms) * float(np.sqrt(_long_run((terms - terms.mean())[:, None], lags).item()))


def giacomini_white(gaps: np.ndarray, horizon: int) -> Row:
    """Differences in loss have mean 0.

    The HAC variance is the mean square of a few cosine terms, and the ratio follows Student's law
    (Lazarus, Lewis, Stock and Watson 2018). That holds its size when few forecasts overlap a lot.
    """
    n = len(gaps)
    count = max(int(min(0.4 * n ** (2 / 3), n / (2 * horizon))), 1)
    variance = np.mean(fft.dct(gaps, norm="ortho")[1 : count + 1] ** 2) if n > 2 else 0.0
    statistic = gaps.mean() / np.sqrt(variance / n) if variance > 0 else np.nan
    return statistic, count, float(2 * special.stdtr(count, -abs(statistic)))


def giacomini_white_conditional(gaps: np.ndarray, horizon: int) -> Row:
    """Neither a constant nor the last known difference predicts the next one."""
    if len(gaps) < horizon + 3 or not gaps.any():
        return np.nan, 2, np.nan
    gaps = gaps / abs(gaps).max()
    moments = gaps[horizon:, None] * np.column_stack(
        [np.ones(len(gaps) - horizon), gaps[:-horizon]]
    )
    mean, lags = moments.mean(axis=0), min(2 * (horizon - 1), len(moments) - 1)
    return chi_squared(mean @ np.linalg.pinv(_long_run(moments, lags)) @ mean, 2)


def apart(test: Callable[[np.ndarray], Row], pit: np.ndarray, horizon: int) -> Row:
    """Apply a test for independent PITs to forecasts that overlap.

    Every horizon-th PIT is independent. This takes the worst such subsample, with Bonferroni's
    bound (Diebold, Gunther and Tay 1998).
    """
    rows = [test(pit[i::horizon]) for i in range(min(horizon, len(pit)))]
    statistic, df, pvalue = min(rows, key=lambda row: row[2])
    return statistic, df, min(pvalue * len(rows), 1.0)


def uniformity(pit: np.ndarray) -> Row:
    """Neyman's smooth test: the first four Legendre polynomials have mean 0."""
    k = np.arange(1, 5)
    means = special.eval_sh_legendre(k, pit[:, None]).mean(axis=0)
    return chi_squared(float(len(pit) * (2 * k + 1) @ means**2), 4)


def _deviance(counts: np.ndarray, expected: np.ndarray) -> float:
    return 2 * float(special.rel_entr(counts, expected).sum())


def kupiec(pit: np.ndarray, tail: float) -> Row:
    """The value at risk is exceeded as often as it should be."""
    counts = np.bincount(pit < tail, minlength=2)
    return chi_squared(_deviance(counts, len(pit) * np.array([1 - tail, tail])), 1)


def independence(pit: np.ndarray, tail: float) -> Row:
    """An exceedance does not make another more likely (Christoffersen 1998)."""
    hits = pit < tail
    counts = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(len(pit) - 1, 1)
    return chi_squared(_deviance(counts, expected), 1)


def christoffersen(pit: np.ndarray, tail: float) -> Row:
    """Both of those at once."""
    return chi_squared(kupiec(pit, tail)[0] + independence(pit, tail)[0], 2)


def shortfall(pit: np.ndarray, tail: float) -> Row:
    """Exceedances are as deep as they should be (Du and Escanciano 2017)."""
    depth = np.maximum(1 - pit / tail, 0)
    return two_sided((depth.mean() - tail / 2) / np.sqrt(tail * (1 / 3 - tail / 4) / len(pit)))


def pesaran_timmermann(called: np.ndarray, seen: np.ndarray, lags: int = 0) -> Row:
    """Forecasts of an event and its outcomes are unrelated, after `lags` lags of both."""
    both = np.column_stack([called, seen]).astype(float)
    if (n := len(both) - lags) < 2 * lags + 3:
        return np.nan, 1, np.nan
    known = np.hstack([np.ones((n, 1)), *(both[lags - i : -i] for i in range(1, lags + 1))])
    rest = both[lags:] - known @ np.linalg.lstsq(known, both[lags:])[0]
    if rest.std(axis=0).min() < 1e-9:
        return np.nan, 1, np.nan
    return chi_squared(n * np.corrcoef(rest.T)[0, 1] ** 2, 1)


def contingency(
    chance: np.ndarray, seen: np.ndarray, threshold: float, lags: int
) -> dict[str, float]:
    """The table of calls against outcomes, its rates and scores, and both tests."""
    called = chance > threshold
    quiet, misses, false, hits = np.bincount(2 * called + (seen > 0), minlength=4)
    with np.errstate(invalid="ignore"):
        hit_rate, false_rate = hits / (hits + misses), false / (false + quiet)
    return {
        "hits": hits,
        "false_alarms": false,
        "misses": misses,
        "correct_rejections": quiet,
        "hit_rate": hit_rate,
        "false_alarm_rate": false_rate,
        "kuipers": hit_rate - false_rate,
        "brier": np.mean((chance - seen) ** 2),
        "pt_pvalue": pesaran_timmermann(called, seen)[2],
        "dynamic_pt_pvalue": pesaran_timmermann(called, seen, lags)[2],
    }
