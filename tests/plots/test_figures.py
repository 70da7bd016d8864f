import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesvol as bv
from bayesvol.errors import BayesvolError
from bayesvol.plots.fan import fan_chart
from bayesvol.plots.volatility import volatility_band

NAME = r"US$ per $\bad_"  # drawing fails if this is read as mathtext


@pytest.fixture(
    params=[
        pd.RangeIndex(6),
        pd.period_range("2000Q1", periods=6, freq="Q"),
        pd.bdate_range("2024-01-01", periods=6, tz="Asia/Tokyo"),
    ],
    ids=["integers", "periods", "timestamps"],
)
def y(request):
    return pd.Series([0.0, 1, -3, 0, 4, 1], request.param, name=NAME)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_band_marks_what_falls_outside(y):
    ax, edge = Figure().subplots(), pd.Series(2.0, y.index[1:])
    assert volatility_band(y, -edge, edge, NAME, ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.get_ylabel() == NAME
    assert legend(ax) == ["Observed", NAME, "Outside the band (40.0%)"]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), y)
    assert ax.collections[1].get_offsets()[:, 1].tolist() == [-3, 4]


@pytest.mark.parametrize("steps", [1, 3])
def test_the_fan_shows_every_band_with_the_narrowest_on_top(y, steps):
    centre = pd.Series(1.0, y.index[-steps:])
    bands = {0.95: (centre - 9, centre + 9), 0.5: (centre - 1, centre + 1)}
    ax = fan_chart(y.iloc[:-steps], centre, bands, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert legend(ax) == ["Observed", "Forecast", "50%", "95%"]
    narrow, wide = ax.collections
    assert narrow.get_zorder() > wide.get_zorder()
    corners = wide.get_paths()[0].vertices
    assert set(corners[:, 1]) == {-8, 10}
    assert np.ptp(corners[:, 0]) > 0 or wide.get_linewidth()[0] > 5


def test_a_level_in_per_cent_is_refused(y):
    with pytest.raises(BayesvolError, match="95 must lie between 0 and 1"):
        fan_chart(y, y, {95: (y, y)})


def test_a_new_figure_leaves_the_settings_alone(y):
    mpl.use("agg")
    before = dict(mpl.rcParams)
    plt.close(volatility_band(y, y - 1, y + 1, "band").figure)
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("model", [bv.Univariate(), bv.MarkovSwitching(switching="variance")])
def test_a_fit_shades_the_periods_given(model, sp500):
    drawn = model.fit(sp500[:1000].to_numpy()).plot(shade=[(10, 50)])
    for ax in drawn.figure.axes:
        x, height = ax.collections[-1].get_paths()[0].vertices.T
        assert (x[height > 0].min(), x[height > 0].max()) == (10, 51)
    plt.close(drawn.figure)
