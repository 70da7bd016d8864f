import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesvol as bv
from bayesvol.ops import native
from bayesvol.problem import cache as problem


def test_a_second_series_compiles_nothing_and_is_right(sp500, dem2gbp, monkeypatch):
    model = bv.Univariate()

    def whole_job(y):
        est = model.fit(y)
        est.summary(), est.forecast(3)
        model.sample(y, seed=1, progress=False).forecast(3)
        return est

    whole_job(sp500.iloc[:900] * 7)
    compilations, graphs = [], len(problem._programs)
    compile_ = native._compile
    monkeypatch.setattr(native, "_compile", lambda *a: compilations.append(a) or compile_(*a))
    assert whole_job(dem2gbp).loglik == pytest.approx(-1106.60788, abs=1e-5)
    assert not compilations
    assert len(problem._programs) == graphs
    native.compiled("def kernel(table):\n    table[0] = 12345")
    assert len(compilations) == 1


def test_map_maximises_likelihood_times_prior_without_a_jacobian(dem2gbp):
    priors = dict.fromkeys(["mu", "omega", "beta"], "flat")
    model = bv.Univariate(priors=priors | {"alpha": bv.Prior("Beta", alpha=40, beta=160)})
    est = model.fit(dem2gbp, method="map")

    def loss(values):
        at = model.fix(dem2gbp, pd.Series(values, est.params.index))
        return -at.loglik - stats.beta.logpdf(values[2], 40, 160)

    start = bv.Univariate().fit(dem2gbp).params.to_numpy()
    found = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-7})
    np.testing.assert_allclose(est.params, found.x, atol=1e-5)


def test_map_under_flat_priors_is_the_mle(dem2gbp):
    model = bv.Univariate(variance=bv.GJR(), priors="flat")
    np.testing.assert_allclose(model.fit(dem2gbp, method="map").params, model.fit(dem2gbp).params)


def test_the_mle_reaches_a_bound_and_says_so(sp500):
    with pytest.warns(bv.BayesvolWarning, match=r"bound.*alpha\[1\]"):
        est = bv.Univariate(variance=bv.GJR()).fit(sp500)
    assert est.params["alpha[1]"] == 0
    free = bv.Univariate(variance=bv.GJR(), constraints="none").fit(sp500)
    assert free.params["alpha[1]"] < 0
    assert free.loglik > est.loglik


@pytest.mark.parametrize("factor", [1e-4, 1e4])
@pytest.mark.parametrize("method", ["mle", "map"])
def test_scaling_the_data_changes_only_units(dem2gbp, factor, method):
    model = bv.Univariate(bv.Mean(ar=1), bv.GJR())
    plain, scaled = (model.fit(y, method=method) for y in (dem2gbp, factor * dem2gbp))
    units = factor ** np.array([1, 0, 2, 0, 0, 0])
    np.testing.assert_allclose(scaled.params / units, plain.params, rtol=1e-5)
    np.testing.assert_allclose(scaled.std_errors() / units, plain.std_errors(), rtol=1e-4)
    tables = (fit.forecast(5, seed=1).summary().table for fit in (scaled, plain))
    np.testing.assert_allclose(next(tables) / factor, next(tables), rtol=1e-5)


def test_priors_are_not_ignored_in_silence(dem2gbp):
    with pytest.warns(bv.BayesvolWarning, match="does not use the priors"):
        bv.Univariate(priors={"mu": bv.Prior("Normal", mu=0, sigma=1)}).fit(dem2gbp)
    with pytest.raises(bv.BayesvolError, match="names nu"):
        bv.Univariate(priors={"nu": bv.Prior("Exponential", lam=1)}).fit(dem2gbp, method="map")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bv.Univariate(dist="student"), "'normal', 't'"),
        (lambda: bv.Univariate(start=-1.0), "first variance"),
        (lambda: bv.Univariate(variance="garch"), "GARCH"),
        (lambda: bv.Univariate(constraints="none", start="unconditional"), "long-run"),
        (lambda: bv.Univariate(priors={"nu": bv.Prior("Poisson", mu=1)}), "continuous"),
        (lambda: bv.GARCH(1, -1), "whole number"),
    ],
)
def test_a_bad_description_is_refused(make, message):
    with pytest.raises(bv.BayesvolError, match=message):
        make()


@pytest.mark.filterwarnings("ignore:On a bound")
def test_bounded_priors_that_miss_the_usual_starts(dem2gbp):
    model = bv.Univariate(priors={"beta": bv.Prior("Uniform", lower=0.98, upper=1)})
    assert model.fit(dem2gbp, method="map").params["beta[1]"] >= 0.98


def test_a_stationary_model_refuses_a_unit_root(dem2gbp):
    with pytest.raises(bv.BayesvolError, match="constraints='positive'"):
        bv.Univariate().fix(dem2gbp, {"mu": 0, "omega": 0.1, "alpha": 0.25, "beta": 0.75})


@pytest.mark.filterwarnings("ignore:On a bound")
def test_errors_hold_a_bound_fixed_where_the_likelihood_ends(sp500):
    """APARCH's gamma ends at 1. There the shock term is alpha (2 |e|)^delta for falls alone."""
    est = bv.Univariate(variance=bv.APARCH()).fit(sp500)
    with pytest.warns(bv.BayesvolWarning, match="errors of gamma.1. are NaN"):
        errors = est.std_errors("hessian").drop("gamma[1]")
    from statsmodels.tools.numdiff import approx_hess3

    def loglik(values):
        return est.model.fix(
            sp500, est.params.to_dict() | dict(zip(errors.index, values, strict=True))
        ).loglik

    hessian = approx_hess3(
        est.params[errors.index].to_numpy(), loglik, errors.to_numpy() / [8, 50, 50, 50, 50]
    )
    np.testing.assert_allclose(errors, np.sqrt(np.linalg.inv(-hessian).diagonal()), rtol=0.05)


@pytest.mark.filterwarnings("ignore:On a bound")
def test_a_uniform_prior_bounds_a_parameter_that_had_no_bounds(dem2gbp):
    prior = bv.Prior("Uniform", lower=0.1, upper=0.2)
    est = bv.Univariate(priors={"mu": prior}).fit(dem2gbp, method="map")
    assert est.params["mu"] == pytest.approx(0.1, abs=1e-6)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_an_erratic_likelihood_on_a_short_sample_still_gives_a_summary():
    model = bv.Univariate(variance=bv.EGARCH())
    values = {"mu": 0, "omega": 0, "alpha": 0.15, "gamma": -0.08, "beta": 0.92}
    for seed in range(10):
        y = model.simulate(values, 200, seed=seed)
        est = model.fit(y)
        assert est.optima["loglik"].max() >= model.fix(y, values).loglik
        assert len(est.summary().table) == 5
