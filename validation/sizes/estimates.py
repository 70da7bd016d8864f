"""Tests on estimates: restrictions, non-nested variances, correlations and spillovers."""

from collections.abc import Callable
from functools import partial

import numpy as np

import bayesvol as bv
from bayesvol.families.univariate.specification import bootstrapped
from bayesvol.results.fit import record_of
from bayesvol.stats.hypothesis import Test
from validation.sizes.design import Design, Outcome, heard

GARCH = {"mu": 0.0, "omega": 0.05, "alpha": 0.1, "beta": 0.85}
GJR = GARCH | {"alpha": 0.02, "gamma": 0.24, "beta": 0.75}
EGARCH = {"mu": 0.0, "omega": 0.0, "alpha": 0.25, "gamma": -0.15, "beta": 0.9}
PAIR = {"mu": [0, 0], "omega": 0.2, "alpha": 0.15, "beta": 0.65, "rho": 0.4}

type Outcomes = dict[str, Outcome]


def _law(nu: float | None) -> tuple[str, dict[str, float]]:
    return ("t", {"nu": nu}) if nu else ("normal", {})


def _outcome(call: Callable[[], Test]) -> Outcome:
    test, warned = heard(call)
    return Outcome(test.pvalue, warned)


def nested(rows: int, nu: float | None, rng: np.random.Generator, alternative: bool) -> Outcomes:
    """Gaussian QMLE of GARCH data, or of GJR data."""
    (dist, shape), seed = _law(nu), int(rng.integers(2**32))
    variance, values = (bv.GJR(), GJR) if alternative else (bv.GARCH(), GARCH)
    y = bv.Univariate(variance=variance, dist=dist).simulate(values | shape, rows, seed=seed)
    small, large = (bv.Univariate(variance=v).fit(y) for v in (bv.GARCH(), bv.GJR()))
    return {
        "`lr_test`, GJR against GARCH": _outcome(lambda: large.lr_test(small)),
        "`wald`, gamma = 0": _outcome(lambda: large.wald("gamma")),
        "`wald`, beta = 0.85": _outcome(lambda: large.wald("beta[1] = 0.85")),
    }


def boundary(rows: int, rng: np.random.Generator, alternative: bool) -> Outcomes:
    """Normal shocks, or t(8) ones."""
    dist, shape = _law(8 if alternative else None)
    y = bv.Univariate(dist=dist).simulate(GARCH | shape, rows, seed=int(rng.integers(2**32)))
    small, large = (bv.Univariate(dist=law).fit(y) for law in ("normal", "t"))
    return {"`lr_test`, t against normal": _outcome(lambda: large.lr_test(small))}


def rivals(rows: int, nu: float | None, rng: np.random.Generator, alternative: bool) -> Outcomes:
    """GARCH data, or EGARCH data. This skips the refits for the t-ratio, which take longest."""
    (dist, shape), seed = _law(nu), int(rng.integers(2**32))
    variance, values = (bv.EGARCH(), EGARCH) if alternative else (bv.GARCH(), GARCH)
    y = bv.Univariate(variance=variance, dist=dist).simulate(values | shape, rows, seed=seed)
    null, rival = (record_of(bv.Univariate(variance=v).fit(y)) for v in (bv.GARCH(), bv.EGARCH()))
    return {"`test_non_nested`, GARCH as the null": Outcome(bootstrapped(null, rival, rng))}


def constant(rows: int, nu: float | None, rng: np.random.Generator, alternative: bool) -> Outcomes:
    """A constant correlation, or DCC."""
    (dist, shape), seed = _law(nu), int(rng.integers(2**32))
    model = bv.Multivariate(dist=dist, correlation="dcc" if alternative else "constant")
    moving = {"dcc_alpha": 0.15, "dcc_beta": 0.8} if alternative else {}
    fit = bv.Multivariate().fit(model.simulate(PAIR | shape | moving, rows, seed=seed))
    table, warned = heard(fit.test_constant_correlation)
    return {
        f"`test_constant_correlation`, `{name}`": Outcome(pvalue, warned)
        for name, pvalue in table["pvalue"].items()
    }


def links(rows: int, nu: float | None, rng: np.random.Generator, alternative: bool) -> Outcomes:
    """Two symmetric series on their own, or asymmetric ones of which the first drives the other."""
    (dist, shape), seed = _law(nu), int(rng.integers(2**32))
    model, values = bv.Multivariate(dist=dist), PAIR | shape
    if alternative:
        model = bv.Multivariate(variance=bv.GJR(), dist=dist, spillovers="shocks")
        values |= {"alpha": [[0.05, 0], [0.15, 0.05]], "gamma": 0.2}
    y = model.simulate(values, rows, seed=seed)
    small, large = (bv.Multivariate(spillovers=kind).fit(y) for kind in ("none", "full"))
    return {
        "`lr_test`, full spillovers against none": _outcome(lambda: large.lr_test(small)),
        "`spillovers`": Outcome(large.spillovers().loc[("y1", "y2"), "pvalue"]),
        "`test_asymmetry`": _outcome(bv.Multivariate(variance=bv.GJR()).fit(y).test_asymmetry),
    }


def _designs(
    trial: Callable[..., Outcomes], data: str, against: str, *cases: tuple[int, float | None]
) -> list[Design]:
    return [
        Design(
            f"{data}, {f't({nu})' if nu else 'normal'}, {rows:,} rows",
            against,
            partial(trial, rows, nu),
        )
        for rows, nu in cases
    ]


DESIGNS = [
    *_designs(constant, "Two series", "DCC(0.15, 0.8)", (1000, 6), (3000, 8), (150, None)),
    *_designs(rivals, "GARCH", "EGARCH, gamma -0.15", (456, None), (2000, 5)),
    *_designs(nested, "GARCH", "gamma 0.24, beta 0.75", (2000, 5), (250, 5), (500, None)),
    Design("GARCH, normal, 500 rows", "t(8)", partial(boundary, 500)),
    *_designs(links, "Two series", "A spillover of 0.15, gamma 0.2", (500, 6)),
]
