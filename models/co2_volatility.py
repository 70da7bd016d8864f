"""Chan and McAleer (2004): trends and volatility in atmospheric carbon dioxide.

Usage: python -m models.co2_volatility FILE [FOLDER]

FILE is a CSV of monthly Mauna Loa readings from 1965 to 2002, with columns month and co2. The
paper's two figures go into FOLDER.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from statsmodels.tsa.stattools import acf

import bayesvol as bv
from models.common import beside, save_figures, show

MEAN = bv.Mean(ar=1, trend=True, seasonal=True)
VARIANCES = {
    "ARCH": bv.GARCH(1, 0),
    "AARCH": bv.GJR(1, 0),
    "EARCH": bv.EGARCH(1, 0),
    "GARCH": bv.GARCH(),
    "GJR": bv.GJR(),
    "EGARCH": bv.EGARCH(),
}
MODELS = {
    name: bv.Univariate(MEAN, variance)
    for name, variance in ({"Constant": bv.ConstantVariance()} | VARIANCES).items()
}

TABLE_1 = [0.991, 0.978, 0.964, 0.952, 0.942, 0.934, 0.929, 0.926, 0.925, 0.926, 0.926, 0.922]
TABLE_2 = {
    "level": [344.5, 343.5, 375.6, 317.3, 16.00, 0.147, 1.809],
    "residual": [0.000, -0.005, 0.801, -0.872, 0.292, 0.117, 3.148],
    "volatility": [0.085, 0.033, 0.76, 0, 0.125, 2.353, 9.054],
}
TABLE_3 = [1.764, 0.180]
TABLE_4 = [[0.701, 0.680, 0.458], [0.517, 0.504, 0.377], [0.138, 0.135, 0.101]]
TABLE_5 = {
    "Constant": [298, 413, 496, 561, 615, 661, 701, 735, 766, 793, 817, 838],
    "ARCH": [299, 412, 493, 558, 611, 657, 696, 731, 761, 789, 813, 836],
    "EARCH": [280, 397, 480, 546, 600, 647, 687, 722, 753, 781, 806, 828],
}  # In thousandths.


def read(path: str) -> pd.Series:
    """The readings, by month."""
    return pd.read_csv(path, index_col=0, parse_dates=True)["co2"].to_period("M")


def whole_sample(y: pd.Series) -> dict[str, pd.DataFrame]:
    """Tables 1 to 3, the six models' estimates and their moment conditions."""
    fits = {name: model.fit(y) for name, model in MODELS.items()}
    e = fits.pop("Constant").residuals
    rows = ["mean", "median", "max", "min", "sd", "skewness", "kurtosis"]
    series = dict(zip(TABLE_2, (y, e, e**2), strict=True))
    moments = pd.DataFrame({k: bv.describe(v)["statistic"][rows] for k, v in series.items()})
    estimates = {
        name: est.summary().table[["estimate", "robust_t"]].filter(regex="^[^s]", axis=0)
        for name, est in fits.items()
    }
    conditions = {name: est.moment_conditions()["value"] for name, est in fits.items()}
    correlations = pd.Series(acf(y, nlags=12), name="autocorrelation")[1:]
    tests = fits["ARCH"].test_non_nested(fits["EARCH"])
    return {
        "Table 1: autocorrelations of the level": beside(TABLE_1, correlations),
        "Table 2: descriptive statistics": beside(pd.DataFrame(TABLE_2, rows), moments),
        "Estimates, apart from the seasons": pd.concat(estimates, axis=1),
        "Moment conditions: each holds below 1, and the log below 0": pd.DataFrame(conditions),
        "Table 3: non-nested tests": beside(TABLE_3, tests["statistic"]),
        "Their p-values: by bootstrap, and the paper's way": tests[["pvalue", "asymptotic_pvalue"]],
    }


def _accuracy(misses: pd.DataFrame, y: pd.Series) -> pd.DataFrame:
    miss = abs(misses)
    rows = [np.sqrt((miss**2).mean()), miss.mean(), 100 * miss.div(y, axis=0).mean()]
    return beside(TABLE_4, pd.DataFrame(rows, ["RMSE", "MAE", "MAPE"]))


def forecasts(y: pd.Series) -> dict[str, pd.DataFrame]:
    """Tables 4 and 5: fit to 2001, and forecast 2002 from December 2001 or from month to month."""
    past, later = y[:"2001"], y["2002":"2002"]
    many, one, many_errors, one_errors = {}, {}, {}, {}
    for name in TABLE_5:
        est = MODELS[name].fit(past)
        if name == "Constant":  # Least squares divides by the degrees of freedom, not by n.
            values = est.params
            values["omega"] *= est.nobs / (est.nobs - len(values) + 1)
            est = MODELS[name].fix(past, values)
        fc, updated = est.forecast(12, paths=200_000, seed=1), est.update(later)
        many[name], many_errors[name] = later - fc.mean, np.sqrt(fc.variance)
        one[name], one_errors[name] = updated.residuals["2002":], updated.volatility["2002":]
    paper = pd.DataFrame(TABLE_5).to_numpy() / 1000
    return {
        "Table 4: accuracy, ours 1 to 12 steps ahead": _accuracy(pd.DataFrame(many), later),
        "Table 4: accuracy, ours one step ahead": _accuracy(pd.DataFrame(one), later),
        "Table 5: standard errors, ours 1 to 12 steps ahead": beside(paper, many_errors),
        "Table 5: standard errors, ours one step ahead": beside(paper, one_errors),
    }


def figures(y: pd.Series) -> dict[int, Figure]:
    """Figure 1, the level, and Figure 2, the squared residuals of least squares."""
    panels = {
        1: (y, "Carbon dioxide at Mauna Loa", "Parts per million"),
        2: (
            MODELS["Constant"].fit(y).residuals ** 2,
            "Volatility of carbon dioxide",
            "Squared residual",
        ),
    }
    found = {}
    for number, (series, title, label) in panels.items():
        found[number], ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
        ax.plot(series.to_timestamp(), linewidth=0.8)
        ax.set(title=title, ylabel=label)
    return found


if __name__ == "__main__":
    data = read(sys.argv[1]) if len(sys.argv) in (2, 3) else sys.exit(__doc__)
    show(whole_sample(data) | forecasts(data))
    if len(sys.argv) == 3:
        save_figures(figures(data), sys.argv[2], "co2")
