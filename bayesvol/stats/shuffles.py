"""P-values from random draws, which stop early where there is plainly nothing to find."""

from collections.abc import Callable

import numpy as np

from bayesvol.errors import check_count

ENOUGH, DRAWS = 15, 499


def seeded(seed: int | None) -> np.random.Generator:
    """A generator from a user's `seed=`."""
    return np.random.default_rng(None if seed is None else check_count("seed", seed))


def sequential_pvalue(
    observed: float, draw: Callable[[int], np.ndarray], most: int = DRAWS
) -> float:
    """Draw from the null until `ENOUGH` values reach the observed (Besag and Clifford 1991)."""
    if np.isnan(observed):
        return np.nan
    reached = np.zeros(0, bool)
    while len(reached) < most:
        values = draw(min(max(len(reached), 2 * ENOUGH), 120, most - len(reached)))
        reached = np.r_[reached, ~(values < observed - 1e-10 * abs(observed))]
        if reached.sum() >= ENOUGH:
            return ENOUGH / float(np.flatnonzero(reached)[ENOUGH - 1] + 1)
    return float(reached.sum() + 1) / (most + 1)


def shuffled_pvalue(
    x: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray], seed: int | None
) -> float:
    """Of independence, whatever the law. `statistic` gives a value for each row."""
    rng = seeded(seed)
    return sequential_pvalue(
        statistic(x[None])[0],
        lambda count: statistic(rng.permuted(np.tile(x, (count, 1)), axis=1)),
    )
