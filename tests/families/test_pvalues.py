"""Tests on estimates keep their size, and say when they have no p-value."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol.stats.ratios import ratio_pvalue
from validation.sizes import estimates

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")


@pytest.fixture(scope="module")
def y():
    return bv.Univariate().simulate(estimates.GARCH, 1000, seed=0)


@pytest.fixture(scope="module")
def pair():
    return bv.Multivariate().simulate(estimates.PAIR, 800, seed=0)


def test_the_limit_law_matches_closed_forms():
    one, two, tail = np.eye(1), np.eye(2), partial(stats.chi2.sf, 4.0)
    assert ratio_pvalue(12.0, 3 * one, one, np.zeros(1)) == pytest.approx(tail(1))
    assert ratio_pvalue(4.0, one, one, np.ones(1)) == pytest.approx(tail(1) / 2)
    corner = ratio_pvalue(4.0, two, two, np.ones(2))
    assert corner == pytest.approx(tail(1) / 2 + tail(2) / 4, rel=0.02)


def test_the_normal_law_is_on_the_boundary_of_the_t():
    y = bv.Univariate(dist="t").simulate(estimates.GARCH | {"nu": 15}, 2000, seed=0)
    test = bv.Univariate(dist="t").fit(y).lr_test(bv.Univariate().fit(y))
    assert "boundary" in test.note
    assert test.asymptotic_pvalue / 2 <= test.pvalue * (1 + 1e-9)


@pytest.mark.parametrize(
    ("large", "small"),
    [
        (bv.Multivariate(spillovers="full"), bv.Multivariate()),
        (bv.BEKK(), bv.BEKK(diagonal=True)),
        (bv.Multivariate(bv.Mean(ar=1), cross_lags=True), bv.Multivariate(bv.Mean(ar=1))),
    ],
)
def test_a_diagonal_model_is_nested_in_the_full_one(pair, large, small):
    test = large.fit(pair).lr_test(small.fit(pair))
    assert "nested" not in test.note
    assert 0 < test.pvalue <= 1


@pytest.mark.parametrize(
    ("large", "small"),
    [
        (bv.Univariate(variance=bv.APARCH()), bv.Univariate(variance=bv.GJR())),
        (
            bv.MarkovSwitching(switching=("mean", "variance")),
            bv.MarkovSwitching(switching="variance"),
        ),
    ],
)
def test_other_ways_of_nesting(y, large, small):
    test = large.fit(y).lr_test(small.fit(y))
    assert "nested" not in test.note
    assert 0 < test.pvalue <= 1


def test_unidentified_nulls_have_no_pvalue(y):
    flat = bv.Univariate(variance=bv.ConstantVariance()).fit(y)
    moving = {"dcc_alpha": 0.1, "dcc_beta": 0.8}
    dcc = bv.Multivariate(correlation="dcc")
    both = dcc.simulate(estimates.PAIR | moving, 800, seed=0)
    for test in (
        bv.Univariate().fit(y).lr_test(flat),
        bv.Univariate().fit(y).wald("alpha"),
        bv.MarkovSwitching().fit(y).lr_test(flat),
        dcc.fit(both).lr_test(bv.Multivariate().fit(both)),
    ):
        assert np.isnan(test.pvalue)
        assert "not identified" in test.note


def test_a_rival_with_a_constant_variance_is_no_error(y):
    flat = bv.Univariate(variance=bv.GARCH(1, 0)).fix(y, {"mu": 0, "omega": 1, "alpha": 0})
    with pytest.warns(bv.BayesvolWarning, match="cannot be fitted"):
        table = bv.Univariate(variance=bv.EGARCH()).fit(y).test_non_nested(flat)
    assert np.isnan(table["statistic"].iloc[0])
    assert table["pvalue"].iloc[1] < 0.05 < table["pvalue"].iloc[0]
