"""The correlations of the countries' standardised residuals, as in a global VAR.

Shocks are the symmetric root of that matrix times independent draws from each country's law. That
keeps the covariance exactly, whatever the laws and the countries' order. With the current foreign
average this matters: the residuals then nearly cancel, and the solved system magnifies their sum.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from bayesvol.families.countries.bound import Countries
from bayesvol.parameters.matrix_regions import correlation_matrix
from bayesvol.stats.hypothesis import chi_squared

COUNTS = 3  # Prior draws are inverse Wishart, with this many more degrees of freedom than series.
PLAIN = 1e-4  # A p-value below which residuals are plainly correlated.


def roots(problem: Countries, draws: np.ndarray) -> np.ndarray:
    """(draws, country, country): the symmetric roots of the correlation matrices."""
    if not problem.shared:
        return np.eye(problem.m)[None]
    matrices = correlation_matrix(draws.T[problem.layout.values["rho"]], np).T
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(values)[:, None] @ vectors.mT


def standardised(problem: Countries, draws: np.ndarray) -> Iterator[np.ndarray]:
    """(country, time) at the training sample's seen periods, at each draw."""
    kept = np.flatnonzero(problem.seen[: problem.train - problem.skip])
    for e, h in problem.stacked(draws, ("residuals", "variance")):
        yield np.take(e / np.sqrt(h), kept, axis=1)


def pairs(covariance: np.ndarray) -> np.ndarray:
    """The correlation of each pair."""
    sd = np.sqrt(covariance.diagonal())
    return (covariance / np.outer(sd, sd))[np.triu_indices(len(sd), 1)]


def nearest(covariance: np.ndarray) -> np.ndarray:
    """By pair, the correlation matrix that is nearest in Kullback and Leibler's sense.

    The residuals' variances are seldom exactly 1. Rescaling them would turn the direction in which
    they cancel, and this keeps it. Only the inverse's diagonal changes, by damped Newton steps.
    """
    precision, matrix = np.linalg.inv(covariance), covariance
    for _ in range(100):
        gaps = matrix.diagonal() - 1
        step = np.linalg.solve(matrix * matrix, gaps)
        if (size := np.sqrt(abs(step @ gaps))) < 1e-10:
            break
        precision += np.diag(step / (1 + size))
        matrix = np.linalg.inv(precision)
    return pairs(matrix)


def drawn(z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One draw given residuals (country, time), by Jeffreys's prior. With none, a prior draw."""
    m, n = z.shape
    if not n:
        return pairs(stats.invwishart.rvs(m + COUNTS, np.eye(m), random_state=rng))
    return nearest(stats.invwishart.rvs(n, z @ z.T, random_state=rng))


def influence(z: np.ndarray) -> np.ndarray:
    """(pairs, time): what each period adds to the errors of `nearest`, if z were known."""
    (m, n), moments = z.shape, z @ z.T / z.shape[1]
    rows, columns = np.triu_indices(m, 1)
    steps = np.linalg.solve(moments * moments, z * z - moments.diagonal()[:, None])
    products = z[rows] * z[columns] - moments[rows, columns, None]
    return (products - (moments[rows] * moments[columns]) @ steps) / n


def doubts(problem: Countries, theta: np.ndarray) -> list[str]:
    """A warning if shocks are taken as independent, and the residuals plainly are not."""
    if not np.array_equal(roots(problem, theta[None])[0], np.eye(problem.m)):
        return []
    z = next(standardised(problem, theta[None]))
    ranks = stats.rankdata(z, axis=1) - (z.shape[1] + 1) / 2  # Fat tails would give false alarms.
    rho = pairs(ranks @ ranks.T)
    if not chi_squared(z.shape[1] * rho @ rho, len(rho))[2] < PLAIN:
        return []
    return [
        "The countries' shocks are drawn independently, but their residuals have correlations as "
        f"strong as {rho[abs(rho).argmax()]:.2f}, so intervals and value at risk are wrong. Fit "
        "again with correlation='constant', or give fix a value for rho."
    ]
