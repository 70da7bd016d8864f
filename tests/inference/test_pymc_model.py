"""`build` as a PyMC model. Compiling takes long, so most tests use PyTensor's Python back end."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayesvol as bv

MODEL = bv.Univariate(variance=bv.GJR(), dist="t")


@pytest.fixture
def python_back_end():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture(scope="module")
def y(dem2gbp):
    return dem2gbp.iloc[:800]


@pytest.mark.filterwarnings("ignore:`find_MAP` will return")
@pytest.mark.parametrize(("priors", "method"), [(None, "map"), ("flat", "mle")])
def test_find_map_is_our_estimate(y, priors, method, python_back_end):
    model = bv.Univariate(priors=priors)
    point = pm.find_MAP(
        model=model.build(y),
        progressbar=False,
        jitter=False,
        return_inferencedata=False,
        options={"ftol": 1e-14},
    )
    found = np.hstack([point[name] for name in ("mu", "omega", "alpha", "beta")])
    np.testing.assert_allclose(found, model.fit(y, method=method).params, rtol=1e-3)


def test_pymc_samples_the_same_posterior(y):
    ours = MODEL.sample(y, seed=1, progress=False).summary().table
    with MODEL.build(y):
        idata = pm.sample(500, tune=500, chains=2, random_seed=1, progressbar=False)
    assert idata.posterior["alpha"].dims == ("chain", "draw", "shock_lag")
    means = idata.posterior.to_dataset().mean(("chain", "draw"))
    found = np.hstack([means[name] for name in ("mu", "omega", "alpha", "gamma", "beta", "nu")])
    assert (abs(found - ours["mean"]) < 0.25 * ours["sd"]).all()


def test_log_likelihood_and_predictive_draws(y, python_back_end):
    post = MODEL.sample(y, seed=1, progress=False)
    few = post.idata.isel(draw=slice(10), missing_dims="ignore")
    expected = few.log_likelihood["y"].to_numpy()
    del few["log_likelihood"]
    with MODEL.build(y):
        pm.compute_log_likelihood(few, progressbar=False)
        drawn = pm.sample_posterior_predictive(few, random_seed=1, progressbar=False)
        prior = pm.sample_prior_predictive(20, random_seed=1)
    assert few.log_likelihood["y"].dims == ("chain", "draw", "time")
    np.testing.assert_allclose(few.log_likelihood["y"], expected)
    z = drawn.posterior_predictive["y"] / post.volatility.to_numpy()
    assert z.std().item() == pytest.approx(1, abs=0.1)
    draws = prior.prior.to_dataset().squeeze()
    assert (draws["alpha"] + draws["gamma"] / 2 + draws["beta"] < 1).all()
    assert prior.prior_predictive["y"].shape == (1, 20, 800)


def test_two_models_share_a_users_variable(y, sp500, python_back_end):
    series, model = {"a": y, "b": sp500.iloc[:300]}, bv.Univariate(dist="t")
    with pm.Model() as outer:
        nu = pm.Normal("nu", 8, 1)
        for name, data in series.items():
            model.build(data, params={"nu": nu, "mu": 0, "alpha": 0.1, "beta": 0.8}, name=name)
    assert {rv.name for rv in outer.free_RVs} == {"nu", "a::omega", "b::omega"}
    point = outer.initial_point() | {"nu": 6.0}
    omegas = outer.replace_rvs_by_values([outer["a::omega"], outer["b::omega"]])
    omegas = outer.compile_fn(omegas, inputs=outer.value_vars, on_unused_input="ignore")(point)
    given = {"nu": 6, "mu": 0, "alpha": 0.1, "beta": 0.8}
    expected = sum(
        model.fix(data, given | {"omega": omega}).loglik
        for data, omega in zip(series.values(), omegas, strict=True)
    )
    logp = outer.compile_fn(outer.datalogp, inputs=outer.value_vars)
    assert logp(point) == pytest.approx(expected)
    assert logp(point | {"nu": 1.5}) == -np.inf


def test_a_clash_of_names_is_explained(y):
    with pm.Model(), pytest.raises(bv.BayesvolError, match="name='a'"):
        MODEL.build(y), MODEL.build(y)


def test_each_period_has_its_own_named_term(sp500, python_back_end):
    y = sp500.iloc[:200].set_axis(pd.period_range("1990-01", periods=200, freq="M"))
    model = bv.Univariate(mean=bv.Mean(ar=2))
    given = {"mu": 0.1, "phi": [0.1, -0.1], "omega": 0.2, "alpha": 0.1, "beta": 0.8}
    built = model.build(y)
    assert tuple(built.named_vars_to_dims["y"]) == ("time",)
    assert built.coords["time"] == tuple(y.index[2:].to_timestamp())
    assert built.coords[built.named_vars_to_dims["phi"][0]] == (1, 2)
    (terms,) = model.build(y, params=given).compile_logp(sum=False)({})
    est = model.fix(y, given)
    np.testing.assert_allclose(terms, stats.norm.logpdf(est.residuals, scale=est.volatility))


@pytest.mark.parametrize(
    "given", [{"beta": 0.98}, {"beta": 0.999}, {"gamma": -0.1}, {"gamma": 0.1, "beta": 0.94}]
)
def test_the_start_leaves_room_for_the_users_values(y, given, python_back_end):
    built = MODEL.build(y, params=given)
    assert np.isfinite(built.compile_logp()(built.initial_point()))


def test_prior_draws_leave_room_for_the_users_values(y, python_back_end):
    model = bv.Univariate()
    alpha = pm.draw(model.build(y, params={"beta": 0.9})["alpha"], 100, random_seed=1)
    law = stats.truncnorm(-1 / 3, 0, loc=0.1, scale=0.3)  # The default prior, on [0, 0.1].
    assert stats.kstest(alpha.ravel(), law.cdf).pvalue > 0.001
    with pytest.warns(UserWarning, match="no room"):
        pm.draw(model.build(y, params={"beta": 1.1})["alpha"], random_seed=1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"alpha": [0.1, 0.1]}, "must broadcast"),
        ({"nu": bv.Prior("Exponential", lam=0.1)}, "priors="),
        ({"delta": 1.0}, "does not have"),
    ],
)
def test_bad_params_are_explained(y, given, message):
    with pytest.raises(bv.BayesvolError, match=message):
        MODEL.build(y, params=given)
