"""The least bulk effective sample size per second, compiled, warm-up included."""

from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

from benchmarks.measure import begin, report, timed
from benchmarks.peers import in_bayesvol, in_numpyro, in_pymc


def cost(sample: Callable[[int], Any], names: list[str], runs: int) -> tuple[float, Any]:
    """The median seconds per effective draw over some seeds, and the last run's summary."""
    costs = []
    for seed in range(1, runs + 1):
        seconds, draws = timed(lambda seed=seed: sample(seed))
        data = {name: (("chain", "draw"), np.squeeze(np.asarray(draws[name]))) for name in names}
        table = az.summary(xr.Dataset(data), round_to="none")
        costs.append(seconds / table["ess_bulk"].min())
    return float(np.median(costs)), table


def check_agreement(own: Any, other: Any) -> None:
    """Means and standard deviations must lie within four Monte Carlo errors."""
    for moment in ("mean", "sd"):
        error = np.hypot(own[f"mcse_{moment}"], other[f"mcse_{moment}"])
        np.testing.assert_array_less(abs(own[moment] - other[moment]), 4 * error)


def compare(name: str, peer: str, sample: Callable[[int], Any], runs: int, target: Any) -> None:
    """Check that the posteriors agree, and print the row."""
    names = list(in_bayesvol.sample(name, 0).idata.posterior)
    ours, own = cost(lambda seed: in_bayesvol.sample(name, seed).idata.posterior, names, 5)
    theirs, other = cost(sample, names, runs)
    check_agreement(own, other)
    report(name, ours, peer, theirs, target, lambda seconds: f"{1 / seconds:,.0f}")


def run() -> None:
    """Print every row."""
    begin("Effective draws per second")
    for name in in_bayesvol.PARTS:
        sample = in_numpyro.sampler(name)
        compare(
            name, "NumPyro", sample, 3 if name == "GARCH" else 1, 5 if name == "GARCH" else None
        )
    compare("GARCH", "`pm.GARCH11`", in_pymc.sampler(), 1, 20)
