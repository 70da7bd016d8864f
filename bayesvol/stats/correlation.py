"""Tests that correlations are constant."""

import numpy as np
from scipy import special

from bayesvol.stats.hypothesis import Row, chi_squared, sequential

TAILS = 8.0  # `elliptical` weighs each period as the scores of a t law with these degrees would.


def _lagged_products(e: np.ndarray) -> np.ndarray:
    rows, columns = np.triu_indices(len(e), 1)
    return np.pad((e[rows] * e[columns])[:, :-1], ((0, 0), (1, 0)))


def tse(scores: np.ndarray, rho_scores: np.ndarray, e: np.ndarray) -> Row:
    """The LM test of Tse (2000), from the scores (parameters, time) and the shocks (series, time).

    The alternative adds d_ij e_i e_j, lagged, to rho_ij. So d_ij's score is rho_ij's times that.
    """
    joined = np.vstack([scores, rho_scores * _lagged_products(e)])
    norms = np.linalg.norm(joined, axis=1)
    joined = joined[norms > 0] / norms[norms > 0, None]
    fitted = np.linalg.lstsq(joined.T, np.ones(e.shape[1]), rcond=1e-7)[0] @ joined
    return chi_squared(fitted.sum(), len(rho_scores))


def tse_resampled(rho_scores: np.ndarray, e: np.ndarray, rng: np.random.Generator) -> float:
    """A p-value for the scores of `tse`, whose outer product misjudges them under fat tails.

    Under the null the scores of rho are independent of the past. So each resample pairs scores from
    random periods with the observed lagged products.
    """
    both, n = (_lagged_products(e), rho_scores), e.shape[1]
    lagged, scores = (x - x.mean(axis=1, keepdims=True) for x in both)
    lagged, scores = (x / x.std(axis=1, keepdims=True) for x in (lagged, scores))
    weights = np.linalg.pinv((lagged @ lagged.T) * (scores @ scores.T), hermitian=True)

    def statistics(periods: np.ndarray) -> np.ndarray:
        totals = np.einsum("pbt,pt->bp", scores[:, periods], lagged)
        return np.vecdot(totals @ weights, totals)

    seen = statistics(np.arange(n)[None])
    return sequential(lambda k: statistics(rng.integers(n, size=(k, n))) >= seen, 20)


def bera_kim(a: np.ndarray, b: np.ndarray) -> tuple[Row, Row]:
    """The IM test of Bera and Kim (2002) on two standardised series, plain and studentised."""
    rho = np.mean(a * b)
    terms = ((a - rho * b) * (b - rho * a) / (1 - rho**2)) ** 2 - 1 - 2 * rho**2
    variances = (4 * (1 + 4 * rho**2 + rho**4), terms.var())
    plain, studentised = (chi_squared(terms.sum() ** 2 / (len(a) * v), 1) for v in variances)
    return plain, studentised


def elliptical(a: np.ndarray, b: np.ndarray) -> float:
    """A p-value for the part of Bera and Kim's moment that fat tails cannot explain.

    Scale the sum and the difference of the series to variance 1. Under any elliptical law their
    angle is then uniform, whatever the radius. A correlation that varies stretches now the sum and
    now the difference, which raises the mean of cos(4 angle).
    """
    a, b = (x / np.sqrt(np.mean(x * x)) for x in (a, b))
    along, across = (x / np.sqrt(np.mean(x * x)) for x in (a + b, a - b))
    squares = along**2 + across**2
    weights = (squares / (squares + TAILS)) ** 2
    total = weights @ np.cos(4 * np.arctan2(across, along))
    return float(special.ndtr(-total / np.sqrt(weights @ weights / 2)))
