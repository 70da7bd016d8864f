"""Dynamic correlations by plain loops over matrices, with SciPy's laws."""

import numpy as np
import pandas as pd
from scipy import special, stats


def matrix(rho):
    m = round((1 + np.sqrt(1 + 8 * len(rho))) / 2)
    upper = np.zeros((m, m))
    upper[np.triu_indices(m, 1)] = rho
    return upper + upper.T + np.eye(m)


def scaled(q):
    return q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))


def by_name(params):
    names = params.index.str.replace(r"\[.*", "", regex=True)
    return {name: params[names == name].to_numpy().squeeze() for name in dict.fromkeys(names)}


def margins(y, p, first=None):
    """GARCH(1,1) shocks and variances, (time, series), with one more row of variances."""
    e, h = np.asarray(y) - p["mu"], np.empty((len(y) + 1, y.shape[1]))
    mean = np.nanmean(e * e, axis=0)
    h[0] = p["omega"] + (p["alpha"] + p["beta"]) * mean if first is None else first
    for t, row in enumerate(e):
        h[t + 1] = (
            p["omega"] + p["alpha"] * np.where(np.isnan(row), h[t], row**2) + p["beta"] * h[t]
        )
    return e, h


def recursion(x, target, p, corrected=False, falls=None, before=None):
    """Q in each period and the next. `before` is a shock that precedes the sample."""
    a, b, g = (p.get(f"dcc_{name}", 0.0) for name in ("alpha", "beta", "gamma"))
    if falls is None:
        n = np.minimum(x[~np.isnan(x[:, 0])], 0)
        falls = n.T @ n / len(n)
    found = [target]
    for row in x if before is None else np.vstack([before, x]):
        q = found[-1]
        row = row * np.sqrt(q.diagonal()) if corrected else row
        n = np.minimum(row, 0)
        both = (q, falls) if np.isnan(row[0]) else (np.outer(row, row), np.outer(n, n))
        found.append((1 - a - b) * target - g * falls + a * both[0] + g * both[1] + b * q)
    return np.array(found[before is not None :])


def unit_t(nu):
    return stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def joint_density(x, r, nu=None):
    if nu is None:
        return stats.multivariate_normal(cov=r).logpdf(x)
    return stats.multivariate_t(shape=r * (1 - 2 / nu), df=nu).logpdf(x)


def own_law(dist, p, z):
    """Each shock's log density and probability."""
    if dist == "skew-t":
        from arch.univariate import SkewStudent

        law, blank = SkewStudent(), 0 * z
        shapes = list(zip(np.nan_to_num(z).T, p["nu"], p["skew"], strict=True))
        density = [law.loglikelihood(s, own, 1 + 0 * own, True) for own, *s in shapes]
        below = [law.cdf(own, s) for own, *s in shapes]
        return np.transpose(density) + blank, np.transpose(below) + blank
    if dist == "ged":
        law = stats.gennorm(p["nu"], scale=1 / stats.gennorm(p["nu"]).std())
    else:
        law = unit_t(p["nu"]) if dist == "t" else stats.norm()
    return law.logpdf(z), law.cdf(z)


def likelihood(model, y, p):
    """The terms, the variances and the correlation matrices."""
    e, h = margins(y, p)
    x, own, nu = e / np.sqrt(h[:-1]), 0.0, p.get("nu")
    if model.copula:
        (own, u), nu = own_law(model.dist, p, x), p["copula_nu"]
        if model.dist == "skew-t":
            x = unit_t(nu).ppf(u)
        else:  # A probability near 1 has lost its digits.
            x = -np.sign(x) * unit_t(nu).ppf(own_law(model.dist, p, -abs(x))[1])
        own = (own - unit_t(nu).logpdf(x)).sum(axis=1)
    r = [*map(scaled, recursion(x, matrix(p["rho"]), p, model.correlation == "cdcc"))]
    terms = [joint_density(row, each, nu) for row, each in zip(x, r, strict=False)]
    return np.add(terms, own) - np.log(h[:-1]).sum(axis=1) / 2, h, np.array(r)


def implied_falls(r):
    return (r * (np.pi / 2 + np.arcsin(r)) + np.sqrt(1 - r * r)) / (2 * np.pi)


def futures(p, h, q, level, steps, paths, rng, corrected=False, to_shocks=None):
    """(paths, steps, series), with a matrix and its Cholesky factor for each path."""
    a, b, g = (p.get(f"dcc_{name}", 0.0) for name in ("alpha", "beta", "gamma"))
    q, found, nu = np.tile(q, (paths, 1, 1)), [], p.get("copula_nu", p.get("nu"))
    for _ in range(steps):
        sd = np.sqrt(np.diagonal(q, 0, 1, 2))
        x = np.matvec(np.linalg.cholesky(q), rng.standard_normal(sd.shape)) / sd
        if nu is not None:
            x *= np.sqrt((nu - 2) / rng.chisquare(nu, (paths, 1)))
        e = np.sqrt(h) * (to_shocks(x) if to_shocks else x)
        found.append(p["mu"] + e)
        x, h = x * sd if corrected else x, p["omega"] + p["alpha"] * e * e + p["beta"] * h
        n = np.minimum(x, 0)
        q = level + a * x[..., None] * x[:, None] + g * n[..., None] * n[:, None] + b * q
    return np.stack(found, axis=1)


def values(m, correlation="dcc", seed=0, **more):
    """Ordinary parameters, with one common factor."""
    rng = np.random.default_rng(seed)
    loads = rng.uniform(0.45, 0.8, m)
    p = {"mu": np.full(m, 0.03), "omega": rng.uniform(0.03, 0.1, m)}
    p |= {"alpha": np.full(m, 0.07), "beta": np.full(m, 0.88)}
    p["rho"] = np.outer(loads, loads)[np.triu_indices(m, 1)]
    if correlation != "constant":
        p |= {"dcc_alpha": 0.04, "dcc_beta": 0.9} | (
            {"dcc_gamma": 0.03} if correlation == "adcc" else {}
        )
    return p | more


def simulated(p, count, seed, corrected=False):
    r, rng = matrix(p["rho"]), np.random.default_rng(seed)
    a, b, g = (p.get(f"dcc_{name}", 0.0) for name in ("alpha", "beta", "gamma"))
    level = (1 - a - b) * r - g * implied_falls(r)
    y = futures(p, p["omega"] / 0.05, r, level, count + 100, 1, rng, corrected)[0, 100:]
    dates = pd.bdate_range("2010-01-04", periods=count)
    return pd.DataFrame(y, dates, [f"s{i}" for i in range(len(r))])


def skewed_shocks(p):
    """From a copula's t values to skewed-t shocks."""
    from arch.univariate import SkewStudent

    def to_shocks(x):
        u = special.stdtr(nu := p["copula_nu"], x / np.sqrt(1 - 2 / nu))
        each = zip(u.T, p["nu"], p["skew"], strict=True)
        return np.transpose([SkewStudent().ppf(own, shape) for own, *shape in each])

    return to_shocks
