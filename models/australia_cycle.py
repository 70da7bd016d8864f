"""Ho, Tsui and Zhang (2007): the volatility of the Australian business cycle.

Usage: python -m models.australia_cycle FILE [FOLDER]

FILE is a CSV of quarterly chain volumes, with a column of quarters and those named in COLUMNS.
The figures go into FOLDER.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import bds

import bayesvol as bv
from models import australia_published as paper
from models.common import beside, quiet_fit, save_figures, show

COLUMNS = {
    "gdp": "GDP",
    "household_consumption": "C",
    "gfcf": "I",
    "government_consumption": "G",
    "exports": "X",
    "imports": "M",
}
LABELS = [
    "mu[{}]",
    "phi[1, {}]",
    "omega[{}]",
    "alpha[1, {}]",
    "beta[1, {}]",
    "gamma[1, {}]",
    "delta[{}]",
]
RUNS = ["runs", "runs_abs", "runs_squares"]
SHUFFLES = 199


def read(path: str) -> pd.DataFrame:
    """Growth in percent, 1960Q1 to 2000Q4, under the paper's names."""
    levels = pd.read_csv(path, index_col=0)[list(COLUMNS)].rename(columns=COLUMNS)
    return bv.growth(levels.set_axis(pd.PeriodIndex(levels.index, freq="Q")))["1960Q1":"2000Q4"]


def model(kind: str, **options: Any) -> bv.Multivariate:
    """The paper's model with this variance."""
    return bv.Multivariate(bv.Mean(ar=1), getattr(bv, kind)(), **options)


def published(kind: str, pair: str) -> pd.DataFrame:
    """The paper's estimates and robust errors, under our labels."""
    (_, *rho), *rows = paper.ESTIMATES[kind][pair]
    found = {
        label.format(name): cells
        for name, values, errors in zip(pair.split(), rows[::2], rows[1::2], strict=True)
        for label, *cells in zip(LABELS[: len(values)], values, errors, strict=True)
    }
    found[f"rho[{', '.join(pair.split())}]"] = rho
    return pd.DataFrame(found, ["estimate", "robust_std_error"]).T


def kernel(est: Any) -> float:
    """The log-likelihood of a pair without its constant, as the paper gives it."""
    return est.loglik + est.nobs * np.log(2 * np.pi)


def _estimates(est: Any, kind: str, pair: str) -> pd.DataFrame:
    theirs = published(kind, pair)
    table = beside(theirs, est.summary().table.loc[theirs.index, theirs.columns])
    table.loc["loglik"] = [paper.ESTIMATES[kind][pair][0][0], kernel(est), np.nan, np.nan]
    table.loc["doubts"] = [np.nan, len(est.warnings), np.nan, np.nan]
    return table


def _judged(theirs: Any, ours: pd.DataFrame) -> pd.DataFrame:
    """Both statistics, the limit law's p-value for each, and ours that holds its size."""
    theirs, df = np.asarray(theirs), ours["df"].to_numpy()
    limit = np.where(np.isnan(df), 2 * stats.norm.sf(abs(theirs)), stats.chi2.sf(theirs, df))
    table = beside(np.c_[theirs, limit], ours[["statistic", "asymptotic_pvalue"]])
    table["pvalue", "ours"] = ours["pvalue"]
    return table


def _bds(x: np.ndarray) -> pd.DataFrame:
    """At the paper's dimensions and distances, with `pvalue` from random orderings of x."""

    def statistics(x: np.ndarray) -> list[float]:
        found = {d: bds(x, max_dim=5, distance=d)[0] for d in {d for _, d in paper.BDS}}
        return [found[distance][dimension - 2] for dimension, distance in paper.BDS]

    rng, seen = np.random.default_rng(0), np.array(statistics(x))
    null = np.array([statistics(rng.permutation(x)) for _ in range(SHUFFLES)])
    columns = {
        "statistic": seen,
        "df": np.nan,
        "asymptotic_pvalue": 2 * stats.norm.sf(abs(seen)),
        "pvalue": (1 + (abs(null) >= abs(seen)).sum(axis=0)) / (1 + SHUFFLES),
    }
    return pd.DataFrame(columns, [f"bds({m}, {d})" for m, d in paper.BDS])


def _data_tables(y: pd.DataFrame) -> dict[str, pd.DataFrame]:
    described, theirs = bv.describe(y, lags=12), pd.DataFrame(paper.TABLE_1, y.columns).T
    summary = described["statistic"].unstack("series").loc[theirs.index, y.columns]
    tests, more = (
        ["jarque_bera", "ljung_box"],
        pd.DataFrame(list(paper.BDS.values()), columns=y.columns),
    )
    judged = {
        name: _judged(
            [*theirs.loc[tests, name], *more[name]],
            pd.concat([described.loc[name].loc[tests], _bds(y[name].to_numpy())]),
        )
        for name in y
    }
    return {
        "Table 1: summary statistics": beside(theirs, summary),
        "Table 1: tests": pd.concat(judged),
    }


def _test_tables(fits: dict[str, Any]) -> dict[str, pd.DataFrame]:
    constant, runs = {}, {}
    for pair, est in fits.items():
        checks = {lags: est.diagnose(lags) for lags in (4, 8, 12)}
        crossed = {lags: table[-4:].droplevel(0) for lags, table in checks.items()}
        boxes = [table[:1].set_axis([f"ljung_box({lags})"]) for lags, table in crossed.items()]
        ours = pd.concat([est.test_constant_correlation()[:2], *boxes, crossed[12].loc[RUNS]])
        constant[pair] = _judged(paper.TESTS[pair], ours)
        own = [(name, test) for name in pair.split() for test in RUNS]
        runs[pair] = _judged(paper.RUNS[pair], checks[12].loc[own])
    return {
        "Tables 2 to 4: tests of constant correlation": pd.concat(constant),
        "Tables 3 and 4: runs of the standardised residuals": pd.concat(runs),
    }


def _asymmetry(est: Any, kind: str, pair: str) -> pd.DataFrame:
    theirs = published(kind, pair).filter(like="gamma", axis=0)
    tests = [est.wald(f"{label} = 0") for label in theirs.index]
    columns = ["statistic", "df", "asymptotic_pvalue", "pvalue"]
    ours = pd.DataFrame({k: [getattr(test, k) for test in tests] for k in columns}, theirs.index)
    return _judged((theirs["estimate"] / theirs["robust_std_error"]) ** 2, ours)


def tables(y: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Tables 1 to 8. The row `doubts` counts a fit's warnings, such as a bound."""
    found, asymmetry = _data_tables(y), {}
    for kind, pairs in paper.ESTIMATES.items():
        fits = {pair: quiet_fit(model(kind), y[pair.split()]) for pair in pairs}
        rows = {pair: _estimates(est, kind, pair) for pair, est in fits.items()}
        found[f"Table {paper.NUMBERS[kind]}: AR(1)-CC-{kind}(1,1)"] = pd.concat(rows)
        if kind == "GARCH":
            found |= _test_tables(fits)
        else:
            with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
                asymmetry |= {(kind, k): _asymmetry(est, kind, k) for k, est in fits.items()}
    return found | {"Tables 5 to 8: Wald tests of gamma = 0": pd.concat(asymmetry)}


def figures(y: pd.DataFrame) -> dict[int, Any]:
    """Figures 1 and 2: conditional standard deviations, and runs of falling GDP."""
    fell = y["GDP"] < 0
    shade = fell & (fell.shift(1, fill_value=False) | fell.shift(-1, fill_value=False))
    found = {}
    for number, (kind, pair) in enumerate({"GARCH": "GDP C", "QGARCH": "GDP I"}.items(), 1):
        found[number] = quiet_fit(model(kind), y[pair.split()]).plot(shade=shade)
        found[number].suptitle(f"CC-{kind}. Shaded: GDP falls for two quarters or more")
    return found


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    show(tables(growth := read(sys.argv[1])))
    if sys.argv[2:]:
        save_figures(figures(growth), sys.argv[2], "australia")
