"""Tests and errors at fits that lie on bounds, or whose recursion is explosive."""

import numpy as np
import pytest

import bayesvol as bv
from bayesvol.ops.tape import Values
from models import australia_cycle
from models.common import quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")


@pytest.fixture(scope="module")
def returns(shared):
    return 100 * shared("eustockmarkets.csv")[["DAX", "SMI", "CAC", "FTSE"]].pct_change().iloc[1:]


def test_a_link_that_a_rival_maximum_lacks_is_not_found(returns):
    est = quiet_fit(bv.Multivariate(bv.Mean(ar=1), spillovers="full"), returns)
    without = est.optima.iloc[1][est.params.index].astype(float)
    without[["alpha[1, DAX, CAC]", "beta[1, DAX, CAC]"]] = 0.0
    assert est.loglik - est.model.fix(returns, without).loglik < 0.5  # So the ratio is under 1.
    assert est.spillovers().loc[("CAC", "DAX"), "pvalue"] > 0.3


def test_the_refit_climbs_from_a_start_with_no_gradient(returns):
    est = quiet_fit(bv.Multivariate(bv.Mean(ar=1), bv.GJR(), spillovers="full"), returns)
    assert est.spillovers().loc[("CAC", "FTSE"), "pvalue"] > 0.01


def test_an_explosive_system_warns_and_tests_no_links(returns):
    model = bv.Multivariate(bv.Mean(ar=1), spillovers="full", constraints="none")
    est = quiet_fit(model, returns)
    radius = abs(np.linalg.eigvals(est.params.filter(like="beta").to_numpy().reshape(4, 4))).max()
    assert radius > 1
    assert any(f"explosive: beta has a root of size {radius:.3f}" in w for w in est.warnings)
    assert est.spillovers()[["pvalue", "asymptotic_pvalue"]].isna().all(axis=None)


@pytest.mark.parametrize(("beta", "warns"), [([0.6, 0.5], True), ([1.2, -0.3], False)])
def test_the_roots_decide_whether_two_lags_are_explosive(beta, warns):
    assert bool(bv.GARCH(1, 2).doubts(Values(beta=np.array(beta)))) == warns


@pytest.mark.parametrize("other", ["G", "M"])
def test_lgarchs_gamma_has_no_error_at_its_bound(shared_path, other):
    y = australia_cycle.read(shared_path("australia_national_accounts.csv"))
    est = quiet_fit(australia_cycle.model("LGARCH"), y[["GDP", other]])
    assert est.params["gamma[1, GDP]"] < -0.99
    errors = est.std_errors()
    assert np.isnan(errors["gamma[1, GDP]"])
    assert errors[f"gamma[1, {other}]"] > 0.05
    assert np.isnan(est.wald("gamma[1, GDP] = 0").statistic)
