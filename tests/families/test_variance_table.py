"""One table of tests for every variance model and law. A new model adds one row."""

import naive
import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol.families.margins.ahead import Ahead
from bayesvol.parts.design import Future
from bayesvol.parts.laws import LAWS

CORE = {"omega": 0.1, "alpha": 0.1, "beta": 0.75}
VARIANCES = {
    "constant": (bv.ConstantVariance(), {"omega": 0.8}),
    "arch2": (bv.GARCH(2, 0), {"omega": 0.5, "alpha": [0.25, 0.15]}),
    "garch": (bv.GARCH(), CORE),
    "gjr": (bv.GJR(), CORE | {"gamma": 0.1}),
    "egarch": (bv.EGARCH(), {"omega": -0.02, "alpha": 0.2, "gamma": -0.1, "beta": 0.9}),
    "qgarch": (bv.QGARCH(), CORE | {"gamma": -0.08}),
    "lgarch": (bv.LGARCH(), CORE | {"gamma": 0.3}),
    "tgarch": (bv.TGARCH(), CORE | {"gamma": 0.3, "alpha": 0.15}),
    "aparch": (bv.APARCH(), CORE | {"gamma": 0.3, "alpha": 0.15, "delta": 1.4}),
}
SHAPES = {"normal": {}, "t": {"nu": 9.0}, "skew-t": {"nu": 9.0, "skew": -0.3}, "ged": {"nu": 1.4}}


@pytest.fixture(
    scope="module", params=[(v, law) for v in VARIANCES for law in SHAPES], ids="-".join
)
def case(request):
    (variance, values), dist = VARIANCES[request.param[0]], request.param[1]
    model, values = (
        bv.Univariate(variance=variance, dist=dist),
        {"mu": 0.05} | values | SHAPES[dist],
    )
    y = model.simulate(values, 20_000, seed=1)
    return model, values, y, model.fit(y)


def test_likelihood_is_the_naive_loop(case):
    model, values, y, _ = case
    est, (terms, _, h) = model.fix(y[:300], values), naive.likelihood(model, values, y[:300])
    assert est.loglik == pytest.approx(terms.sum(), abs=1e-4)
    np.testing.assert_allclose(est.volatility**2, h, rtol=1e-5)


def test_gradient_is_the_finite_difference(case):
    model, values, y, _ = case
    naive.check_gradient(model._bind(y[:300]), values)


def test_parameters_are_recovered(case):
    model, values, y, est = case
    assert est.converged
    assert (abs(est.params - model.fix(y, values).params) < 4 * est.std_errors()).all()


def test_scale_changes_only_units(case):
    model, _, y, est = case
    for factor in (1e-4, 1e6):
        scaled = model.fit(factor * y)
        assert scaled.loglik + len(y) * np.log(factor) == pytest.approx(est.loglik, abs=1e-3)
        np.testing.assert_allclose(scaled.volatility / factor, est.volatility, rtol=1e-3)


def check_replay(est, later, index, **regressors):
    z = later.std_residuals.to_numpy()[None, -len(index) :]
    regressors = {"x": None, "variance_x": None} | regressors
    future = Future.read(est._problem.sample, index, regressors)
    found = Ahead(est._problem, est._draws, future).paths(z)[0]
    np.testing.assert_allclose(found.y[0], later._problem.data["y"][-len(index) :], atol=1e-9)


def test_replayed_residuals_return_the_data(case):
    model, values, y, _ = case
    est = model.fix(y[:100], values)
    check_replay(est, est.update(y[100:300]), y.index[100:300])


@pytest.mark.filterwarnings("ignore:Under EGARCH")
def test_variance_forecasts_match_closed_forms(case):
    model, p, y, _ = case
    est, kind = model.fix(y[:300], p), type(model.variance).__name__
    h = est.forecast(3, paths=200_000, seed=1).volatility.to_numpy() ** 2
    assert h[0] == pytest.approx(est.update(y[300:301]).volatility.iloc[-1] ** 2)
    if kind == "EGARCH" and model.dist.endswith("t"):
        with pytest.warns(bv.BayesvolWarning, match="need not exist"):
            assert np.isfinite(est.forecast(250, seed=1).quantile([0.001, 0.999])).all(axis=None)
        return

    def second(z):
        """The variance after a first shock z, by one step of the naive loop."""
        e = np.sqrt(h[0]) * z
        if kind == "EGARCH":
            shock = p["alpha"] * (abs(z) - centre) + p["gamma"] * z
            return np.exp(min(p["omega"] + shock + p["beta"] * np.log(h[0]), 99))
        d, g = p.get("delta", model.variance.power), p.get("gamma", 0)
        a, *more = np.atleast_1d(p.get("alpha", 0))
        shock = {"GJR": (a + g * (e < 0)) * e * e, "QGARCH": a * e * e + g * e}
        v = p["omega"] + shock.get(kind, a * (abs(e) - g * e) ** d) + sum(more) * last**2
        return (v + p.get("beta", 0) * h[0] ** (d / 2)) ** (2 / d)

    centre, last = naive.expect(model.dist, p, abs), est.residuals.iloc[-1]
    assert h[1] == pytest.approx(naive.expect(model.dist, p, second), rel=0.005)
    if model.variance.power == 2 and model.variance.p < 2:
        rate = est.properties().loc["persistence", "value"]
        assert h[2] == pytest.approx(p["omega"] + rate * h[1], rel=0.005)


def test_long_run_variance_is_that_of_a_simulation(case):
    model, values, y, _ = case
    level = model.fix(y[:300], values).properties().loc["long_run_variance", "value"]
    heavy = model.variance.logarithmic and model.dist.endswith("t")
    assert level == (np.inf if heavy else pytest.approx(y.var(), rel=0.1))


@pytest.mark.slow
@pytest.mark.parametrize("dist", SHAPES)
@pytest.mark.parametrize("name", VARIANCES)
def test_the_posterior_covers_the_truth(name, dist):
    variance, values = VARIANCES[name]
    model = bv.Univariate(variance=variance, dist=dist)
    y = model.simulate({"mu": 0.0} | values | SHAPES[dist], 1500, seed=2)
    with pytest.warns(bv.BayesvolWarning):  # One short chain cannot show that it converged.
        post = model.sample(y, draws=150, tune=150, chains=1, seed=1, progress=False)
    table = post.summary().table
    truth = model.fix(y, {"mu": 0.0} | values | SHAPES[dist]).params
    assert (abs(table["mean"] - truth) < 4 * table["sd"]).all()
    assert np.isfinite(post.forecast(1, seed=1).value_at_risk()).all()


@pytest.mark.parametrize(
    ("name", "form"), list(zip(VARIANCES, ["sd", "variance", "log"] * 3, strict=True))
)
def test_every_term_at_once_with_two_lags(name, form):
    variance, values = VARIANCES[name]
    orders = {"p": 2, "q": 2} if variance.q else {"p": 3, "q": 0} if variance.p else {}
    halves = {k: [0.7 * v, 0.3 * v] for k, v in values.items() if k != "omega" and variance.q}
    values = values | halves | ({"alpha": [0.2, 0.1, 0.1]} if name == "arch2" else {})
    values |= {"delta": 1.4} if "delta" in values else {}
    values |= {"phi": [0.3, -0.1], "theta": [0.2, 0.1], "trend": 0.002, "shift": 0.5, "x": 0.7}
    values |= {"season": [0.1, 0.2, 0.3, 0.4], "in_mean": 0.2, "nu": 9.0}
    values |= {"variance_shift": -0.03, "variance_x": 0.05}
    mean = bv.Mean(2, 2, trend=True, seasonal=True, in_mean=form, breaks=["1970Q1"])
    model = bv.Univariate(mean, type(variance)(**orders, breaks=["1980Q1"]), "t")
    index, rng = pd.period_range("1950Q1", periods=240, freq="Q"), np.random.default_rng(1)
    x, w = pd.Series(rng.normal(size=240), index), pd.Series(rng.random(240), index)
    y, t = model.simulate(values, index, x=x, variance_x=w, seed=1), np.arange(240)

    known = 0.1 * (t % 4 + 1) + 0.002 * (t + 1) + 0.5 * (t >= 80) + 0.7 * x.to_numpy()
    terms = naive.likelihood(model, values, y, known, 0.05 * w.to_numpy() - 0.03 * (t >= 120))[0]
    assert model.fix(y, values, x=x, variance_x=w).loglik == pytest.approx(terms.sum())
    naive.check_gradient(model._bind(y, x=x, variance_x=w), values)
    est = model.fix(y[:200], values, x=x, variance_x=w)
    check_replay(est, est.update(y[200:], x=x, variance_x=w), index[200:], x=x, variance_x=w)


@pytest.mark.parametrize(
    ("dist", "shape"), [*SHAPES.items(), ("skew-t", {"nu": 3.5, "skew": 0.7}), ("ged", {"nu": 0.7})]
)
def test_each_law_is_standardised_and_consistent(dist, shape):
    from bayesvol.ops.tape import evaluate

    law, z = LAWS[dist], np.array([-3.0, -0.2, 0.0, 0.1, 2.0])
    np.testing.assert_allclose(law.logpdf(shape, z), naive.log_density(dist, shape, z))
    moments = [naive.expect(dist, shape, lambda z, k=k: z**k) for k in range(3)]
    np.testing.assert_allclose(moments, [1, 0, 1], atol=1e-6)
    np.testing.assert_allclose(law.ppf(shape, law.cdf(shape, z)), z, atol=1e-7)
    for function, power in ((law.cdf, 0), (law.partial_mean, 1)):
        slope = (function(shape, z + 1e-7) - function(shape, z - 1e-7)) / 2e-7
        np.testing.assert_allclose(slope, z**power * np.exp(law.logpdf(shape, z)), atol=1e-4)
    assert law.partial_mean(shape, np.array([-1e4, 1e4])) == pytest.approx(0, abs=1e-8)
    falls = evaluate(lambda p: law.half_moments(p, 1.3)[1], **shape)
    assert falls == pytest.approx(naive.expect(dist, shape, lambda z: max(-z, 0) ** 1.3), rel=1e-6)
    draws = law.draw(shape, (100_000,), np.random.default_rng(1))
    assert (draws[:, None] < z).mean(axis=0) == pytest.approx(law.cdf(shape, z), abs=0.006)
