"""Stochastic volatility: the least bulk ESS per second, beside NumPyro's latent path."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import bayesvol as bv
from benchmarks.measure import header, line
from benchmarks.peers import NUTS, Y, in_numpyro
from benchmarks.posteriors import check_agreement, cost

ZERO = bv.Mean(constant=False)
MODELS = {
    "SV": bv.StochasticVolatility(ZERO),
    "SV with leverage": bv.StochasticVolatility(ZERO, leverage=True),
    "SV-t": bv.StochasticVolatility(ZERO, dist="t"),
}


def draws(model: bv.StochasticVolatility, seed: int) -> Any:
    """The posterior, with the search for its mode and its diagnostics."""
    return model.sample(Y, seed=seed, progress=False, **NUTS).idata.posterior


def rates(sample: Callable[[int], Any], names: list[str], seed: int) -> tuple[list[float], Any]:
    """Effective draws per second and per processor-second, and the run's summary."""
    wall, processor = time.perf_counter(), time.process_time()
    seconds, table = cost(lambda _: sample(seed), names, 1)
    busy = (time.process_time() - processor) / (time.perf_counter() - wall)
    return [1 / seconds, 1 / seconds / busy], table


def run() -> None:
    """Print every row. The rivals take turns over three seeds, and the medians count."""
    each = ("bayesvol", "NumPyro")
    header(
        "Effective draws",
        *(f"{k}, a {s}" for s in ("second", "processor-second") for k in each),
        "Ratio",
    )
    for name, model in MODELS.items():
        names = list(model.sample(Y[:500], draws=200, seed=0, progress=False).params.index)
        rivals = [partial(draws, model)]
        rivals += [in_numpyro.sampler(name)] if name in in_numpyro.MODELS else []
        runs = [[rates(each, names, seed) for each in rivals] for seed in (1, 2, 3)]
        ours, *theirs = np.median([[found for found, _ in turn] for turn in runs], axis=0)
        if not theirs:
            line(name, f"{ours[0]:.0f}", "", f"{ours[1]:.0f}", "", "")
            continue
        check_agreement(*(table for _, table in runs[-1]))
        cells = (f"{rate:.3g}" for pair in zip(ours, theirs[0], strict=True) for rate in pair)
        line(name, *cells, f"{ours[0] / theirs[0][0]:.3g}")
