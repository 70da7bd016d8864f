"""One of each kind of result, from tiny data, and the tables that each gives."""

import inspect
import pkgutil
from functools import cache, partial

import numpy as np
import pandas as pd

import bayesvol as bv

SAMPLER = {"draws": 60, "tune": 60, "chains": 2, "seed": 1, "progress": False}
QUIET = {"seed": 1, "progress": False}
# These give no table of ours, or have a specimen of their own.
SKIPPED = {
    "save",
    "update",
    "idata",
    "loo",
    "lfo",
    "predictive",
    "lr_test",
    "wald",
    "test_non_nested",
}


def _fits(name, model, y, sample=True):
    found = {f"{name} estimate": model.fit(y, seed=1)}
    found |= {f"{name} posterior": model.sample(y, **SAMPLER)} if sample else {}
    return found | {f"{name} forecast": found[f"{name} estimate"].forecast(2, paths=200, seed=1)}


@cache
def specimens():
    """Results by name."""
    frame = bv.growth(bv.datasets.load("us_macro"))[["gdp", "consumption"]].iloc[-120:]
    y, flat = frame["gdp"], bv.Univariate(variance=bv.ConstantVariance())
    flows = pd.DataFrame(1 - np.eye(2), frame.columns, frame.columns)
    weights, walk = bv.trade_weights(flows), bv.RandomWalk()
    found = (
        _fits("univariate", bv.Univariate(), y)
        | _fits("flat", flat, y)
        | _fits("multivariate", bv.Multivariate(spillovers="full"), frame)
        | _fits("constant correlation", bv.Multivariate(), frame, sample=False)
        | _fits("bekk", bv.BEKK(), frame, sample=False)
        | _fits("regimes", bv.MarkovSwitching(), y)
        | _fits("joint regimes", bv.MarkovSwitching(), frame, sample=False)
        | _fits("countries", bv.CrossCountry(flat, weights, foreign_lags=1), frame)
        | _fits("walk", walk, y, sample=False)
    )
    estimates, posteriors = (
        {name: found[f"{name} {kind}"] for name in ("univariate", "flat")}
        for kind in ("estimate", "posterior")
    )
    fit, pair = found["univariate estimate"], {"flat": flat, "walk": walk}
    backtest = partial(bv.backtest, pair, window=80, refit_every=40, paths=200, **QUIET)
    found |= {
        "model": fit.model,
        "simulate": fit.model.simulate(fit.params, 20, seed=1),
        "summary": fit.summary(),
        "test": fit.lr_test(found["flat estimate"]),
        "identification": fit.weak_identification(),
        "non-nested": fit.test_non_nested(bv.Univariate(variance=bv.EGARCH()).fit(y, seed=1)),
        "compare aic": bv.compare(estimates, "aic"),
        "compare bic": bv.compare(estimates, "bic"),
        "compare loo": bv.compare(posteriors, "loo"),
        "compare lfo": bv.compare(posteriors, "lfo", min_observations=117, **QUIET),
        "compare regimes": bv.compare_regimes({"gdp": found["regimes estimate"]}),
        "pool": bv.pool([found["univariate forecast"], found["flat forecast"]]),
        "one of several": found["multivariate forecast"]["gdp"],
        "backtest": backtest(y, horizons=(1, 2), event=bv.two_negatives),
        "joint backtest": bv.backtest(
            {"walk": walk, "cc": bv.Multivariate()}, frame, window=80, refit_every=40, **QUIET
        ),
        "many": bv.fit_many(flat, frame, **QUIET),
        "select": bv.select(y, flat, max_lags=1, progress=False),
        "select countries": bv.select(frame, flat, weights=weights, max_lags=1, progress=False),
        "find breaks": bv.find_breaks(frame, max_lags=1),
        "bai perron": bv.stats.bai_perron(y),
        "describe": bv.describe(y),
        "describe several": bv.describe(frame),
        "weights": weights,
        "growth": frame,
    }
    found |= {
        "plain scores": found["backtest"].scores(),
        "conditional test": found["backtest"].test("walk", conditional=True),
        "least spillovers": found["multivariate posterior"].spillovers(least=0.01),
    }
    return found | {f"dataset {name}": bv.datasets.load(name) for name in bv.datasets.names()}


def instances(path):
    """The names of the specimens of a class."""
    cls = pkgutil.resolve_name(path)
    return [name for name, each in specimens().items() if isinstance(each, cls)]


def result(key):
    """A specimen, or for "specimen.member" the value of a property or a call."""
    name, _, member = key.partition(".")
    owner = specimens()[name]
    if not member or not inspect.ismethod(found := getattr(owner, member)):
        return found if member else owner
    known = {"benchmark": "walk", "regime": 1, "k": 1, "seed": 1, "paths": 20}
    known |= {"event": bv.two_negatives, "weights": [0.5, 0.5], "draws": 20}
    known |= {"series": "gdp"} if name.startswith("joint") else {}
    known |= {"actual": owner.mean, "q": [0.1, 0.9]} if hasattr(owner, "crps") else {}
    known |= {"params": owner.params.index[0]} if hasattr(owner, "aic") else {}
    return found(**{k: v for k, v in known.items() if k in inspect.signature(found).parameters})


def askable(name, member):
    """Whether a specimen's member may give a table."""
    return name != "model" and member not in SKIPPED and not member.startswith("plot")
