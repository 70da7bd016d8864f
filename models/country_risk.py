"""Hoti, Chan and McAleer (2002): volatility spillovers between risk ratings.

Usage: python -m models.country_risk FILE

FILE is a CSV with dates in its first column and an index in each other: the ratings of one country,
or one rating of several. The paper's ratings are sold by the International Country Risk Guide, so
they cannot come with this project. Any positive indices will do, such as stock markets'.
"""

import sys
import warnings
from typing import Any

import pandas as pd

import bayesvol as bv
from models.common import show

MEAN = bv.Mean(ar=1)
VARIANCES = {"GARCH": bv.GARCH(), "GJR": bv.GJR()}


def _fit(model: Any, y: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
        est = model.fit(y)
    for text in est.warnings:
        print(f"Warning for {model}: {text}", file=sys.stderr)
    return est


def _estimates(est: Any) -> pd.DataFrame:
    return est.summary().table[["estimate", "t", "robust_t"]]


def tables(levels: pd.DataFrame) -> dict[str, Any]:
    """The paper's analysis, under its table numbers."""
    y = 100 * levels.pct_change().iloc[1:]
    moments = bv.describe(y)["statistic"].unstack("series").loc[["mean", "sd", "skewness"]]
    found = {"Table 1: returns": moments, "Tables 2 and 3: correlations": y.corr()}
    for kind, variance in VARIANCES.items():
        alone = bv.Univariate(MEAN, variance, constraints="none")
        fits = {name: _fit(alone, y[name]) for name in y}
        found[f"Tables 5 and 6: {kind}"] = pd.concat(
            {k: _estimates(f) for k, f in fits.items()}, axis=1
        )
        found[f"{kind}: moment conditions"] = pd.concat(
            {name: est.moment_conditions()[["value", "verdict"]] for name, est in fits.items()},
            axis=1,
        )
    for kind, variance in VARIANCES.items():
        est = _fit(bv.Multivariate(MEAN, variance, spillovers="full"), y)
        diagonal = _fit(bv.Multivariate(MEAN, variance), y)
        found[f"Tables 7 to 10: CC-M{kind}"] = _estimates(est).filter(regex="^[oagb]", axis=0)
        found[f"CC-M{kind}: moment conditions"] = est.moment_conditions()
        found[f"Tables 11 and 12: spillovers under CC-M{kind}"] = est.spillovers()
        found[f"Tables 13 to 16: correlations under CC-M{kind}"] = pd.DataFrame(
            {"spillovers": est.correlation.iloc[0], "diagonal": diagonal.correlation.iloc[0]}
        )
    test = diagonal.test_asymmetry()
    found["No asymmetry, without spillovers"] = pd.Series(
        {"Wald": test.statistic, "pvalue": test.pvalue}
    )
    return found


if __name__ == "__main__":
    show(tables(pd.read_csv(sys.argv[1], index_col=0)) if len(sys.argv) == 2 else sys.exit(__doc__))
