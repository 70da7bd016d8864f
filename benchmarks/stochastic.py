"""Stochastic volatility: the least bulk ESS per second, beside NumPyro's latent path."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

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


def rates(sample: Callable[[int], Any], names: list[str], runs: int) -> tuple[float, float, Any]:
    """Effective draws per second and per processor-second, and the last run's summary."""
    wall, processor = time.perf_counter(), time.process_time()
    seconds, table = cost(sample, names, runs)
    busy = (time.process_time() - processor) / (time.perf_counter() - wall)
    return 1 / seconds, 1 / seconds / busy, table


def run() -> None:
    """Print every row."""
    each = ("bayesvol", "NumPyro")
    header(
        "Effective draws",
        *(f"{k}, a {s}" for s in ("second", "processor-second") for k in each),
        "Ratio",
    )
    for name, model in MODELS.items():
        names = list(model.sample(Y[:500], draws=200, seed=0, progress=False).params.index)
        *ours, own = rates(partial(draws, model), names, 3)
        if name not in in_numpyro.MODELS:
            line(name, f"{ours[0]:.0f}", "", f"{ours[1]:.0f}", "", "")
            continue
        *theirs, other = rates(in_numpyro.sampler(name), names, 1)
        check_agreement(own, other)
        cells = (f"{rate:.3g}" for pair in zip(ours, theirs, strict=True) for rate in pair)
        line(name, *cells, f"{ours[0] / theirs[0]:.3g}")
