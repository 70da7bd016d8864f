"""Tests on a regime model, and the kinds of Wald test that need no refit."""

import numpy as np

import bayesvol as bv
from validation.sizes.design import Design, Outcome, heard

REGIMES = {"mu": [-1.0, 1.0], "sigma": 0.7, "transition": [[0.85, 0.15], [0.1, 0.9]]}
GJR = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.75}


def regimes(rng: np.random.Generator, wrong: bool) -> dict[str, Outcome]:
    """Each search climbs from the true values, which spares it the random starts."""
    large, small = (bv.MarkovSwitching(ar=ar) for ar in (1, 0))
    y = large.simulate(REGIMES | {"phi": 0.3 * wrong}, 200, seed=int(rng.integers(2**32)))
    full = large.fit(y, initial=REGIMES | {"phi": 0.0})
    restricted = small.fit(y, initial=REGIMES)
    calls = {
        "`lr_test`, a lag": lambda: full.lr_test(restricted),
        "`wald`, a lag": lambda: full.wald("phi"),
    }
    found = {name: heard(call) for name, call in calls.items()}
    return {name: Outcome(test.pvalue, warned) for name, (test, warned) in found.items()}


def kinds(rng: np.random.Generator, wrong: bool) -> dict[str, Outcome]:
    """The Hessian and the outer product assume the fitted law, so it is the true one here."""
    model = bv.Univariate(variance=bv.GJR(), dist="t")
    y = model.simulate(GJR | {"gamma": 0.2 * wrong, "nu": 6}, 1000, seed=int(rng.integers(2**32)))
    est, mode = model.fit(y), model.fit(y, method="map")
    found = {
        "`wald`, Hessian": heard(lambda: est.wald("gamma", "hessian")),
        "`wald`, outer product": heard(lambda: est.wald("gamma", "opg")),
        "`wald`, at a posterior mode": heard(lambda: mode.wald("gamma")),
    }
    return {name: Outcome(test.pvalue, warned) for name, (test, warned) in found.items()}


def advised(rng: np.random.Generator, wrong: bool) -> dict[str, Outcome]:
    """What the warning on short, fat-tailed samples advises."""
    small, large = (bv.Univariate(variance=v, dist="t") for v in (bv.GARCH(), bv.GJR()))
    y = large.simulate(GJR | {"gamma": 0.24 * wrong, "nu": 5}, 250, seed=int(rng.integers(2**32)))
    full, restricted = large.fit(y), small.fit(y)
    test, warned = heard(lambda: full.lr_test(restricted))
    return {"`lr_test`, GJR-t against GARCH-t": Outcome(test.pvalue, warned)}


DESIGNS = [
    Design("Two regimes, normal, 200 rows", "phi 0.3", regimes),
    Design("GARCH-t fitted as GJR-t, 1,000 rows", "gamma 0.2", kinds),
    Design("GARCH, t(5), 250 rows", "gamma 0.24", advised),
]
