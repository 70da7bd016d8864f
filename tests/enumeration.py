"""A switching model's likelihood as the sum over every path of regimes."""

import itertools

import naive
import numpy as np
from scipy import linalg, special, stats
from statsmodels.tsa.arima_process import arma_acovf

import bayesvol as bv


def stationary(matrix):
    vector = np.linalg.matrix_power(matrix, 2**14)[0]
    return vector / vector.sum()


def path_chance(s, matrices, duration):
    """From the stationary law, summing over the first regime's unknown age."""
    total, first = 0.0, matrices[0]
    law, leave = stationary(first), 1 - first.diagonal()
    for age in range(1, duration + 1):
        chance = (
            law[s[0]] * (1 if age == duration else leave[s[0]]) / (1 + (duration - 1) * law @ leave)
        )
        for t in range(1, len(s)):
            chance *= matrices[t][s[t - 1], s[t]] if age >= duration else s[t] == s[t - 1]
            age = age + 1 if s[t] == s[t - 1] else 1
        total += chance
    return total


def path_density(model, p, y, s, exact, variances):
    """`mu` and `sigma` are by state, and `phi` by lag and state."""
    ar, mu, sigma = model.ar, p["mu"][s], p["sigma"][s]
    gap = y - mu - p.get("known", 0)
    carrier = {"standardised": gap / sigma, "deviation": gap, "intercept": y}[model.form]
    unit, total = sigma if model.form == "standardised" else np.ones_like(sigma), 0.0
    for t in range(ar, len(y)):
        e = gap[t] - unit[t] * sum(p["phi"][i][s[t]] * carrier[t - 1 - i] for i in range(ar))
        sd = sigma[t] if variances is None else np.sqrt(variances[s[t]][t - ar])
        if "rho" in p:
            total += stats.multivariate_normal.logpdf(e, cov=p["rho"] * np.outer(sd, sd))
        else:
            total += naive.log_density(model.dist, p, e / sd) - np.log(sd)
    if exact and ar:
        covariance = linalg.toeplitz(arma_acovf(np.r_[1, -p["phi"][:, 0]], [1], ar))
        total += stats.multivariate_normal.logpdf(
            gap[:ar], cov=covariance * np.outer(sigma[:ar], sigma[:ar])
        )
    return total


def check(est, p, y, matrices, variances=None):
    """The likelihood, smoothed probabilities and best path are those of the enumeration."""
    y, k, exact = np.asarray(y), len(p["mu"]), est.nobs == len(y)
    matrices = np.broadcast_to(matrices, (len(y), k, k))
    paths = np.array(list(itertools.product(range(k), repeat=len(y))))
    chances = np.array([path_chance(s, matrices, est.model.min_duration) for s in paths])
    logs = np.array([path_density(est.model, p, y, s, exact, variances) for s in paths])
    total = special.logsumexp(logs, b=chances)
    np.testing.assert_allclose(est.loglik, total)
    weights = chances * np.exp(logs - total)
    smoothed = np.array([weights @ (paths == state) for state in range(k)]).T
    np.testing.assert_allclose(est.regime_probabilities(), smoothed[-est.nobs :], atol=1e-10)
    if est.model.min_duration == 1:
        np.testing.assert_array_equal(
            est.most_likely_path() - 1, paths[weights.argmax(), -est.nobs :]
        )


def check_forecast(model, values, y, **regressors):
    """The forecast's density is the next term of the likelihood, and two steps follow from one."""
    est = model.fix(y[:-2], values, **regressors)
    later = est.update(y[-2:-1], **regressors)
    fc = est.forecast(2, paths=100_000, seed=1, **regressors)
    np.testing.assert_allclose(fc.logpdf(y).iloc[0], later.loglik - est.loglik)
    predicted = later.regime_probabilities("predicted").iloc[-1]
    np.testing.assert_allclose(fc.regime_probabilities().iloc[0], predicted)
    if isinstance(fc, bv.Forecast):
        grid = np.linspace(*fc.quantile([1e-5, 1 - 1e-5]).iloc[0], 41)
        after = [est.update([v, y.iloc[-1]], **regressors).loglik - est.loglik for v in grid]
        second = special.logsumexp(after) + np.log(grid[1] - grid[0])
        np.testing.assert_allclose(fc.logpdf(y).iloc[1], second, atol=0.03)
