"""A small version of `python -m validation`."""

import numpy as np
import pytest

import bayesvol as bv
from bayesvol.inference.records import Settings
from validation import calibration, coverage, short

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")]
QUICK = Settings(draws=200, tune=150, chains=1, progress=False)


def least_p(model, sets=40):
    p = calibration.uniformity(calibration.ranks(model, sets, QUICK)[0], bins=5)
    return p.min() * len(p)


@pytest.mark.parametrize("name", [name for name in calibration.MODELS if "SV" not in name])
def test_ranks_are_uniform(name):
    assert least_p(calibration.MODELS[name]) > 0.001


@pytest.mark.parametrize("name", ["GARCH-t", "GJR", "SV"])
def test_ranks_are_uniform_under_the_independence_sampler(name):
    settings = Settings(draws=400, chains=1, progress=False, method="independence")
    table, health = calibration.ranks(calibration.MODELS[name], 40, settings)
    assert calibration.uniformity(table, bins=5).min() * table.shape[1] > 0.001
    assert health["handed_over"].mean() < 0.5


def test_calibration_notices_a_wrong_posterior(monkeypatch):
    model = calibration.MODELS["GJR"]
    kind = type(model._bind(np.arange(9.0)))
    simulate = kind.simulate
    monkeypatch.setattr(kind, "simulate", lambda *a: simulate(*a) + 0.3)
    assert least_p(model) < 0.001


def test_robust_intervals_cover_where_ordinary_ones_do_not():
    table = coverage.parameters(2000, 200)  # One standard error is 0.015.
    assert (table.loc[["profile", "robust"]] > 0.89).all(axis=None)
    assert table.loc["hessian", "alpha[1]"] < 0.89


def test_profile_intervals_cover_on_a_short_sample():
    table = coverage.parameters(150, 100)  # One standard error is 0.022.
    assert (table.loc["profile"] > 0.86).all()
    assert table.loc["robust", "beta[1]"] < 0.86


def test_a_summary_warns_of_small_errors_on_a_short_sample(sp500):
    for count, warned in ((150, True), (2000, False)):
        assert (
            "too small" in " ".join(str(bv.Univariate().fit(sp500[:count]).summary()).split())
        ) == warned


@pytest.mark.parametrize("count", coverage.SIZES)
def test_forecast_intervals_cover(count):
    found = coverage.forecasts(count, 20, draws=200, tune=150, chains=1)
    for name in ("QMLE", "Posterior"):
        np.testing.assert_allclose(found[name].mean(), 0.9, atol=0.03)


@pytest.mark.parametrize("model", short.MODELS)
def test_default_priors_suit_short_series(shared_path, model):
    shared_path("australia_national_accounts.csv")
    for name, y in short.growth().items():
        found = short.health(short.MODELS[model], y, 1, draws=2000)  # So R-hat has little noise.
        assert found["divergent"] <= 0.005, name
        assert found["r_hat"] < 1.01, name


def test_egarchs_default_prior_binds_the_posterior_alone():
    model, values = bv.Univariate(variance=bv.EGARCH()), {"mu": 0, "omega": 0, "gamma": 0}
    y = model.simulate(values | {"alpha": -0.3, "beta": 0.3}, 2000, seed=1)
    assert model.fit(y).params["alpha[1]"] < -0.2
    options = {"draws": 200, "tune": 200, "chains": 1, "seed": 1, "progress": False}
    assert (model.sample(y, **options).idata.posterior["alpha"] > 0).all()
    free = bv.Univariate(variance=bv.EGARCH(), priors={"alpha": bv.Prior("Normal", mu=0, sigma=1)})
    assert free.sample(y, **options).params["alpha[1]"] < -0.2
