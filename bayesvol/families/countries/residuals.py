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

COUNTS = 3  # The prior is an inverse Wishart with this many more degrees of freedom than series.
PLAIN = 1e-4  # A p-value below which residuals are plainly correlated.


def roots(problem: Countries, draws: np.ndarray) -> np.ndarray:
    """(draws, country, country): the symmetric roots of the correlation matrices."""
    if not problem.shared:
        return np.eye(problem.m)[None]
    matrices = correlation_matrix(draws.T[problem.layout.values["rho"]], np).T
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(values)[:, None] @ vectors.mT


def standardised(problem: Countries, draws: np.ndarray) -> Iterator[np.ndarray]:
    """(country, time) in the training sample, at each draw."""
    for e, h in problem.stacked(draws, ("residuals", "variance")):
        yield (e / np.sqrt(h))[:, : problem.train - problem.skip]


def pairs(covariance: np.ndarray) -> np.ndarray:
    """The correlation of each pair."""
    sd = np.sqrt(covariance.diagonal())
    return (covariance / np.outer(sd, sd))[np.triu_indices(len(sd), 1)]


def drawn(z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One draw of the correlations given residuals (country, time), or with none from the prior."""
    m, n = z.shape
    return pairs(stats.invwishart.rvs(n + m + COUNTS, np.eye(m) + z @ z.T, random_state=rng))


def influence(z: np.ndarray) -> np.ndarray:
    """(pairs, time): what each period adds to the errors of `pairs`, if z were known."""
    a, b = (z / np.sqrt((z * z).mean(axis=1, keepdims=True)))[np.array(np.triu_indices(len(z), 1))]
    return (a * b - pairs(z @ z.T)[:, None] * (a * a + b * b) / 2) / z.shape[1]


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
