import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from bayesvol.data.align import match_actual
from bayesvol.data.inputs import as_frame, extend, future_regressors, prepare
from bayesvol.errors import BayesvolError

VALUES = [1.0, 3.0, 2.0, 7.0, 5.0, 4.0]
MONTHS = pd.period_range("2000-01", periods=6, freq="M")
DAYS = pd.bdate_range("2024-01-01", periods=6)
Y = pd.Series(VALUES, MONTHS, name="gdp")
AHEAD = pd.period_range("2000-07", periods=2, freq="M")


@pytest.mark.parametrize(
    "values",
    [
        VALUES,
        np.array(VALUES, dtype=np.int32),
        np.array(VALUES)[:, None],
        pd.Series(VALUES, dtype="Int64"),
        pd.Series(VALUES, dtype=object),
        pl.Series(VALUES),
    ],
)
def test_every_container_gives_the_same_frame(values):
    pd.testing.assert_frame_equal(as_frame(values), pd.DataFrame({"y": VALUES}))


def test_names_and_missing_values():
    assert list(as_frame(np.eye(2))) == ["y1", "y2"]
    assert list(as_frame(pd.DataFrame({7: VALUES}))) == ["7"]
    for values in (
        [1, None],
        pd.Series([1, None], dtype="Int64"),
        np.ma.array([1, 2], mask=[0, 1]),
    ):
        np.testing.assert_array_equal(as_frame(values)["y"], [1, np.nan])


def test_the_sample_shares_nothing_with_the_input():
    y = Y.copy()
    sample = prepare(y, {})
    sample.y.iloc[0, 0] = 99
    sample.y.index.name = sample.y.columns.name = "changed"
    pd.testing.assert_series_equal(y, Y)
    assert y.index.name is None
    assert prepare(y, {}).y.columns.name is None


@pytest.mark.parametrize("index", [DAYS.strftime("%Y-%m-%d"), DAYS.date])
def test_iso_strings_and_date_objects_become_dates(index):
    assert list(as_frame(pd.Series(VALUES, index)).index) == list(DAYS)


def test_a_polars_date_column_becomes_the_index():
    frame = pl.DataFrame({"day": list(DAYS.date), "a": VALUES})
    assert list(as_frame(frame).index) == list(DAYS)
    zoned = frame.with_columns(pl.col("day").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo"))
    assert list(as_frame(zoned).index) == list(DAYS.tz_localize("Asia/Tokyo"))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([], "empty"),
        (None, "not data"),
        ([[1, 2], [3]], "different lengths"),
        (np.ones((2, 2, 2)), r"\(2, 2, 2\)"),
        (Y[::-1], r"newest first.*sort_index\(\)"),
        (Y.iloc[[0, 2, 1]], "2000-03 comes before 2000-02"),
        (Y.iloc[[0, 1, 1]], "duplicate dates: 2000-02"),
        (pd.Series([1, 2], [datetime.date(2000, 1, 1), None]), "NaT.*position 1"),
        (pd.Series([1, 2], ["2000-01-01", "2000-02-30"]), "cannot be read"),
        (pd.concat([Y, Y], axis=1), "duplicate column names: 'gdp'"),
        (pd.DataFrame({"a": [1, 2], "b": ["u", "v"]}), "not numeric in column 'b'"),
        (Y.where(Y != 2), "'gdp' at 2000-03.*missing=\"drop\""),
        (Y.replace(4, np.inf), "'gdp' at 2000-06"),
        (Y * np.nan, "No row is complete"),
        (Y.drop(MONTHS[2]), 'no row for 2000-03.*missing="drop"'),
        (Y.drop(MONTHS[2]).to_timestamp(), "no row for 2000-03"),
        (pd.DataFrame({"a": Y, "b": 2.0}), "constant in 'b'"),
        (pd.DataFrame({"a": Y, "b": Y**2, "c": Y}), "'a', 'c' of y are identical"),
        (pd.DataFrame({"a": Y, "b": Y**2, "c": 1e6 * (Y - Y**2)}), "'a', 'b', 'c' .* collinear"),
    ],
)
def test_bad_data_are_named(y, message):
    with pytest.raises(BayesvolError, match=message):
        prepare(y, {})


@pytest.mark.parametrize(
    "x",
    [
        VALUES,
        pd.Series(VALUES),
        Y[::-1],
        Y.to_timestamp(),
        Y.to_timestamp(how="end").tz_localize("UTC"),
        pd.concat([pd.Series([8, 9], AHEAD), Y]),
    ],
)
@pytest.mark.parametrize("y", [Y, Y.to_timestamp()])
def test_regressors_are_aligned(y, x):
    sample = prepare(y, {"x": x, "variance_x": None})
    assert list(sample.regressors) == ["x"]
    assert sample.regressors["x"].iloc[:, 0].tolist() == VALUES
    assert sample.regressors["x"].index.equals(y.index)
    assert sample.notes == ()


@pytest.mark.parametrize(
    ("x", "message"),
    [(Y[1:], "no row for 2000-01"), (VALUES[1:], "5 rows where 6"), (Y.set_axis(DAYS), "no row")],
)
def test_regressors_on_other_dates_are_refused(x, message):
    with pytest.raises(BayesvolError, match=message):
        prepare(Y, {"x": x})


def test_missing_ends_are_trimmed_with_notes():
    y = pd.DataFrame({"a": Y, "b": (Y**2)[:-1]})
    sample = prepare(y, {"x": Y.shift().rename("lag")})
    assert sample.y.index.equals(MONTHS[1:5])
    assert sample.regressors["x"]["lag"].tolist() == VALUES[:4]
    assert sample.notes == (
        "Trimmed 1 row at the start (2000-01), missing in x 'lag'.",
        "Trimmed 1 row at the end (2000-06), missing in y 'b'.",
        "The series have different spans, so their common dates are used: 2000-02 to 2000-05.",
    )


@pytest.mark.parametrize("y", [Y.where(Y != 2), Y.drop(MONTHS[2])])
def test_drop_accepts_gaps_with_a_note(y):
    sample = prepare(y, {}, missing="drop")
    assert sample.y["gdp"].tolist() == [1, 3, 7, 5, 4]
    (note,) = sample.notes
    assert "2000-03" in note
    assert extend(sample, 6.0, {}).notes == sample.notes


@pytest.mark.parametrize(
    "new", [[8, 9], pd.Series([8, 9], AHEAD), pd.Series([8, 9], AHEAD.to_timestamp(), name="gdp")]
)
def test_extend_appends(new):
    sample = extend(prepare(Y, {"x": VALUES}), new, {"x": [0, 1]})
    assert sample.y.index.equals(MONTHS.append(AHEAD))
    assert sample.y["gdp"].tolist() == [*VALUES, 8, 9]
    assert sample.regressors["x"]["x"].tolist() == [*VALUES, 0, 1]


def test_extend_takes_one_row_of_several_series():
    y = pd.DataFrame({"a": Y, "b": Y**2})
    for row in ([4, 16], y.iloc[-1], y.iloc[-1:, ::-1], {"b": 16, "a": 4}):
        pd.testing.assert_frame_equal(extend(prepare(y[:-1], {}), row, {}).y, y)


@pytest.mark.parametrize(
    ("new", "regressors", "message"),
    [
        (Y[-1:], {"x": 1}, "overlaps the sample at 2000-06"),
        (pd.Series([1], AHEAD[1:]), {"x": 1}, "no row for 2000-07"),
        (pd.Series([1], AHEAD[:1], name="cpi"), {"x": 1}, "needs the columns 'gdp'"),
        ([np.nan, 1], {"x": [1, 2]}, "'gdp' at 2000-07"),
        (1, {"x": None}, "Give x= with the columns 'x' for 2000-07"),
        (1, {"x": 1, "variance_x": 1}, "variance_x was given"),
    ],
)
def test_extend_refuses(new, regressors, message):
    with pytest.raises(BayesvolError, match=message):
        extend(prepare(Y, {"x": VALUES}), new, regressors)


def test_future_regressors():
    x = pd.DataFrame({"a": [1, 2], "b": [3, 4]}, AHEAD)
    for values in (x, x.iloc[::-1, ::-1], x.to_numpy(), x.reset_index(drop=True), x.to_timestamp()):
        assert future_regressors(values, ["a", "b"], AHEAD, "x").tolist() == [[1, 3], [2, 4]]
    for values in (None, x[:1], x["a"], x.where(x > 1), np.ones((3, 2))):
        with pytest.raises(BayesvolError, match="'a', 'b' for 2000-07 to 2000-08"):
            future_regressors(values, ["a", "b"], AHEAD, "x")
    assert future_regressors(None, [], AHEAD, "x").shape == (2, 0)
    with pytest.raises(BayesvolError, match="fitted without"):
        future_regressors(x, [], AHEAD, "x")


def test_match_actual():
    assert match_actual(2, AHEAD).tolist() == [2, 2]
    assert match_actual([1, 2], AHEAD).tolist() == [1, 2]
    np.testing.assert_array_equal(match_actual(pd.Series([5], AHEAD[1:]), AHEAD), [np.nan, 5])
    wide = pd.DataFrame({"c": 0, "b": [3, 4], "a": [1, 2]}, AHEAD)
    assert match_actual(wide, AHEAD, ["a", "b"]).tolist() == [[1, 3], [2, 4]]
    with pytest.raises(BayesvolError, match="no date in common"):
        match_actual(Y, AHEAD)
    with pytest.raises(BayesvolError, match="3 rows where 2"):
        match_actual([1, 2, 3], AHEAD)
