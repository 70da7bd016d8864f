"""Skipped periods in models of one series, against a plain loop."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol.data.inputs import extend, prepare

DAYS = pd.bdate_range("2015-01-01", periods=700)
TRUTH = {"mu": 0.1, "phi": [0.5, -0.2], "theta": 0.3, "in_mean": 0.2}
TRUTH |= {"omega": 0.1, "alpha": 0.05, "gamma": 0.12, "beta": 0.8}
MODEL = bv.Univariate(bv.Mean(ar=2, ma=1, in_mean="sd"), bv.GJR(), start=1.0)
GAPS = [5, 40, 41, 42, 44, 300, 698]


@pytest.fixture(scope="module")
def y():
    return bv.set_aside(MODEL.simulate(TRUTH, DAYS, seed=1), DAYS[GAPS])


def by_loop(values, in_mean=0.2):
    """Each period's mean and variance."""
    past, e, h, found = list(values[:2]), 0.0, 1.0, []
    for value in values[2:]:
        mean = 0.1 + 0.5 * past[-1] - 0.2 * past[-2] + 0.3 * e + in_mean * np.sqrt(h)
        found.append((mean, h))
        if np.isnan(value):
            value, e, h = mean, 0.0, 0.1 + (0.05 + 0.12 / 2 + 0.8) * h
        else:
            e = value - mean
            h = 0.1 + (0.05 + 0.12 * (e < 0)) * e * e + 0.8 * h
        past.append(value)
    return np.array(found).T


@pytest.mark.parametrize("in_mean", [0.2, 0.0])
def test_likelihood_and_forecast_match_a_loop(y, in_mean):
    model = MODEL if in_mean else bv.Univariate(bv.Mean(ar=2, ma=1), bv.GJR(), start=1.0)
    fit = model.fix(
        y, {k: v for k, v in TRUTH.items() if in_mean or k != "in_mean"}, missing="skip"
    )
    mean, h = by_loop(np.r_[y, np.nan, np.nan, np.nan], in_mean)
    terms = stats.norm.logpdf(y[2:], mean[:-3], np.sqrt(h[:-3]))
    assert fit.loglik == pytest.approx(np.nansum(terms), rel=1e-10)
    assert fit.nobs == 698 - len(GAPS)
    assert fit.volatility.index.equals(DAYS[2:])
    np.testing.assert_allclose(fit.volatility**2, h[:-3])
    np.testing.assert_allclose(fit.residuals, y[2:] - mean[:-3], atol=1e-10)
    for known, at in [(fit, -3), (fit.update([np.nan, np.nan], missing="skip"), -1)]:
        ahead = known.forecast()
        assert ahead.mean.iloc[0] == pytest.approx(mean[at])
        assert ahead.volatility.iloc[0] ** 2 == pytest.approx(h[at])


@pytest.mark.parametrize("variance", [bv.GARCH(2, 1), bv.EGARCH(), bv.APARCH(), bv.TGARCH()])
def test_a_skipped_period_takes_the_expected_state(y, variance):
    fit = bv.Univariate(bv.Mean(ar=1), variance, dist="skew-t").fit(y, missing="skip")
    assert fit.converged
    power = fit.params.get("delta", variance.power)

    def state(sd):
        return sd**power if power else np.log(sd)

    first = fit.forecast()
    # The state after each quantile of the next value, against that after no value.
    levels = (np.arange(120) + 0.5) / 120
    values = [first.quantile(q).to_numpy().item() for q in levels]
    states = [state(fit.update([v]).forecast().volatility.iloc[0]) for v in values]
    skipped = fit.update([np.nan], missing="skip").forecast().volatility.iloc[0]
    assert state(skipped) == pytest.approx(np.mean(states), abs=0.05 * np.std(states))


def test_an_autoregression_is_not_joined_across_gaps():
    model, truth = bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance()), {"mu": 0, "omega": 1}
    y = model.simulate(truth | {"phi": -0.5}, 6000, seed=0)
    y = y.mask(np.arange(6000) % 4 == 2)
    skipped, dropped = (model.fit(y, missing=how).params.iloc[1] for how in ("skip", "drop"))
    assert skipped == pytest.approx(-0.5, abs=0.04)
    assert dropped > -0.35


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_every_result_uses_the_seen_periods(y, tmp_path):
    model = bv.Univariate(bv.Mean(ar=1), bv.GARCH(), shocks="empirical")
    post = model.sample(y, missing="skip", draws=150, tune=150, chains=2, seed=0, progress=False)
    assert post.loo().n_data_points == post.nobs == post.idata.log_likelihood["y"].shape[-1]
    assert post.loo_pit(0).isna().sum() == len(GAPS)
    assert np.isfinite(post.predictive(0).posterior_predictive["y"]).all()
    for table in (post.diagnose()["statistic"], post.predictive_check(20, 0), post.params):
        assert np.isfinite(table).all(axis=None)
    assert np.isfinite(post.moment_conditions().loc["log", "value"])
    later = post.update([np.nan], missing="skip")
    assert np.isfinite(later.forecast(3, seed=0).cumulative().value_at_risk()).all(axis=None)
    with pytest.raises(bv.BayesvolError, match="last period was skipped"):
        later.forecast(2, seed=0).probability(bv.two_negatives)
    later.save(tmp_path / "fit.nc")
    pd.testing.assert_series_equal(bv.load(tmp_path / "fit.nc").residuals, later.residuals)


def test_the_pymc_model_has_a_term_for_each_seen_period(y):
    model = bv.Univariate(bv.Mean(ar=1), bv.GARCH())
    params = {"mu": 0.1, "phi": 0.4, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
    fit, built = model.fix(y, params, missing="skip"), model.build(y, params=params, missing="skip")
    terms = built.logp(sum=False)[0].eval()
    assert len(terms) == fit.nobs
    assert terms.sum() == pytest.approx(fit.loglik)


@pytest.mark.parametrize("freq", ["MS", "ME", "QE", "QS-MAR", "YS", "Q", "M"])
def test_absent_periods_get_their_dates(freq):
    make = pd.period_range if freq in ("Q", "M") else pd.date_range
    y = pd.Series(np.random.default_rng(0).normal(size=30), make("1990", periods=30, freq=freq))
    held = y.drop(y.index[[7, 8, 24]])
    sample = prepare(held[:22], {"x": held[:22] ** 2}, "skip")
    sample = extend(sample, held[22:], {"x": held[22:] ** 2}, "skip")
    assert list(sample.y.index) == list(y.index)
    np.testing.assert_array_equal(sample.y.iloc[:, 0], held.reindex(y.index))
    assert np.isfinite(sample.regressors["x"]).all(axis=None)


def test_dates_are_set_aside_by_name():
    y = pd.Series(1.0, DAYS)
    gone = bv.set_aside(y, "2015Q2", ("2016-01-05", "2016-01-07"), ["2017-02"]).isna()
    assert gone.sum() == len(y["2015-04":"2015-06"]) + 3 + len(y["2017-02"])
    assert not y.isna().any()
    with pytest.raises(bv.BayesvolError, match="no row in '2020Q2'"):
        bv.set_aside(y, "2020Q2")
