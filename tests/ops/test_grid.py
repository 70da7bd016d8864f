"""The grid filter, against a dense fixed grid and a particle filter."""

import numpy as np
import pytest
from latent import dense, particles

import bayesvol as bv
from bayesvol.inference.estimation import coordinates, objective
from bayesvol.problem import graphs
from bayesvol.problem.cache import loaded
from bayesvol.problem.programs import run

ZERO = bv.Mean(constant=False)
USUAL = {"level": 0.1, "persistence": 0.95, "sigma": 0.3, "leverage": -0.6}
SHAPES = {"normal": {}, "t": {"nu": 6.0}, "skew-t": {"nu": 6.0, "skew": -0.3}, "ged": {"nu": 1.3}}
CORNERS = [
    (phi, sigma, rho)
    for phi in (-0.9, 0.0, 0.98, 0.9995)
    for sigma in (0.01, 0.3, 2.0)
    for rho in (-0.95, 0.0, 0.95)
]


def terms(y, p, dist="normal"):
    fit = bv.StochasticVolatility(ZERO, True, dist).fix(y, p, missing="skip")
    return run(fit._problem, fit._draws[0], "loglik")[0]


@pytest.mark.parametrize(("phi", "sigma", "rho"), CORNERS)
def test_zeros_and_an_outlier_in_every_corner(phi, sigma, rho):
    p = {"level": 0.0, "persistence": phi, "sigma": sigma, "leverage": rho}
    y = np.random.default_rng(0).standard_normal(40)
    y[[7, 8, 9, 31]], y[20] = 0.0, -30.0
    assert terms(y, p).sum() == pytest.approx(dense(y, p)[0].sum(), abs=1e-3)


@pytest.mark.parametrize("dist", SHAPES)
@pytest.mark.parametrize("rho", [0.0, -0.6])
def test_each_term_under_every_law_with_skipped_periods(sp500, dist, rho):
    y, p = sp500.to_numpy()[2400:2480].copy(), USUAL | SHAPES[dist] | {"leverage": rho}
    y[[20, 21, 50]] = np.nan
    np.testing.assert_allclose(terms(y, p, dist), dense(y, p, dist)[0], atol=1e-4)


def test_a_steep_density_gets_a_finer_grid(sp500):
    y, p = sp500.to_numpy()[:80], USUAL | {"nu": 15.0, "leverage": 0.0}
    assert terms(y, p, "ged").sum() == pytest.approx(
        dense(y, p, "ged", per_sd=12)[0].sum(), abs=1e-3
    )


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_a_particle_filter_agrees(sp500, dist):
    y, p, rng = sp500.to_numpy()[:150], USUAL | SHAPES[dist], np.random.default_rng(0)
    runs = [particles(y, p, dist, 5000, rng)[0] for _ in range(12)]
    assert np.std(runs) < 0.2
    assert terms(y, p, dist).sum() == pytest.approx(np.mean(runs), abs=4 * np.std(runs) / 12**0.5)


def test_a_likelihood_that_no_grid_can_hold_says_so():
    y = np.r_[np.ones(10), 300.0, np.ones(10)]
    with pytest.warns(bv.BayesvolWarning, match="may be off by more than 0.001"):
        terms(y, {"level": 0.0, "persistence": 0.0, "sigma": 0.05, "leverage": 0.0})
    values = {"level": 0.0, "persistence": 0.0, "sigma": 0.05}
    with pytest.warns(bv.BayesvolWarning, match="may be off"):
        bv.StochasticVolatility(ZERO).fix(y[:10] + np.arange(10) / 9, values).update(y[10:])
    assert not bv.StochasticVolatility(ZERO, dist="t").fix(y, values | {"nu": 5}).warnings


@pytest.mark.parametrize("dist", ["normal", "skew-t"])
@pytest.mark.parametrize("outlier", [1.0, 25.0])
def test_the_gradient_is_the_values_slope(sp500, dist, outlier):
    y, x = sp500.to_numpy()[:120].copy(), np.random.default_rng(0).normal(1, 1, 120)
    y[[30, 31, 70]], y[90] = np.nan, outlier
    model = bv.StochasticVolatility(bv.Mean(ar=1), True, dist)
    problem = model._bind(y, "skip", variance_x=x)
    values = USUAL | SHAPES[dist] | {"mu": 0.1, "phi": 0.1, "variance_x": 0.02}
    function, u = objective(problem, "mle"), coordinates(problem, problem.layout.pack(values))
    steps = 1e-6 * np.eye(len(u))
    slopes = [(function(u + step)[0] - function(u - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(function(u)[1], slopes, rtol=1e-5, atol=1e-5)


def _weighted(problem):
    inputs, p = graphs.given(problem)
    inputs["given"] = p.y.type()
    return graphs._with_gradient(inputs, problem.graph(p).loglik @ inputs["given"], "theta")


def test_the_pullback_is_right_for_any_cotangent(sp500):
    y, given = sp500.to_numpy()[:60], np.r_[np.random.default_rng(0).normal(size=55), np.zeros(5)]
    problem = bv.StochasticVolatility(ZERO, True)._bind(y)
    theta = problem.layout.pack(USUAL)
    found = loaded(problem, _weighted, theta=theta, given=given).function("theta")(theta)[1]

    def value(theta):
        return dense(y, dict(zip(USUAL, theta, strict=True)))[0] @ given

    slopes = [(value(theta + step) - value(theta - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(found, slopes, rtol=1e-4, atol=1e-4)
