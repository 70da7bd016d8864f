import numpy as np
import pandas as pd
import pytest

from bayesvol.data.growth import growth
from bayesvol.errors import BayesvolError

DAYS = pd.bdate_range("2024-01-01", periods=6)
MONTHS = pd.period_range("2000-01", periods=6, freq="M")
LEVELS = np.exp(np.array([0, 1, 3, 6, 10, 15]) / 100)


def test_growth_keeps_names_and_dates():
    levels = pd.Series(LEVELS, MONTHS, name="gdp")
    expected = pd.Series([1.0, 2, 3, 4, 5], MONTHS[1:], name="gdp")
    pd.testing.assert_series_equal(growth(levels), expected)
    pd.testing.assert_frame_equal(growth(levels.to_frame()), expected.to_frame())
    np.testing.assert_allclose(growth(list(LEVELS), periods=2), [3, 5, 7, 9])


def test_a_holiday_in_one_market_is_stepped_over_in_all():
    levels = pd.DataFrame({"a": LEVELS, "b": LEVELS}, DAYS)
    levels.iloc[2, 0] = levels.iloc[0, 1] = np.nan
    rates = growth(levels)
    assert list(rates.index) == list(DAYS[[1, 3, 4, 5]])
    np.testing.assert_allclose(rates.T, [[1, 5, 4, 5], [np.nan, 5, 4, 5]])


def test_a_long_closure_is_no_holiday():
    levels = pd.Series(np.arange(1.0, 41), pd.bdate_range("2024-01-01", periods=40))
    levels.iloc[10:30] = np.nan
    assert growth(levels).isna().sum() == 21


def test_a_missing_month_is_not_stepped_over():
    levels = pd.Series(LEVELS, MONTHS)
    np.testing.assert_allclose(growth(levels.drop(MONTHS[2])), [1, np.nan, 4, 5])
    levels.iloc[2] = np.nan
    np.testing.assert_allclose(growth(levels), [1, np.nan, np.nan, 4, 5])


def test_bad_levels_are_named():
    with pytest.raises(BayesvolError, match="'oil' is -3.*2024-01-02"):
        growth(pd.Series([1, -3, 2], DAYS[:3], name="oil"))
    with pytest.raises(BayesvolError, match="periods=6"):
        growth(LEVELS, periods=6)
