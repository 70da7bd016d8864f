import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from bayesvol.data.calendar import frequency, future_index
from bayesvol.data.inputs import prepare
from bayesvol.errors import BayesvolError, BayesvolWarning

# The weekdays on which the New York Stock Exchange was closed in 2019.
CLOSED = ["01-01", "01-21", "02-18", "04-19", "05-27", "07-04", "09-02", "11-28", "12-25"]
NYSE_2019 = pd.bdate_range("2019", "2019-12-31").drop([f"2019-{day}" for day in CLOSED])


@pytest.fixture(scope="module")
def traded():
    return bv.datasets.load("sp500").index


def bars(days, first="09:30", last="15:30", freq="30min", zone=None):
    whole = pd.date_range(days[0], days[-1] + pd.Timedelta(days=1), freq=freq)
    whole = whole[whole.indexer_between_time(first, last)]
    return pd.DatetimeIndex(whole[whole.normalize().isin(days)], freq=None).tz_localize(zone)


def prices(index, seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.01, len(index))
    return pd.Series(100 * np.exp(steps.cumsum()), index)


def test_the_samples_holidays_are_passed_over(traded):
    assert list(future_index(traded, 252)) == list(NYSE_2019)
    assert list(future_index(traded.to_period("D"), 252)) == list(NYSE_2019.to_period("D"))


def test_holidays_on_a_weekend_are_made_up(traded):
    later = traded[traded >= "2015"][:700]  # 3 July 2015, 26 December 2016, 2 January 2017.
    assert list(future_index(traded[traded < "2015"], 700)) == list(later)


def test_scattered_and_long_absences_are_no_holidays():
    days = pd.bdate_range("2000", "2019-12-31")
    kept = np.random.default_rng(0).random(len(days)) > 0.1
    kept[-1] = True
    for index in (days[kept], days[(days < "2010") | (days > "2019-10")]):
        assert list(future_index(index, 260)) == list(pd.bdate_range("2020", periods=260))


def test_business_days_held_as_periods():
    days = pd.bdate_range("2024-02-01", periods=50).to_period("D")
    assert frequency(days) == "business-day"
    assert future_index(days[:40], 10).equals(days[40:])
    every = pd.period_range("2024-02-05", periods=9, freq="D")
    assert future_index(every[:3], 6).equals(every[3:])


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("seen", [26, 65, 70, 260, 267])
def test_bars_keep_the_samples_hours(zone, seen):
    whole = bars(pd.bdate_range("2024-02-05", periods=40), zone=zone)  # The clocks change.
    future = future_index(whole[3:seen], 200)
    assert list(future) == list(whole[seen : seen + 200])
    assert future.dtype == whole.dtype


def test_lunch_breaks_currency_weeks_and_markets_that_never_close():
    lunch = bars(pd.bdate_range("2024-02-05", periods=40), "09:00", "14:30")
    lunch = lunch[lunch.hour != 12]
    always = pd.date_range("2024-02-12", periods=1200, freq="h", tz="America/New_York")
    hour = 24 * always.day_of_week + always.hour
    currency = always[(hour < 4 * 24 + 17) | (hour >= 6 * 24 + 17)]
    for whole in (lunch, lunch.to_period("30min"), currency, always.delete([30, 400])):
        half = len(whole) // 2
        assert list(future_index(whole[:half], half)) == list(whole[half : 2 * half])


def test_an_exchanges_calendar(traded):
    short = traded[-30:]
    assert list(future_index(short, 252, calendar="XNYS")) == list(NYSE_2019)
    # A day of mourning, which no rule foretells.
    assert future_index(short[short < "2018-12-05"], 1, calendar="XNYS")[0].day == 6
    assert future_index(short.to_period("D"), 252, calendar="XNYS").equals(NYSE_2019.to_period("D"))
    future = future_index(bars(short, zone="America/New_York"), 26, calendar="XNYS")
    assert list(future) == list(bars(NYSE_2019[:2], zone="America/New_York"))


def test_a_calendar_that_cannot_apply(traded):
    for index, code, message in [
        (traded, "Wall Street", "such as XNYS"),
        (pd.period_range("2000", periods=9, freq="M"), "XNYS", "daily or intraday"),
        (pd.RangeIndex(9), "XNYS", "daily or intraday"),
        (pd.bdate_range("1950", periods=30), "XNYS", "does not cover"),
        (pd.bdate_range("2150", periods=30), "XSHG", "does not cover"),
    ]:
        with pytest.raises(BayesvolError, match=message):
            future_index(index, 2, calendar=code)
    with pytest.raises(BayesvolError, match="one of them"):
        future_index(traded, 1, ["2019-01-02"], "XNYS")
    with pytest.warns(BayesvolWarning, match="weekdays when XNYS is closed"):
        future_index(pd.date_range(end="2018-12-31", periods=30), 252, calendar="XNYS")


def test_updates_take_the_dates_of_forecasts():
    y = bv.growth(bv.datasets.load("sp500"))
    for sample, given in [(y, {}), (y[-200:], {"calendar": "XNYS"})]:
        fit = bv.Univariate().fit(sample)
        assert list(fit.forecast(20, paths=2, **given).mean.index) == list(NYSE_2019[:20])
        assert list(fit.update(np.ones(20), **given).volatility.index[-20:]) == list(NYSE_2019[:20])
    with pytest.raises(BayesvolError, match="have an index"):
        fit.update(pd.Series(1.0, NYSE_2019[:2]), calendar="XNYS")


def test_years_of_absent_rows_draw_a_warning():
    levels = prices(pd.bdate_range("2000", "2012"))
    with pytest.warns(BayesvolWarning, match="2001-12-31 to 2011-01-03.*growth at 2011-01-03"):
        bv.growth(levels.drop(levels["2002":"2010"].index))


@pytest.mark.parametrize("name", ["sp500", "nasdaq", "wti", "vix", "us_gdp", "co2"])
def test_the_examples_have_no_such_gap(name):
    assert len(bv.growth(bv.datasets.load(name)))


def test_one_closed_market_loses_no_move():
    days = pd.bdate_range("2020", periods=100)
    levels = pd.DataFrame({"a": prices(days), "b": prices(days, 1)})
    levels.iloc[40:60, 1] = np.nan
    rates = bv.growth(levels)
    assert rates.index.equals(levels.dropna().index[1:])
    np.testing.assert_allclose(
        rates.to_numpy().sum(0), 100 * np.log(levels.iloc[-1] / levels.iloc[0])
    )


def test_joined_time_zones_are_named_and_the_advice_works():
    days = pd.bdate_range("2020-01-06", periods=40)
    zones = {"ny": "America/New_York", "tokyo": "Asia/Tokyo"}
    each = {name: prices(days.tz_localize(zone), len(name)) for name, zone in zones.items()}
    with pytest.raises(BayesvolError, match=r"time zones.*'ny'.*UTC-05:00.*'tokyo'.*UTC\+09:00"):
        bv.growth(pd.DataFrame(each))
    with pytest.raises(BayesvolError, match="time zones"):
        prepare(pd.DataFrame(each).diff(2), {})
    mended = pd.DataFrame({name: s.tz_localize(None).to_period("D") for name, s in each.items()})
    np.testing.assert_allclose(bv.growth(mended)["ny"], 100 * np.diff(np.log(each["ny"])))
