"""Forecasts that draw from a fit's own residuals."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import integrate, stats

import bayesvol as bv
from bayesvol.errors import BayesvolError, BayesvolWarning

KINDS = ["empirical", "evt"]
VALUES = {"mu": 0.0, "omega": 0.05, "alpha": 0.08, "beta": 0.87}
PLAIN = bv.Univariate(variance=bv.ConstantVariance())


def skewed(n, seed=0):
    return bv.Univariate(dist="skew-t").simulate(VALUES | {"nu": 5, "skew": -0.4}, n, seed=seed)


def plain(y, shocks):
    return replace(PLAIN, shocks=shocks).fix(y, {"mu": 0.0, "omega": 1.0})


@pytest.fixture(scope="module")
def y():
    return skewed(1500)


@pytest.fixture(scope="module")
def pair(y):
    return pd.DataFrame({"a": y, "b": 0.6 * y - 0.8 * skewed(1500, 1)})


def test_agrees_with_the_bootstrap_of_arch(y):
    values = VALUES | {"mu": 0.1, "omega": 0.03}  # The residuals are far from mean 0, variance 1.
    fit = bv.Univariate(shocks="empirical").fix(y, values)
    fc, z = fit.forecast(10, seed=0), fit.std_residuals
    theirs = (
        arch_model(y)
        .fix(list(values.values()))
        .forecast(
            horizon=10,
            method="bootstrap",
            simulations=200_000,
            random_state=np.random.RandomState(0),
        )
    )
    paths = theirs.simulations.values[-1]
    np.testing.assert_allclose(fc.mean, paths.mean(axis=0), atol=0.01)
    np.testing.assert_allclose(fc.variance / z.var(ddof=0), theirs.variance.iloc[-1], rtol=0.02)
    for own, drawn in ((fc, paths[:, -1]), (fc.cumulative(), paths.sum(axis=1))):
        limit = np.quantile(drawn, 0.025)
        assert own.value_at_risk(0.975).iloc[-1] == pytest.approx(-limit, rel=0.03)
        shortfall = -drawn[drawn <= limit].mean()
        assert own.expected_shortfall(0.975).iloc[-1] == pytest.approx(shortfall, rel=0.03)


def test_draws_the_residuals_themselves(y):
    fc = plain(y, "empirical").forecast(2, seed=0)
    assert np.isin(fc.paths, y).all()
    assert (fc.mean.iloc[0], fc.variance.iloc[0]) == pytest.approx((y.mean(), y.var(ddof=0)))
    for q in (0.01, 0.05, 0.95):
        error = np.sqrt(q * (1 - q) / len(y))  # Smoothing moves it by less than sampling does.
        assert y.quantile(q - error / 2) < fc.quantile(q).iloc[0] < y.quantile(q + error / 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_tails_are_scipys_pareto(y, sign):
    losses = np.sort(-sign * y)[::-1]
    shape, _, scale = stats.genpareto.fit(losses[:150] - losses[150], floc=0)
    tail, fc = stats.genpareto(shape, losses[150], scale), plain(sign * y, "evt").forecast()
    for q in (0.025, 0.01, 0.001):
        limit = tail.isf(q / 0.1)
        assert fc.value_at_risk(q).item() == pytest.approx(limit, rel=0.005)
        shortfall = tail.expect(lb=limit, conditional=True)
        assert fc.expected_shortfall(q).item() == pytest.approx(shortfall, rel=0.01)


@pytest.mark.parametrize("shocks", KINDS)
def test_the_density_gives_every_other_result(y, shocks):
    fc, grid = plain(y, shocks).forecast(), np.sinh(np.linspace(-5, 5, 1501))
    density = np.exp([fc.logpdf([v]).item() for v in grid])
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    limit = -fc.value_at_risk(0.95).item()
    assert np.interp([limit, 70], grid, cdf) == pytest.approx([0.05, 1], rel=0.005)
    assert np.trapezoid(grid**2 * density, grid) == pytest.approx(fc.variance.item(), rel=0.03)
    below = integrate.cumulative_trapezoid(grid * density, grid, initial=0)
    shortfall = -np.interp(limit, grid, below) / 0.05
    assert fc.expected_shortfall(0.95).item() == pytest.approx(shortfall, rel=0.005)
    crps = np.trapezoid((cdf - (grid > -1)) ** 2, grid)
    assert fc.crps([-1.0]).item() == pytest.approx(crps, rel=0.01)


@pytest.mark.filterwarnings("ignore:The fit misses its own sample")
def test_coverage_holds_where_the_normal_law_fails():
    models = {kind: bv.Univariate(shocks=kind) for kind in ("law", *KINDS)}
    rates = dict.fromkeys(models, 0.0)
    for seed in range(20):
        data = skewed(4000, seed)
        for kind, model in models.items():
            fit = model.fit(data[:2000])
            later, fc = fit.update(data[2000:]), fit.forecast()
            limit = (fc.quantile(0.01).item() - fit.params["mu"]) / later.volatility.iloc[2000]
            rates[kind] += (later.std_residuals.iloc[2000:] < limit).mean() / 20
    assert rates.pop("law") > 0.02
    assert list(rates.values()) == pytest.approx([0.01, 0.01], abs=0.002)  # Three standard errors.


LINKS = pd.DataFrame([[0.0, 1.0], [1.0, 0.0]], ["a", "b"], ["a", "b"])
MODELS = {
    "constant": bv.Multivariate(),
    "dcc": bv.Multivariate(correlation="dcc"),
    "bekk": bv.BEKK(diagonal=True),
    "walk": bv.RandomWalk(),
    "regimes": bv.MarkovSwitching(switching=("mean", "variance")),
    "countries": bv.CrossCountry(PLAIN, LINKS, foreign_lags=1),
}


@pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")
@pytest.mark.parametrize("name", MODELS)
def test_laws_agree_with_paths_and_survive_saving(pair, name, tmp_path):
    fitted = MODELS[name].fit(pair)
    for shocks in KINDS:
        fit = replace(MODELS[name], shocks=shocks).fix(pair, fitted.params)
        assert fit.loglik == pytest.approx(fitted.loglik)
        assert "residuals" in str(fit.model)
        fc = fit.forecast(2, paths=2**15, seed=0)
        for own in (fc["b"], fc.portfolio([1, -1]), fc.cumulative().portfolio([1, 1])):
            paths = own.paths.to_numpy()
            shares = (paths < own.quantile(0.05).to_numpy()).mean(axis=0)
            np.testing.assert_allclose(shares, 0.05, atol=0.006)
            np.testing.assert_allclose(own.variance, paths.var(axis=0), rtol=0.1)
    fc = fit.forecast(2, paths=500, seed=0)
    fc.save(path := tmp_path / "fc.nc")
    for copy in (bv.load(path), pickle.loads(pickle.dumps(fc)), bv.pool([fc, fc])):
        np.testing.assert_allclose(copy.logpdf(np.ones((2, 2))), fc.logpdf(np.ones((2, 2))))
        np.testing.assert_allclose(copy.value_at_risk(), fc.value_at_risk(), rtol=1e-4)


def test_joint_density_has_the_margins(pair):
    fc = bv.Multivariate(shocks="empirical").fit(pair).forecast()
    grid = np.sinh(np.linspace(-3, 3, 301))
    total = np.trapezoid(np.exp([fc.logpdf([[v, -1.0]]).item() for v in grid]), grid)
    assert total == pytest.approx(np.exp(fc["b"].logpdf([-1.0]).item()), rel=0.01)


def test_posterior_and_saved_fit(y, tmp_path):
    post = replace(PLAIN, shocks="evt").sample(y, chains=2, tune=300, seed=0, progress=False)
    post.save(tmp_path / "fit.nc")
    fc = bv.load(tmp_path / "fit.nc").forecast(2, seed=0)
    fc.save(tmp_path / "fc.nc")
    expected = plain(y, "evt").forecast().value_at_risk().item()
    np.testing.assert_allclose(bv.load(tmp_path / "fc.nc").value_at_risk(), expected, rtol=0.01)


@pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")
def test_a_backtest_scores_the_forecast_at_each_origin(y):
    model = bv.Univariate(shocks="evt")
    found = bv.backtest({"evt": model}, y[:502], window=500, executor="serial", progress=False)
    expected = [model.fit(y[t : t + 500]).forecast().value_at_risk().item() for t in (0, 1)]
    np.testing.assert_allclose(found.table["value_at_risk"], expected, rtol=1e-3)


def test_refusals_and_warnings(y):
    for make, text in [
        (lambda: bv.RandomWalk(shocks="bootstrap"), "empirical"),
        (lambda: bv.CrossCountry(bv.Univariate(shocks="evt"), LINKS), "to CrossCountry"),
        (lambda: bv.CrossCountry(PLAIN, LINKS, 1, "none", "evt"), "whole rows"),
        (plain(y[:29], "empirical").forecast, "at least 30"),
        (plain(y[:99], "evt").forecast, "at least 100"),
        (plain(y**7, "evt").forecast, "no mean"),
    ]:
        with pytest.raises(BayesvolError, match=text):
            make()
    with pytest.warns(BayesvolWarning, match="beyond the most extreme"):
        plain(y[:200], "empirical").forecast().value_at_risk(0.999)
    with pytest.warns(BayesvolWarning, match="fewer than 250"):
        plain(np.random.default_rng(0).normal(size=200), "evt").forecast()
    with pytest.warns(BayesvolWarning, match="no variance"):
        plain(stats.t(1.5).rvs(5000, random_state=0), "evt").forecast()
