"""Plain filters for stochastic volatility, which share no code with the package."""

import numba
import numpy as np
from scipy import special, stats


def log_density(dist, p):
    """Of a unit-variance shock."""
    if dist == "normal":
        return stats.norm.logpdf
    nu = p["nu"]
    if dist == "ged":
        return stats.gennorm(nu, scale=stats.gennorm(nu).std() ** -1).logpdf
    t, skew = stats.t(nu, scale=np.sqrt(1 - 2 / nu)), p.get("skew", 0.0)
    a = 4 * skew * t.pdf(0) * (nu - 2) / (nu - 1)
    b = np.sqrt(1 + 3 * skew**2 - a * a)
    return lambda z: np.log(b) + t.logpdf((b * z + a) / (1 + skew * np.sign(b * z + a)))


@numba.njit
def _moved(chance, centres, grid, sd):
    step, found = grid[1] - grid[0], np.zeros(len(grid))
    for mass, centre in zip(chance, centres):  # noqa: B905 - For numba.
        if mass > 1e-280 and grid[0] < centre < grid[-1]:
            at, reach = int((centre - grid[0]) / step), int(30 * sd / step)
            for i in range(max(at - reach, 0), min(at + reach, len(grid))):
                found[i] += mass * np.exp(-0.5 * ((grid[i] - centre) / sd) ** 2)
    return found * step / (sd * np.sqrt(2 * np.pi))


def dense(e, p, dist="normal", added=None, per_sd=3):
    """Each period's log density, the fixed grid, and each period's predicted law on it.

    `added` is what regressors add to each period's v, and for the first to its mean.
    """
    level, phi, sigma, rho = p["level"], p["persistence"], p["sigma"], p.get("leverage", 0.0)
    sd, spread, logpdf = (
        sigma * np.sqrt(1 - rho**2),
        sigma / np.sqrt(1 - phi**2),
        log_density(dist, p),
    )
    width, added = min(36 * spread, 9 * spread + 40), np.zeros(len(e)) if added is None else added
    width += abs(added).max() / (1 - phi) + min(100 * sigma * abs(rho), 30)
    grid = level + np.arange(-width, width, min(sd, 0.3) / per_sd)
    chance = stats.norm.pdf(grid, level + added[0], spread) * (grid[1] - grid[0])
    terms, laws, shocks = np.zeros(len(e)), [], np.arange(-40, 40, 0.2) + 0.1
    for t, value in enumerate(e):
        laws.append(chance)
        centres = level + phi * (grid - level) + added[(t + 1) % len(e)]
        if np.isnan(value):
            weights = special.softmax(logpdf(shocks)) if rho else [1.0]
            each = zip(shocks, weights, strict=False)
            chance = sum(_moved(w * chance, centres + sigma * rho * z, grid, sd) for z, w in each)
            continue
        with np.errstate(all="ignore"):
            z = value * np.exp(-grid / 2)
            logs = np.nan_to_num(np.log(chance) + logpdf(z) - grid / 2, nan=-np.inf)
        terms[t] = special.logsumexp(logs)
        chance = _moved(np.exp(logs - terms[t]), centres + sigma * rho * z, grid, sd)
    return terms, grid, np.array(laws)


def particles(e, p, dist, count, rng):
    """A bootstrap filter's log-likelihood, and its particles of v for the next period."""
    level, phi, sigma, rho = p["level"], p["persistence"], p["sigma"], p.get("leverage", 0.0)
    v, total = level + sigma / np.sqrt(1 - phi**2) * rng.standard_normal(count), 0.0
    logpdf = log_density(dist, p)
    for value in e:
        weights = np.exp(logpdf(value * np.exp(-v / 2)) - v / 2)
        total += np.log(weights.mean())
        places = (np.arange(count) + rng.random()) / count
        v = v[np.searchsorted(weights.cumsum() / weights.sum(), places).clip(max=count - 1)]
        n = rho * value * np.exp(-v / 2) + np.sqrt(1 - rho**2) * rng.standard_normal(count)
        v = level + phi * (v - level) + sigma * n
    return total, v
