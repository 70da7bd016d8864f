import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv


@pytest.fixture(scope="module")
def fits(sp500):
    models = {"garch": bv.Univariate(dist="t"), "gjr": bv.Univariate(bv.Mean(ar=2), bv.GJR(), "t")}
    return {k: m.sample(sp500.iloc[:700], seed=1, progress=False) for k, m in models.items()}


def test_loo_finds_the_leverage_effect_on_common_dates(fits):
    with pytest.warns(bv.BayesvolWarning, match="compared on the 698"):
        table = bv.compare(fits)
    assert list(table.index) == ["gjr", "garch"]
    assert table.loc["garch", "elpd"] == pytest.approx(fits["garch"].loo().elpd_i[2:].sum().item())
    assert table["weight"].sum() == pytest.approx(1)


def test_fits_of_different_data_are_refused(fits, sp500):
    other = bv.Univariate().sample(2 * sp500.iloc[:700], seed=1, progress=False)
    with pytest.raises(bv.BayesvolError, match="different data"):
        bv.compare({"garch": fits["garch"], "doubled": other})


def test_estimates_are_ranked_on_common_dates(sp500):
    y = sp500.iloc[:700]
    fits = {ar: bv.Univariate(bv.Mean(ar=ar), bv.ConstantVariance()).fit(y) for ar in (0, 3)}
    with pytest.warns(bv.BayesvolWarning, match="697"):
        table = bv.compare(fits, "bic")
    own = stats.norm.logpdf(y[3:], y.mean(), y.std(ddof=0)).sum()
    assert table.loc[0, "bic"] == pytest.approx(2 * np.log(697) - 2 * own)
    assert table.loc[3, "aic"] == pytest.approx(fits[3].aic)


def test_approximate_lfo_agrees_with_exact_refits():
    y = bv.growth(bv.datasets.load("us_gdp"))[:60]
    models = {ar: bv.Univariate(bv.Mean(ar=ar), bv.ConstantVariance()) for ar in (1, 2)}
    fits = {str(ar): m.sample(y, chains=2, seed=1, progress=False) for ar, m in models.items()}
    options = {"horizon": 2, "min_observations": 52, "seed": 1}
    rough, exact = (fits["1"].lfo(method=method, **options) for method in ("approx", "exact"))
    np.testing.assert_allclose(rough.elpd_i, exact.elpd_i, atol=0.05)
    assert rough.n_refits < exact.n_refits == 7
    single = fits["1"].lfo(min_observations=59, seed=1).elpd
    fc = models[1].sample(y[:59], seed=2, progress=False).forecast(seed=1)
    assert single == pytest.approx(fc.logpdf(y).item(), abs=0.03)
    too_few = pytest.warns(bv.BayesvolWarning, match="p_worse is NaN")
    with too_few, pytest.warns(bv.BayesvolWarning, match="different dates"):
        assert bv.compare(fits, "lfo", **options).loc["1", "elpd"] == pytest.approx(rough.elpd)


@pytest.mark.parametrize("columns", ["gdp", ["gdp", "consumption"]])
def test_a_pool_is_the_mixture(columns):
    y = bv.growth(bv.datasets.load("us_macro"))[columns]
    models = {"walk": bv.RandomWalk(), "regimes": bv.MarkovSwitching(1)}
    parts = {name: model.fit(y[:-2]).forecast(2, seed=1) for name, model in models.items()}
    mixed = bv.pool(parts, pd.DataFrame({"weight": {"regimes": 0.7, "walk": 0.3}}))
    for result in (lambda fc: np.exp(fc.logpdf(y)), lambda fc: fc.cdf(y), lambda fc: fc.mean):
        expected = 0.3 * result(parts["walk"]) + 0.7 * result(parts["regimes"])
        np.testing.assert_allclose(result(mixed), expected)
    np.testing.assert_allclose(mixed.paths.var("path"), mixed.variance, rtol=0.06)
