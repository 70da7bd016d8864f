"""Pareto-smoothed importance sampling for many observations at once, with ArviZ's conventions.

Vehtari, Simpson, Gelman, Yao and Gabry (2024) give the method, and Zhang and Stephens (2009) the
fit of the tail. ArviZ loops over the observations in Python, which is what this avoids.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values, evaluate

BLOCK = 32  # Observations at a time, so that their work stays in the processor's cache.
PRIOR_SCALE, PRIOR_COUNT, PRIOR_SHAPE = 3, 10, 0.5


class LeftOut(NamedTuple):
    """For each observation: its log density without it and with it, and the Pareto k."""

    elpd: np.ndarray
    fitted: np.ndarray
    pareto_k: np.ndarray


def tail_length(draws: int, efficiency: float) -> int:
    """How many of the largest weights are smoothed."""
    return int(3 * np.sqrt(draws / efficiency) if draws * efficiency > 225 else draws / 5)


def _mean_logs(p: Values) -> Tensor:
    return pt.log(1 - p.b[..., None] * p.x[:, None]).sum(axis=-1) / p.x.shape[1]


def _sum_of_exp(p: Values) -> Tensor:
    return pt.exp((p.terms - p.base[:, None]) * p.sign).sum(axis=-1)


def _pareto(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape and the scale for each row of rising excesses. NaN where a quarter are equal."""
    n, quartile = x.shape[1], x[:, [int(x.shape[1] / 4 - 0.5)]]
    count = 30 + int(np.sqrt(n))
    b = (1 - np.sqrt(count / np.arange(0.5, count))) / (PRIOR_SCALE * quartile) + 1 / x[:, -1:]
    k = evaluate(_mean_logs, b=b, x=x)
    best = np.vecdot(b, special.softmax(n * (np.log(-b / k) - k - 1), axis=1))
    k = np.log1p(-best[:, None] * x).mean(axis=1)
    shape = np.nan_to_num((n * k + PRIOR_COUNT * PRIOR_SHAPE) / (n + PRIOR_COUNT), nan=np.inf)
    return np.where(quartile[:, 0] > x[:, 0], shape, np.nan), -k / best


def _block(terms: np.ndarray, n: int) -> np.ndarray:
    """`terms` is (observations, draws), and is reordered."""
    terms.partition(n, axis=1)
    lowest, draws = np.sort(terms[:, :n], axis=1)[:, ::-1], terms.shape[1]
    least, most = lowest[:, -1], terms.max(axis=1)
    logs, cutoff = least[:, None] - lowest, np.exp(least - terms[:, n])[:, None]
    k, scale = _pareto(np.exp(logs) - cutoff)
    beyond = -np.log1p(-np.arange(0.5, n) / n)
    smoothed = np.log(cutoff + scale[:, None] * beyond * special.exprel(k[:, None] * beyond))
    smoothed = np.where(np.isfinite(k)[:, None], np.minimum(smoothed, 0.0), logs)
    total = evaluate(_sum_of_exp, terms=terms[:, n:], base=least, sign=-1.0)
    total += np.exp(smoothed).sum(axis=1)
    # A weight times its density is the same for every draw that is not smoothed.
    top = np.maximum((smoothed - logs).max(axis=1), 0.0)
    kept = (draws - n) * np.exp(-top) + np.exp(smoothed - logs - top[:, None]).sum(axis=1)
    fitted = most + np.log(evaluate(_sum_of_exp, terms=terms, base=most, sign=1.0) / draws)
    return np.array([least + top + np.log(kept / total), fitted, k])


@np.errstate(all="ignore")
def leave_one_out(terms: np.ndarray, efficiency: float) -> LeftOut:
    """From log-likelihood terms (draws, observations), and the draws' relative efficiency."""
    n, starts = tail_length(len(terms), efficiency), range(0, terms.shape[1], BLOCK)
    return LeftOut(*np.hstack([_block(terms[:, i : i + BLOCK].T.copy(), n) for i in starts]))


@np.errstate(all="ignore")
def pareto_k(log_weights: np.ndarray) -> float:
    """The shape of the upper tail of independent draws' weights."""
    n = tail_length(len(log_weights), 1.0)
    weights = np.exp(np.sort(log_weights)[-n - 1 :] - log_weights.max())
    return float(_pareto(weights[None, 1:] - weights[0])[0][0])
