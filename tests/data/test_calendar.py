import numpy as np
import pandas as pd
import pytest

from bayesvol.data.calendar import frequency, future_index, label, on_or_after, seasons, spans
from bayesvol.errors import BayesvolError

QUARTERS = pd.period_range("1983Q3", periods=6, freq="Q")
TRADING = pd.bdate_range("2023-12-01", "2024-01-05").drop(["2023-12-25", "2024-01-01"])


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize(
    ("freq", "kind"),
    [
        ("YE", "annual"),
        ("QS", "quarterly"),
        ("QE-NOV", "quarterly"),
        ("MS", "monthly"),
        ("ME", "monthly"),
        ("BME", "monthly"),
        ("BMS", "monthly"),
        (pd.DateOffset(months=1), "monthly"),
        ("W-FRI", "weekly"),
        ("D", "daily"),
        ("B", "business-day"),
        (pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu"), "business-day"),
        ("5min", "intraday"),
        ("6MS", None),
        ("4W", None),
    ],
)
def test_dates_go_on_as_pandas_would_with_or_without_freq(freq, kind, zone):
    whole = pd.date_range("2001-02-15", periods=60, freq=freq, tz=zone, name="when")
    for index in (whole[:40], pd.DatetimeIndex(whole[:40], freq=None)):
        assert frequency(index) == kind
        future = future_index(index, 20)
        assert list(future) == list(whole[40:])
        assert (future.name, future.dtype) == ("when", whole.dtype)


def test_other_indexes_go_on():
    assert list(future_index(TRADING, 2).day) == [8, 9]
    assert list(future_index(QUARTERS, 2).astype(str)) == ["1985Q1", "1985Q2"]
    assert list(future_index(pd.RangeIndex(1, 5), 2)) == [5, 6]
    assert list(future_index(pd.Index([1990, 1995, 2000]), 2)) == [2005, 2010]
    assert list(future_index(pd.Index(["a", "b"]), 2)) == [2, 3]


def test_own_dates():
    zoned = TRADING.tz_localize("UTC")
    assert future_index(zoned, 1, ["2024-01-09"])[0] == pd.Timestamp("2024-01-09", tz="UTC")
    for dates, message in [
        (["2024-01-09"], "1 dates for 2 steps"),
        (["2024-01-10", "2024-01-09"], "newest first"),
        (["2024-01-05", "2024-01-09"], "after 2024-01-05"),
        ([1, 2], "sample has dates"),
    ]:
        with pytest.raises(BayesvolError, match=message):
            future_index(TRADING, 2, dates)


def test_seasons():
    codes, labels = seasons(QUARTERS.to_timestamp())
    assert [labels[code] for code in codes] == ["Q3", "Q4", "Q1", "Q2", "Q3", "Q4"]
    months = pd.date_range("2000-01", periods=14, freq="ME")
    codes, labels = seasons(future_index(months, 1), like=months)
    assert labels[codes[0]] == "Mar"
    codes, labels = seasons(pd.DatetimeIndex(["2024-01-10"]), like=TRADING)
    assert (codes.tolist(), labels) == ([2], ["Mon", "Tue", "Wed", "Thu", "Fri"])
    with pytest.raises(BayesvolError, match="weekday of 2024-01-06"):
        seasons(pd.DatetimeIndex(["2024-01-06"]), like=TRADING)
    with pytest.raises(BayesvolError, match="need dates"):
        seasons(pd.RangeIndex(9))


@pytest.mark.parametrize(
    "index", [QUARTERS, QUARTERS.to_timestamp(), QUARTERS.to_timestamp(how="end").normalize()]
)
@pytest.mark.parametrize(
    "date", ["1984Q1", "1984", "1984-03", pd.Timestamp("1984-03-31"), pd.Period("1984Q1")]
)
def test_a_quarter_is_the_same_however_it_is_written(index, date):
    assert on_or_after(index, date).tolist() == [False, False, True, True, True, True]
    assert label(index[2], index) == "1984Q1"


def test_on_or_after_days_and_integers():
    assert on_or_after(TRADING.tz_localize("Asia/Tokyo"), "2024-01-03").sum() == 3
    np.testing.assert_array_equal(on_or_after(pd.RangeIndex(1, 4), 2), [False, True, True])
    for index, date in [(TRADING, "soon"), (TRADING, 5), (pd.RangeIndex(3), "1984Q1")]:
        with pytest.raises(BayesvolError, match=str(date)):
            on_or_after(index, date)


@pytest.mark.parametrize(
    ("index", "pair", "rows"),
    [
        (TRADING, ("2023-12-07", "2023-12-09"), [4, 5]),  # It ends on a Saturday.
        (TRADING, ("2023-12-09", "2023-12-10"), []),
        (TRADING, ("2023-11-01", "2023-12-01"), [0]),
        (TRADING + pd.Timedelta(hours=16), ("2023-12-07", "2023-12-08"), [4, 5]),
        (TRADING.tz_localize("Asia/Tokyo"), ("2023-12-03 15:00Z", "2023-12-04 15:00Z"), [1, 2]),
        (QUARTERS, ("1980", "1983-08"), [0]),
        (QUARTERS, ("1980", "1983Q2"), []),
        (QUARTERS.to_timestamp(how="end"), ("1984Q1", "1984Q2"), [2, 3]),
        (QUARTERS, ("1984", "1984"), [2, 3, 4, 5]),
        (QUARTERS.to_timestamp(), (pd.Period("1983"), pd.Period("1983")), [0, 1]),
        (pd.period_range("1983-12", periods=6, freq="M"), ("1984Q1", "1984Q1"), [1, 2, 3]),
        (pd.date_range("2023-11-29", periods=4), ("2023-11", "2023-11"), [0, 1]),
        (pd.period_range("1983", periods=3, freq="Y-JUN"), ("1984", "1984"), [1]),
        (pd.period_range("1984Q1", periods=4, freq="Q-MAR"), ("1984Q2", "1984Q3"), [1, 2]),
        (pd.RangeIndex(4), (0, 0), [0]),
    ],
)
def test_a_span_holds_both_its_ends_and_no_more(index, pair, rows):
    assert np.flatnonzero(spans([pair], index)).tolist() == rows


def test_a_span_names_an_end_that_is_no_date():
    with pytest.raises(BayesvolError, match="'soon' is not a date"):
        spans([("2023", "soon")], TRADING)
