"""The G7 and CO2 scripts, against their papers."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from models import co2_volatility, g7_forecasts


@pytest.fixture(scope="module")
def growth(shared_path):
    return g7_forecasts.read(shared_path("g7_industrial_production.csv"))


@pytest.mark.filterwarnings("ignore:.*is NaN")
def test_the_random_walk_calls_recessions_as_in_table_4(growth, monkeypatch):
    monkeypatch.setattr(g7_forecasts, "KINDS", {})
    monkeypatch.setattr(g7_forecasts, "PATHS", 2000)
    study = g7_forecasts.FIVE._replace(countries=["USA"])
    bt = g7_forecasts.backtest(growth[study.countries], pd.DataFrame(), study, executor="serial")
    hits = g7_forecasts.event_tables(bt)["Table 4: hit_rate"]["RW"]
    assert hits["paper"].tolist() == [0.61]
    np.testing.assert_allclose(hits["ours"], hits["paper"], atol=0.1)  # A hit is worth 0.05.


@pytest.mark.parametrize(("name", "correlated"), [("five", True), ("independent", False)])
@pytest.mark.filterwarnings("ignore:No model of")
def test_a_study_settles_whether_shocks_are_correlated(growth, shared, name, correlated):
    window = growth.loc["1995":"2004", ["CAN", "USA"]]
    study = g7_forecasts.STUDIES[name]
    model = g7_forecasts.choose(window, "AR", shared("g7_trade_flows.csv"), study)
    assert model.fit(window).params.index.str.startswith("rho").any() == correlated


def test_the_co2_figures_show_the_level_and_least_squares_residuals(shared_path):
    y = co2_volatility.read(shared_path("co2_maunaloa_1965_2002.csv"))
    level, squares = (f.axes[0].lines[0].get_ydata() for f in co2_volatility.figures(y).values())
    plt.close("all")
    x = np.column_stack([y.shift(), np.arange(len(y)), np.eye(12)[y.index.month - 1]])[1:]
    residuals = y.iloc[1:] - x @ np.linalg.lstsq(x, y.iloc[1:])[0]
    np.testing.assert_array_equal(level, y)
    np.testing.assert_allclose(squares, residuals**2, atol=1e-4)
