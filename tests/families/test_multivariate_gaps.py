"""Skipped periods in models of several series, against a naive loop."""

import numpy as np
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol.parts import mean_equation
from bayesvol.problem import graphs
from bayesvol.problem.cache import loaded

pytestmark = pytest.mark.filterwarnings("ignore:On a bound", "ignore:Another maximum")

R = np.array([[1, 0.5], [0.5, 1]])
A, B = np.array([[0.08, 0.02], [0.05, 0.06]]), np.array([[0.7, 0.02], [0.04, 0.75]])
CC = {"mu": [0.3, -0.1], "omega": [0.1, 0.2], "alpha": 0.1, "beta": 0.8, "rho": R}
DCC = CC | {"dcc_alpha": 0.1, "dcc_beta": 0.8}
BEKK = {"mu": CC["mu"], "omega": [0.4, 0.1, 0.3]}
VARMA = {"phi": [5 * A - 0.05, A.T - 0.1], "theta": [0.1 - 4 * A.T]}
CASES = {
    "dcc": (bv.Multivariate(correlation="dcc"), DCC),
    "varma-mgjr": (
        bv.CCMGJR(2, 1, 2, 1, cross_lags=True, cross_asymmetry=True),
        CC | VARMA | {"alpha": [A / 2, A / 3], "gamma": [A / 2, -A / 9], "beta": [B]},
    ),
    "bekk": (
        bv.BEKK(bv.Mean(ar=1)),
        BEKK | {"phi": [[0.5, -0.3]], "alpha": 4 * A - 0.06, "beta": 1.2 * B - 0.02},
    ),
    "diagonal-bekk": (bv.BEKK(diagonal=True), BEKK | {"alpha": [0.3, 0.2], "beta": [0.9, 0.92]}),
}
GAPS = [2, 3, 20, 40, 41, 42, 43, 78]


def holed(y, rows):
    y = y.copy()
    y.iloc[rows] = np.nan
    return y


@pytest.fixture(scope="module", params=CASES)
def case(request):
    model, values = CASES[request.param]
    return model, values, holed(model.simulate(values, 90, seed=1), GAPS)


def lag_matrices(value):
    return [v if np.ndim(v) == 2 else np.eye(2) * v for v in (value if np.ndim(value) else [value])]


def naive(model, p, y, train):
    """Each period's mean and covariance. A skipped period has its expected y, e e' and z z'."""
    y, ar = y.to_numpy().copy(), model.mean.ar
    seen, e, means = ~np.isnan(y[ar:, 0]), np.zeros(y.shape), []
    for t in range(ar, len(y)):
        terms = [(lag_matrices(p.get(k, [])), x) for k, x in (("phi", y), ("theta", e))]
        means.append(
            np.add(p["mu"], sum(c @ x[t - 1 - i] for cs, x in terms for i, c in enumerate(cs)))
        )
        y[t] = y[t] if seen[t - ar] else means[-1]
        e[t] = y[t] - means[-1]
    own, found = e[ar:train][seen[: train - ar]], []
    if isinstance(model, bv.BEKK):
        (a, b), c = lag_matrices([p["alpha"], p["beta"]]), np.array([[0.4, 0], [0.1, 0.3]])
        h = outer = own.T @ own / len(own)
        for row, known in zip(e[ar:], seen, strict=True):
            found.append(h := c @ c.T + a @ outer @ a.T + b @ h @ b.T)
            outer = np.outer(row, row) if known else h
        return np.array(means), np.array(found)
    squares, falls = ([x.mean(axis=0)] * 2 for x in (own * own, own * own * (own < 0)))
    past, q = {"alpha": squares, "gamma": falls, "beta": list(squares)}, R
    for row, known in zip(e[ar:], seen, strict=True):
        h = p["omega"] + sum(
            c @ x[-1 - i] for k, x in past.items() for i, c in enumerate(lag_matrices(p.get(k, [])))
        )
        found.append(q * np.sqrt(np.outer(h, h) / np.outer(np.diag(q), np.diag(q))))
        past["beta"].append(h)
        squares.append(row * row if known else h)
        falls.append(row * row * (row < 0) if known else h / 2)
        outer = np.outer(row, row) / np.sqrt(np.outer(h, h)) if known else q
        q = R + p.get("dcc_alpha", 0) * (outer - R) + p.get("dcc_beta", 0) * (q - R)
    return np.array(means), np.array(found)


def test_likelihood_and_paths_match_the_naive_loop(case):
    model, p, y = case
    est, (mean, covariance) = model.fix(y, p, missing="skip"), naive(model, p, y, len(y))
    e = y.to_numpy()[model.mean.ar :] - mean
    terms = [
        stats.multivariate_normal.logpdf(row, cov=h)
        for row, h in zip(e, covariance, strict=True)
        if np.isfinite(row).all()
    ]
    assert est.loglik == pytest.approx(sum(terms))
    assert est.nobs == len(terms)
    sd = np.sqrt(np.diagonal(covariance, 0, 1, 2))
    np.testing.assert_allclose(est.residuals, e)
    np.testing.assert_allclose(est.volatility, sd)
    np.testing.assert_allclose(est.correlation.iloc[:, 0], covariance[:, 0, 1] / sd.prod(axis=1))
    assert np.isfinite(est.diagnose(3).loc["y1, y2", "statistic"]).all()


@pytest.mark.parametrize("last", [[], [-1], [-2], [-3, -2, -1]])
def test_forecasts_start_after_skipped_periods(case, last):
    model, p, y = case
    y = holed(y, last)
    fc = model.fix(y[:80], p, missing="skip").update(y[80:], missing="skip").forecast(3, seed=1)
    mean, covariance = naive(model, p, y.reindex(range(93)), 80)
    np.testing.assert_allclose(fc.mean, mean[-3:])
    np.testing.assert_allclose(fc.covariance[0], covariance[-3])
    if not model.mean.ar:
        np.testing.assert_allclose(fc.variance, np.diagonal(covariance[-3:], 0, 1, 2))


def test_gradient_is_right_and_stand_ins_do_not_matter(case, monkeypatch):
    model, p, y = case
    est = model.fix(y, p, missing="skip")
    problem, theta = est._problem, est._record.theta
    tape = loaded(problem, graphs.slope, "mle", theta=theta)
    steps = 1e-6 * np.eye(len(theta))
    points = theta + np.vstack([0 * theta, steps, -steps])
    values, slopes = zip(
        *[(v.copy(), g.copy()) for v, g in tape.sweep("theta", points)], strict=True
    )
    up, down = np.split(np.array(values[1:]), 2)
    np.testing.assert_allclose(slopes[0], (up - down) / 2e-6, rtol=1e-5, atol=1e-5)
    monkeypatch.setattr(mean_equation, "stand_ins", lambda y, train: y.fillna(50.0).to_numpy())
    other = model.fix(y, p, missing="skip")
    assert other._problem.data["y"].max() == 50
    assert other.loglik == pytest.approx(est.loglik, rel=1e-10)


def test_two_step_estimates_use_the_seen_rows():
    model = CASES["dcc"][0]
    whole = model.simulate(DCC, 2000, seed=2)
    y = holed(whole, np.arange(5, 1990, 4))
    est, joint = (model.fit(y, method=method, missing="skip") for method in ("two-step", "mle"))
    z = [bv.Univariate().fit(y[name], missing="skip").std_residuals.dropna() for name in y]
    assert est.params["rho[y1, y2]"] == pytest.approx(np.corrcoef(z)[0, 1], abs=1e-6)
    for name in ("dcc_alpha", "dcc_beta"):
        for factor in (0.99, 1.01):
            moved = est.params.copy()
            moved[name] *= factor
            assert model.fix(y, moved, missing="skip").loglik < est.loglik
    np.testing.assert_allclose(est.std_errors(), joint.std_errors(), rtol=0.3)


def test_constant_correlation_tests_and_resampling_use_the_seen_rows():
    gaps = np.arange(5, 1490, 7)
    for truth, values, rejected in ((bv.Multivariate(), CC, False), (*CASES["dcc"], True)):
        y = holed(truth.simulate(values, 1500, seed=3), gaps)
        table = bv.Multivariate().fit(y, missing="skip").test_constant_correlation()
        assert np.isfinite(table["pvalue"]).all()
        assert (table.loc["tse_lm", "pvalue"] < 0.05) == rejected
    est = bv.Multivariate(correlation="dcc", shocks="empirical").fix(y, DCC, missing="skip")
    exact = truth.fix(y, DCC, missing="skip").forecast(1).covariance[0]
    np.testing.assert_allclose(est.forecast(1, seed=1).covariance[0], exact, rtol=0.1)
