import numpy as np
import pandas as pd
import pytest

import bayesvol as bv

PUBLISHED = [
    [88.76, 7.29, 0.35, 3.61],
    [10.21, 81.45, 2.73, 5.61],
    [0.47, 3.70, 93.69, 2.14],
    [5.69, 7.03, 1.55, 85.73],
]


def chain(count, seed=1, own=0.5):
    """a moves b, and c stands apart."""
    y = np.random.default_rng(seed).standard_normal((count, 3))
    for t in range(1, count):
        y[t] += own * y[t - 1] + [0, 0.6 * y[t - 1, 0], 0]
    return pd.DataFrame(y, pd.bdate_range("2001-01-01", periods=count), list("abc"))


def test_diebold_and_yilmaz(shared):
    found = bv.connectedness(shared("dy2012.csv", index_col=0, parse_dates=True))
    np.testing.assert_allclose(found.table, PUBLISHED, atol=0.0051)
    assert found.total == pytest.approx(12.59, abs=0.005)


def test_a_known_system_and_its_direction():
    y = chain(20_000)
    found = bv.connectedness(y, lags=1, horizon=2)
    assert found.table.loc["b", "a"] == pytest.approx(100 * 0.36 / (1.25 + 0.36), abs=1)
    assert found.table.loc["a", "b"] < 0.1 and found.directions["net"].idxmax() == "a"
    other = bv.connectedness(y[["c", "b", "a"]] * [1e-6, 1, 1e5], lags=1, horizon=2)
    np.testing.assert_allclose(other.table.loc[list("abc"), list("abc")], found.table, atol=1e-8)
    assert "22." in str(found) and len(found.plot().texts) == 6


def test_each_window_is_the_whole_of_its_rows():
    y = chain(230)
    found = bv.connectedness(y, lags=2, window=200)
    assert found.total.index.equals(y.index[199:])
    alone = bv.connectedness(y[10:210], lags=2)
    np.testing.assert_allclose(found.table.loc[y.index[209]], alone.table)
    assert found.total.iloc[10] == pytest.approx(alone.total)
    np.testing.assert_allclose(found.plot().lines[0].get_ydata(), found.total)
    assert "last window" in str(found)


def test_it_takes_a_fits_volatility():
    y = bv.growth(pd.concat({k: bv.datasets.load(k) for k in ("sp500", "nasdaq")}, axis=1))
    assert 30 < bv.connectedness(bv.Multivariate().fit(y).volatility).total < 50


def test_doubts_and_refusals():
    with pytest.warns(bv.BayesvolWarning, match="explosive"):
        bv.connectedness(chain(300, own=1.01), lags=1)
    with pytest.warns(bv.BayesvolWarning, match="noise will pass"):
        bv.connectedness(chain(60))
    y = chain(210)
    y.iloc[:200, 0] = 0.1
    with pytest.warns(bv.BayesvolWarning, match="constant in 3 of 11|explosive"):
        total = bv.connectedness(y, lags=2, window=200).total
    assert total.isna().tolist() == [True] * 3 + [False] * 8
    assert "net" in str(bv.connectedness(chain(300).set_axis(["to", "from", "net"], axis=1)))
    y = chain(100)
    for job, text in [
        (lambda: bv.connectedness(y["a"]), "two or more"),
        (lambda: bv.connectedness(y, window=101), "longer than"),
        (lambda: bv.connectedness(y, window=15), "needs 20 rows"),
        (lambda: bv.connectedness(y.mask(y > 3)), "Missing"),
    ]:
        with pytest.raises(bv.BayesvolError, match=text):
            job()
