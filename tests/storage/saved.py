"""One small fit of each family. Run this file to write fixtures for a new format version."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvol as bv

NAMES = ["=1+1", "<b>x</b> [red] $a_b$ a/b 国内"]


def results():
    y = bv.growth(bv.datasets.load("us_macro")).iloc[:50, :2].set_axis(NAMES, axis=1)
    daily = bv.growth(bv.datasets.load("sp500")).iloc[:60].tz_localize("Asia/Tokyo")
    mean, prior = (
        bv.Mean(ar=1, breaks=pd.Period("1965Q1")),
        {"nu": bv.Prior("Exponential", lam=0.1)},
    )
    linked = bv.Univariate(variance=bv.ConstantVariance(), dist="t")
    cases = {
        "univariate": (bv.Univariate(bv.Mean(breaks=daily.index[30]), bv.GJR(), "t", prior), daily),
        "multivariate": (bv.Multivariate(mean, correlation="dcc"), y),
        "spillovers": (bv.CCMGJR(), y),
        "bekk": (bv.BEKK(diagonal=True), y),
        "regimes": (bv.MarkovSwitching.hamilton(), y[NAMES[1]]),
        "countries": (bv.CrossCountry(linked, pd.DataFrame([[0, 1], [1, 0]], NAMES, NAMES)), y),
        "walk": (bv.RandomWalk(), y.to_numpy()[:, 0]),
        "cycle": (bv.MarkovSwitching.business_cycle(), y[NAMES[0]]),
        "resampled": (bv.Univariate(shocks="empirical"), daily),
        "stochastic": (bv.StochasticVolatility(bv.Mean(ar=1), leverage=True), daily),
    }
    cases["copula"] = bv.Multivariate(correlation="adcc", dist="skew-t", copula="t"), y
    fixed = bv.Univariate(variance=bv.MIDAS(3), fixed={"decay": 2})
    cases |= {
        "midas": (fixed, daily),
        "realised": (bv.Univariate(variance=bv.RealisedGARCH()), daily),
    }
    oil = bv.datasets.load("wti")["1998-11":"1999-04"].resample("W").mean()
    ranges = bv.realised_variance(bv.datasets.load("sp500_ohlc")[:70], "parkinson")
    given = {"midas": {"variance_x": oil}, "realised": {"realised": ranges}}
    found = {}
    with warnings.catch_warnings(action="ignore"):
        for name, (model, data) in cases.items():
            own = given.get(name, {})
            est = model.fit(data[:-2], method="map", **own).update(data[-2:], **own)
            post = model.sample(data, draws=10, tune=30, chains=2, seed=1, progress=False, **own)
            found |= {f"{name}_estimate": est, f"{name}_posterior": post}
            found[f"{name}_forecast"] = post.forecast(2, paths=20, seed=1)
        wide = np.random.default_rng(1).normal(size=(40, 3))
        found["composite_estimate"] = bv.Multivariate(correlation="dcc").fit(
            wide, method="composite"
        )
        found["composite_forecast"] = found["composite_estimate"].forecast(3, paths=20, seed=1)
    return found


def shown(result):
    result = bv.load(result) if isinstance(result, str) else result
    fitted = hasattr(result, "forecast")
    return f"{result}{result.forecast(3, paths=50, seed=1) if fitted else result.logpdf(0.5)}"


def numbers(result):
    """What must stay the same, whatever random numbers a later NumPy draws."""
    return result.summary().table.iloc[:, :2].to_numpy().ravel().tolist()


if __name__ == "__main__":
    folder, found = Path(sys.argv[1]), results()
    folder.mkdir()
    for name, result in found.items():
        result.save(folder / f"{name}.nc")
    pd.Series({k: numbers(v) for k, v in found.items()}).to_json(
        folder / "numbers.json", double_precision=12
    )
