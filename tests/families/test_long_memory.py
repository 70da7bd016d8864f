"""Integrated, component, fractional and score-driven models, against outside values."""

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import EWMAVariance, ZeroMean

import bayesvol as bv

ZERO = bv.Mean(constant=False)


def model(variance, dist="normal", **options):
    return bv.Univariate(ZERO, variance, dist, **options)


def test_figarch_agrees_with_arch(sp500):
    peer = arch_model(sp500, mean="Zero", vol="FIGARCH")
    theirs = peer.fit(disp="off", backcast=float(np.mean(sp500**2)), tol=1e-12)
    ours = model(bv.FIGARCH()).fit(sp500)
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-5)
    np.testing.assert_allclose(ours.params, theirs.params, atol=1e-4)
    np.testing.assert_allclose(ours.std_errors(), theirs.std_err, rtol=0.01)
    np.testing.assert_allclose(ours.volatility, theirs.conditional_volatility, rtol=1e-4)
    ahead = theirs.forecast(horizon=30).variance.iloc[-1]
    np.testing.assert_allclose(ours.forecast(30).variance, ahead, rtol=1e-4)


@pytest.mark.parametrize("decay", [0.94, None])
def test_ewma_agrees_with_arch(sp500, decay):
    theirs = ZeroMean(sp500, volatility=EWMAVariance(decay))
    theirs = theirs.fit(disp="off", backcast=float(np.mean(sp500**2)), tol=1e-12)
    ours = model(bv.EWMA(decay)).fit(sp500)
    h, own = theirs.conditional_volatility.to_numpy() ** 2, ours.volatility.to_numpy() ** 2
    np.testing.assert_allclose(own[300:], h[300:], rtol=1e-4)
    same = model(bv.EWMA(ours.params["decay"]), start=float(h[0])).fit(sp500)
    assert same.loglik == pytest.approx(theirs.loglikelihood, abs=1e-4)
    assert ours.aic == pytest.approx(-2 * ours.loglik + 2 * (decay is None))
    assert np.ptp(ours.forecast(20).variance) < 1e-12


def test_riskmetrics_has_nothing_to_estimate_or_sample(sp500):
    y, risk = sp500[:300], model(bv.EWMA())
    assert "fixed" in str(risk.fit(y).summary())
    assert risk.fit(y).interval().loc["decay"].tolist() == [0.94, 0.94]
    with pytest.raises(bv.BayesvolError, match="nothing to sample"):
        risk.sample(y)
    a, b = (bv.backtest({"m": risk}, y, window=298, method=k).table for k in ("qmle", "posterior"))
    np.testing.assert_allclose(a["value_at_risk"], b["value_at_risk"])


def test_the_component_model_is_a_garch_of_two_lags(sp500):
    omega, a, b, rho, drift = 0.01, 0.07, 0.85, 0.99, 0.03
    values = {"omega": omega, "alpha": a, "beta": b, "persistence": rho, "drift": drift}
    ours = model(bv.ComponentGARCH()).fix(sp500, values)
    same = {"omega": (1 - a - b) * omega, "alpha": [a + drift, -drift * (a + b) - a * rho]}
    same["beta"] = [rho + b - drift, drift * (a + b) - b * rho]
    other = model(bv.GARCH(2, 2), constraints="none").fix(sp500, same)
    np.testing.assert_allclose(ours.volatility[1500:], other.volatility[1500:], rtol=1e-7)
    np.testing.assert_allclose(ours.forecast(50).variance, other.forecast(50).variance)
    np.testing.assert_allclose(ours.properties()["value"], [rho, np.log(0.5) / np.log(rho), 1])
    q, h, e = (s.to_numpy() ** 2 for s in (ours.long_run_volatility, ours.volatility, sp500))
    np.testing.assert_allclose(q[1:], omega + rho * q[:-1] + drift * (e - h)[:-1])
    assert len(ours.plot().lines) == 3
    assert not hasattr(other, "long_run_volatility")


def test_the_score_driven_maximum(shared):
    y = shared("nasdaq_betategarch.csv")["nasdaqret"]
    est = model(bv.ScoreDriven(), "skew-t").fit(y)
    wanted = [0.0080785, 0.047017, 0.064066, 0.996543, 10.3363, -0.153441]
    np.testing.assert_allclose(est.params, wanted, rtol=2e-4)
    assert est.loglik == pytest.approx(-5586.6669, abs=1e-4)


def test_an_outlier_moves_a_score_driven_variance_little():
    y = np.r_[np.tile([1.0, -1.0], 10), 50.0, 1.0]
    p = {"omega": 0, "alpha": 0.05, "beta": 0.95, "nu": 6}
    sd = model(bv.ScoreDriven(False), "t").fix(y, p).volatility.to_numpy()
    assert 1 < sd[-1] / sd[-2] < np.exp(0.05 * 6 / 2)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_exact_zeros_leave_the_scores_gradient_finite(sp500):
    y = sp500[:500].where(np.arange(500) % 20 > 0, 0.0)
    assert model(bv.ScoreDriven(), "ged").fit(y).converged


def test_refusals(sp500):
    for make, message in (
        (lambda: bv.EWMA(1.0), "between 0 and 1"),
        (lambda: bv.FIGARCH(0), "truncation"),
        (lambda: model(bv.IGARCH(), start="unconditional"), "no long-run variance"),
        (lambda: bv.Univariate(bv.Mean(in_mean="sd"), bv.FIGARCH()), "in-mean"),
        (lambda: model(bv.EWMA()).fit(sp500, variance_x=sp500**2), "no intercept"),
        (lambda: model(bv.EWMA(), fixed={"decay": 0.9}).fit(sp500), "fixes already"),
        (lambda: model(bv.FIGARCH(), fixed={"d": 0.8, "alpha": 0.3}).fit(sp500), r"\(1 - d\) / 2"),
    ):
        with pytest.raises(bv.BayesvolError, match=message):
            make()
