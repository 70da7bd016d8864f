"""The business-cycle preset, and the warnings that lead to it."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from validation import cycles

MODEL = bv.MarkovSwitching.business_cycle()
TRUTH = {
    "mu": [-0.8, 0.9],
    "sigma": [0.4, 0.8],
    "drift": -0.15,
    "growth_stay": [0.75, 0.95],
    "volatility_stay": [0.98, 0.98],
}
QUARTERS = pd.period_range("1950Q1", periods=281, freq="Q")
DECADES = (np.arange(281) - 140) / 40


@pytest.fixture(scope="module")
def y():
    return MODEL.simulate(TRUTH, QUARTERS, seed=0)


@pytest.fixture(scope="module")
def us(shared_path):
    shared_path("raw/fred_GDPC1.csv")
    return cycles.gdp("raw/fred_GDPC1.csv")


def score(fit):
    return cycles.score(fit.probability("low growth") > 0.5)


def test_likelihood_matches_a_plain_filter_whose_clock_skips_gaps_and_stops(y):
    y, decades = y.drop(y.index[50:70]), np.delete(DECADES, np.s_[50:70])
    fit = MODEL.fix(y[:-40], TRUTH, missing="drop").update(y[-40:])
    decades = np.minimum(decades, decades[-41]) - (decades[0] + decades[-41]) / 2
    moves = np.kron([[0.75, 0.25], [0.05, 0.95]], [[0.98, 0.02], [0.02, 0.98]])
    chance, expected = np.kron([1 / 6, 5 / 6], [0.5, 0.5]), 0.0
    for value in y - TRUTH["drift"] * decades:
        joint = chance * stats.norm.pdf(value, np.repeat(TRUTH["mu"], 2), TRUTH["sigma"] * 2)
        chance, expected = joint / joint.sum() @ moves, expected + np.log(joint.sum())
    assert fit.loglik == pytest.approx(expected)
    low = fit.probability("low growth")
    np.testing.assert_allclose(fit.trend, 0.9 - 1.7 * low - 0.15 * decades)


def test_forecasts_hold_the_trend(y):
    fit = MODEL.fix(y, TRUTH)
    settled = (5 * 0.9 - 0.8) / 6 - 0.15 * DECADES[-1]
    far = fit.forecast(200, paths=2000, seed=0).mean[100:]
    assert far.mean() == pytest.approx(settled, abs=0.02)


@pytest.mark.parametrize("form", ["standardised", "intercept"])
def test_simulations_follow_the_fits_trend(form):
    model = bv.MarkovSwitching.business_cycle(ar=1, form=form)
    values = TRUTH | {"mu": [0.9, 0.9 + 1e-6], "sigma": [1e-4, 2e-4], "phi": 0.5}
    y = model.simulate(values, QUARTERS, seed=0)
    expected = (0.9 - 0.15 * DECADES) * (2 if form == "intercept" else 1)
    np.testing.assert_allclose(y, expected, atol=0.01)
    np.testing.assert_allclose(model.fix(y, values).trend[-280:], expected[1:], atol=0.01)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_backtests_do_not_look_ahead(y):
    def means(y):
        found = bv.backtest(
            {"cycle": MODEL}, y, window=len(y) - 8, refit_every=4, seed=0, progress=False
        )
        return found.table["mean"].to_numpy()

    before, after = means(y), means(y + 3.0 * (y.index >= y.index[-3]))
    np.testing.assert_array_equal(before[:6], after[:6])
    assert (before[6:] != after[6:]).all()


def test_monthly_data_at_any_scale():
    values = TRUTH | {"mu": [-0.6, 0.3], "drift": -0.05, "growth_stay": [0.91, 0.985]}
    y = MODEL.simulate(values, pd.date_range("1950", periods=840, freq="MS"), seed=0)
    fit, small = MODEL.fit(y), MODEL.fit(y / 1e4)
    assert not fit.warnings
    gaps = fit.params - MODEL.fix(y, values).params
    assert (abs(gaps) < 3 * fit.std_errors()).all()
    np.testing.assert_allclose(small.trend * 1e4, fit.trend, atol=1e-3)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_several_series_have_their_own_drifts(y):
    other = y + 0.3 * DECADES + np.random.default_rng(0).normal(0, 0.5, len(y))
    fit = MODEL.fit(pd.DataFrame({"a": y, "b": other}))
    gaps = fit.params.filter(like="drift") - [-0.15, 0.15]
    assert (abs(gaps) < 3 * fit.std_errors().filter(like="drift")).all()


def test_saving(y, tmp_path):
    fit = MODEL.fix(y[:-20], TRUTH).update(y[-20:])
    fit.save(tmp_path / "cycle.bv")
    again = bv.load(tmp_path / "cycle.bv")
    assert again.model == MODEL != bv.MarkovSwitching.two_chain((1, 1, 2, 2), ar=0)
    pd.testing.assert_series_equal(again.trend, fit.trend)


@pytest.mark.filterwarnings("ignore:Another maximum")
def test_unsuitable_input(y):
    with pytest.raises(bv.BayesvolError, match="monthly, quarterly or annual data, and y is daily"):
        MODEL.fit(y.set_axis(pd.date_range("2000", periods=len(y))))
    with pytest.raises(bv.BayesvolError, match=r"Keep it below 0\.875"):
        MODEL.fit(y, min_stay=0.9)
    with pytest.warns(bv.BayesvolWarning, match="takes its rows for quarters"):
        MODEL.fit(y.to_numpy())


@pytest.mark.parametrize("end", ["2004", "2019"])
def test_the_nbers_recessions(us, end):
    for fit in (MODEL.fit(us[:end]), MODEL.sample(us[:end], seed=1, progress=False)):
        _, missed, false = score(fit)
        assert fit.converged
        assert not fit.warnings
        assert len(missed) <= 2
        assert false <= 8


@pytest.mark.parametrize(
    ("preset", "why"), [("hamilton", "is a boom"), ("mpq", "rises on average")]
)
def test_other_presets_say_that_they_find_no_recessions(us, preset, why):
    with pytest.warns(bv.BayesvolWarning, match=rf"{why}.*not recessions.*business_cycle\(\)"):
        getattr(bv.MarkovSwitching, preset)().fit(us[:"2019"])


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("model", [bv.MarkovSwitching.hamilton(), MODEL], ids=str)
def test_the_advice_on_the_pandemic_works(us, model):
    y, advice = us[:"2020"], r"set ([\dQ, ]+) to NaN, as bayesvol.set_aside does.*?missing='skip'"
    (dates,) = re.findall(advice, " ".join(model.fit(y).warnings))
    assert dates == "2020Q2, 2020Q3"
    fit = model.fit(bv.set_aside(y, *dates.split(", ")), missing="skip")
    assert fit.regime_probabilities().index.equals(y.index)
    assert not re.search("almost empty|episode", " ".join(fit.warnings))
    assert fit.regime_probabilities().sum().min() > 2
    if model is MODEL:
        assert score(fit)[2] <= 8
