"""Tests that correlations are constant."""

import numpy as np

from bayesvol.stats.hypothesis import Row, chi_squared


def tse(scores: np.ndarray, rho_scores: np.ndarray, e: np.ndarray) -> Row:
    """The LM test of Tse (2000), from the scores (parameters, time) and the shocks (series, time).

    The alternative adds d_ij e_i e_j, lagged, to rho_ij. So d_ij's score is rho_ij's times that.
    """
    rows, columns = np.triu_indices(len(e), 1)
    lagged = np.pad((e[rows] * e[columns])[:, :-1], ((0, 0), (1, 0)))
    joined = np.vstack([scores, rho_scores * lagged])
    norms = np.linalg.norm(joined, axis=1)
    joined = joined[norms > 0] / norms[norms > 0, None]
    fitted = np.linalg.lstsq(joined.T, np.ones(e.shape[1]), rcond=1e-7)[0] @ joined
    return chi_squared(fitted.sum(), len(rows))


def bera_kim(a: np.ndarray, b: np.ndarray) -> tuple[Row, Row]:
    """The IM test of Bera and Kim (2002) on two standardised series, plain and studentised."""
    rho = np.mean(a * b)
    terms = ((a - rho * b) * (b - rho * a) / (1 - rho**2)) ** 2 - 1 - 2 * rho**2
    variances = (4 * (1 + 4 * rho**2 + rho**4), terms.var())
    plain, studentised = (chi_squared(terms.sum() ** 2 / (len(a) * v), 1) for v in variances)
    return plain, studentised
