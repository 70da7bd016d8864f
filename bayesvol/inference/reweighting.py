"""Carry a posterior from one window of the data to a later one, by importance sampling."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from bayesvol.inference.convergence import doubts
from bayesvol.inference.records import Sampling
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import own_marks
from bayesvol.problem.composite import Composite
from bayesvol.problem.draws import thinned
from bayesvol.problem.programs import mapped
from bayesvol.stats.importance import pareto_k

POOL, POOL_SHARE = 1000, 0.25  # The draws that are carried: this many, or this share if more.
LEAST_SHARE, MOST_K = 0.4, 0.7  # Of those, what must stay effective; and the weights' Pareto k.
FEWEST = 100  # Fewer draws cannot show whether their weights are sound.


class Carried:
    """Some of a posterior's draws, with their density in their own window."""

    def __init__(self, post: Sampling) -> None:
        self.post, self.draws = (
            post,
            thinned(post.draws, max(POOL, int(POOL_SHARE * len(post.draws)))),
        )
        self.heights = mapped(post.problem, graphs.log_posterior, "theta", self.draws)

    @staticmethod
    def suits(post: Sampling) -> bool:
        """Whether it has one density, and draws that can be trusted."""
        return (
            post.converged and len(post.draws) >= FEWEST and not isinstance(post.problem, Composite)
        )

    def to(self, problem: Problem, rng: np.random.Generator) -> Sampling | None:
        """The posterior of another window, with that window's priors. None if the weights fail."""
        old = self.post.problem
        same = problem.model == old.model and own_marks(problem) == own_marks(old)
        if not same or problem.layout.labels != old.layout.labels:
            return None
        problem.check_estimable()
        logs = mapped(problem, graphs.log_posterior, "theta", self.draws) - self.heights
        if not (usable := np.isfinite(logs)).any():
            return None
        weights, count = softmax(np.where(usable, logs, -np.inf)), len(logs)
        if 1 / (weights @ weights) < LEAST_SHARE * count or pareto_k(logs[usable]) > MOST_K:
            return None
        places = (rng.random() + np.arange(count)) / count  # Systematic resampling.
        draws = self.draws[np.searchsorted(weights.cumsum(), places * (1 - 1e-12))]
        found = doubts(problem, draws, self.post.statistics)
        return replace(self.post, problem=problem, chains=draws[None], doubts=found)
