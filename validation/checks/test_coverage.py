"""Small simulations of whether errors, intervals and values at risk cover."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from validation import forecasts
from validation.forecasts import CASES

pytestmark = pytest.mark.slow


@pytest.mark.filterwarnings("ignore:On a bound", "ignore:Another maximum")
def test_two_step_errors_match_the_spread_of_estimates():
    model = bv.Multivariate(correlation="dcc")
    values = {"mu": [0, 0], "omega": 0.2, "alpha": 0.15, "beta": 0.65, "rho": 0.4}
    values |= {"dcc_alpha": 0.08, "dcc_beta": 0.85}
    fits = [model.fit(model.simulate(values, 1500, seed=i), method="two-step") for i in range(40)]
    estimates = pd.DataFrame([fit.params for fit in fits])
    ratio = pd.DataFrame([fit.std_errors() for fit in fits]).median() / estimates.std()
    assert ratio.between(0.65, 1.4).all()
    np.testing.assert_allclose(estimates.mean().iloc[-3:], [0.4, 0.08, 0.85], atol=0.03)


@pytest.mark.filterwarnings("ignore:.*On a bound", "ignore:.*Another maximum")
def test_countries_errors_match_the_spread_of_estimates():
    model, process = CASES["Countries, normal"]
    fits = [model.fit(process(300, seed)[0]) for seed in range(150)]
    values = np.array([est.params for est in fits])
    reported = np.mean([est.cov() for est in fits], axis=0)
    sd = values.std(axis=0)
    np.testing.assert_allclose(reported / np.outer(sd, sd), np.corrcoef(values.T), atol=0.4)
    band = fits[0].interval(params="rho")
    width = (band["upper"] - band["lower"]) / (2 * 1.96)
    np.testing.assert_allclose(width, sd[-3:], rtol=0.3)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("name", CASES)
def test_intervals_and_value_at_risk_cover_after_estimation(name):
    means = forecasts.coverage(CASES[name], 1500, 6).mean()
    assert means.xs("interval", level=1).between(0.87, 0.93).all(), means
    assert means.xs("VaR", level=1).between(0.005, 0.02).all(), means


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("shocks", ["law", "empirical", "evt"])
def test_value_at_risk_after_a_gap_covers_on_a_short_fat_tailed_sample(shocks):
    model, rng = bv.Univariate(dist="t", shocks=shocks), np.random.default_rng(0)
    truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8, "nu": 5.0}
    runs, hits = 400, 0
    for seed in range(runs):
        y = bv.Univariate(dist="t").simulate(truth, 252, seed=seed)
        skipped = np.r_[False, rng.random(248) < 0.1, False]
        fit = model.fit(y[:250].mask(skipped), missing="skip").update([np.nan], missing="skip")
        hits += y.iloc[-1] < -fit.forecast(seed=seed).value_at_risk(0.95).item()
    assert stats.binomtest(int(hits), runs, 0.05).pvalue > 0.01


def test_coverage_after_estimation_on_short_fat_tailed_samples():
    """The path is simulated here, so that the smoothed intervals can be held against it."""
    rng, inside, usual, beyond = np.random.default_rng(0), [], [], []
    for seed in range(18):
        v = np.full(450, 0.3 / np.sqrt(1 - 0.93**2) * rng.standard_normal())
        for t in range(1, 450):
            v[t] = 0.93 * v[t - 1] + 0.3 * rng.standard_normal()
        y = np.exp(v / 2) * rng.standard_t(5, 450) * np.sqrt(0.6)
        with warnings.catch_warnings(action="ignore"):
            post = bv.StochasticVolatility(dist="t").sample(
                y[:250], draws=50, chains=2, seed=seed, progress=False
            )
        sd = np.exp(v[:250] / 2)
        bands = post.smoothed_volatility(0.9), post.smoothed_volatility()
        for shares, band in zip((inside, usual), bands, strict=True):
            shares.append(((band["lower"] < sd) & (sd < band["upper"])).mean())
        beyond.append((post.update(y[250:])._pit[0, 250:] < 0.05).mean())
    for shares, due in ((inside, 0.9), (usual, 0.95), (beyond, 0.05)):
        assert np.mean(shares) == pytest.approx(due, abs=3 * stats.sem(shares))
    assert max(stats.sem(inside), stats.sem(usual)) < 0.025
    assert stats.sem(beyond) < 0.007
