"""Fit an independence sampler's proposal to a few hundred values of the posterior's density."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from bayesvol.inference.proposal import Proposal, linked, own

EXPLORING, DEFENSIVE = 0.7, 0.2  # The t laws' share of a pilot's proposals, and of the chains'.
SLIGHT, NEARLY_EXACT = 0.05, 0.88  # A smaller share, if that many draws are then effective.
FIRST_ROUND = 200  # Each later round doubles the pilot.
EXCELLENT, GOOD = 0.78, 0.55  # Effective shares of the draws that need no fit, and no more rounds.
HOPELESS = 0.1  # A rate of acceptance, after a fit, that further rounds will not mend.
MOST_COEFFICIENTS = 500
RIDGE = 2.0  # The precision of a normal prior on each bend.


class Pilot(NamedTuple):
    """The proposal that it led to, its points, their log densities and their importance weights."""

    proposal: Proposal
    points: np.ndarray
    heights: np.ndarray
    log_weights: np.ndarray

    def heavy_share(self) -> float:
        """The t laws' share in the chains. Where the fit is nearly exact, most would be wasted."""
        return SLIGHT if self.prospects(heavy=SLIGHT)[1] > NEARLY_EXACT else DEFENSIVE

    def prospects(self, start: int = 0, heavy: float = DEFENSIVE) -> tuple[float, float]:
        """The `prospects` of the proposal, judged by the points from `start` on."""
        heights, log_weights = self.heights[start:], self.log_weights[start:]
        proposed = self.proposal.log_density(self.points[start:], heavy)
        inside = np.isfinite(heights)
        drawn = np.where(inside, heights - log_weights, np.inf)
        offered = np.exp(proposed - drawn)
        # Proposals outside the posterior's support are all refused.
        share = 1.0 if inside.all() else min(float(offered.mean()), 1.0)
        return prospects(softmax(log_weights)[inside], share * offered[inside] / offered.sum())


def prospects(wanted: np.ndarray, offered: np.ndarray) -> tuple[float, float]:
    """The rate of acceptance, and the effective draws for each draw, that a chain would have.

    The arguments are the points' probabilities under the posterior and under the proposal. A stay
    at a point is geometric, and the effective share is that if successive stays were independent.
    """
    order = np.argsort(wanted / offered)
    order = order[wanted[order] > 0]
    if not len(order):
        return 0.0, 0.0
    wanted, offered = wanted[order], offered[order]
    leaving = offered[::-1].cumsum()[::-1] + (wanted.cumsum() - wanted) * offered / wanted
    found = [wanted @ leaving, 1 / (wanted @ (2 / leaving - 1))]
    rate, share = np.nan_to_num(found).tolist()
    return rate, share


def _free(proposal: Proposal, points: int) -> np.ndarray | None:
    """The most bends that so many points can fit."""
    size, count = len(proposal.components[0].centre), len(proposal.components)
    for flags in (own(size) | linked(size), own(size)):
        if count * (flags.sum() + 1) <= min(points / 2, MOST_COEFFICIENTS):
            return flags
    return None


def fitted(pilot: Pilot, drawn: np.ndarray) -> Proposal:
    """The proposal nearest the posterior, given the log density that the points came from.

    This is a Poisson regression of the posterior's density on the proposal's, by Fisher scoring. It
    minimises the same divergence as weighted moments do, but has no noise where the two can agree.
    """
    if (free := _free(pilot.proposal, len(pilot.points))) is None:
        return pilot.proposal
    x, level = pilot.points, logsumexp(pilot.log_weights) - np.log(len(pilot.points))
    weights = np.exp(pilot.log_weights - level)

    def loss(proposal: Proposal) -> float:
        logs = logsumexp(proposal.terms(x, 0.0), axis=0) - drawn - level
        penalty = RIDGE / 2 * sum((each.bends**2).sum() for each in proposal.components)
        return float(np.exp(logs).sum() - weights @ np.maximum(logs, -50) + penalty)

    shift = level - logsumexp(pilot.proposal.log_masses)
    best = Proposal([replace(c, log_mass=c.log_mass + shift) for c in pilot.proposal.components])
    least = loss(best)
    for _ in range(20):
        terms, parts = best.terms(x, 0.0), best.components
        logs = logsumexp(terms, axis=0)
        shares, means = np.exp(terms - logs), np.exp(logs - drawn - level)
        slopes = np.hstack(
            [c.slopes(x, free) * share[:, None] for c, share in zip(parts, shares, strict=True)]
        )
        slopes[~np.isfinite(slopes) | (logs - drawn - level < -50)[:, None]] = 0.0
        bends = np.concatenate([np.r_[0.0, c.bends[free]] for c in parts])
        curvature = slopes.T * np.maximum(means, weights) @ slopes + RIDGE * np.eye(len(bends))
        step = np.linalg.solve(curvature, (weights - means) @ slopes - RIDGE * bends)
        for length in 0.5 ** np.arange(8):
            moves = length * step.reshape(len(parts), -1)
            trial = Proposal([c.moved(move, free) for c, move in zip(parts, moves, strict=True)])
            if (gain := least - loss(trial)) > 0:
                best, least = trial, least - gain
                break
        if not gain > 1e-4 * len(x):
            break
    return best


def run_pilot(
    proposal: Proposal,
    density: Callable[[np.ndarray], np.ndarray],
    budget: int,
    rng: np.random.Generator,
) -> Pilot:
    """Draw and refit in rounds, with at most `budget` values of the density.

    Each round tests the last fit on new points. All rounds count as draws from one mixture.
    """
    points, heights = np.empty((0, len(proposal.components[0].centre))), np.empty(0)
    rounds: list[tuple[int, Proposal]] = []
    while True:
        count = min(max(start := len(points), FIRST_ROUND), budget - start)
        rounds.append((count, proposal))
        points = np.vstack([points, proposal.draw(count, EXPLORING, rng)])
        heights = np.r_[heights, density(points[start:])]
        drawn = logsumexp(
            [np.log(n / len(points)) + q.log_density(points, EXPLORING) for n, q in rounds], axis=0
        )
        usable = np.isfinite(heights + drawn)
        pilot = Pilot(proposal, points, heights, np.where(usable, heights - drawn, -np.inf))
        rate, share = pilot.prospects(start)
        if not usable.any() or share > EXCELLENT or (start and rate < HOPELESS):
            return pilot
        proposal = fitted(pilot, drawn)
        if (start and share > GOOD) or len(points) == budget:
            return pilot._replace(proposal=proposal)
