"""The table of tests for variances with a state or data of their own. A new one adds a row."""

import warnings

import naive
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol.families.margins.ahead import Ahead
from bayesvol.parts.design import Future

MEASURE = {"xi": -0.3, "loading": 1.1, "tau": [-0.1, 0.08], "noise": 0.4}
COMPONENT = {"omega": 0.02, "alpha": 0.1, "beta": 0.65, "persistence": 0.98, "drift": 0.04}
DRIVEN = {"level": 0.2, "variance_x": 0.5, "decay": 3.0}
VARIANCES = {
    "igarch": (bv.IGARCH(), {"omega": 0.03, "alpha": 0.12}),
    "ewma": (bv.EWMA(None), {"decay": 0.97}),
    "component": (bv.ComponentGARCH(), COMPONENT),
    "figarch": (bv.FIGARCH(50), {"omega": 0.08, "alpha": 0.15, "d": 0.45, "beta": 0.45}),
    "score": (bv.ScoreDriven(), {"omega": 0.01, "alpha": 0.07, "gamma": 0.03, "beta": 0.93}),
    "midas": (bv.MIDAS(6), {"alpha": 0.05, "gamma": 0.1, "beta": 0.75} | DRIVEN),
    "realised": (bv.RealisedGARCH(), {"omega": 0.1, "gamma": 0.3, "beta": 0.6} | MEASURE),
}
SHAPES = {"normal": {}, "t": {"nu": 9.0}, "skew-t": {"nu": 9.0, "skew": -0.3}, "ged": {"nu": 1.4}}
DAYS = pd.bdate_range("1990-01-01", periods=6000)
MONTHS = pd.period_range("1989-01", "2014-12", freq="M")
DRIVER = pd.Series(np.random.default_rng(0).normal(size=len(MONTHS)), MONTHS, name="slow")
pytestmark = pytest.mark.filterwarnings("ignore:Under RealisedGARCH")


class Case:
    """A model with its true values, and data from them."""

    def __init__(self, name, dist, days=DAYS, seed=1, **options):
        variance, values = VARIANCES[name]
        self.name, self.model = name, bv.Univariate(variance=variance, dist=dist, **options)
        self.values = {"mu": 0.05} | values | SHAPES[dist]
        self.given = {"variance_x": DRIVER} if name == "midas" else {}
        self.y = self.model.simulate(self.values, days, seed=seed, **self.given)
        if name == "realised":
            self.y, self.given = self.y["y"], {"realised": self.y["realised"]}

    def fix(self, y, **options):
        return self.model.fix(y, self.values, **self.given, **options)

    def plain(self, y):
        """The terms of y, those of any measure, and the variances."""
        p, e = self.values, y.to_numpy() - 0.05
        tau = naive.long_run(p, DRIVER, y.index, 6) if self.name == "midas" else None
        x = np.log(self.given["realised"][y.index].to_numpy()) if self.name == "realised" else None
        z = e / np.sqrt(h := naive.carried(self.model, p, e, tau, x))
        own = 0.0 if x is None else stats.norm.logpdf(x, naive.measured(p, z, h), p["noise"])
        return naive.log_density(self.model.dist, p, z) - np.log(h) / 2, own, h


@pytest.fixture(scope="module", params=[(v, d) for v in VARIANCES for d in SHAPES], ids="-".join)
def case(request):
    return Case(*request.param)


@pytest.fixture(scope="module", params=VARIANCES)
def each(request):
    return Case(request.param, "t", DAYS[:700])


@pytest.mark.parametrize("gaps", [[], [40, 41, 42, 90]], ids=["whole", "skipped"])
def test_likelihood_is_the_naive_loop(case, gaps):
    y = case.y[:120].copy()
    y.iloc[gaps] = np.nan
    est, (terms, measure, h) = case.fix(y, missing="skip"), case.plain(y)
    assert est.loglik == pytest.approx(np.nansum(terms + measure), abs=1e-4)
    np.testing.assert_allclose(est.volatility**2, h, rtol=1e-5)


def test_gradient_is_the_finite_difference(case):
    y = case.y[:200].copy()
    naive.check_gradient(case.model._bind(y, **case.given), case.values)
    if case.model.dist == "t":
        y.iloc[[40, 41, 90]] = np.nan
        naive.check_gradient(case.model._bind(y, "skip", **case.given), case.values)


def test_parameters_are_recovered_at_any_scale(case):
    est = case.model.fit(case.y, **case.given)
    assert est.converged
    assert (abs(est.params - case.fix(case.y).params) < 4 * est.std_errors()).all()
    scaled = case.model.fit(1e-4 * case.y, **{k: 1e3 * v for k, v in case.given.items()})
    np.testing.assert_allclose(1e4 * scaled.volatility, est.volatility, rtol=1e-3)


def test_replayed_residuals_return_the_data(case):
    y, u = case.y[:300], None
    est = case.fix(y[:100])
    later = est.update(y[100:], **case.given)
    z, h = later.std_residuals.to_numpy()[100:], later.volatility.to_numpy()[100:] ** 2
    if case.name == "realised":
        x = np.log(case.given["realised"].to_numpy()[100:300])
        u = (x - naive.measured(case.values, z, h))[None] / MEASURE["noise"]
    future = Future(y.index[100:], {}, DRIVER.to_frame())
    found = Ahead(est._problem, est._draws, future).paths(z[None], u)[0]
    np.testing.assert_allclose(found.y[0], y[100:], atol=1e-9)


@pytest.mark.slow
def test_the_posterior_covers_the_truth(case):
    y = case.y[:1500]
    with pytest.warns(bv.BayesvolWarning):  # One short chain cannot show that it converged.
        post = case.model.sample(
            y, draws=120, tune=120, chains=1, seed=1, progress=False, **case.given
        )
    table = post.summary().table
    assert (abs(table["mean"] - case.fix(y).params) < 4 * table["sd"]).all()
    assert np.isfinite(post.forecast(3, paths=500, seed=1).value_at_risk()).all()


def test_forecast_variances_are_those_of_the_paths(each):
    est = each.fix(each.y[:300])
    ahead = est.forecast(8, paths=100_000, seed=1)
    later = est.update(each.y[300:301], **each.given)
    assert ahead.volatility.iloc[0] == pytest.approx(later.volatility.iloc[-1])
    np.testing.assert_allclose(ahead.variance, ahead.paths.var("path"), rtol=0.04)
    assert est.properties().loc["persistence", "value"] <= 1
    assert est.news_impact([-4, 4])["value"].min() > est.news_impact([0])["value"].item()
    assert est.moment_conditions().loc["second", "verdict"] in ("holds", "fails")


def test_the_pymc_model_has_the_same_density(each):
    y = each.y[:60]
    built, (terms, measure, _) = each.model.build(y, **each.given), each.plain(y)
    fit = each.fix(y)
    point = {built[k]: v for k, v in fit._problem.layout.unpack(fit._draws[0]).items()}
    found = pm.logp(built["y"], y.to_numpy()).eval(
        point, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    np.testing.assert_allclose(found, terms, atol=1e-5)
    extra = [v.eval(point, mode="FAST_COMPILE", on_unused_input="ignore") for v in built.potentials]
    assert sum(extra) == pytest.approx(np.sum(measure))


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_loo_and_saving(each, tmp_path):
    y = each.y[:400]
    post = each.model.sample(y, draws=150, tune=150, chains=2, seed=1, progress=False, **each.given)
    assert post.loo().elpd == pytest.approx(each.plain(y)[0].sum(), abs=8)
    post.save(tmp_path / "fit.nc")
    loaded = bv.load(tmp_path / "fit.nc")
    assert loaded.model == each.model
    assert str(loaded.forecast(3, paths=50, seed=1)) == str(post.forecast(3, paths=50, seed=1))


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_a_backtest_is_a_loop_of_fits(each):
    y, given = each.y[:603], each.given
    table = bv.backtest({"m": each.model}, y, window=600, scheme="expanding", **given).table
    for row, n in zip(table.itertuples(), range(600, 603), strict=True):
        ahead = each.model.fit(y[:n], **given).forecast(dates=y.index[n : n + 1])
        assert row.value_at_risk == pytest.approx(ahead.value_at_risk(0.99).item(), rel=1e-3)


@pytest.mark.parametrize("name", VARIANCES)
def test_value_at_risk_covers_after_estimation_on_short_fat_tailed_samples(name, monkeypatch):
    monkeypatch.setitem(SHAPES, "t", {"nu": 5.0})
    shares = []
    for seed in range(30):
        case = Case(name, "t", DAYS[:550], seed)
        with warnings.catch_warnings(action="ignore"):
            later = case.model.fit(case.y[:300], **case.given).update(case.y[300:], **case.given)
        shares.append((later._pit[0, 300:] < 0.05).mean())
    assert np.mean(shares) == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("name", sorted(set(VARIANCES) - {"realised"}))
def test_it_is_a_margin_of_several_series(name):
    a, b = (Case(name, "normal", DAYS[:1500], seed) for seed in (1, 2))
    y, model = pd.DataFrame({"a": a.y, "b": b.y}), bv.Multivariate(variance=a.model.variance)
    joint = model.fix(y, a.values | {"rho": 0.0}, **a.given)
    assert joint.loglik == pytest.approx(a.fix(a.y).loglik + b.fix(b.y).loglik)
    ahead, alone = joint.forecast(5, paths=500, seed=1), b.fix(b.y).forecast(5, paths=500, seed=1)
    np.testing.assert_allclose(ahead["b"].variance, alone.variance, rtol=0.02)
    np.testing.assert_allclose(joint.properties().loc["b"], b.fix(b.y).properties(), rtol=1e-6)
    with warnings.catch_warnings(action="ignore"):
        fits = [model.fit(y, method=method, **a.given) for method in ("qmle", "two-step")]
    assert fits[0].loglik > fits[1].loglik > joint.loglik


@pytest.mark.parametrize("name", ["igarch", "component", "figarch", "score", "realised"])
def test_regressors_and_shifts_add_to_omega(name):
    case, w = Case(name, "t", DAYS[:100]), np.random.default_rng(0).random(100)
    variance = type(case.model.variance)(*[50] * (name == "figarch"), breaks=DAYS[60])
    model, p = bv.Univariate(variance=variance, dist="t"), case.values
    values = p | {"variance_x": 0.05, "variance_shift": -0.01}
    w[0] = w[1:].mean()
    est = model.fix(case.y, values, variance_x=w, **case.given)
    x = np.log(case.given["realised"].to_numpy()) if name == "realised" else None
    known = 0.05 * w - 0.01 * (np.arange(100) >= 60)
    h = naive.carried(model, p, case.y.to_numpy() - 0.05, x=x, known=known)
    np.testing.assert_allclose(est.volatility**2, h, rtol=1e-6)


@pytest.mark.parametrize("name", VARIANCES)
def test_a_number_is_the_first_variance_in_fits_and_simulations(name):
    case = Case(name, "normal", DAYS[:50], start=2.5)
    assert case.fix(case.y).volatility.iloc[0] ** 2 == pytest.approx(2.5)
    z = np.random.default_rng(1).standard_normal(50)
    np.testing.assert_allclose(case.fix(case.y).std_residuals, z)


@pytest.mark.parametrize("name", VARIANCES)
def test_what_makes_no_sense_is_refused_when_the_model_is_made(name):
    variance = VARIANCES[name][0]
    with pytest.raises(bv.BayesvolError, match="cannot switch"):
        bv.MarkovSwitching(variance=variance)
    with pytest.raises(bv.BayesvolError, match="Spillovers need|cannot be a margin"):
        bv.Multivariate(variance=variance, spillovers="full")
    with pytest.raises(bv.BayesvolError, match="its own constraints|cannot be a margin"):
        bv.Multivariate(variance=variance, constraints="none")
