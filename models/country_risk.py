"""Hoti, Chan and McAleer (2002): volatility spillovers between risk ratings.

Usage: python -m models.country_risk FILE [FOLDER]

FILE is a CSV with dates in its first column and an index in each other: the ratings of one country,
or one rating of several. The paper's ratings are sold by the International Country Risk Guide, so
they cannot come with this project. Any positive indices will do, such as stock markets'.
The figures go into FOLDER.
"""

import itertools
import sys
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayesvol as bv
from models.common import quiet_fit, save_figures, show

MEAN = bv.Mean(ar=1)
VARIANCES = {"GARCH": bv.GARCH(), "GJR": bv.GJR()}


def _fit(model: Any, y: Any) -> Any:
    est = quiet_fit(model, y)
    for text in est.warnings:
        print(f"Warning for {model}, constraints={model.constraints!r}: {text}", file=sys.stderr)
    return est


def _estimates(est: Any) -> pd.DataFrame:
    return est.summary().table[["estimate", "t", "robust_t"]]


def _returns(levels: pd.DataFrame) -> pd.DataFrame:
    return 100 * levels.pct_change().iloc[1:]


def paper_model(kind: str) -> bv.Multivariate:
    """Full spillovers, of either sign."""
    return bv.Multivariate(MEAN, VARIANCES[kind], spillovers="full", constraints="none")


def overview(est: Any) -> dict[str, Any]:
    """The spillovers' signs, whether the fit is sound, and the test of symmetry.

    `radius` is that of B. From 1 up the variances never forget their start: a spurious fit.
    """
    names, p = list(est.volatility), est.params
    links = [
        f"{k}[1, {a}, {b}]" for k in ("alpha", "beta") for a, b in itertools.permutations(names, 2)
    ]
    cross, beta = p.filter(links), p.filter(regex="^beta").to_numpy()
    roots = np.linalg.eigvals(beta.reshape(len(names), -1)) if len(beta) > len(names) else beta
    row = {
        "loglik": est.loglik,
        "spillovers": len(cross),
        "negative": (cross < 0).sum(),
        "zero": (cross == 0).sum(),
        "radius": abs(roots).max(),
    }
    if isinstance(est.model.variance, bv.GJR):
        with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
            test = est.test_asymmetry()
        row |= {
            "symmetry": test.statistic,
            "asymptotic_pvalue": test.asymptotic_pvalue,
            "pvalue": test.pvalue,
        }
    return row


def _joint_tables(y: pd.DataFrame, kind: str) -> dict[str, Any]:
    fits = {
        "unrestricted": _fit(paper_model(kind), y),
        "positive": _fit(bv.Multivariate(MEAN, VARIANCES[kind], spillovers="full"), y),
    }
    diagonal = _fit(bv.Multivariate(MEAN, VARIANCES[kind]), y)
    pairs = itertools.combinations(y, 2) if y.shape[1] > 2 else ()
    alone = {f"{a} and {b} alone": _fit(paper_model(kind), y[[a, b]]) for a, b in pairs}
    rows = {k: overview(f) for k, f in (fits | {"diagonal": diagonal} | alone).items()}
    for name, row in rows.items():
        if row["radius"] >= 1:
            print(
                f"Warning for CC-M{kind}, {name}: B's spectral radius is {row['radius']:.3f}, so "
                "this fit is spurious. Rely on fewer series, or on the positive model.",
                file=sys.stderr,
            )
    sound = {k: f.spillovers() for k, f in (fits | alone).items() if rows[k]["radius"] < 1}
    return {
        f"CC-M{kind}: the fits, and tests of symmetry": pd.DataFrame.from_dict(rows, "index"),
        f"Tables 7 to 10: CC-M{kind}": pd.concat(
            {k: _estimates(f).filter(regex="^[oagb]", axis=0) for k, f in fits.items()}, axis=1
        ),
        f"CC-M{kind}: moment conditions": pd.concat(
            {k: f.moment_conditions() for k, f in fits.items()}
        ),
        f"Tables 11 and 12: spillovers under CC-M{kind}": pd.concat(sound)
        if sound
        else pd.DataFrame(),
        f"Tables 13 to 16: correlations under CC-M{kind}": pd.DataFrame(
            {k: f.correlation.iloc[0] for k, f in (fits | {"diagonal": diagonal}).items()}
        ),
    }


def tables(levels: pd.DataFrame) -> dict[str, Any]:
    """The paper's analysis, under its table numbers."""
    y = _returns(levels)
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
    for kind in VARIANCES:
        found |= _joint_tables(y, kind)
    return found


def _panels(data: pd.DataFrame, what: str) -> Any:
    figure, cells = plt.subplots(
        data.shape[1], 2, figsize=(10, 1.9 * data.shape[1]), sharex=True, layout="constrained"
    )
    if not pd.api.types.is_numeric_dtype(data.index):
        cells[0, 0].xaxis.set_major_locator(plt.MaxNLocator(5, integer=True))
    for (name, x), (left, right) in zip(data.items(), cells, strict=True):
        left.plot(x, linewidth=0.7)
        right.plot((x - x.mean()) ** 2, linewidth=0.7)
        left.set_title(f"{name}: {what}")
        right.set_title(f"{name}: squared deviation from the mean")
    return figure


def figures(levels: pd.DataFrame) -> dict[int, Any]:
    """Figures 1 and 5, which the paper repeats by country: indices, returns and volatilities."""
    return {1: _panels(levels, "index"), 5: _panels(_returns(levels), "return, %")}


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    show(tables(indices := pd.read_csv(sys.argv[1], index_col=0)))
    if sys.argv[2:]:
        save_figures(figures(indices), sys.argv[2], "country_risk")
