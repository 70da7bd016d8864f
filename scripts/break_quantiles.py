"""Simulate the null laws of the tests of Bai and Perron (2003), for one breaking mean.

Usage: python scripts/break_quantiles.py

This rewrites bayesvol/stats/break_quantiles.json. As in their tables, a Brownian motion is stood
in for by 1,000 normal steps.
"""

import json
from pathlib import Path

import numba
import numpy as np

STEPS, REPLICATIONS, SEED = 1000, 40_000, 2003
MOST_BREAKS = {0.05: 9, 0.1: 8, 0.15: 5, 0.2: 3, 0.25: 2}
TAILS = [0.99, 0.9, 0.7, 0.5, 0.3, 0.2, 0.15, 0.1, 0.075, 0.05, 0.025, 0.01, 0.005, 0.002, 0.001]


@numba.njit(fastmath=True)
def sup_f(sums: np.ndarray, least: int, most: int) -> np.ndarray:
    """The greatest gain in fit from 1, 2, ... breaks, for each break, given partial sums."""
    best, gains = np.full((most + 1, STEPS + 1), -1e9), np.empty(STEPS + 1)
    shares = 1 / np.arange(STEPS, 0, -1)
    for end in range(least, STEPS + 1):
        best[0, end], count = sums[end] ** 2 / end, end - least + 1
        if STEPS - least < end < STEPS:
            continue
        weights = shares[STEPS - end :]
        for start in range(count):
            gains[start] = (sums[end] - sums[start]) ** 2 * weights[start]
        for k in range(1, min(most + 1, end // least)):
            before, last, top = best[k - 1, k * least : count], gains[k * least : count], -1e9
            for i in range(len(before)):
                top = max(top, before[i] + last[i])
            best[k, end] = top
    return (best[1:, STEPS] - best[0, STEPS]) / np.arange(1, most + 1)


def tables(trim: float, most: int) -> dict[str, list[list[float]]]:
    """Upper quantiles, with a row for each number of breaks."""
    rng = np.random.default_rng(SEED)
    walks = (np.r_[0, rng.standard_normal(STEPS).cumsum()] for _ in range(REPLICATIONS))
    found = np.array([sup_f(walk, round(trim * STEPS), most) for walk in walks])
    critical = np.quantile(found, 0.95, axis=0)
    laws = {
        "sup_f": found,
        "ud_max": np.maximum.accumulate(found, axis=1),
        "wd_max": np.maximum.accumulate(found * critical[0] / critical, axis=1),
    }
    levels = 1 - np.array(TAILS)
    return {
        name: np.quantile(law, levels, axis=0).T.round(2).tolist() for name, law in laws.items()
    }


if __name__ == "__main__":
    content = {"tails": TAILS} | {
        str(trim): tables(trim, most) for trim, most in MOST_BREAKS.items()
    }
    target = Path(__file__).parents[1] / "bayesvol" / "stats" / "break_quantiles.json"
    target.write_text(json.dumps(content).replace("], ", "],\n") + "\n")
