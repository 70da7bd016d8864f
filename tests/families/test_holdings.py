"""What is read from a joint fit or forecast, against brute-force simulation."""

import correlated as plain
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesvol as bv

WEIGHTS = np.array([0.7, 0.6, -0.3])
SKEWED = {"nu": np.array([6.0, 9.0, 20.0]), "skew": np.array([-0.4, 0.0, 0.3]), "copula_nu": 5.0}


@pytest.fixture(scope="module", params=["t", "copula"])
def known(request):
    """A fit at known values, and a million true futures of two periods."""
    joined = request.param == "copula"
    p = plain.values(3, **(SKEWED if joined else {"nu": 6.0}))
    model = bv.Multivariate(
        correlation="dcc", dist="skew-t" if joined else "t", copula="t" if joined else None
    )
    y = model.simulate(p, 200, seed=1)
    e, h = plain.margins(y, p)
    x, r = e / np.sqrt(h[:-1]), plain.matrix(p["rho"])
    if joined:
        x = plain.unit_t(5.0).ppf(plain.own_law("skew-t", p, x)[1])
    q, rng = plain.recursion(x, r, p)[-1], np.random.default_rng(1)
    shocks = plain.skewed_shocks(p) if joined else None
    return model.fix(y, p), plain.futures(p, h[-1], q, 0.06 * r, 2, 10**6, rng, False, shocks)


@pytest.mark.slow
@pytest.mark.parametrize("summed", [False, True])
def test_portfolio_risk_and_its_parts(known, summed):
    fc, true = known[0].forecast(2, paths=16_384, seed=1), known[1]
    fc, true = (fc.cumulative(), true.cumsum(axis=1)) if summed else (fc, true)
    parts, own = fc.contributions(WEIGHTS, 0.975), fc.portfolio(WEIGHTS)
    np.testing.assert_allclose(parts.sum(axis=1), own.expected_shortfall(0.975))
    for t, rows in enumerate(true.swapaxes(0, 1)):
        limit = np.quantile(rows @ WEIGHTS, 0.025)
        assert own.value_at_risk(0.975).iloc[t] == pytest.approx(-limit, rel=0.01)
        wanted = -(rows * WEIGHTS)[rows @ WEIGHTS < limit].mean(axis=0)
        np.testing.assert_allclose(parts.iloc[t], wanted, atol=0.012 * wanted.sum())
        errors = (rows[:, None] * rows[..., None]).std(axis=0) / np.sqrt(len(rows))
        assert (abs(fc.covariance[t] - np.cov(rows.T)) < 4 * errors).all()
        low, high = np.quantile(rows[:, 1], [0.035, 0.065])
        near = rows[(low < rows[:, 1]) & (rows[:, 1] < high)][:, ::2]
        np.testing.assert_allclose(
            fc.covar("y2", 0.95).iloc[t], -np.quantile(near, 0.05, 0), rtol=0.025
        )


def test_a_dates_covariance_and_betas_are_those_of_its_outcomes(known):
    est, true = known[0].update(np.zeros((1, 3))), np.cov(known[1][:, 0].T)
    np.testing.assert_allclose(est.covariance(), true, rtol=0.012)
    np.testing.assert_allclose(est.betas("y1").iloc[-1], true[0, 1:] / true[0, 0], rtol=0.012)


def test_covar_warns_when_it_is_noisy_and_more_paths_mend_that():
    p = plain.values(2)
    est = bv.Multivariate(correlation="dcc").fix(plain.simulated(p, 200, 1), p)

    def last(paths, seed):
        return est.forecast(5, paths=paths, seed=seed).cumulative().covar("s0").iloc[-1].item()

    with pytest.warns(bv.BayesvolWarning, match="Raise paths="):
        noisy = [last(2000, seed) for seed in range(8)]
    steady = [last(200_000, seed) for seed in range(3)]
    assert np.std(steady) < 0.02 * np.mean(steady) < np.std(noisy)


def test_minimum_variance_is_the_least():
    p = plain.values(4, omega=np.array([0.02, 0.05, 0.3, 0.6]))
    fc = bv.Multivariate(correlation="dcc").fix(plain.simulated(p, 200, 1), p).forecast(5, seed=1)
    for own, covariance in (
        (fc, fc.covariance[0]),
        (fc.cumulative(), fc.cumulative().covariance[-1]),
    ):
        for floor in (None, 0):
            best = optimize.minimize(
                lambda w, c=covariance.to_numpy(): w @ c @ w,  # noqa: B008
                np.ones(4) / 4,
                bounds=[(floor, None)] * 4,
                constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
                tol=1e-13,
            )
            np.testing.assert_allclose(
                own.minimum_variance(long_only=floor == 0), best.x, atol=1e-5
            )
    assert fc.minimum_variance().min() < 0


LINKS = pd.DataFrame(1 - np.eye(3), *[["s0", "s1", "s2"]] * 2) / 2
OTHERS = {
    "resampled": bv.Multivariate(correlation="dcc", shocks="empirical"),
    "regimes": bv.MarkovSwitching(2, switching="variance"),
    "countries": bv.CrossCountry(bv.Univariate(variance=bv.ConstantVariance()), LINKS),
    "t countries": bv.CrossCountry(bv.Univariate(variance=bv.ConstantVariance(), dist="t"), LINKS),
}


@pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")
@pytest.mark.parametrize("name", OTHERS)
def test_every_family_has_contributions_that_match_its_paths(name):
    y = plain.simulated(plain.values(3, nu=6.0), 1500, 1)
    fc = OTHERS[name].fit(y).forecast(2, paths=2**17, seed=1).cumulative()
    rows = fc.paths.to_numpy()[:, -1]
    wanted = -(rows * WEIGHTS)[rows @ WEIGHTS < np.quantile(rows @ WEIGHTS, 0.05)].mean(axis=0)
    np.testing.assert_allclose(
        fc.contributions(WEIGHTS, 0.95).iloc[-1], wanted, atol=0.03 * wanted.sum()
    )
    if name in ("resampled", "t countries"):
        with pytest.raises(bv.BayesvolError, match="no closed form"):
            fc.covar("s0")
    else:
        near = rows[abs(stats.rankdata(rows[:, 0]) / len(rows) - 0.1) < 0.03, 1:]
        np.testing.assert_allclose(
            fc.covar("s0", 0.9).iloc[-1], -np.quantile(near, 0.1, 0), rtol=0.04
        )


def test_a_posterior_gives_intervals_that_hold_the_truth():
    p, model = plain.values(3), bv.Multivariate(correlation="dcc")
    y = plain.simulated(p, 800, 1)
    post, true = model.sample(y, seed=1, progress=False), model.fix(y, p)
    asked = [
        lambda fit, **k: fit.covariance(y.index[400], **k),
        lambda fit, **k: fit.betas("s0", **k),
        lambda fit, **k: fit.forecast(seed=1).minimum_variance(**k),
        lambda fit, **k: fit.forecast(2, seed=1).cumulative().contributions(WEIGHTS, **k),
        lambda fit, **k: fit.forecast(seed=1).covar("s2", **k),
    ]
    for ask in asked:
        table, wanted = ask(post, interval=0.99), ask(true)
        np.testing.assert_allclose(table["value"], ask(post))
        assert np.mean((table["lower"] < wanted) & (wanted < table["upper"])) > 0.85
        assert np.median((table["upper"] - table["lower"]) / abs(wanted)) < 1.5
        with pytest.raises(bv.BayesvolError, match="posterior"):
            ask(true, interval=0.9)
    ax = post.plot_correlation([("s2", "s0")])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), post.correlation["s0, s2"], atol=0.01)
    assert len(ax.collections) == 1
    with pytest.raises(bv.BayesvolError, match="matches 0"):
        post.covariance("2030-01-01")


ALPHA, BETA = np.array([[0.08, 0.05], [0.02, 0.1]]), np.array([[0.6, 0.1], [0.03, 0.7]])


def _spilled(past, z):
    """Two lags of shocks. Each of `past` is (paths, series)."""
    e, older, h = past
    h = 0.1 + e**2 @ ALPHA.T + older**2 @ ALPHA.T / 2 + 0.08 * e**2 * (e < 0) + h @ BETA.T
    return np.sqrt(h) * z, e, h


def test_spillover_responses_are_a_difference_of_simulated_expectations():
    p = {"mu": [0, 0], "omega": 0.1, "alpha": [ALPHA, ALPHA / 2], "beta": [BETA], "rho": 0.5}
    p["gamma"] = [[0.08, 0.08], [0, 0]]
    model, rng = bv.CCMGJR(p=2), np.random.default_rng(1)
    y = model.simulate(p, 100, seed=1)
    y.iloc[60] = -4.0, 1.0
    est = model.fix(y, p)
    e, h = y.to_numpy(), est.volatility.to_numpy() ** 2
    z = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (7, 400_000))
    found = []
    for shock in (e[60] + 0 * z[0], np.sqrt(h[60]) * z[0]):
        past, rows = (shock, e[59] + 0 * z[0], h[60] + 0 * z[0]), []
        for each in z[1:]:
            v = (past := _spilled(past, each))[2]
            rows.append([*v.mean(axis=0), 0.5 * np.sqrt(v.prod(axis=1)).mean()])
        found.append(np.array(rows))
    table = est.impulse_response(60, 6)
    assert list(table) == ["y1", "y2", "y1, y2"] and list(table.index) == [1, 2, 3, 4, 5, 6]
    np.testing.assert_allclose(table, found[0] - found[1], rtol=0.01)
    np.testing.assert_allclose(est.plot_impulse_response(60, 6).lines[1].get_ydata(), table["y2"])


@pytest.mark.parametrize("diagonal", [False, True])
def test_bekk_responses_are_a_difference_of_simulated_expectations(diagonal):
    a, b = np.array([[0.3, 0.1], [-0.1, 0.25]]), np.array([[0.85, 0.05], [0.02, 0.9]])
    a, b = (np.diag(v.diagonal()) if diagonal else v for v in (a, b))
    c, model, rng = (
        np.array([[0.3, 0], [0.1, 0.3]]),
        bv.BEKK(diagonal=diagonal),
        np.random.default_rng(1),
    )
    p = {"mu": [0, 0], "omega": c[np.tril_indices(2)], "alpha": a, "beta": b}
    y = model.simulate(p, 100, seed=1)
    y.iloc[60] = -5.0, 3.0
    est, w, found = model.fix(y, p), rng.standard_normal((5, 200_000, 2)), []
    for given in (True, False):
        h, rows = est.covariance(60).to_numpy(), []
        for t, each in enumerate(w):
            e = np.matvec(np.linalg.cholesky(h), each)
            x = (y.iloc[60].to_numpy() + 0 * e if given and t == 0 else e) @ a.T
            h = c @ c.T + x[..., None] * x[:, None] + b @ h @ b.T
            rows.append(h.mean(axis=0)[[0, 1, 0], [0, 1, 1]])
        found.append(np.array(rows))
    np.testing.assert_allclose(est.impulse_response(60, 5), found[0] - found[1], rtol=0.01)


def test_a_model_without_spillovers_has_no_response():
    p = plain.values(2)
    with pytest.raises(bv.BayesvolError, match="no series moves"):
        bv.Multivariate(correlation="dcc").fix(plain.simulated(p, 50, 1), p).impulse_response(
            "2010-01-05"
        )
