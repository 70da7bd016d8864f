"""Exact moments and laws, quantiles with little noise, and paths that wait until needed."""

import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import special, stats

import bayesvol as bv
from bayesvol.forecasts import shocks
from bayesvol.parts.laws import LAWS
from validation.forecasts import WEIGHTS

pytestmark = pytest.mark.filterwarnings("ignore:On a bound")

U, MS, ARMA = bv.Univariate, bv.MarkovSwitching, bv.Mean(ar=1, ma=1)
MEAN = {"mu": 0.1, "phi": 0.5, "theta": 0.3}
GARCH = {"omega": 0.2, "alpha": 0.1, "beta": 0.6}
STAYS = {"transition": [[0.8, 0.2], [0.1, 0.9]]}
TWO = STAYS | {"mu": [-1, 1], "sigma": [1.5, 0.5]}
CROSS = [[0.1, 0.05, 0], [0.02, 0.1, 0.1], [0, 0, 0.2]]
LINKED = {"mu": 0.1, "phi": 0.3, "foreign": 0.2}
STEADY = bv.ConstantVariance()
ONE = {
    "garch": (U(ARMA, bv.GARCH(2, 2), "t"), MEAN | GARCH | {"beta": 0.3, "nu": 12}),
    "gjr": (U(ARMA, bv.GJR(), "skew-t"), MEAN | GARCH | {"gamma": 0.2, "nu": 15, "skew": -0.4}),
    "qgarch": (U(ARMA, bv.QGARCH(), "ged"), MEAN | GARCH | {"gamma": -0.1, "nu": 1.4}),
    "lgarch": (U(ARMA, bv.LGARCH()), MEAN | GARCH | {"gamma": 0.5}),
    "tgarch": (U(ARMA, bv.TGARCH()), MEAN | GARCH | {"alpha": 0.3, "gamma": 0.5}),
    "egarch": (U(ARMA, bv.EGARCH(2, 1)), MEAN | GARCH | {"alpha": 0.2, "gamma": -0.2}),
    "constant in mean": (
        U(bv.Mean(ar=1, ma=1, in_mean="sd"), STEADY, "t"),
        MEAN | {"omega": 2, "in_mean": 0.3, "nu": 9},
    ),
    **{
        form: (MS(2, 2, ("mean", "variance"), form), TWO | {"phi": [0.4, 0.2]})
        for form in ("standardised", "deviation", "intercept")
    },
    "switching lags": (
        MS(2, 1, ("mean", "variance", "ar"), min_duration=2),
        TWO | {"phi": [[0.7, -0.2]]},
    ),
    "switching garch": (
        MS(2, 1, variance=bv.GJR(2, 1)),
        STAYS | GARCH | {"mu": 0.1, "phi": 0.4, "omega": [0.1, 1], "gamma": 0.1},
    ),
}
SEVERAL = {
    "var": (
        bv.Multivariate(bv.Mean(ar=1), STEADY, dist="t", cross_lags=True),
        {"mu": 0, "phi": 3 * np.array(CROSS), "omega": [1, 2, 3], "rho": 0.4, "nu": 9},
    ),
    "bekk": (
        bv.BEKK(ARMA),
        MEAN
        | {
            "omega": [1, 0.5, 1, 0.2, 0.2, 1],
            "alpha": 2 * np.array(CROSS),
            "beta": 0.7 * np.eye(3),
        },
    ),
    "diagonal bekk": (bv.BEKK(diagonal=True), {"mu": 0, "omega": 0.5, "alpha": 0.4, "beta": 0.8}),
    "regimes": (
        MS(2, 1),
        STAYS | {"mu": [[-1, -2, 0], [1, 1, 1]], "sigma": 1, "phi": 0.4, "rho": 0.3},
    ),
    "countries": (
        bv.CrossCountry(U(bv.Mean(ar=1), STEADY, "t"), WEIGHTS),
        LINKED | {"omega": [1, 2, 3], "rho": 0.3, "nu": 9},
    ),
}
MARGINS = {
    "dcc": (
        bv.Multivariate(ARMA, correlation="dcc"),
        MEAN | GARCH | {"rho": 0.4, "dcc_alpha": 0.1, "dcc_beta": 0.8},
    ),
    "spillovers": (
        bv.CCMGJR(p=2),
        GARCH | {"mu": 0, "alpha": CROSS, "gamma": 0.1, "beta": 0.3 * np.eye(3), "rho": 0.4},
    ),
}


@pytest.fixture(scope="module")
def y():
    values = np.random.default_rng(1).standard_t(8, (200, 3))
    values[-1] = -3.0
    return pd.DataFrame(values, columns=list("abc"))


def forbid_paths(patch):
    def refuse(*given):
        raise AssertionError("It simulated.")

    patch.setattr(shocks, "_points", refuse)


def check_close(found, terms):
    """Within four standard errors of the mean of these terms, (path, ...), if independent."""
    error = terms.std(axis=0) / np.sqrt(len(terms))
    assert (abs(np.asarray(found) - terms.mean(axis=0)) < 4 * error).all()


@pytest.mark.parametrize("name", [*ONE, *SEVERAL, *MARGINS])
def test_moments_need_no_paths_and_agree_with_them(name, y, monkeypatch):
    model, values = (ONE | SEVERAL | MARGINS)[name]
    fc = model.fix(y["a"] if name in ONE else y, values).forecast(5, paths=100_000, seed=1)
    for each in (fc, fc.cumulative()):
        with monkeypatch.context() as patch:
            forbid_paths(patch)
            mean, variance = each.mean, each.variance
            if name in SEVERAL:
                assert np.isfinite(each.covariance).all()
        gaps = each.paths.to_numpy() - mean.to_numpy()
        check_close(0.0, gaps)
        check_close(variance, gaps**2)
        if name not in ONE:
            check_close(each.covariance, gaps[..., None] * gaps[..., None, :])


@pytest.mark.parametrize(
    ("in_mean", "variance"), [("variance", bv.GARCH()), ("sd", bv.GARCH()), (None, bv.APARCH())]
)
def test_moments_with_no_closed_form_come_from_the_paths(in_mean, variance, y):
    more = {"in_mean": 0.5} if in_mean else {"gamma": 0.3, "delta": 1.5}
    est = U(bv.Mean(ar=1, ma=1, in_mean=in_mean), variance).fix(y["a"], MEAN | GARCH | more)
    fc = est.forecast(5, paths=100_000, seed=1)
    for each in (fc, fc.cumulative()):
        check_close(each.mean, paths := each.paths.to_numpy())
        check_close(each.variance, (paths - paths.mean(axis=0)) ** 2)


def test_the_variance_a_year_ahead_is_archs(sp500):
    est = U(bv.Mean(ar=1), bv.GJR(), "t").fit(sp500)
    model = arch_model(sp500, mean="AR", lags=1, o=1, dist="t")
    model.fit(disp="off")  # Only then does arch count the lag among its parameters.
    peer = model.fix(est.params.to_numpy()).forecast(horizon=250)
    fc = est.forecast(250)
    np.testing.assert_allclose(fc.volatility**2, peer.residual_variance.iloc[-1], rtol=1e-8)
    np.testing.assert_allclose(fc.variance, peer.variance.iloc[-1], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("model", [U(bv.Mean(ar=1)), MS(2, 1)])
def test_a_posterior_is_exact_draw_by_draw(model, y):
    post = model.sample(y["a"], draws=6, tune=30, chains=1, seed=1, progress=False)
    draws = post.idata.posterior.to_dataset().isel(chain=0)
    each = [
        model.fix(y["a"], {k: v.to_numpy() for k, v in draws.isel(draw=i).items()})
        .forecast(4)
        .cumulative()
        for i in range(6)
    ]
    means, fc = np.array([own.mean for own in each]), post.forecast(4).cumulative()
    np.testing.assert_allclose(fc.mean, means.mean(axis=0))
    np.testing.assert_allclose(
        fc.variance, np.mean([own.variance for own in each], axis=0) + means.var(axis=0)
    )


def test_gaussian_laws_are_exact_far_in_the_tail(y):
    covariance = 12 * np.array([[1, 0.5], [0.5, 1]])
    fc = bv.RandomWalk().fix(y[["a", "b"]], {"omega": 1, "rho": 0.5}).forecast(12, seed=1)
    far = -3 + 5 * np.sqrt(12)
    expected = stats.multivariate_normal.logpdf([far, far], [-3, -3], covariance)
    assert fc.logpdf(np.full((12, 2), far)).iloc[-1] == pytest.approx(expected)
    weights = np.cumsum(0.9 ** np.arange(12))
    law = stats.norm(-3 * 0.9 * weights[-1], np.linalg.norm(weights))
    for model, values in ((U(bv.Mean(ar=1), STEADY), {"omega": 1}), (MS(1, 1), {"sigma": 1})):
        sums = model.fix(y["a"], values | {"mu": 0, "phi": 0.9}).forecast(12).cumulative()
        assert sums.logpdf(law.ppf(1e-7)).iloc[-1] == pytest.approx(law.logpdf(law.ppf(1e-7)))
        assert sums.value_at_risk(0.99).iloc[-1] == pytest.approx(-law.ppf(0.01))
        assert not sums.simulation_error().any()


def test_a_density_that_few_paths_carry_warns(y):
    fc = (
        U(bv.Mean(ar=1))
        .fix(y["a"], GARCH | {"mu": 0, "phi": 0.9})
        .forecast(12, seed=1)
        .cumulative()
    )
    fc.logpdf(fc.mean + 2 * fc.volatility)
    with pytest.warns(bv.BayesvolWarning, match="A few paths"):
        fc.logpdf(fc.mean + 6 * fc.volatility)


@pytest.mark.parametrize("name", ["gjr", "standardised", "dcc", "countries"])
def test_a_seed_gives_the_same_numbers_whatever_is_asked_first(name, y):
    model, values = (ONE | SEVERAL | MARGINS)[name]
    est = model.fix(y["a"] if name in ONE else y, values)
    a, b = (est.forecast(3, paths=500, seed=1) for _ in range(2))
    first = a.cumulative().value_at_risk(), a.volatility, a.paths
    assert b.paths.equals(first[2]) and b.volatility.equals(first[1])
    assert pickle.loads(pickle.dumps(b)).cumulative().value_at_risk().equals(first[0])


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("t", {"nu": 2.3}),
        ("t", {"nu": 499}),
        ("ged", {"nu": 0.6}),
        ("ged", {"nu": 15}),
        ("skew-t", {"nu": 4, "skew": -0.5}),
    ],
)
def test_scores_map_to_each_laws_quantiles(name, shape):
    law, scores, shape = (
        LAWS[name],
        np.linspace(-5.5, 5.5, 1001),
        {k: np.array([v]) for k, v in shape.items()},
    )
    np.testing.assert_allclose(
        law.from_scores(shape, scores), law.ppf(shape, special.ndtr(scores)), rtol=5e-4, atol=1e-4
    )
    if name == "t":
        expected = np.sqrt((shape["nu"] - 2) / stats.chi2.ppf(special.ndtr(scores), shape["nu"]))
        np.testing.assert_allclose(law.joint_from_scores(shape, 1.0, scores), expected, rtol=5e-4)


def test_value_at_risk_has_little_noise_and_agrees_with_plain_paths(sp500):
    est = U(variance=bv.GJR(), dist="t").fit(sp500)
    rows, errors = [], []
    for seed in range(30):
        sums = (fc := est.forecast(10, seed=seed)).cumulative()
        rows.append(
            [
                r.iloc[-1]
                for r in (fc.value_at_risk(), sums.value_at_risk(), sums.expected_shortfall(0.975))
            ]
        )
        errors += [sums.simulation_error().iloc[-1]] if seed < 8 else []
    mean, sd = np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1)
    assert (sd / mean < [0.0025, 0.007, 0.01]).all(), sd / mean
    assert 0.7 < np.mean(errors) / sd[1] < 2.5
    (mu, omega, alpha, gamma, beta, nu), rng = est.params, np.random.default_rng(1)
    e, h, total = est.residuals.iloc[-1], est.volatility.iloc[-1] ** 2, 0.0
    for _ in range(10):
        h = omega + (alpha + gamma * (e < 0)) * e**2 + beta * h
        e = np.sqrt(h * (nu - 2) / nu) * rng.standard_t(nu, 2_000_000)
        total += mu + e
    tail = total[total < np.quantile(total, 0.025)]
    plain = -np.array([np.quantile(mu + e, 0.01), np.quantile(total, 0.01), tail.mean()])
    np.testing.assert_allclose(
        mean, plain, rtol=0.007
    )  # Three and a half errors of the plain ones.
    assert not sums.summary().sections["Warnings"]
    noisy = est.forecast(10, paths=200, seed=1).cumulative().summary()
    assert "simulation error" in noisy.sections["Warnings"][0]


def test_sums_of_sums_warn(y):
    model, values = ONE["garch"]
    sums = model.fix(y["a"], values).forecast(3, seed=1).cumulative()
    with pytest.warns(bv.BayesvolWarning, match="cumulative already"):
        twice = sums.cumulative()
    expected = sums.paths.cumsum("time").quantile(0.1, "path")
    np.testing.assert_allclose(twice.quantile(0.1)[1:], expected[1:])


@pytest.mark.parametrize("form", ["standardised", "deviation", "intercept"])
def test_a_high_level_leaves_a_regime_model_its_variances(y, form):
    def ahead(level):
        mu = np.array(TWO["mu"]) + level * (0.5 if form == "intercept" else 1)
        model = MS(ar=1, form=form, switching=("mean", "variance"))
        return model.fix(y["a"] + level, TWO | {"mu": mu, "phi": 0.5}).forecast(50)

    low, high = ahead(0.0), ahead(1e6)
    np.testing.assert_allclose(high.mean - 1e6, low.mean, atol=1e-6)
    np.testing.assert_allclose(high.variance, low.variance, rtol=1e-6)
    np.testing.assert_allclose(high.cumulative().variance, low.cumulative().variance, rtol=1e-6)
