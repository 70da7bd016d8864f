"""The least bulk effective sample size per second, compiled, warm-up included."""

from collections.abc import Callable
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

import bayesvol as bv
from benchmarks.measure import begin, race, report, timed
from benchmarks.peers import Y, in_bayesvol, in_numpyro, in_pymc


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


def compare(
    name: str, peer: str, sample: Callable[[int], Any], runs: int, targets: dict[str, Any]
) -> None:
    """Check that the posteriors agree, and print a row for each of our samplers."""
    names = list(in_bayesvol.sample(name, 0).idata.posterior)
    theirs, other = cost(sample, names, runs)
    for method, target in targets.items():
        draws = partial(in_bayesvol.sample, name, method=method)
        ours, own = cost(lambda seed, draws=draws: draws(seed).idata.posterior, names, 5)
        check_agreement(own, other)
        report(f"{name}, {method}", ours, peer, theirs, target, lambda each: f"{1 / each:,.0f}")


def loo() -> None:
    """ArviZ is given the pointwise terms, and ours computes them."""
    post = in_bayesvol.sample("GJR-t", 1)
    idata = post.idata.load()
    own, other = post.loo(), az.loo(idata, pointwise=True)
    for name in ("elpd", "se", "pareto_k"):
        np.testing.assert_allclose(getattr(own, name), getattr(other, name), atol=1e-6)
    ours, theirs = race(post.loo, lambda: az.loo(idata, pointwise=True), rounds=1)
    report("LOO of 4,000 draws", ours, "ArviZ", theirs, 5)


def backtest(count: int = 750, every: int = 10) -> None:
    """The last origins that the data allow. Sampling afresh is timed on every tenth."""
    models, y = {"gjr": bv.Univariate(variance=bv.GJR(), dist="t")}, pd.Series(Y[-1000 - count :])
    run = partial(bv.backtest, models, y, window=1000, method="posterior", seed=1, progress=False)
    ours, table = timed(lambda: run().table)
    dates = y.index[999:-1:every]
    theirs, fresh = timed(
        lambda: pd.concat(run(origins=(d, d), reweight=False).table for d in dates)
    )
    own, fresh = table[::every].reset_index(), fresh.reset_index()
    gaps = own["log_score"] - fresh["log_score"], own["value_at_risk"] / fresh["value_at_risk"] - 1
    for each in gaps:
        np.testing.assert_array_less(abs(each.mean()), 4 * each.std() / np.sqrt(count / 50))
    work = "A daily GJR-t backtest, by origin (gaps of sd {:.4f} in log score, {:.2%} in VaR)"
    report(work.format(*map(np.std, gaps)), ours / count, "afresh", theirs / len(dates), 20)


def run() -> None:
    """Print every row."""
    begin("Effective draws per second")
    for name in in_bayesvol.PARTS:
        main = name == "GARCH"
        targets = {"nuts": None, "independence": 10 if main else None}
        compare(name, "NumPyro", in_numpyro.sampler(name), 3 if main else 1, targets)
    compare("GARCH", "`pm.GARCH11`", in_pymc.sampler(), 1, {"nuts": 20})
    begin("Posteriors in use")
    loo()
    backtest()
