"""How often intervals hold the truth, when the shocks are Student-t with 6 degrees of freedom."""

from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measure import header, line

TRUTH = bv.Univariate(dist="t")
VALUES = {"mu": 0.05, "omega": 0.1, "alpha": 0.15, "beta": 0.75, "nu": 6}
SIZES, STEPS = (150, 2000), [0, 9]


def parameters(count: int, sets: int) -> pd.DataFrame:
    """Coverage of 95% intervals from the Gaussian QMLE. One that is NaN counts as a miss."""
    hits: dict[str, list[Any]] = {"profile": [], "robust": [], "hessian": []}
    for i in range(sets):
        est = bv.Univariate().fit(TRUTH.simulate(VALUES, count, seed=i))
        true, band = pd.Series(list(VALUES.values())[:-1], est.params.index), est.interval()
        hits["profile"].append(true.between(band["lower"], band["upper"]))
        for kind in ("robust", "hessian"):
            hits[kind].append(abs(est.params - true) < 1.96 * est.std_errors(kind))
    return pd.DataFrame({kind: pd.DataFrame(found).mean() for kind, found in hits.items()}).T


def forecasts(count: int, sets: int, **sampler: int) -> dict[str, pd.DataFrame]:
    """By method and data set, what the true model gives to 90% intervals, and the posterior's hits.

    Reading the true law, rather than one outcome, takes most of the noise out of the coverage.
    """
    found: dict[str, list[Any]] = {"QMLE": [], "Posterior": [], "hits": []}
    for i in range(sets):
        y = TRUTH.simulate(VALUES, count, seed=i)
        true = TRUTH.fix(y, VALUES)
        law, post = true.forecast(10, seed=i), TRUTH.sample(y, seed=i, progress=False, **sampler)
        for name, fit in (("QMLE", TRUTH.fit(y)), ("Posterior", post)):
            band = fit.forecast(10, seed=sets + i).interval(0.9)
            found[name].append((law.cdf(band["upper"]) - law.cdf(band["lower"])).to_numpy()[STEPS])
        table = post.summary().table
        found["hits"].append(true.params.between(table["2.5%"], table["97.5%"]))
    return {name: pd.DataFrame(rows) for name, rows in found.items()}


def run(sets: int) -> None:
    """Print both tables. Point estimates are cheap, so they get five times the data sets."""
    ahead = {count: forecasts(count, sets, draws=500) for count in SIZES}
    header("95% interval", "Observations", "mu", "omega", "alpha", "beta")
    for count in SIZES:
        rows = dict(parameters(count, 5 * sets).iterrows())
        rows = {f"Gaussian QMLE, {kind}": row for kind, row in rows.items()}
        for name, row in (rows | {"Posterior, t law": ahead[count]["hits"].mean()[:4]}).items():
            line(name, f"{count:,}", *map("{:.1%}".format, row))
    header("90% forecast interval", "Observations", "1 step", "10 steps")
    for count in SIZES:
        for name in ("QMLE", "Posterior"):
            table = ahead[count][name]
            cells = zip(table.mean(), table.std() / np.sqrt(sets), strict=True)
            line(f"{name}, t law", f"{count:,}", *(f"{m:.1%} ({100 * s:.1f})" for m, s in cells))
