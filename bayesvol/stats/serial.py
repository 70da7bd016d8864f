"""Tests on one series, or on a fit's standardised residuals."""

import warnings
from typing import Literal

import numpy as np

from bayesvol.errors import BayesvolError, check_count, warn
from bayesvol.stats.hypothesis import Row, chi_squared, two_sided

BDS_MOST = 6000  # The test compares every pair of observations, so its memory is quadratic.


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


def ljung_box(x: np.ndarray, lags: int, fitted: int = 0) -> Row:
    """No autocorrelation. Each `fitted` ARMA coefficient costs a degree of freedom."""
    from statsmodels.tsa.stattools import q_stat

    statistic = q_stat(autocorrelations(x, lags), len(x))[0][-1]
    return chi_squared(statistic, lags - fitted)


def arch_lm(x: np.ndarray, lags: int) -> Row:
    """No ARCH effects (Engle 1982)."""
    from statsmodels.stats.diagnostic import het_arch

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return chi_squared(het_arch(x / x.std(), nlags=lags)[0], lags)


def jarque_bera(x: np.ndarray) -> Row:
    """The skewness and kurtosis of a normal law."""
    from statsmodels.stats.stattools import jarque_bera

    return chi_squared(jarque_bera(x / x.std())[0], 2)


def bds(x: np.ndarray) -> Row:
    """Independence, in dimension 2 at a distance of 1.5 standard deviations."""
    from statsmodels.tsa.stattools import bds

    if len(x) > BDS_MOST:
        warn(f"The BDS test uses only the last {BDS_MOST:,} of {len(x):,} observations.")
    return two_sided(bds(x[-BDS_MOST:])[0])


def runs(x: np.ndarray) -> Row:
    """Values above and below the mean come in a random order."""
    from statsmodels.sandbox.stats.runs import runstest_1samp

    return two_sided(runstest_1samp(x, correction=False)[0])


def mean_is(x: np.ndarray, value: float) -> Row:
    """Independent values have this mean."""
    return two_sided((x.mean() - value) / x.std(ddof=1) * np.sqrt(len(x)))


def sign_bias(z: np.ndarray, e: np.ndarray) -> dict[str, Row]:
    """The last shock's sign and size do not predict z^2 (Engle and Ng 1993)."""
    from statsmodels.regression.linear_model import OLS

    last, fell = e[:-1] / e.std(), e[:-1] < 0
    fit = OLS(z[1:] ** 2, np.column_stack([np.ones(len(last)), fell, fell * last, ~fell * last]))
    result = fit.fit()
    names = ("sign_bias", "negative_size_bias", "positive_size_bias")
    rows = {name: two_sided(t) for name, t in zip(names, result.tvalues[1:], strict=True)}
    return rows | {"joint_sign_bias": chi_squared(len(last) * result.rsquared, 3)}


def unit_roots(x: np.ndarray, trend: Literal["c", "ct"]) -> dict[str, Row]:
    """Three tests whose null is a unit root. The middle entry is the number of lags used."""
    from arch.unitroot import ADF, DFGLS, PhillipsPerron

    kinds = {"adf": ADF, "phillips_perron": PhillipsPerron, "df_gls": DFGLS}
    tests = {name: kind(x / x.std(), trend=trend) for name, kind in kinds.items()}
    return {name: (test.stat, test.lags, test.pvalue) for name, test in tests.items()}


def residual_tests(
    z: np.ndarray, e: np.ndarray, scores: np.ndarray, lags: int, fitted: int
) -> dict[str, Row]:
    """Tests of standardised residuals z, given the raw ones and the normal scores of the PITs."""
    return {
        "mean_zero": mean_is(z, 0.0),
        "variance_one": mean_is(z * z, 1.0),
        "ljung_box": ljung_box(z, lags + fitted, fitted),
        "ljung_box_squares": ljung_box(z * z, lags),
        "arch_lm": arch_lm(z, lags),
        "jarque_bera": jarque_bera(scores),
        "bds": bds(z),
        "runs": runs(z),
        "runs_abs": runs(abs(z)),
        "runs_squares": runs(z * z),
    } | sign_bias(z, e)
