"""Estimates of dynamic correlations from simulated data: bias, coverage, and a portfolio's risk."""

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measure import header, line

SKEWED = {"nu": 7.0, "skew": -0.2, "copula_nu": 6.0}
ROWS = [  # The model, its further values, the method, and how many series.
    (bv.Multivariate(correlation="cdcc", dist="t"), {"nu": 6.0}, "two-step", 4),
    (bv.Multivariate(correlation="adcc", dist="t"), {"nu": 6.0, "dcc_gamma": 0.03}, "two-step", 4),
    (bv.Multivariate(correlation="adcc", dist="t"), {"nu": 6.0, "dcc_gamma": 0.03}, "qmle", 4),
    (bv.Multivariate(correlation="dcc", dist="skew-t", copula="t"), SKEWED, "two-step", 4),
    (bv.Multivariate(correlation="dcc", dist="t"), {"nu": 6.0}, "composite", 30),
]
DAYS, AHEAD = 1000, 10


def one(model: bv.Multivariate, more: dict, method: str, m: int, seed: int) -> pd.Series:
    """Whether each joint parameter is covered, and the true chance beyond the VaR."""
    p = {"mu": np.zeros(m), "omega": 0.05, "alpha": 0.07, "beta": 0.88, "rho": 0.45}
    p |= {"dcc_alpha": 0.04, "dcc_beta": 0.9} | more
    y = model.simulate(p, DAYS, seed=seed)
    est, true = model.fit(y, method=method), model.fix(y, p)
    gaps = est.params - true.params
    covered = abs(gaps) < 1.96 * est.std_errors()
    ours, actual = (
        fit.forecast(AHEAD, paths=1024, seed=seed).cumulative().portfolio(np.ones(m))
        for fit in (est, true)
    )
    found = {"alpha": est.params["dcc_alpha"]} | dict(covered.filter(regex="^(dcc|copula)_"))
    found["rho"] = np.nan if method == "composite" else covered.filter(like="rho").mean()
    chances = actual.cdf(-ours.value_at_risk())
    return pd.Series(found | {"first": chances.iloc[0], "last": chances.iloc[-1]}, dtype=float)


def run(sets: int) -> None:
    """Print a row for each model. An error that is NaN counts as a miss."""
    names = ["dcc_alpha", "dcc_gamma", "dcc_beta", "copula_nu", "rho"]
    columns = [f"`{name}`" for name in names]
    header("Model", "Method", "Series", "Mean `dcc_alpha`", *columns, "1 day", "10 days")
    for model, more, method, m in ROWS:
        means = pd.DataFrame([one(model, more, method, m, seed) for seed in range(sets)]).mean()
        cover = [f"{v:.0%}" if v == v else "" for v in means.reindex(names)]
        name = f"{str(model).partition('-')[0]}, {model.dist}" + ", t copula" * bool(model.copula)
        line(
            name,
            method,
            m,
            f"{means['alpha']:.4f}",
            *cover,
            *(f"{v:.2%}" for v in means[["first", "last"]]),
        )
