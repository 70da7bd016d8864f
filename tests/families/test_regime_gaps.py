"""Switching models with skipped periods, against the sum over every path of regimes."""

import itertools

import enumeration
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol.data.inputs import Sample
from bayesvol.problem import graphs
from bayesvol.problem.base import bind
from bayesvol.problem.cache import loaded
from bayesvol.problem.programs import run

Switching = bv.MarkovSwitching
pytestmark = pytest.mark.filterwarnings("ignore:On a bound", "ignore:Another maximum")

P, BOTH = np.array([[0.8, 0.2], [0.1, 0.9]]), ("mean", "variance")
PLAIN = {"mu": [-1.0, 1.0], "sigma": [1.2, 0.6], "transition": P}
GARCH = {"omega": [0.1, 1.0], "alpha": [0.05, 0.2], "beta": [0.6, 0.7], "transition": P}
CASES = {
    "no lags": (Switching(switching=BOTH, min_duration=2), PLAIN),
    "standardised": (Switching(ar=1, switching=BOTH), PLAIN | {"phi": [0.5]}),
    "deviation": (
        Switching(ar=2, switching=(*BOTH, "ar"), form="deviation"),
        PLAIN | {"phi": [[0.5, -0.2], [0.2, 0.3]]},
    ),
    "intercept": (Switching(ar=1, switching=BOTH, form="intercept"), PLAIN | {"phi": [0.5]}),
    "garch": (Switching(variance=bv.GARCH()), GARCH | {"mu": 0.2}),
}
NAN = np.nan
Y = pd.Series([0.8, -1.4, NAN, NAN, 0.3, NAN, 1.6, -0.7, NAN, NAN])


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


def fixed(model, values, y):
    """The fit whose training sample ends at the last value that was seen."""
    end = y.last_valid_index() + 1
    fit = model.fix(y[:end], values, missing="skip")
    return fit.update(y[end:], missing="skip") if end < len(y) else fit


def garch(p, y):
    """(regimes, time). A skipped period's squared shock is the regime's own variance."""
    omega, alpha, beta = (np.array(p[name]) for name in ("omega", "alpha", "beta"))
    squares = (y - p["mu"]) ** 2
    h = [omega + (alpha + beta) * np.nanmean(squares)]
    for square in squares[:-1]:
        h.append(omega + alpha * (h[-1] if np.isnan(square) else square) + beta * h[-1])
    return np.array(h).T


def enumerated(model, p, y):
    """Every path, its joint density with the seen values, and each period's conditional mean."""
    y, ar = np.asarray(y).copy(), model.ar
    s, means = np.array(list(itertools.product((0, 1), repeat=len(y)))), np.full(len(y), NAN)
    weights = np.array([enumeration.path_chance(v, [P] * len(y), model.min_duration) for v in s])
    mu, phi = (np.zeros(2) + p["mu"])[s], np.reshape(p.get("phi", [[]]), (ar, -1 if ar else 1))
    sd = np.sqrt(garch(p, y))[s, np.arange(len(y))] if model.variance else np.array(p["sigma"])[s]
    if model.form == "standardised" and ar:
        weights *= stats.norm.pdf(y[0], mu[:, 0], sd[:, 0] / np.sqrt(1 - phi.item() ** 2))
    for t in range(ar, len(y)):
        mean = mu[:, t].copy()
        for i in range(1, ar + 1):
            lag = y[t - i] - mu[:, t - i] * (model.form != "intercept")
            lag *= sd[:, t] / sd[:, t - i] if model.form == "standardised" else 1
            mean += (np.zeros(2) + phi[i - 1])[s[:, t]] * lag
        means[t] = np.average(mean, weights=weights)
        if np.isnan(y[t]):
            y[t] = means[t]
        else:
            weights *= stats.norm.pdf(y[t], mean, sd[:, t])
    return s, weights, means


def test_the_sum_over_every_path(case):
    fit, (paths, weights, means) = fixed(*case, Y), enumerated(*case, Y)
    smoothed, n = fit.regime_probabilities(), len(fit.residuals)
    assert fit.loglik == pytest.approx(np.log(weights.sum()), rel=1e-10)
    assert fit.nobs == Y[-n:].count()
    np.testing.assert_allclose(smoothed[2], (weights @ paths / weights.sum())[-n:], atol=1e-10)
    np.testing.assert_allclose(fit.residuals[-8:], (Y - means)[-8:], atol=1e-10)
    drawn = fit.sample_regimes(20_000, seed=1)
    np.testing.assert_allclose((drawn == 2).mean(axis=1), smoothed[2], atol=0.015)
    if fit.model.min_duration == 1:
        np.testing.assert_array_equal(fit.most_likely_path() - 1, paths[weights.argmax(), -n:])


def test_a_forecast_after_a_trailing_gap(case):
    model, p = case
    fc, (_, before, _) = fixed(model, p, Y).forecast(2, seed=1), enumerated(model, p, Y)
    paths, weights, means = enumerated(model, p, [*Y, NAN])
    assert fc.mean.iloc[0] == pytest.approx(means[-1])
    high = weights @ paths[:, -1] / weights.sum()
    assert fc.regime_probabilities().iloc[0, 1] == pytest.approx(high)
    assert np.isfinite([fc.mean, fc.variance]).all()
    if not model.variance:  # The enumeration's GARCH start would learn from the new value.
        ratio = enumerated(model, p, [*Y, 0.4])[1].sum() / before.sum()
        assert fc.logpdf(pd.Series([0.4], [10])).iloc[0] == pytest.approx(np.log(ratio))


def test_later_runs_of_gaps_are_nearly_exact():
    y = pd.Series([0.8, NAN, -1.4, NAN, 0.3, NAN, 1.6, NAN, -0.7, NAN, 0.1])
    exact = np.log(enumerated(*CASES["intercept"], y)[1].sum())
    assert fixed(*CASES["intercept"], y).loglik == pytest.approx(exact, abs=1e-3)


def test_a_window_may_begin_on_a_gap():
    model, values = CASES["no lags"]
    y, theta = Y[2:], fixed(model, values, Y).params.to_numpy()
    (terms,) = run(bind(model, Sample(y.to_frame("y"), {}, ())), theta, "loglik")
    assert terms.sum() == pytest.approx(np.log(enumerated(model, values, y)[1].sum()))


def test_the_gradient_is_right_and_ignores_the_stand_ins(case):
    model, values = case
    problem = bind(model, Sample(Y.to_frame("y"), {}, ()))
    theta = fixed(model, values, Y).params.to_numpy()
    tape = loaded(problem, graphs.slope, "mle", theta=theta)

    def at(point):
        tape.inputs["theta"][...] = point
        tape.run()
        return [np.copy(output) for output in tape.outputs]

    value, gradient = at(theta)
    steps = 1e-6 * np.eye(len(theta))
    differences = [(at(theta + step)[0] - at(theta - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, atol=1e-6)
    tape.inputs["y"][~problem.seen] = 37.0
    np.testing.assert_allclose(np.hstack(at(theta)), np.hstack([value, gradient]), atol=1e-10)


def test_two_series_are_fitted_drawn_and_saved(tmp_path):
    model = Switching(ar=1, form="deviation", shocks="empirical")
    values = {"mu": [[-1, -2], [1, 0.5]], "sigma": [0.7, 0.5], "phi": [0.4, -0.2], "rho": [0.4]}
    y = model.simulate(values | {"transition": P}, 800, seed=1)
    y.iloc[np.r_[5:790:9, 100:120], 0] = NAN
    fit = model.fit(y, missing="skip")
    truth = model.fix(y, values | {"transition": P}, missing="skip")
    assert fit.converged
    np.testing.assert_allclose(fit.params, truth.params, atol=0.15)
    assert fit.residuals.isna().all(axis=1).equals(y[1:].isna().any(axis=1))
    assert np.isfinite(fit.trend).all(axis=None)
    assert np.isfinite(fit.forecast(2, paths=500, seed=1).mean).all(axis=None)
    fit.plot(series=y.columns[0])
    fit.save(tmp_path / "gaps.bv")
    assert bv.load(tmp_path / "gaps.bv").loglik == pytest.approx(fit.loglik)
