import itertools

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv


def test_the_us_real_interest_rate(shared):
    table = shared("us_real_interest_rate.csv", index_col=0)
    y = table.set_axis(pd.PeriodIndex(table.index, freq="Q"))["real_rate"]
    found = bv.stats.bai_perron(y)
    assert found.breaks(3) == [24, 47, 79]
    assert list(map(str, found.dates)) == ["1967Q1", "1972Q4", "1980Q4"]
    sums = [
        sum(len(p) * p.var() for p in np.split(y.to_numpy(), found.breaks(k))) for k in range(6)
    ]
    np.testing.assert_allclose(sums, [1214.9, 645.0, 456.0, 445.2, 444.9, 449.6], atol=0.05)
    np.testing.assert_allclose(found.sup_f, [57.906, 43.014, 33.323, 24.771, 18.326], atol=1e-3)
    np.testing.assert_allclose(found.sequential[:4], [57.906, 33.927, 14.725, 0.033], atol=1e-3)
    assert found.ud_max == pytest.approx(57.906, abs=1e-3)
    steps = found.plot().lines[1].get_ydata()
    np.testing.assert_allclose(pd.unique(steps), [1.8236, 0.8661, -1.7961, 5.6429], atol=1e-4)


def test_critical_values_and_the_weights_of_wdmax():
    y = np.repeat([0, 1, 0, 1, 0, 1], 50) + np.random.default_rng(1).normal(size=300)
    found = bv.stats.bai_perron(y, method="asymptotic")
    published = np.array([8.58, 7.22, 5.96, 4.99, 3.91, 8.88, 9.91, 10.13, 11.14, 11.83, 12.25])
    np.testing.assert_allclose(found.summary().table["critical 5%"], published, rtol=0.04)
    assert found.wd_max == pytest.approx((found.sup_f * 8.58 / published[:5]).max(), rel=0.04)
    assert found.wd_max > 1.5 * found.ud_max


@pytest.mark.parametrize("seed", range(5))
def test_dates_are_those_of_an_exhaustive_search(seed):
    y = np.random.default_rng(seed).normal(size=30)
    for k in range(1, 4):
        every = [c for c in itertools.combinations(range(30), k) if np.diff([0, *c, 30]).min() >= 4]
        best = min(every, key=lambda cuts: sum(len(p) * p.var() for p in np.split(y, cuts)))
        assert bv.stats.bai_perron(y).breaks(k) == list(best)


def test_asymptotic_size_in_a_long_sample():
    rng = np.random.default_rng(1)
    pvalues = [
        bv.stats.bai_perron(rng.normal(size=1000), max_breaks=1, method="asymptotic")
        .summary()
        .table["pvalue"]
        .iloc[0]
        for _ in range(400)
    ]
    assert np.mean(np.array(pvalues) < 0.05) == pytest.approx(0.05, abs=0.03)


def test_breaks_in_mean_and_a_fall_in_variance_behind_a_foreign_factor():
    rng, t = np.random.default_rng(1), np.arange(600)
    abroad = rng.normal(size=600) + 3 * (t >= 450)
    home = 0.8 * abroad + (t >= 200) + rng.normal(size=600) * np.where(t >= 330, 0.4, 1)
    weights = pd.DataFrame([[0, 1], [1, 0]], ["home", "abroad"], ["home", "abroad"])
    y = pd.DataFrame({"home": home, "abroad": abroad})
    found = bv.find_breaks(y, weights).loc["home"]
    assert found["mean"][0] == pytest.approx(200, abs=10)
    assert found["variance"] == pytest.approx((330,), abs=10)
    assert found["foreign_lags"][0] == 0


def test_a_step_between_flat_stretches():
    assert bv.stats.bai_perron(np.repeat([0.1, 0.7], [40, 60])).dates == (40,)
