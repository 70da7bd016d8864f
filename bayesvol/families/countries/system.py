"""Solve the countries together: (I - diag(b_0) W) y_t = each one's own terms and lags."""

import numpy as np

from bayesvol.families.countries import residuals
from bayesvol.families.countries.bound import Countries
from bayesvol.families.margins import recursions
from bayesvol.problem.draws import per_path, thinned
from bayesvol.stats import moments

BURN_IN = 200
CHECKED_DRAWS, INFLATED = 50, 1.25


def coefficients(problem: Countries, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The own and the foreign coefficients, each (lags from 0, country, draws)."""
    own, foreign = np.zeros((2, problem.skip + 1, problem.m, len(draws)))
    for i, (part, lags) in enumerate(zip(problem.parts, problem.lags, strict=True)):
        p = part.layout.unpack(draws[:, problem.where[i]])
        own[1 : part.skip + 1, i] = part.mean.by_lag(p.phi) if part.skip else 0.0
        foreign[list(lags), i] = p.x[: len(lags)] if lags else 0.0
    return own, foreign


def multipliers(foreign: np.ndarray, links: np.ndarray) -> np.ndarray:
    """(draws, country, country): inv(I - diag(b_0) W)."""
    return np.linalg.inv(np.eye(len(links)) - foreign[0].T[..., None] * links)


def radii(problem: Countries, draws: np.ndarray) -> np.ndarray:
    """Each draw's largest root of the solved VAR, at the last weights."""
    (own, foreign), links = coefficients(problem, draws), problem.links[-1]
    if not problem.skip:
        return np.zeros(len(draws))
    lags = own[1:].mT[..., None] * np.eye(problem.m) + foreign[1:].mT[..., None] * links
    return moments.radius(moments.companion(np.swapaxes(multipliers(foreign, links) @ lags, 0, 1)))


def doubts(problem: Countries, theta: np.ndarray) -> list[str]:
    """A warning if the countries together are explosive."""
    if (root := radii(problem, theta[None])[0]) < 1:
        return []
    return [
        f"The system is not stable: its largest root is {root:.3f}, so forecasts will explode. Use "
        "fewer foreign lags, or leave out lag 0."
    ]


def magnified(problem: Countries, draws: np.ndarray) -> list[str]:
    """A warning if solving the system adds variance that the sample does not have.

    Variances that move apart, or draws that do, stop the residuals from cancelling.
    """
    draws = thinned(draws, CHECKED_DRAWS)
    if not (foreign := coefficients(problem, draws)[1])[0].any():
        return []
    runs = np.array(list(problem.stacked(draws, ("residuals", "variance"))))
    e, h = np.swapaxes(problem.observed(runs), 0, 1)
    root, sd = residuals.roots(problem, draws), np.sqrt(h)
    covariance = (sd @ sd.mT / sd.shape[-1]) * (root @ root)

    def ratio(through: np.ndarray) -> np.ndarray:
        errors, own = through @ e, np.diagonal(through @ covariance @ through.mT, 0, 1, 2)
        implied = own.mean(axis=0) + errors.var(axis=0).mean(axis=-1)
        return implied / (errors.mean(axis=0) ** 2).mean(axis=-1)

    factors = ratio(multipliers(foreign, problem.links[-1])) / ratio(np.eye(problem.m)).mean()
    if (factor := factors.mean()) < INFLATED:
        return []
    return [
        "The countries move together so closely that solving for the current foreign average "
        f"magnifies small errors: the variances are about {factor:.1f} times the sample's, and "
        "intervals are too wide. Leave 0 out of foreign_lags."
    ]


def solve(
    own: np.ndarray, foreign: np.ndarray, links: np.ndarray, alone: np.ndarray, past: np.ndarray
) -> np.ndarray:
    """Paths (country, paths, time), from those that each country would follow if y* were 0.

    `past` is the last foreign averages, (lags, country), and `links` has a matrix for each period.
    """
    (m, paths, steps), depth = alone.shape, len(own) - 1
    if not foreign.any():
        return alone
    y, added, averages = (np.zeros((depth + steps, m, paths)) for _ in range(3))
    averages[:depth], multiplier = past[..., None], None
    for t in range(depth, depth + steps):
        w, own_path = links[t - depth], alone[..., t - depth]
        if multiplier is None or (w != links[t - depth - 1]).any():
            multiplier = multipliers(foreign, w)
        known = own_path + sum(
            own[k] * added[t - k] + foreign[k] * averages[t - k] for k in range(1, depth + 1)
        )
        y[t] = multiplier[0] @ known if len(multiplier) == 1 else np.matvec(multiplier, known.T).T
        added[t], averages[t] = y[t] - own_path, w @ y[t]
    return np.moveaxis(y[depth:], 0, -1)


def shocks(
    problem: Countries, draws: np.ndarray, paths: int, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Standardised shocks with the residuals' correlations: (country, paths, steps)."""
    each = zip(problem.parts, problem.where, strict=True)
    u = [
        part.standardised(part.for_paths(draws[:, at], paths), paths, steps, rng)
        for part, at in each
    ]
    return np.swapaxes(
        per_path(residuals.roots(problem, draws).T, paths).T @ np.swapaxes(u, 0, 1), 0, 1
    )


def afresh(problem: Countries, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One path over the sample's dates for each draw."""
    pairs = [(problem.part(i, 0, 0.0), draws[:, at]) for i, at in enumerate(problem.where)]

    def unlinked() -> np.ndarray:
        z = shocks(problem, draws, len(draws), recursions.BURN_IN + len(problem.sample.y), rng)
        return np.array([part.afresh(own, zi).y for (part, own), zi in zip(pairs, z, strict=True)])

    earlier, alone = unlinked(), unlinked()
    # Another simulation, run backwards, ends in the conditions in which this one begins.
    padded = np.concatenate(
        [earlier[..., np.arange(BURN_IN)[::-1] % alone.shape[-1]], alone], axis=-1
    )
    links, past = (
        np.pad(problem.links, ((BURN_IN, 0), (0, 0), (0, 0)), "edge"),
        np.zeros((problem.skip, problem.m)),
    )
    return solve(*coefficients(problem, draws), links, padded, past)[..., BURN_IN:]
