"""Properties, moment conditions and tests of a single-series fit."""

import naive
import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import bayesvol as bv
from bayesvol.stats import moments

GARCH = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}


@pytest.fixture(scope="module")
def post(dem2gbp):
    return bv.Univariate().sample(dem2gbp.iloc[:800], seed=1, progress=False)


def test_garch_has_bollerslevs_conditions(dem2gbp):
    est, a, b = bv.Univariate().fix(dem2gbp, GARCH), 0.1, 0.8
    expected = [
        a + b,
        b**2 + 2 * a * b + 3 * a**2,
        b**3 + 3 * a * b**2 + 9 * a**2 * b + 15 * a**3,
        np.log(a * est.std_residuals**2 + b).mean(),
    ]
    np.testing.assert_allclose(est.moment_conditions()["value"], expected)
    np.testing.assert_allclose(est.properties()["value"], [0.9, np.log(0.5) / np.log(0.9), 1])
    np.testing.assert_allclose(est.news_impact([-2, 0])["value"], [1.3, 0.9])


def test_fat_tails_and_negative_terms_break_conditions(dem2gbp):
    est = bv.Univariate(dist="t").fix(dem2gbp, GARCH | {"nu": 5.5})
    assert list(est.moment_conditions()["verdict"]) == ["holds", "holds", "fails", "holds"]
    values = GARCH | {"omega": 5.0, "beta": -0.1}
    est = bv.Univariate(constraints="none").fix(dem2gbp, values)
    assert est.moment_conditions().loc["log", "verdict"] == "not computable"


def test_a_skewed_law_weights_gamma_by_its_share_of_the_variance(dem2gbp):
    values = GARCH | {"gamma": 0.1, "nu": 6.0, "skew": -0.5}
    est = bv.Univariate(variance=bv.GJR(), dist="skew-t").fix(dem2gbp, values)
    share = naive.expect("skew-t", values, lambda z: min(z, 0) ** 2)
    assert est.properties().loc["persistence", "value"] == pytest.approx(0.9 + 0.1 * share)


def test_arch2_reaches_its_fourth_moment_bound_where_milhoj_found_it(dem2gbp):
    a2 = 0.3
    a1 = np.sqrt((1 - a2 - 3 * a2**2 + 3 * a2**3) / (3 + 3 * a2))
    model = bv.Univariate(variance=bv.GARCH(2, 0))
    est = model.fix(dem2gbp, {"mu": 0, "omega": 0.1, "alpha": [a1, a2]})
    assert est.moment_conditions().loc["fourth", "value"] == pytest.approx(1)


def test_the_implicit_kronecker_power_is_the_dense_one(monkeypatch):
    matrices, weights = np.random.default_rng(1).random((5, 3, 3)), np.full(5, 0.2)
    expected = moments.radius(sum(np.kron(np.kron(a, a), a) for a in matrices) / 5)
    assert moments.kronecker_radius(matrices, weights, 3) == pytest.approx(expected)
    monkeypatch.setattr(moments, "DENSE", 1)
    assert moments.kronecker_radius(matrices, weights, 3) == pytest.approx(expected)


def test_the_log_moment_of_fixed_coefficients_is_their_log_root():
    found = moments.log_moment(np.array([0.5, 0.3])[:, None, None] * np.ones((1, 5000)))
    assert found == pytest.approx(np.log(np.roots([1, -0.5, -0.3]).max()), abs=1e-3)


def test_a_posterior_gives_intervals_and_probabilities(post):
    a, b = (post.idata.posterior[name].to_numpy().ravel() for name in ("alpha", "beta"))
    expected = np.quantile(a + b, [0.5, 0.025, 0.975])
    np.testing.assert_allclose(post.properties().loc["persistence"], expected, atol=0.02)
    share = (b**2 + 2 * a * b + 3 * a**2 < 1).mean()
    assert post.moment_conditions().loc["fourth", "probability"] == pytest.approx(share, abs=0.06)
    assert len(post.plot_news_impact().collections) == 1
    omega = post.idata.posterior["omega"].to_numpy().ravel()
    after = omega + 9 * a + b * np.median(omega / (1 - a - b))
    expected = np.quantile(after, [0.5, 0.025, 0.975])
    np.testing.assert_allclose(post.news_impact([3]).iloc[0], expected, rtol=0.06)


def test_wald_and_likelihood_ratio(dem2gbp):
    small, est = (bv.Univariate(variance=v).fit(dem2gbp) for v in (bv.GARCH(), bv.GJR()))
    t = est.summary().table.loc["gamma[1]", "robust_t"]
    for null in ("gamma", "gamma[1] = 0", {"gamma[1]": 0}):
        test = est.wald(null)
        expected = (t * t, 2 * stats.norm.sf(abs(t)))
        assert (test.statistic, test.asymptotic_pvalue) == pytest.approx(expected)
        assert not test.note
    test = est.lr_test(small)
    assert (test.statistic, test.df, test.note) == (2 * (est.loglik - small.loglik), 1, "")
    assert "boundary" in small.wald("alpha[1] + beta[1] = 1").note
    assert "boundary" in small.lr_test(bv.Univariate(variance=bv.GARCH(1, 0)).fit(dem2gbp)).note
    with pytest.warns(bv.BayesvolWarning, match="nested"):
        assert "nested" in bv.Univariate(variance=bv.EGARCH()).fit(dem2gbp).lr_test(small).note
    with pytest.raises(bv.BayesvolError, match="cannot be read"):
        est.wald("delta = 2")
    with pytest.raises(bv.BayesvolError, match="larger model"):
        small.lr_test(est)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_weak_identification_fires_on_spurious_persistence_only(sp500):
    model, rng = bv.Univariate(), np.random.default_rng(1)
    fits = [model.fit(rng.normal(size=500)) for _ in range(40)]
    fired = [est.weak_identification().weak for est in fits if est.params["beta[1]"] > 0.8]
    assert len(fired) > 10
    assert np.mean(fired) > 0.9
    assert not model.fit(sp500).weak_identification().weak


def test_describe_agrees_with_scipy_and_statsmodels(dem2gbp):
    table = bv.describe(dem2gbp)
    expected = {
        "kurtosis": stats.kurtosis(dem2gbp, fisher=False),
        "jarque_bera": stats.jarque_bera(dem2gbp).statistic,
        "ljung_box": acorr_ljungbox(dem2gbp, [10])["lb_stat"].item(),
    }
    np.testing.assert_allclose(table["statistic"][list(expected)], list(expected.values()))
    rejected = ["ljung_box_squares", "arch_lm", "bds", "adf", "phillips_perron", "df_gls"]
    assert (table["pvalue"][rejected] < 0.01).all()
    assert (bv.describe(dem2gbp.cumsum())["pvalue"][rejected[3:]] > 0.05).all()


def test_diagnostics_hold_their_size_and_have_power(sp500):
    model, values = bv.Univariate(dist="t"), GARCH | {"nu": 12}
    tables = [model.fix(model.simulate(values, 400, seed=i), values).diagnose() for i in range(100)]
    assert ((np.array([table["pvalue"] for table in tables]) < 0.05).mean(axis=0) < 0.14).all()
    est = bv.Univariate().fit(sp500.iloc[:2500])
    assert (est.diagnose()["pvalue"][["jarque_bera", "joint_sign_bias"]] < 0.01).all()
    assert len(est.plot_diagnostics().axes) == 4


def test_bayesian_checks(post, dem2gbp):
    flat = bv.Univariate(variance=bv.ConstantVariance()).sample(dem2gbp, seed=1, progress=False)
    assert (flat.predictive_check(seed=1)["pvalue"] < 0.01).all()
    assert post.predictive_check(seed=1)["pvalue"].iloc[1:].between(0.02, 0.98).all()
    np.testing.assert_allclose(post.loo_pit(seed=1), stats.norm.cdf(post.std_residuals), atol=0.06)
    prior = bv.Univariate().prior_predictive(1e3 * dem2gbp, draws=100, seed=1)
    assert (prior.prior["alpha"].values + prior.prior["beta"].values < 1).all()
    assert 0.5 < prior.prior_predictive["y"].std("time").median() / 1e3 / dem2gbp.std() < 5
