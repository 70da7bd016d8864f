"""Rows of parameter values: random numbers for them, parts of them, and averages over them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayesvol.errors import BayesvolError
from bayesvol.problem.base import Problem
from bayesvol.problem.programs import sweep

AVERAGED_DRAWS = 1000  # Paths such as the volatility are averaged over at most this many draws.
PIT_DRAWS = 200


def generator(seed: int | None) -> np.random.Generator:
    """A generator from a user's `seed=`."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise BayesvolError(f"seed={seed!r} must be a whole number, 0 or more, or None.") from None


def batches(items: np.ndarray, size: int, most: int = 2_000_000) -> list[np.ndarray]:
    """The items in parts of about `most` values, where each item takes `size` values."""
    return np.array_split(items, min(-(-len(items) * size // most), len(items)))


def thinned(draws: np.ndarray, most: int) -> np.ndarray:
    """At most this many rows, evenly spread."""
    return draws if len(draws) <= most else draws[np.arange(most) * len(draws) // most]


def per_path(values: np.ndarray, paths: int) -> np.ndarray:
    """Share draws, on the last axis, among the paths in turn. A single draw broadcasts."""
    count = values.shape[-1]
    return values if count in (1, paths) else values[..., np.arange(paths) % count]


def averaged(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """The mean of arrays that come one at a time, and may share a buffer."""
    total, count = np.zeros(()), 0
    for array in arrays:
        total, count = total + array, count + 1
    return total / count


class Filtered(NamedTuple):
    """One-step errors, those over their standard deviations, and those deviations."""

    residuals: np.ndarray
    standardised: np.ndarray
    volatility: np.ndarray


def filtered(problem: Problem, draws: np.ndarray) -> Filtered:
    """Averaged over the draws. Each is (*series, time)."""
    runs = sweep(problem, thinned(draws, AVERAGED_DRAWS), "residuals", "variance")
    return Filtered(*averaged(np.array([e, e / (sd := np.sqrt(h)), sd]) for e, h in runs))


def pits(problem: Problem, draws: np.ndarray) -> np.ndarray:
    """(series, time): each observation's one-step predictive probability."""
    mean = averaged(map(problem.pit, thinned(draws, PIT_DRAWS)))
    return problem.blanked(np.atleast_2d(mean).clip(1e-300, 1 - 1e-16))
