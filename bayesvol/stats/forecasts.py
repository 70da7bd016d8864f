"""Tests of equal skill, on losses that may overlap.

A series' first few cosine terms are nearly independent and normal, with the variance of its mean.
So their mean square is a HAC variance, and a mean over it follows Student's law (Lazarus, Lewis,
Stock and Watson 2018). That holds its size when few forecasts overlap a lot.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, signal, special, stats

from bayesvol.stats.hypothesis import Row, chi_squared, two_sided

DIRECTIONS = 9_999
SPANS = 4  # Origins must span this many horizons to show how their mean varies.
SKEWED = 0.15  # The skewness of a mean, beyond which a t ratio's tails differ much.
MOST_TERMS = 100  # By then Student's law is all but normal.


def _newey_west(x: np.ndarray, lags: int) -> np.ndarray:
    """The covariance of the mean of rows (time, k), about 0."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    return S_hac_simple(x, min(lags, len(x) - 1)) / len(x) ** 2


def _slow_terms(x: np.ndarray, horizon: int) -> np.ndarray:
    """The mean's term, and those slow enough to share its variance under any short memory."""
    count = max(int(min(0.4 * len(x) ** (2 / 3), len(x) / (2 * horizon))), 1)
    return fft.dct(x, norm="ortho", axis=0)[: count + 1]


@lru_cache(maxsize=64)
def _damping(n: int, horizon: int) -> np.ndarray:
    """Each cosine term's standard deviation over the mean's, in moving sums of white noise."""
    count = min(max(n // horizon, 1), n - 1, MOST_TERMS)
    waves = fft.idct(np.eye(count + 1, n), norm="ortho")
    spread = np.linalg.norm(signal.convolve(waves, np.ones((1, horizon))), axis=1)
    return spread / spread[0]


def _overlap_terms(x: np.ndarray, horizon: int) -> np.ndarray:
    """More terms, for a memory that ends at the horizon. Each is raised by what overlap takes."""
    damping = _damping(len(x), horizon)
    return fft.dct(x, norm="ortho")[: len(damping)] / damping


def _ratio(terms: np.ndarray, x: np.ndarray, horizon: int) -> np.ndarray:
    """The t ratio of each column of x, from its cosine terms. It is 0 where x is.

    A sample that misses a long tail has too small a mean and variance at once. Hall's (1992)
    transformation allows for that skewness, and is used only where it weakens the evidence.
    """
    centred = x - x.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = terms[0] / np.sqrt(np.mean(terms[1:] ** 2, axis=0))
        skew = np.mean((centred / x.std(axis=0)) ** 3, axis=0) * np.sqrt(horizon / len(x))
        share = 1 + skew * t / 3 + (skew * t) ** 2 / 27 + skew / (6 * t)
        return np.nan_to_num(t * np.clip(np.nan_to_num(share, nan=1.0), 0, 1))


def _student(terms: np.ndarray, x: np.ndarray, horizon: int) -> Row:
    statistic, count = float(_ratio(terms, x, horizon)), len(terms) - 1
    return statistic, count, float(2 * special.stdtr(count, -abs(statistic)))


def total_error(terms: np.ndarray, horizon: int) -> float:
    """The standard error of a sum of terms that each span `horizon` periods.

    Overlap leaves few degrees of freedom. The error is then widened by the ratio of Student's
    quantile to the normal's, so that 1.96 errors either side remain a 95% interval.
    """
    if horizon == 1 or len(terms) == 1:
        return float(np.sqrt(len(terms) * terms.var()))
    rest = _overlap_terms(terms, horizon)[1:]
    widening = special.stdtrit(len(rest), 0.975) / special.ndtri(0.975)
    return float(widening * np.sqrt(len(terms) * np.mean(rest**2)))


def giacomini_white(gaps: np.ndarray, horizon: int, asymptotic: bool = False) -> Row:
    """Differences in loss have mean 0. The paper's test has Newey and West's variance."""
    if len(gaps) < (3 if asymptotic else SPANS * horizon) or not np.ptp(gaps):
        return np.nan, np.nan, np.nan
    if asymptotic:
        variance = _newey_west((gaps - gaps.mean())[:, None], horizon - 1).item()
        return two_sided(gaps.mean() / np.sqrt(variance))
    return _student(_slow_terms(gaps, horizon), gaps, horizon)


def better(gains: np.ndarray, horizon: int, asymptotic: bool = False) -> float:
    """The one-sided p-value for a mean gain above 0.

    Rare large losses make nearly all false rejections fall on this side, so under such skewness
    the two-sided p-value is not halved.
    """
    statistic, _, pvalue = giacomini_white(gains, horizon, asymptotic)
    if not statistic > 0:
        return 1 - pvalue / 2
    skewed = stats.skew(gains) * np.sqrt(horizon / len(gains)) < -SKEWED
    return pvalue if skewed and not asymptotic else pvalue / 2


def giacomini_white_conditional(gaps: np.ndarray, horizon: int, asymptotic: bool = False) -> Row:
    """Neither a constant nor the last known difference predicts the next one.

    This takes the squared t ratio of the more telling moment, with Bonferroni's bound. The
    paper's Wald statistic has a variance about 0, which grows with the very gap that it looks for.
    """
    if len(gaps) < (horizon + 3 if asymptotic else SPANS * horizon) or not np.ptp(gaps):
        return np.nan, 2, np.nan
    gaps = gaps / abs(gaps).max()
    products = gaps[horizon:] * gaps[:-horizon]
    if asymptotic:
        moments = np.column_stack([gaps[horizon:], products])
        mean, covariance = moments.mean(axis=0), _newey_west(moments, 2 * (horizon - 1))
        return chi_squared(mean @ np.linalg.pinv(covariance) @ mean, 2)
    rows = [_student(_overlap_terms(x, horizon), x, horizon) for x in (gaps, products)]
    statistic, _, pvalue = min(rows, key=lambda row: row[2])
    return statistic**2, 2, min(2 * pvalue, 1.0)


def confidence_set(losses: np.ndarray, horizon: int, rng: np.random.Generator) -> np.ndarray:
    """Each model's p-value, from losses (time, model), by Hansen, Lunde and Nason's range rule.

    Among equal models the mean's term is one direction like any other among the cosine terms. So
    random directions give the law of the largest t ratio, however the models are correlated.
    """
    if len(losses) < SPANS * horizon:
        return np.full(losses.shape[1], np.nan)
    terms = _slow_terms(losses, horizon)
    gaps = terms[:, :, None] - terms[:, None, :]  # (term, model, rival)
    ratios = np.array(
        [_ratio(gaps[:, i], own[:, None] - losses, horizon) for i, own in enumerate(losses.T)]
    )
    # A t ratio rises with the cosine of the angle between a pair's terms and the mean's direction.
    cosines = ratios / np.hypot(ratios, np.sqrt(len(terms) - 1))
    gaps /= np.maximum(np.linalg.norm(gaps, axis=0), np.finfo(float).tiny)
    left, dropped = list(range(losses.shape[1])), []
    while len(left) > 1:
        worst = cosines[np.ix_(left, left)].max(axis=1)
        dropped.append((left.pop(worst.argmax()), worst.max()))
    directions = rng.normal(size=(DIRECTIONS, len(terms)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    pvalues, largest = np.ones(losses.shape[1]), np.zeros(DIRECTIONS)
    for model, seen in reversed(dropped):
        largest = np.maximum(largest, abs(directions @ gaps[:, model, left]).max(axis=1))
        pvalues[model] = (1 + (largest >= seen).sum()) / (1 + DIRECTIONS)
        left.append(model)
    order = left[::-1]
    pvalues[order] = np.maximum.accumulate(pvalues[order])
    return pvalues


def bootstrap_set(losses: np.ndarray, horizon: int, rng: np.random.Generator) -> np.ndarray:
    """The same by the paper's block bootstrap, which drops too many when forecasts overlap."""
    from arch.bootstrap import MCS

    found = MCS(losses, 0.1, block_size=max(horizon, int(len(losses) ** (1 / 3))), seed=rng)
    found.compute()  # The p-values do not depend on the size, 0.1.
    return found.pvalues["Pvalue"].sort_index().to_numpy()
