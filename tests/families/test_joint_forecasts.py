"""What forecasts say of sums, of regimes and of countries that move together."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import bayesvol as bv
from validation import forecasts
from validation.forecasts import CASES, LINEAR, WEIGHTS

pytestmark = pytest.mark.filterwarnings("ignore:.*On a bound", "ignore:.*Another maximum")
TRUE = 0.3 * np.eye(3) + 0.7


@pytest.fixture(scope="module")
def comoving():
    values = np.random.default_rng(1).multivariate_normal(np.zeros(3), TRUE, 1501)
    return pd.DataFrame(values, columns=forecasts.NAMES)


@pytest.mark.parametrize("lags", [(0, 1), (0,), (1,), ()])
def test_countries_keep_their_covariance_and_their_likelihood_agrees(comoving, lags):
    past, model = comoving[:-1], bv.CrossCountry(LINEAR, WEIGHTS, lags)
    est = model.fit(past)
    fc = est.forecast(2, paths=50_000, seed=1)
    np.testing.assert_allclose(fc.covariance, [past.cov()] * 2, atol=0.02)
    np.testing.assert_allclose(np.cov(fc.paths[:, 0].T), past.cov(), atol=0.03)
    np.testing.assert_allclose(
        model.simulate(est.params, 20_000, seed=1).cov(), past.cov(), atol=0.05
    )
    score = stats.multivariate_normal.logpdf(comoving.iloc[-1], fc.mean.iloc[0], fc.covariance[0])
    assert fc.logpdf(comoving).iloc[0] == pytest.approx(score)
    assert est.update(comoving[-1:]).loglik - est.loglik == pytest.approx(score)
    plain = stats.multivariate_normal.logpdf(past[1:], past.mean(), past.cov()).sum()
    assert abs(est.loglik - plain) < 12  # A few more parameters, and not the joint maximum.


def test_a_posterior_of_countries_keeps_it_too(comoving):
    model = bv.CrossCountry(LINEAR, WEIGHTS)
    post = model.sample(comoving, draws=400, tune=200, seed=1, progress=False)
    np.testing.assert_allclose(post.forecast(seed=1).covariance[0], comoving.cov(), atol=0.05)
    drawn = post.predictive(seed=1).posterior_predictive["y"][0, :20].to_numpy().reshape(-1, 3)
    np.testing.assert_allclose(np.cov(drawn.T), comoving.cov(), atol=0.08)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_countries_value_at_risk_on_european_stocks(shared):
    y = bv.growth(shared("eustockmarkets.csv")[["DAX", "SMI", "CAC", "FTSE"]])
    weights = pd.DataFrame((1 - np.eye(4)) / 3, y.columns, y.columns)
    model = {"linked": bv.CrossCountry(bv.Univariate(), weights)}
    table = bv.backtest(
        model, y, window=1000, refit_every=200, level=0.95, paths=1000, seed=1
    ).table
    exceeded = (table["pit"] < 0.05).groupby(table["series"]).sum()
    assert exceeded.between(*stats.binom.interval(0.999, len(y) - 1000, 0.05)).all(), exceeded


def test_independent_shocks_warn_only_where_the_residuals_are_correlated(comoving):
    est = bv.CrossCountry(LINEAR, WEIGHTS, correlation="none").fit(comoving)
    for fit in (est, bv.CrossCountry(LINEAR, WEIGHTS).fix(comoving, est.params)):
        with pytest.warns(bv.BayesvolWarning, match="drawn independently"):
            fit.forecast()
    y = est.model.simulate(est.params, 1000, seed=1)
    assert not est.model.fix(y, est.params).forecast().warnings


def test_a_correlation_that_is_impossible_is_refused(comoving):
    model = bv.CrossCountry(LINEAR, WEIGHTS)
    with pytest.raises(bv.BayesvolError, match="rho"):
        model.fix(comoving, {"mu": 0, "phi": 0, "foreign": 0, "omega": 1, "rho": [0.9, 0.9, -0.9]})


def test_the_volatility_of_a_sum(comoving):
    weights = np.cumsum(0.5 ** np.arange(10))
    expected, values = np.sqrt(np.cumsum(weights**2)), {"mu": 0, "phi": 0.5, "omega": 1}
    alone = LINEAR.fix(comoving["a"], values).forecast(10, paths=50_000, seed=1)
    joint = bv.Multivariate(LINEAR.mean, LINEAR.variance).fix(comoving, values | {"rho": 0.5})
    joint = joint.forecast(10, paths=50_000, seed=1)
    linked = bv.CrossCountry(LINEAR, None, ()).fix(comoving, values | {"rho": 0.5})
    for fc in (
        alone.cumulative(),
        joint["a"].cumulative(),
        joint.cumulative()["a"],
        bv.pool([alone, alone]).cumulative(),
        linked.forecast(10, paths=50_000, seed=1).cumulative()["a"],
    ):
        np.testing.assert_allclose(fc.volatility, expected, rtol=0.01)
    both = joint.cumulative().portfolio([1, 1, 0])
    np.testing.assert_allclose(both.volatility, np.sqrt(3) * expected, rtol=0.01)


@pytest.mark.parametrize("name", ["Two regimes, AR(1)", "Two regimes, two series"])
def test_a_regime_forecasts_volatility_is_what_the_fit_will_report(name):
    model, process = CASES[name]
    est = model.fit(process(200, 1)[0])
    fc = est.forecast(4, paths=20_000, seed=1)
    later = np.array([est.update(path.to_numpy()).volatility[-4:] for path in fc.paths[:300]]) ** 2
    np.testing.assert_allclose(fc.volatility.iloc[0] ** 2, later[0, 0])
    gaps = abs(fc.volatility.to_numpy() ** 2 - later.mean(axis=0))
    assert (gaps[1:] < 4 * later.std(axis=0)[1:] / np.sqrt(300)).all()
    sums = fc.paths.cumsum("time").std("path")
    np.testing.assert_allclose(fc.cumulative().volatility, sums, rtol=0.02)


def test_countries_of_format_1_keep_their_values_and_their_forecasts_warn():
    est = bv.load(Path(__file__).parents[1] / "storage/version_1/countries_estimate.nc")
    assert not est.params.index.str.startswith("rho").any()
    with pytest.warns(bv.BayesvolWarning, match="Fit again with correlation='constant'"):
        est.forecast()


@pytest.mark.filterwarnings("ignore:.*Do not trust", "ignore:.*Take care", "ignore:.*not stable")
def test_many_close_countries_on_a_short_sample_are_right_or_warn():
    names, options = list("abcdefg"), {"draws": 200, "tune": 150, "chains": 2, "progress": False}
    root = np.linalg.cholesky(0.1 * np.eye(7) + 0.9)  # An SVD would differ between processors.
    values = np.random.default_rng(1).normal(size=(170, 7)) @ root.T
    y, weights = (
        pd.DataFrame(values, columns=names),
        pd.DataFrame((1 - np.eye(7)) / 6, names, names),
    )
    fat = bv.CrossCountry(bv.Univariate(LINEAR.mean, LINEAR.variance, "t"), weights).fit(y)
    # The solved system magnifies the errors in the means, so forecast errors vary more than y.
    current = fat.params.filter(regex=r"foreign\[.*\b0\b").to_numpy()
    errors = np.linalg.solve(np.eye(7) - current[:, None] * weights, fat.residuals.T)
    np.testing.assert_allclose(fat.forecast(seed=1).variance.iloc[0], errors.var(axis=1), rtol=0.03)
    with pytest.warns(bv.BayesvolWarning, match="Leave 0 out of foreign_lags"):
        bv.CrossCountry(LINEAR, weights).sample(y, seed=1, **options).forecast()
    advised = bv.CrossCountry(LINEAR, weights, 1).sample(y, seed=1, **options).forecast()
    x = sm.add_constant(np.column_stack([y["b"], y @ weights["b"]]))
    peer = sm.OLS(y["b"].to_numpy()[1:], x[:-1]).fit().get_prediction(x[-1:])
    assert advised["b"].variance.item() == pytest.approx(peer.se_obs.item() ** 2, rel=0.1)
