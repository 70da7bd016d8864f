import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats

import bayesvol as bv
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.parts.laws import LAWS

VALUES = {"mu": 0.1, "phi": 0.5, "omega": 0.05, "alpha": 0.1, "beta": 0.85, "nu": 7.0}
MODEL = bv.Univariate(bv.Mean(ar=1), dist="t")


@pytest.fixture(scope="module")
def est(sp500):
    return MODEL.fix(sp500, VALUES)


@pytest.fixture(scope="module")
def fc(est):
    return est.forecast(6, paths=200_000, seed=1)


@pytest.fixture(scope="module")
def first(est, sp500):
    h = 0.05 + 0.1 * est.residuals.iloc[-1] ** 2 + 0.85 * est.volatility.iloc[-1] ** 2
    return stats.t(7, 0.1 + 0.5 * sp500.iloc[-1], np.sqrt(h * 5 / 7))


def test_one_step_is_exact(fc, first):
    limit = first.ppf(0.01)
    pairs = [
        (fc.mean, first.mean()),
        (fc.variance, first.var()),
        (fc.volatility, first.std()),
        (fc.quantile(0.3), first.ppf(0.3)),
        (fc.interval(0.8)["upper"], first.ppf(0.9)),
        (fc.logpdf(-40.0), first.logpdf(-40)),
        (fc.cdf(1.0), first.cdf(1)),
        (fc.crps(-3.0), scoringrules.crps_t(-3.0, *first.args, backend="numpy")),
        (fc.value_at_risk(0.99), -limit),
        (fc.expected_shortfall(0.99), -first.expect(ub=limit, conditional=True)),
    ]
    for found, expected in pairs:
        assert found.iloc[0] == pytest.approx(expected, rel=1e-8)


def test_moments_follow_the_closed_forms(fc, first):
    steps = np.arange(6)
    h = 1 + 0.95**steps * (first.var() - 1)
    np.testing.assert_allclose(fc.mean, 0.2 + 0.5**steps * (first.mean() - 0.2))
    np.testing.assert_allclose(fc.volatility**2, h, rtol=0.005)
    np.testing.assert_allclose(fc.variance, np.convolve(h, 0.25**steps)[:6], rtol=0.01)


def test_later_steps_agree_with_the_paths(fc):
    for forecast in (fc, fc.cumulative()):
        last = forecast.paths[:, -1].to_numpy()
        limit = np.quantile(last, 0.05)
        assert forecast.value_at_risk(0.95).iloc[-1] == pytest.approx(-limit, rel=0.01)
        assert forecast.expected_shortfall(0.95).iloc[-1] == pytest.approx(
            -last[last < limit].mean(), rel=0.01
        )
        assert forecast.cdf(limit).iloc[-1] == pytest.approx(0.05, abs=0.002)
        slope = (forecast.cdf(1.001) - forecast.cdf(0.999)) / 0.002
        np.testing.assert_allclose(np.exp(forecast.logpdf(1.0)), slope, rtol=1e-5)
        assert forecast.variance.iloc[-1] == pytest.approx(last.var(), rel=0.02)
        expected = scoringrules.crps_ensemble(1.0, last, backend="numpy")
        assert forecast.crps(1.0).iloc[-1] == pytest.approx(expected, rel=0.02)


def test_events_dates_and_seeds(est, fc):
    assert fc.probability(lambda paths: paths < 1).iloc[0] == pytest.approx(
        fc.cdf(1.0).iloc[0], 0.01
    )
    assert fc.probability(lambda paths: (paths < 1e9).all("time")) == 1
    assert fc.mean.index.equals(pd.bdate_range("2019-01-02", periods=6))
    assert est.forecast(3, seed=2).paths.equals(est.forecast(3, seed=2).paths)
    with pytest.raises(bv.BayesvolError, match="truth values"):
        fc.probability(lambda paths: paths)
    with pytest.raises(bv.BayesvolError, match="between 0 and 1"):
        fc.value_at_risk(99)


def test_a_posterior_adds_parameter_uncertainty(sp500):
    model, y = bv.Univariate(), sp500.iloc[:40]
    post = model.sample(y, seed=1, progress=False, target_accept=0.95)
    fc = post.forecast(1, paths=8000, seed=1)
    spread = post.idata.posterior["mu"].var().item()
    assert fc.variance.iloc[0] == pytest.approx(fc.volatility.iloc[0] ** 2 + spread)


def test_plots_draw_the_data(est, fc, sp500):
    np.testing.assert_allclose(est.plot().lines[0].get_ydata(), sp500.iloc[1:])
    assert len(fc.plot(levels=(0.5, 0.9)).collections) == 2


def test_a_vast_component_of_no_weight_leaves_a_quantile_alone():
    parts = Components(
        LAWS["normal"], {}, np.zeros(2), np.array([1.0, 1e100]), np.array([1, 1e-14])
    )
    assert Mixture((parts,)).quantile(0.025) == pytest.approx(-1.959964)
