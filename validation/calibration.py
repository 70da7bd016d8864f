"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman 2018).

Draw values from the prior, data from those values, and a posterior from the data. If all three
agree, the true value's rank among the posterior draws is uniform.

That needs a prior and a start that do not depend on the simulated data. So the default priors are
those of a fixed series of unit variance, and the first variance is given.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import bayesvol as bv
from bayesvol.inference.forward import draw_priors
from bayesvol.inference.records import Sampling, Settings
from bayesvol.inference.sampling import sample
from bayesvol.problem.base import SampleMethod, takes
from bayesvol.problem.programs import sweep
from benchmarks.measure import header, line

MODELS = {
    "GARCH-t": bv.Univariate(dist="t", start=1.0),
    "GJR": bv.Univariate(variance=bv.GJR(), start=1.0),
    "EGARCH": bv.Univariate(variance=bv.EGARCH(), start=1.0),
    "GARCH-in-mean": bv.Univariate(bv.Mean(in_mean="sd"), start=1.0),
    "CC-MGJR, two series": bv.CCMGJR(start=1.0),
    "Two regimes": bv.MarkovSwitching(2, switching=("mean", "variance")),
    "Component": bv.Univariate(variance=bv.ComponentGARCH(), start=1.0),
    "Score-driven-t": bv.Univariate(variance=bv.ScoreDriven(), dist="t"),
    "Realised": bv.Univariate(variance=bv.RealisedGARCH(), start=1.0),
    "SV": bv.StochasticVolatility(),
    "SV with leverage": bv.StochasticVolatility(leverage=True),
}
OBSERVATIONS, KEPT = 300, 99
SHORT = (200, 100, 2)  # Draws, warm-up draws and chains, where the usual ones take too long.


def posteriors(model: Any, sets: int, settings: Settings) -> Iterator[tuple[np.ndarray, Sampling]]:
    """The true values and the posterior of each data set."""
    shape = (OBSERVATIONS, 2 if isinstance(model, bv.Multivariate) else 1)
    given = {"realised": np.ones(OBSERVATIONS)} if "realised" in takes(model) else {}
    reference = model._bind(stats.zscore(np.random.default_rng(0).normal(size=shape)), **given)
    # The priors' arguments, the regimes' least scale, and the unit of any prior that needs one.
    units = ["floor", "measure_centre"] + ["scale"] * any(
        each.relative for each in reference.layout.parameters
    )
    held = {name: value for name, value in reference.arrays.items() if ":" in name or name in units}
    for i in range(sets):
        rng = np.random.default_rng([1, i])
        truth = draw_priors(reference, 1, rng)
        y, others = reference.simulate_all(truth, rng)
        problem = model._bind(y[..., 0, :].T, **{kind: x[0] for kind, x in others.items()})
        problem.arrays = problem.arrays | held
        yield problem.canonical(truth)[0], sample(problem, settings, rng)


def ranks(model: Any, sets: int, settings: Settings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each data set: the ranks, the log-likelihood's among them, and how the chains did."""
    found, health = [], []
    for truth, post in posteriors(model, sets, settings):
        points = np.vstack([truth, post.draws[np.arange(KEPT) * len(post.draws) // KEPT]])
        totals = [terms.sum() for (terms,) in sweep(post.problem, points, "loglik")]
        values = np.column_stack([points, totals])
        found.append((values[1:] < values[0]).sum(axis=0))
        divergent = float(np.mean(post.statistics.get("diverging", 0.0)))
        health.append(
            [post.mixing["r_hat"].max(), divergent, "handed_over" in post.statistics.attrs]
        )
    labels = [*post.problem.layout.labels, "log-likelihood"]
    signs = ["r_hat", "divergent", "handed_over"]
    return pd.DataFrame(found, columns=labels), pd.DataFrame(health, columns=signs)


def uniformity(table: pd.DataFrame, bins: int = 10) -> pd.Series:
    """The chi-squared p-value of each column of ranks."""
    counts = [np.bincount(table[name] * bins // (KEPT + 1), minlength=bins) for name in table]
    return pd.Series(stats.chisquare(counts, axis=1).pvalue, table.columns)


def run(
    sets: int, method: SampleMethod = "nuts", names: Sequence[str] = (), short: bool = False
) -> None:
    """Print a row for each model. No data set is left out, whatever its diagnostics."""
    header(
        *("Model", "Quantities", "Least p-value", "Times their number", "In the central 90%"),
        *("Divergent draws", "Sets with R-hat over 1.01"),
        *["Sets handed over to NUTS"] * (method != "nuts"),
    )
    settings = Settings(*(SHORT if short else ()), progress=False, method=method)
    for name in names or MODELS:
        table, health = ranks(MODELS[name], sets, settings)
        p, inside = uniformity(table), ((table >= 5) & (table < 95)).to_numpy().mean()
        line(
            *(name, len(p), f"{p.min():.3f}, `{p.idxmin()}`", f"{min(p.min() * len(p), 1):.2f}"),
            *(f"{inside:.1%}", f"{health['divergent'].mean():.2%}", (health["r_hat"] > 1.01).sum()),
            *[health["handed_over"].sum()] * (method != "nuts"),
        )
