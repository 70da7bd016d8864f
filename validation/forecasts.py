"""From simulated data, through estimation, to the coverage of intervals and value at risk.

Each forecast is scored on many futures of its own data set, drawn from the true process. That
takes most of the noise out of a coverage.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measure import header, line

STEPS, FUTURES, SIZES = 10, 4000, (250, 1500)
NAMES = ["a", "b", "c"]
WEIGHTS = pd.DataFrame((1 - np.eye(3)) / 2, NAMES, NAMES)

# From a length and a seed: the data, and futures (path, time, series).
type Process = Callable[[int, int], tuple[Any, np.ndarray]]


class Case(NamedTuple):
    model: Any
    process: Process


def own(model: Any, **values: Any) -> Case:
    """A model that is fitted to its own simulations."""

    def process(count: int, seed: int) -> tuple[Any, np.ndarray]:
        y = model.simulate(values, count, seed=seed)
        futures = model.fix(y, values).forecast(STEPS, paths=FUTURES, seed=seed).paths
        return y, np.atleast_3d(futures.to_numpy())

    return Case(model, process)


def comoving(nu: float) -> Process:
    """AR(1) series of 0.3 whose t shocks have correlation 0.7, which no country causes."""
    root = np.linalg.cholesky(0.3 * np.eye(3) + 0.7)

    def process(count: int, seed: int) -> tuple[Any, np.ndarray]:
        rng = np.random.default_rng(seed)

        def onward(last: np.ndarray, steps: int) -> np.ndarray:
            mixing = np.sqrt((nu - 2) / rng.chisquare(nu, (steps, len(last), 1)))
            shocks = mixing * rng.normal(size=(steps, *last.shape)) @ root.T
            return np.stack([last := 0.3 * last + e for e in shocks], axis=1)

        y = onward(np.zeros((1, 3)), count)[0]
        return pd.DataFrame(y, columns=NAMES), onward(np.tile(y[-1], (FUTURES, 1)), STEPS)

    return process


GARCH = {"mu": [0.05, 0.0], "omega": [0.1, 0.2], "alpha": 0.1, "beta": 0.8}
STAYS = [[0.9, 0.1], [0.05, 0.95]]
LINEAR = bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance())
CASES = {
    "AR-GJR-t": own(
        bv.Univariate(bv.Mean(ar=1), bv.GJR(), "t"),
        mu=0.05,
        phi=0.3,
        omega=0.1,
        alpha=0.04,
        gamma=0.12,
        beta=0.8,
        nu=6,
    ),
    "Random walk, two series": own(bv.RandomWalk(), omega=[1, 2], rho=0.5),
    "DCC-t": own(
        bv.Multivariate(correlation="dcc", dist="t"),
        **GARCH,
        rho=0.5,
        dcc_alpha=0.05,
        dcc_beta=0.9,
        nu=6,
    ),
    "Shock spillovers": own(
        bv.Multivariate(spillovers="shocks"),
        **GARCH | {"alpha": [[0.1, 0.03], [0.05, 0.1]]},
        rho=0.5,
    ),
    "Diagonal BEKK": own(
        bv.BEKK(diagonal=True), mu=[0, 0], omega=[0.3, 0.15, 0.3], alpha=0.3, beta=0.9
    ),
    "Two regimes, AR(1)": own(
        bv.MarkovSwitching(2, 1, ("mean", "variance")),
        mu=[-1, 1],
        sigma=[1.2, 0.6],
        phi=0.3,
        transition=STAYS,
    ),
    "Two regimes, two series": own(
        bv.MarkovSwitching(2), mu=[[-1, -0.5], [1, 1]], sigma=[1, 1], rho=0.3, transition=STAYS
    ),
    "Countries, normal": Case(bv.CrossCountry(LINEAR, WEIGHTS), comoving(1e6)),
    "Countries, lagged only": Case(bv.CrossCountry(LINEAR, WEIGHTS, 1), comoving(1e6)),
    "Countries, t": Case(
        bv.CrossCountry(bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance(), "t"), WEIGHTS),
        comoving(6),
    ),
}


def scored(fc: Any, futures: np.ndarray) -> dict[tuple[str, str, str], float]:
    """By what is forecast, measure and span: the share of futures inside, or beyond."""
    m, found = futures.shape[-1], {}
    views = {"Series": (fc, futures[..., 0])}
    if m > 1:
        views = {
            "Series": (fc[fc.mean.columns[0]], futures[..., 0]),
            "Portfolio": (fc.portfolio(np.ones(m) / m), futures.mean(axis=-1)),
        }
    for view, (single, values) in views.items():
        for each, y, spans in (
            (single, values, {"1": 0, "10": -1}),
            (single.cumulative(), values.cumsum(axis=1), {"sum": -1}),
        ):
            low, high, limit = each.quantile([0.05, 0.95, 0.01]).to_numpy().T
            for span, t in spans.items():
                found[view, "interval", span] = np.mean((low[t] < y[:, t]) & (y[:, t] < high[t]))
                found[view, "VaR", span] = np.mean(y[:, t] < limit[t])
    return found


def coverage(case: Case, count: int, sets: int, posterior: bool = False) -> pd.DataFrame:
    """A row of `scored` for each data set. None is left out."""
    rows = []
    for i in range(sets):
        y, futures = case.process(count, i)
        options = {"draws": 250, "tune": 200, "chains": 2, "seed": i, "progress": False}
        fit = case.model.sample(y, **options) if posterior else case.model.fit(y)
        rows.append(scored(fit.forecast(STEPS, paths=FUTURES, seed=sets + i), futures))
    return pd.DataFrame(rows, columns=pd.MultiIndex.from_tuples(rows[0]))


def run(sets: int) -> None:
    """Print the table, from a half of `sets` for each estimate and a fifth for each posterior."""
    spans = ("1 step", "10 steps", "10-step sum")
    header(
        "Model",
        "Fit",
        "Rows",
        "Of",
        *(f"90% interval, {s}" for s in spans),
        *(f"99% VaR, {s}" for s in spans),
    )
    errors = []
    for name, case in CASES.items():
        for count, posterior in ((SIZES[0], False), (SIZES[0], True), (SIZES[1], False)):
            table = coverage(case, count, sets // (5 if posterior else 2), posterior)
            errors.append(table.sem().groupby(level=1).max())
            for view in table.columns.unique(0):
                means = table[view].mean()
                cells = [
                    *map("{:.1%}".format, means["interval"]),
                    *map("{:.2%}".format, means["VaR"]),
                ]
                line(name, "Posterior" if posterior else "QMLE", f"{count:,}", view, *cells)
    largest = (100 * pd.DataFrame(errors).max()).round(2).to_dict()
    print(f"\nThe largest standard errors, in points: {largest}")
