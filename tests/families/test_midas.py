"""MIDAS: its references, and what each day may see of its driver."""

import naive
import numpy as np
import pandas as pd
import pytest

import bayesvol as bv

MODEL = bv.Univariate(variance=bv.MIDAS(6))
P = {"mu": 0, "alpha": 0.05, "gamma": 0.1, "beta": 0.75, "level": 0, "variance_x": 0.5, "decay": 3}
MONTHS = pd.period_range("1999-01", "2006-12", freq="M")
DRIVER = pd.Series(np.random.default_rng(0).normal(size=len(MONTHS)), MONTHS, name="slow")


@pytest.fixture(scope="module")
def y():
    return MODEL.simulate(P, pd.bdate_range("2000-01-01", "2005-12-31"), variance_x=DRIVER, seed=1)


@pytest.mark.parametrize(
    ("name", "wanted", "loglik"),
    [
        ("nai", [0.0293, 0.0191, 0.1157, 0.9003, -0.0543, -0.3569, 9.14], -14569.066),
        ("dindpro", [0.0292, 0.0195, 0.1132, 0.9031, 0.0778, -0.6472, 5.30], -14573.073),
    ],
)
def test_the_references(shared, name, wanted, loglik):
    data = shared("sp500_macro.csv", index_col=0, parse_dates=True)
    monthly = data[name].resample("MS").first()
    est = bv.Univariate(variance=bv.MIDAS()).fit(data["return"], variance_x=monthly)
    assert (est.nobs, str(est.volatility.index[0].date())) == (11_182, "1974-01-02")
    assert est.loglik == pytest.approx(loglik, abs=1e-3)
    np.testing.assert_allclose(est.params, wanted, atol=1e-4, rtol=1e-3)
    assert "Trimmed 756 rows" in str(est.summary())
    assert est.model.fix(data["return"], est.params, variance_x=data[name]).loglik == est.loglik


def test_the_long_run_component_and_its_share(y):
    est, tau = MODEL.fix(y, P, variance_x=DRIVER), naive.long_run(P, DRIVER, y.index, 6)
    np.testing.assert_allclose(est.long_run_volatility**2, tau)
    share = np.log(tau).var() / np.log(est.volatility**2).var(ddof=0)
    assert est.properties().loc["driver_share", "value"] == pytest.approx(share)
    assert f"{share:.1%}" in str(est.summary())


@pytest.mark.parametrize("freq", ["W-FRI", "W-MON", "MS", "ME", "QS", "QE"])
def test_a_value_first_counts_after_its_period_has_ended(y, freq):
    stamps = pd.date_range("1997-01-01", "2006-12-31", freq=freq)
    at = stamps[stamps.searchsorted(pd.Timestamp("2003-05-20"))]
    tau = MODEL.fix(y, P, variance_x=pd.Series(1.0 * (stamps == at), stamps)).long_run_volatility
    end = at.to_period(freq[0]).end_time
    assert tau.index[tau > 1][0] == y.index[y.index > end][0]


def test_a_forecast_holds_the_long_run_variance_unless_later_values_are_given(y):
    known, ending = MODEL.fix(y[:"2004-05-31"], P, variance_x=DRIVER[:"2004-05"]), y[:"2004-05-31"]
    ahead, full = known.forecast(150), MODEL.fix(ending, P, variance_x=DRIVER)
    tau = naive.long_run(P, DRIVER, ahead.variance.index, 6)
    np.testing.assert_allclose(full.forecast(150).variance, ahead.variance)
    assert ahead.variance.iloc[-1] == pytest.approx(tau[0], rel=1e-6)
    supposed = known.forecast(150, variance_x=DRIVER["2004-06":]).variance
    assert supposed.iloc[-1] == pytest.approx(tau[-1], rel=1e-6)
    with pytest.raises(bv.BayesvolError, match="Give variance_x= for"):
        MODEL.fix(ending, P, variance_x=DRIVER[:"2004-04"]).forecast()
    later = known.update(y["2004-06":"2004-07"], variance_x=DRIVER["2004-06":"2004-06"])
    whole = MODEL.fix(y[:"2004-07"], P, variance_x=DRIVER)
    assert later.loglik == pytest.approx(whole.loglik)
    with pytest.raises(bv.BayesvolError, match="more than one value for 2004-05"):
        known.update(y["2004-06":"2004-06"], variance_x=DRIVER["2004-05":] + 1)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_a_backtest_has_no_leak(y):
    def table(driver):
        options = {"window": 1000, "horizons": (1, 30), "origins": ("2005-06-27", "2005-07-01")}
        found = bv.backtest({"m": MODEL, "g": bv.Univariate()}, y, variance_x=driver, **options)
        return found.table.set_index(["model", "origin"])["variance"]

    before, after = table(DRIVER), table(DRIVER + 5 * (MONTHS >= "2005-06"))
    changed = (abs(after / before - 1) > 1e-6).groupby(level=[0, 1]).all()
    assert changed["m"].tolist() == [False, False, False, True, True]
    assert not (abs(after / before - 1) > 1e-6)["m"][:"2005-06-29"].any()
    assert after["g"].equals(before["g"])


def test_bad_drivers(y):
    for driver, message in (
        (None, "needs a driver"),
        (DRIVER.to_numpy(), "with its own dates"),
        (y**2, "changes within them"),
        (DRIVER.drop(MONTHS[30]), "no finite value for 2001-07"),
        (DRIVER[:"2005-06"], "lacks some of the 6 periods before 2005-08-01"),
        (DRIVER * 0 + 1, "collinear"),
    ):
        with pytest.raises(bv.BayesvolError, match=message):
            MODEL.fit(y, variance_x=driver)
    with pytest.raises(bv.BayesvolError, match="y needs dates"):
        MODEL.fit(y.to_numpy(), variance_x=DRIVER)


def test_quarters_off_the_calendar_need_periods_and_do_not_leak(y):
    values = np.random.default_rng(0).normal(size=36)
    driver = pd.Series(values, pd.date_range("1997-03-01", periods=36, freq="QS-DEC"))
    with pytest.raises(bv.BayesvolError, match="Q-NOV"):
        MODEL.fix(y, P, variance_x=driver)
    driver = driver.to_period("Q-NOV")
    moved = driver + (driver.index.start_time == "2003-03-01")
    one, other = (MODEL.fix(y, P, variance_x=each) for each in (driver, moved))
    changed = one.long_run_volatility != other.long_run_volatility
    assert changed.idxmax() == pd.Timestamp("2003-06-02")
    month = pd.Series([0.5], pd.PeriodIndex(["2006-03"], freq="M"))
    with pytest.raises(bv.BayesvolError, match="the same kind"):
        one.update([0.1], variance_x=month)
