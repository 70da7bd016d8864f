"""Dates written as numbers are read rightly, or the reader asks."""

import pandas as pd
import pytest

import bayesvol as bv
from bayesvol.errors import collected


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        (path := tmp_path / "file.csv").write_text("\n".join(lines))
        with collected() as notes:
            return bv.read_series(path, **options), " ".join(notes)

    return read


@pytest.mark.parametrize("days", [(44014, 44015, 44018), (20200702, 20200703, 20200706)])
def test_series_with_their_own_numbered_dates(read, days):
    a, b, c = days
    lines = ["Date A,A,Date B,B", f"{a},101,{a},51", f"{c},102,{b},52"]
    with pytest.raises(bv.BayesvolError, match="layout='paired'"):
        read(lines)
    frame, _ = read(lines, layout="paired")
    assert list(frame) == ["A", "B"]
    assert (frame.loc["2020-07-03", "B"], frame.loc["2020-07-06", "A"]) == (52, 102)


def test_unnamed_pairs_of_serials_are_not_joined(read):
    with pytest.raises(bv.BayesvolError, match="dates"):
        read([",A,,,B", "44014,101,,44014,51", "44018,102,,44015,52", "44019,103,,44018,53"])


@pytest.mark.parametrize("form", ["{}{}", "{}0{}", "{}.0{}"])
@pytest.mark.parametrize("years", [1, 6])
def test_quarters_as_numbers(read, form, years):
    index = pd.period_range("2015Q1", periods=4 * years, freq="Q").delete(2)
    rows = [f"{form.format(q.year, q.quarter)},{i}.5" for i, q in enumerate(index)]
    assert read(["Quarter,r", *rows])[0].index.equals(index)
    if years > 1:
        assert read(["date,r", *rows], freq="Q")[0].index.equals(index)
    if (years > 1) != (form == "{}{}"):
        with pytest.raises(bv.BayesvolError, match="freq='Q'"):
            read(["date,r", *rows])


@pytest.mark.parametrize("name, first", [("Settle Date", 44016), ("Expiry", 20200918)])
def test_further_dates_are_no_series(read, name, first):
    rows = [f"2020-07-0{i + 1},10{i},{first + i // 2}" for i in range(4)]
    frame, notes = read([f"Date,A,{name}", *rows])
    assert list(frame) == ["A"] and name in notes


def test_milliseconds_under_any_heading(read):
    lines = ["id,price,stamp", *(f"{i},10{i}.5,{1640995200123 + 7 * i * i}" for i in range(1, 5))]
    assert "date_column='stamp'" in read(lines)[1]
    assert read(lines, date_column="stamp")[0].index[0] == pd.Timestamp("2022-01-01 00:00:00.130")


def test_times_as_numbers(read):
    frame, _ = read(["Date,Time,Close", "20200102,930,1.5", "20200102,1031,1.6"])
    assert list(frame.index.strftime("%H:%M")) == ["09:30", "10:31"] and list(frame) == ["Close"]


def test_firms_that_follow_each_other(read):
    lines = ["ticker,date,P", *(f"{'AB'[i > 4]},2020-01-0{i},{i}" for i in range(1, 9))]
    assert "id_column='ticker'" in read(lines)[1]
    assert list(read(lines, id_column="ticker")[0]) == ["A", "B"]


def test_dates_to_set_aside_are_not_guessed():
    hourly = pd.Series(1.0, pd.date_range("2020-03-15", periods=72, freq="h"))
    assert bv.set_aside(hourly, "2020-03-16 00:00").isna().sum() == 1
    assert bv.set_aside(hourly, "2020-03-16").isna().sum() == 24
    with pytest.raises(bv.BayesvolError, match="year first"):
        bv.set_aside(hourly, "03/04/2020")


def test_growth_does_not_undo_setting_aside_in_silence():
    prices = bv.set_aside(bv.datasets.load("sp500"), "2010-06-01")
    with pytest.warns(bv.BayesvolWarning, match="after growth"):
        bv.growth(prices)
