"""A posterior backtest that carries its draws from window to window."""

import numpy as np
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol.inference import sampling

FLAT = bv.Univariate(variance=bv.ConstantVariance(), fixed={"omega": 1.0})
OPTIONS = {"method": "posterior", "seed": 1, "progress": False}


@pytest.fixture
def runs(monkeypatch):
    found, original = [], sampling.sample
    monkeypatch.setattr(sampling, "sample", lambda *given: found.append(1) or original(*given))
    return found


def test_the_scores_are_those_of_the_exact_posterior(runs):
    """With a flat prior on a mean, the predictive law is normal about the window's mean."""
    y = np.random.default_rng(1).normal(size=160) + np.linspace(0, 1, 160)
    model = bv.Univariate(variance=bv.ConstantVariance(), fixed={"omega": 1.0}, priors="flat")
    table = bv.backtest({"m": model}, y, window=40, **OPTIONS).table
    means = np.lib.stride_tricks.sliding_window_view(y[:-1], 40).mean(axis=1)
    error = np.sqrt(1 / 40 / 400)  # Of a mean over 400 effective draws.
    np.testing.assert_allclose(table["mean"], means, atol=4 * error)
    exact = stats.norm(means, np.sqrt(1 + 1 / 40))
    np.testing.assert_allclose(table["log_score"], exact.logpdf(y[40:]), atol=0.05)
    assert 2 < len(runs) < 30


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")
def test_it_agrees_with_sampling_afresh_and_reads_nothing_later(sp500, runs):
    y, models = sp500[2000:2520], {"gjr": bv.Univariate(variance=bv.GJR(), dist="t")}
    carried = bv.backtest(models, y, window=500, **OPTIONS).table
    assert len(runs) < 5
    fresh = bv.backtest(models, y, window=500, reweight=False, **OPTIONS).table
    assert len(runs) > 20
    np.testing.assert_allclose(carried["value_at_risk"], fresh["value_at_risk"], rtol=0.015)
    np.testing.assert_allclose(carried["log_score"], fresh["log_score"], atol=0.03)
    changed = bv.backtest(models, y.where(y.index < y.index[510], -3 * y), window=500, **OPTIONS)
    assert changed.table["value_at_risk"][:11].equals(carried["value_at_risk"][:11])


def test_a_carried_posterior_has_its_own_windows_warnings(sp500, runs):
    options = {
        "window": 500,
        "refit_every": 20,
        "origins": ("2007-10-01", "2008-04-30"),
        "paths": 200,
    }
    options |= OPTIONS | {"sampler": {"method": "independence"}}
    pressed = []
    for reweight in (True, False):
        with pytest.warns(bv.BayesvolWarning):
            doubts = bv.backtest(
                {"m": bv.Univariate(dist="t")}, sp500, reweight=reweight, **options
            ).doubts
        pressed.append({*doubts["origin"][doubts["doubt"].str.contains("stationarity")]})
    assert len(runs) < 12 and len(pressed[1]) > 3 and len(pressed[0] ^ pressed[1]) <= 1


def test_an_outlier_or_a_doubtful_run_is_not_carried_over(runs):
    y = np.random.default_rng(1).normal(size=56)
    y[52] = 30
    with pytest.warns(bv.BayesvolWarning):
        table = bv.backtest({"m": FLAT}, y, window=50, **OPTIONS).table
    assert len(runs) == 2 and table["mean"][3] == pytest.approx(y[3:53].mean(), abs=0.02)
    with pytest.warns(bv.BayesvolWarning):
        bv.backtest({"m": FLAT}, y[:52], window=50, sampler={"draws": 50}, **OPTIONS)
    assert len(runs) == 4
    with pytest.raises(bv.BayesvolError, match="reweight= is for"):
        bv.backtest({"m": FLAT}, y, window=50, reweight=True)
