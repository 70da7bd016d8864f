"""Tests on one series, or on a fit's standardised residuals.

Each statistic is its paper's. Where that one's limit law misleads, the p-value has another source.
"""

import warnings
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError, check_count, warn
from bayesvol.stats import dickey_fuller
from bayesvol.stats.hypothesis import Row, as_table, chi_squared, two_sided
from bayesvol.stats.shuffles import shuffled_pvalue

BDS_MOST = 6000  # The test compares every pair of observations, so its memory is quadratic.
BDS_SHUFFLED = 600  # In longer series its normal law is close enough.
ROOTS_SIMULATED = 250  # And so are the limit laws of ADF and DF-GLS.


def check_lags(lags: int, count: int) -> None:
    """Refuse more lags than the series can support."""
    if count < (needed := max(2 * check_count("lags", lags, 1) + 4, 20)):
        raise BayesvolError(
            f"Tests with lags={lags} need {needed} observations, and there are {count}. Lower "
            "lags=, or give a longer series."
        )


def autocorrelations(x: np.ndarray, lags: int) -> np.ndarray:
    """Lags 1 to `lags` along the last axis. Shape (lags, ...)."""
    x = x - x.mean(axis=-1, keepdims=True)
    products = [np.vecdot(x[..., k:], x[..., :-k]) for k in range(1, lags + 1)]
    return np.array(products) / np.vecdot(x, x)


def kurtosis(x: np.ndarray) -> np.ndarray:
    """Along the last axis. The normal's is 3."""
    squares = np.square(x - x.mean(axis=-1, keepdims=True))
    return np.square(squares).mean(axis=-1) / squares.mean(axis=-1) ** 2


def asymptotic_pvalue(row: Row) -> float:
    """From the statistic's limit law: chi-squared if it has degrees of freedom, or else normal."""
    return (two_sided(row[0]) if np.isnan(row[1]) else chi_squared(*row[:2]))[2]


def table(rows: Mapping[str, Row]) -> pd.DataFrame:
    """The tests, with their papers' p-values beside ours."""
    return as_table(rows).assign(asymptotic_pvalue=list(map(asymptotic_pvalue, rows.values())))


def _portmanteau(x: np.ndarray, lags: int) -> np.ndarray:
    n = x.shape[-1]
    return n * (n + 2) / (n - np.arange(1, lags + 1)) @ autocorrelations(x, lags) ** 2


def ljung_box(x: np.ndarray, lags: int, fitted: int = 0) -> Row:
    """No autocorrelation. Each `fitted` ARMA coefficient costs a degree of freedom.

    For the p-value each autocovariance is divided by its own standard error, which allows
    volatility clustering (Diebold 1986).
    """
    e = (x - x.mean()) / x.std()
    products = (e[k:] * e[:-k] for k in range(1, lags + 1))
    robust = sum(each.sum() ** 2 / max(each @ each, 1e-300) for each in products)
    return float(_portmanteau(x, lags)), *chi_squared(robust, lags - fitted)[1:]


def ljung_box_squares(x: np.ndarray, lags: int, seed: int | None = 0) -> Row:
    """No autocorrelation in the squares, against their random orderings."""
    pvalue = shuffled_pvalue(x * x, lambda rows: _portmanteau(rows, lags), seed)
    return float(_portmanteau(x * x, lags)), lags, pvalue


def arch_lm(x: np.ndarray, lags: int, seed: int | None = 0) -> Row:
    """No ARCH effects (Engle 1982). Random orderings are compared by their Yule-Walker R^2."""
    from statsmodels.stats.diagnostic import het_arch

    def explained(rows: np.ndarray) -> np.ndarray:
        r, steps = autocorrelations(rows, lags).T, np.arange(lags)
        matrix = np.c_[np.ones(len(r)), r][:, abs(steps[:, None] - steps)]
        return np.vecdot(r, np.linalg.solve(matrix, r[..., None])[..., 0])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        statistic = het_arch(x / x.std(), nlags=lags)[0]
    return float(statistic), lags, shuffled_pvalue(x * x, explained, seed)


def jarque_bera(x: np.ndarray) -> Row:
    """The skewness and kurtosis of a normal law."""
    from statsmodels.stats.stattools import jarque_bera

    return chi_squared(jarque_bera(x / x.std())[0], 2)


def bds(x: np.ndarray, seed: int | None = 0) -> Row:
    """Independence, in dimension 2 at a distance of 1.5 standard deviations."""
    from statsmodels.tsa.stattools import bds

    if len(x) > BDS_MOST:
        warn(f"The BDS test uses only the last {BDS_MOST:,} of {len(x):,} observations.")
    row = two_sided(bds(x[-BDS_MOST:])[0])
    if len(x) > BDS_SHUFFLED:
        return row
    near = abs(x[:, None] - x) < 1.5 * x.std(ddof=1)
    neighbours, count = near.sum(axis=1), len(x) - 1

    def excess(order: np.ndarray) -> float:
        """Of close histories, over what independence gives. Its variance ignores the order."""
        close, pairs = near[order].T[order], count * (count - 1)
        single = (neighbours.sum() - 2 * neighbours[order[0]] + 1 - count) / pairs
        return abs((np.count_nonzero(close[1:, 1:] & close[:-1, :-1]) - count) / pairs - single**2)

    order = np.arange(len(x))
    return *row[:2], shuffled_pvalue(order, lambda rows: np.array(list(map(excess, rows))), seed)


def runs(x: np.ndarray) -> Row:
    """Values above and below the mean come in a random order."""
    from statsmodels.sandbox.stats.runs import runstest_1samp

    return two_sided(runstest_1samp(x, correction=False)[0])


def mean_is(x: np.ndarray, value: float) -> Row:
    """Independent values have this mean."""
    return two_sided((x.mean() - value) / x.std(ddof=1) * np.sqrt(len(x)))


def variance_one(z: np.ndarray, law: np.ndarray) -> Row:
    """The mean square is 1. `law` holds as many evenly spaced quantiles of the law as z has values.

    A sample that lacks its share of outliers understates both the mean square and its standard
    error, so for the p-value that error is at least the law's.
    """
    statistic, df, _ = mean_is(z * z, 1.0)
    return statistic, df, two_sided(statistic * min(np.std(z * z) / np.std(law * law), 1))[2]


def sign_bias(z: np.ndarray, e: np.ndarray) -> dict[str, Row]:
    """The last shock's sign and size do not predict z^2 (Engle and Ng 1993)."""
    from statsmodels.regression.linear_model import OLS

    last, fell = e[:-1] / e.std(), e[:-1] < 0
    fit = OLS(z[1:] ** 2, np.column_stack([np.ones(len(last)), fell, fell * last, ~fell * last]))
    result = fit.fit()
    names = ("sign_bias", "negative_size_bias", "positive_size_bias")
    rows = {name: two_sided(t) for name, t in zip(names, result.tvalues[1:], strict=True)}
    return rows | {"joint_sign_bias": chi_squared(len(last) * result.rsquared, 3)}


def unit_roots(x: np.ndarray, trend: Literal["c", "ct"]) -> pd.DataFrame:
    """Three tests whose null is a unit root. `df` is the number of lags used."""
    from arch.unitroot import ADF, DFGLS, PhillipsPerron

    kinds = {"adf": ADF, "phillips_perron": PhillipsPerron, "df_gls": DFGLS}
    tests = {name: kind(x / x.std(), trend=trend) for name, kind in kinds.items()}
    found = as_table({name: (test.stat, test.lags, test.pvalue) for name, test in tests.items()})
    found["asymptotic_pvalue"] = found["pvalue"]
    if len(x) <= ROOTS_SIMULATED:
        for name, law in dickey_fuller.laws(len(x), trend).items():
            found.loc[name, "pvalue"] = (1 + (law <= tests[name].stat).sum()) / (1 + len(law))
    return found


def residual_tests(
    z: np.ndarray, e: np.ndarray, scores: np.ndarray, law: np.ndarray, lags: int, fitted: int
) -> dict[str, Row]:
    """Tests of standardised residuals z, given raw ones, the PITs' normal scores and quantiles."""
    return {
        "mean_zero": mean_is(z, 0.0),
        "variance_one": variance_one(z, law),
        "ljung_box": ljung_box(z, lags + fitted, fitted),
        "ljung_box_squares": ljung_box_squares(z, lags),
        "arch_lm": arch_lm(z, lags),
        "jarque_bera": jarque_bera(scores),
        "bds": bds(z),
        "runs": runs(z),
        "runs_abs": runs(abs(z)),
        "runs_squares": runs(z * z),
    } | sign_bias(z, e)
