"""Linked countries against the solved VAR, and the specification search."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import bayesvol as bv
from models import g7_forecasts

pytestmark = pytest.mark.filterwarnings("ignore:.*On a bound", "ignore:.*Another maximum")

NAMES = ["a", "b", "c"]
W = np.array([[0, 0.7, 0.3], [0.5, 0, 0.5], [0.2, 0.8, 0]])
WEIGHTS = pd.DataFrame(W, NAMES, NAMES)
LINEAR = bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance())
MODEL = bv.CrossCountry(LINEAR, WEIGHTS)
P = {"mu": [0.1, 0.2, 0.3], "phi": [0.3, -0.2, 0.1], "omega": [1, 0.5, 2]}
P |= {"foreign": [0.5, 0.1, 0.3, 0.2, 0.4, -0.1]}
M = np.linalg.inv(np.eye(3) - np.diag(P["foreign"][::2]) @ W)
A = M @ (np.diag(P["phi"]) + np.diag(P["foreign"][1::2]) @ W)
C, S = M @ P["mu"], M @ np.diag(P["omega"]) @ M.T


@pytest.fixture(scope="module")
def y():
    return MODEL.simulate(P, pd.period_range("1800-01", periods=2400, freq="M"), seed=1)


def test_likelihood_simulation_and_forecasts_are_the_solved_vars(y):
    est, values = MODEL.fix(y, P), y.to_numpy()
    errors = values[1:] - C - values[:-1] @ A.T
    np.testing.assert_allclose(np.cov(errors.T), S, rtol=0.12)
    assert est.loglik == pytest.approx(stats.multivariate_normal.logpdf(errors, cov=S).sum())
    assert est.stability()["value"].item() == pytest.approx(abs(np.linalg.eigvals(A)).max())
    fc, mean, covariance = est.forecast(4, paths=100_000, seed=1), values[-1], np.zeros((3, 3))
    for t in range(4):
        mean, covariance = C + A @ mean, S + A @ covariance @ A.T
        np.testing.assert_allclose(fc.mean.iloc[t], mean)
        np.testing.assert_allclose(fc.covariance[t], covariance, rtol=0.01)
        np.testing.assert_allclose(np.cov(fc.paths[:, t].T), covariance, rtol=0.03)
        expected = stats.norm.logpdf(1, mean[1], np.sqrt(covariance[1, 1]))
        assert fc["b"].logpdf(1.0).iloc[t] == pytest.approx(expected, abs=0.01)


def test_each_country_is_least_squares_with_yearly_weights_matched_by_name(y):
    other = pd.DataFrame(W[:, ::-1][::-1], NAMES, NAMES)
    yearly = pd.concat({1800: WEIGHTS, 1900: other}).iloc[::-1, ::-1]
    est = bv.CrossCountry(LINEAR, yearly).fit(y)
    star = (y @ WEIGHTS.T).where(y["a"].index.to_series().dt.year < 1900, y @ other.T)["b"]
    x = sm.add_constant(pd.concat([y["b"].shift(), star, star.shift()], axis=1))
    peer = sm.OLS(y["b"], x, missing="drop").fit(cov_type="HC0")
    own = ["mu[b]", "phi[1, b]", "foreign[0, b]", "foreign[1, b]"]
    np.testing.assert_allclose(est.params[own], peer.params, rtol=1e-5)
    np.testing.assert_allclose(est.std_errors()[own], peer.bse, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:.*fits had warnings")
def test_no_score_sees_another_countrys_outcome(y):
    own = bv.Univariate(bv.Mean(ar=2, in_mean="sd"), bv.GARCH(1, 0), "t")
    models = {
        "linked": bv.CrossCountry(
            {"a": own, "b": LINEAR, "c": LINEAR}, WEIGHTS, {"a": [0], "b": [0, 3], "c": []}
        )
    }
    changed = y[:301].copy()
    changed.iloc[-1, 1:] += 10
    a = bv.backtest(models, y[:301], window=300, seed=1).table
    with pytest.warns(bv.BayesvolWarning, match="A few paths carry the density"):
        b = bv.backtest(models, changed, window=300, seed=1).table
    scores = ["mean", "log_score", "crps", "pit"]
    assert a.loc[0, scores].equals(b.loc[0, scores])
    assert a["mean"].equals(b["mean"])
    assert a.loc[0, "joint_log_score"] > b.loc[0, "joint_log_score"] + 10


@pytest.mark.filterwarnings("ignore:Do not trust", "ignore:Take care")
def test_a_posterior_with_t_shocks_shifts_and_a_regressor(y):
    own = bv.Univariate(
        bv.Mean(in_mean="sd", breaks="1810-01"), bv.GARCH(1, 0, breaks="1820-01"), "t"
    )
    model, data, x = bv.CrossCountry(own, WEIGHTS), y[:400], np.cos(np.arange(400))
    post = model.sample(data[:-1], x=x[:-1], draws=300, tune=200, chains=2, seed=1, progress=False)
    est = model.fit(data[:-1], x=x[:-1], method="map")
    assert (abs(post.params - est.params) < 2 * post.summary().table["sd"]).all()
    assert post.stability()["probability"].item() == 1
    fc = est.forecast(x=x[-1:], paths=40_000, seed=1)
    assert fc.logpdf(data).item() == pytest.approx(
        est.update(data[-1:], x=x[-1:]).loglik - est.loglik
    )
    fc = post.forecast(2, x=[0, 1], paths=40_000, seed=1)
    np.testing.assert_allclose(fc.cdf(1.0), (fc.paths < 1).mean("path"), atol=0.01)
    assert abs(post.loo_pit(seed=1).mean() - 0.5).max() < 0.05
    assert {"a::omega", "c::y"} <= set(model.build(data).named_vars)


def test_an_explosive_system_is_flagged(y):
    with pytest.warns(bv.BayesvolWarning, match="not stable"):
        bv.CrossCountry(LINEAR, WEIGHTS, 1).fit(y[:200].add(1.05 ** np.arange(200), axis=0))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (WEIGHTS.rename(index={"c": "d"}, columns={"c": "d"}), "'c', 'd'"),
        (WEIGHTS.rename(index={"c": "d"}), "'c', 'd'"),
        (WEIGHTS.replace({0.7: 1.3, 0.3: -0.3}), r"\['a', 'c'\] is -0.3"),
        (WEIGHTS + np.diag([0, 0.1, 0]), r"\['b', 'b'\] is 0.1"),
        (2 * WEIGHTS, "'a' sum to 2"),
    ],
)
def test_bad_weights_are_named(y, weights, message):
    with pytest.raises(bv.BayesvolError, match=message):
        bv.CrossCountry(LINEAR, weights).fit(y)


def test_trade_weights_are_shares():
    flows = (WEIGHTS.mul([1, 2, 3], axis=0)).where(W > 0)
    np.testing.assert_allclose(bv.trade_weights(flows), W)
    np.testing.assert_allclose(bv.trade_weights(flows, ["c", "a"]), [[0, 1], [1, 0]])


@pytest.mark.filterwarnings("ignore:No model of")
def test_the_search_finds_lags_and_falls_back_to_arch(y):
    model = bv.Univariate(bv.Mean(ar=2))
    truth = {"mu": 0, "phi": [0.3, 0.3], "omega": 0.1, "alpha": 0.15, "beta": 0.8}
    series = model.simulate(truth, 1500, seed=1)
    chosen, table = bv.select(series, criterion="bic")
    assert chosen == model
    assert table.set_index("ar").loc[2, "bic"] == pytest.approx(model.fit(series[4:]).bic)
    assert list(table["verdict"]) == ["chosen"] + ["higher BIC"] * 6
    noise = [np.random.default_rng(i).normal(size=400) for i in range(8)]
    tables = [bv.select(each, max_lags=1) for each in noise]
    weak = [s.model.variance for s in tables if "weakly identified" in set(s.table["verdict"])]
    assert set(weak) == {bv.GARCH(1, 0)}
    linked = bv.select(
        y[:800], bv.Univariate(variance=bv.ConstantVariance()), weights=WEIGHTS, max_lags=2
    )
    assert len(linked.table) == 3 * 3 * 3
    assert linked.model.fit(y).params["phi[1, a]"] == pytest.approx(0.3, abs=0.1)


def test_the_random_walks_errors_on_the_g7(shared_path):
    growth = g7_forecasts.read(shared_path("g7_industrial_production.csv"))[
        ["CAN", "FRA", "DEU", "USA"]
    ]
    bt = bv.backtest({"rw": bv.RandomWalk()}, growth, window=516, origins=("2004-12", "2012-05"))
    np.testing.assert_allclose(bt.scores()["mse"], [1.529, 6.557, 6.717, 1.083], atol=5e-4)


def test_explosive_prior_paths_are_announced(y):
    with pytest.warns(bv.BayesvolWarning, match="explosive"), np.errstate(all="ignore"):
        MODEL.prior_predictive(y[:50], draws=30, seed=1)
