"""Metropolis-Hastings steps whose proposals do not depend on the chain (Tierney 1994).

A proposal's weight is the posterior's density over its own, and it is accepted with the ratio of
its weight to the current point's. The pilot fixes the proposal before the first kept draw, so the
steps are exact. A chain sticks where the proposal is too thin, and then the sampler gives up.
"""

import numpy as np
import xarray as xr
from scipy.special import softmax

from bayesvol.inference.convergence import LEAST_ESS, MOST_R_HAT, mixing
from bayesvol.inference.heights import Heights
from bayesvol.inference.modes import Modes
from bayesvol.inference.pilot import Pilot, run_pilot
from bayesvol.inference.proposal import Proposal
from bayesvol.inference.records import Settings
from bayesvol.parameters.layout import Layout
from bayesvol.problem.programs import from_real_line
from bayesvol.progress import bar
from bayesvol.stats.importance import pareto_k
from bayesvol.threads import one_thread

LEAST_SHARE = 0.1  # Of the draws, that are effective.
# A stay is too long if it passes both a count and a share of all draws.
LONGEST_STAY, STAY_SHARE = 40, 0.015
# Nearly equal weights can have any Pareto k, so it counts only if one is many times their mean.
MOST_K, LARGE_WEIGHT = 0.7, 40.0


class MixesBadly(Exception):
    """The independence sampler gave up. The message says why."""


def _walk(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Where a chain is after each step, if it starts at point 0 and is offered the rest in turn."""
    weights, at, path = log_weights.tolist(), 0, []
    for i, slack in enumerate(rng.exponential(size=len(weights) - 1).tolist(), 1):
        at = i if weights[i] + slack > weights[at] else at
        path.append(at)
    return np.array(path)


def _pareto_k(log_weights: np.ndarray) -> float:
    finite = log_weights[np.isfinite(log_weights)]
    return pareto_k(finite) if len(finite) >= 100 else np.nan


def _chains(
    pilot: Pilot, density: Heights, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, xr.Dataset]:
    """Points (chain, draw, free) and their statistics. Each chain starts at a pilot's point."""
    proposal, draws, heavy = pilot.proposal, settings.draws, pilot.heavy_share()
    limit = max(LONGEST_STAY, STAY_SHARE * draws * settings.chains)
    runs, offers, longest = [], [], 0
    for start in rng.choice(len(pilot.points), settings.chains, p=softmax(pilot.log_weights)):
        x = np.vstack([pilot.points[start], proposal.draw(draws, heavy, rng)])
        heights = np.r_[pilot.heights[start], density(x[1:])]
        log_weights = heights - proposal.log_density(x, heavy)
        log_weights[~np.isfinite(log_weights)] = -np.inf
        path = _walk(log_weights, rng)
        longest = max(longest, int(np.bincount(path).max()))
        if longest > limit:
            raise MixesBadly(f"a chain stayed at one point for {longest} draws")
        runs.append((x[path], heights[path], np.diff(path, prepend=0) > 0))
        offers.append(log_weights[1:])
    k, largest = _pareto_k(np.ravel(offers)), softmax(offers).max() * np.size(offers)
    if k > MOST_K and largest > LARGE_WEIGHT:
        raise MixesBadly(f"the posterior's tails were heavier than the proposal's (k = {k:.2f})")
    points, lp, accepted = map(np.array, zip(*runs, strict=True))
    coords = {"chain": range(settings.chains), "draw": range(draws)}
    columns = {"lp": (list(coords), lp), "accepted": (list(coords), accepted)}
    used = {"pilot": len(pilot.points), "pareto_k": k, "longest_stay": longest}
    return points, xr.Dataset(columns, coords, used)


def _check_mixing(chains: np.ndarray, layout: Layout) -> None:
    """Give up on a run that falls short, unless it is too short for any sampler to pass."""
    table, total = mixing(chains, layout), chains.shape[0] * chains.shape[1]
    least, r_hat = table[["ess_bulk", "ess_tail"]].min().min(), table["r_hat"].max()
    if total >= LEAST_ESS and least < LEAST_SHARE * total:
        raise MixesBadly(f"only {least:.0f} of {total:,} draws were effective")
    if total * LEAST_SHARE >= LEAST_ESS and r_hat >= MOST_R_HAT:
        raise MixesBadly(f"the chains disagreed (R-hat {r_hat:.3f})")


def run_independence(
    modes: Modes, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, xr.Dataset, np.ndarray]:
    """Draws (chain, draw, size), the sampler's statistics, and the mode of each draw.

    Raises
    ------
    MixesBadly
    """
    problem, budget = modes.problem, settings.tune * settings.chains
    total = settings.draws * settings.chains
    shown = bar(None, "Sampling", settings.progress, budget + total)
    # With one thread, linear algebra rounds alike on any number of cores.
    with shown, one_thread(), np.errstate(all="ignore"):
        density = Heights(problem, shown.update)
        pilot = run_pilot(Proposal.at(modes), density, budget, rng)
        if (share := pilot.prospects()[1]) < LEAST_SHARE:
            raise MixesBadly(f"a pilot showed that {share:.1%} of its draws would be effective")
        shown.total = len(pilot.points) + total
        points, statistics = _chains(pilot, density, settings, rng)
        x = points.reshape(total, -1)
        terms = pilot.proposal.terms(x, pilot.heavy_share())
    chains = problem.canonical(from_real_line(problem, x)).reshape(*points.shape[:2], -1)
    _check_mixing(chains, problem.layout)
    return chains, statistics, terms.argmax(axis=0)
