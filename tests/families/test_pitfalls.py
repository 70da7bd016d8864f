"""Inputs that break other packages, for each family that they apply to."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv

pytestmark = pytest.mark.filterwarnings("ignore:On a bound")
NAMES = ["sp500", "nasdaq"]
ONE = bv.Univariate | bv.MarkovSwitching | bv.StochasticVolatility
FAMILIES = {
    "univariate": bv.Univariate(dist="t"),
    "regimes": bv.MarkovSwitching(switching=("variance",)),
    "stochastic": bv.StochasticVolatility(leverage=True),
    "multivariate": bv.Multivariate(correlation="dcc"),
    "spillovers": bv.Multivariate(spillovers="shocks"),
    "bekk": bv.BEKK(diagonal=True),
    "countries": bv.CrossCountry(
        bv.Univariate(), pd.DataFrame([[0, 1], [1, 0]], NAMES, NAMES), foreign_lags=()
    ),
}


@pytest.fixture(scope="module", params=FAMILIES)
def model(request):
    return FAMILIES[request.param]


@pytest.fixture(scope="module")
def levels(model):
    both = pd.concat(map(bv.datasets.load, NAMES), axis=1).iloc[2000:3001]
    return both["sp500"] if isinstance(model, ONE) else both


@pytest.fixture(scope="module")
def y(levels):
    return bv.growth(levels)


@pytest.fixture(scope="module")
def x(y):
    return pd.Series(np.random.default_rng(1).normal(size=len(y)), y.index, name="news")


@pytest.fixture(scope="module")
def est(model, y):
    return model.fit(y)


@pytest.mark.parametrize("factor", [1e-4, 1e-2, 1e6])
def test_any_scale_gives_the_same_fit_in_the_users_units(model, y, est, factor):
    scaled = model.fit(factor * y)
    np.testing.assert_allclose(scaled.volatility / factor, est.volatility, rtol=1e-4)
    np.testing.assert_allclose(scaled.forecast().mean / factor, est.forecast().mean, rtol=1e-3)


def test_missing_ends_are_trimmed_and_shown(model, levels, est, x):
    raw = 100 * np.log(levels).diff()
    trimmed = model.fit(raw)
    assert trimmed.loglik == pytest.approx(est.loglik)
    assert "Trimmed 1 row" in str(trimmed.summary())
    assert model.fit(raw.iloc[1:], x=x.shift()).nobs == est.nobs - 1


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_gap_is_named_and_can_be_dropped(model, y, est, value):
    holed = y.copy()
    holed.loc["2008-03-04"] = value
    with pytest.raises(bv.BayesvolError, match='sp500.*2008-03-04.*missing="drop"'):
        model.fit(holed)
    assert model.fit(holed, missing="drop").nobs == est.nobs - 1


def test_regressors_are_used_aligned_and_needed_in_forecasts(model, y, x):
    y = y.add(2 * x, axis=0)
    est = model.fit(y, x=x)
    np.testing.assert_allclose(est.params.filter(like="news"), 2, atol=0.15)
    for form in (x.to_numpy(), x.iloc[::-1]):
        assert model.fit(y, x=form).loglik == pytest.approx(est.loglik)
    with pytest.raises(bv.BayesvolError, match="has no row for"):
        model.fit(y, x=x.shift(1, "D"))
    with pytest.raises(bv.BayesvolError, match="'news'.*2010-12-"):
        est.forecast(2)
    moved = est.forecast(x=[1.0]).mean - est.forecast(x=[0.0]).mean
    np.testing.assert_allclose(moved, 2, atol=0.15)


def test_too_few_observations(model, y):
    with pytest.raises(bv.BayesvolError, match=r"needs at least \d+ observations"):
        model.fit(y.iloc[:6])


def test_levels_fit_with_a_warning(model, levels):
    with pytest.warns(bv.BayesvolWarning) as caught:
        model.fit(levels)
    assert any("looks like levels" in str(each.message) for each in caught)


def test_a_constant_series_is_named(model, y):
    with pytest.raises(bv.BayesvolError, match="constant in 'sp500'"):
        model.fit(0 * y + 1)


def test_trading_days_are_kept(est, y):
    assert est.volatility.index.equals(y.index[-est.nobs :])
    assert (est.forecast(7).mean.index.day_of_week < 5).all()
    dates = pd.to_datetime(["2011-01-03", "2011-01-05"])
    assert list(est.forecast(2, dates=dates).mean.index) == list(dates)


@pytest.mark.parametrize("variance", [bv.GARCH(), bv.EGARCH(), bv.APARCH()], ids=str)
def test_a_tiny_variance_regressor(dem2gbp, variance):
    model, x = bv.Univariate(variance=variance), 1.0 * (np.arange(len(dem2gbp)) % 7 == 0)
    plain, tiny = (model.fit(dem2gbp, variance_x=size * x) for size in (1, 1e-6))
    assert tiny.params.iloc[-1] * 1e-6 == pytest.approx(plain.params.iloc[-1], rel=1e-3)
    assert plain.loglik > model.fit(dem2gbp).loglik


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("dist", ["normal", "ged"])
@pytest.mark.parametrize("variance", [bv.GJR(), bv.EGARCH(), bv.TGARCH(), bv.APARCH()], ids=str)
def test_many_exact_zeros(dem2gbp, variance, dist):
    y = dem2gbp.where(np.random.default_rng(1).random(len(dem2gbp)) > 0.4, 0.0)
    est = bv.Univariate(bv.Mean(constant=False), variance, dist).fit(y)
    assert np.isfinite([est.loglik, *est.params]).all()
    assert est.converged or est.warnings
    assert est.std_errors().notna().all() or "NaN" in str(est.summary())


def test_the_random_walk_meets_the_same_inputs():
    model, y = bv.RandomWalk(), bv.growth(bv.datasets.load("us_gdp"))
    expected = (y.diff() ** 2).mean()
    for factor in (1e-4, 1e6):
        assert model.fit(factor * y.shift()).params["omega"] == pytest.approx(
            factor**2 * (y.shift().diff() ** 2).mean()
        )
    assert model.fit(y.to_numpy()).params["omega"] == pytest.approx(expected)
    for data, text in [
        (y.mask(y.index == "1980Q1"), "1980Q1"),
        (y[:3], "at least"),
        (0 * y, "constant"),
    ]:
        with pytest.raises(bv.BayesvolError, match=text):
            model.fit(data)
    with pytest.raises(bv.BayesvolError, match="takes no x"):
        model.fit(y, x=y)


def test_a_fall_in_variance_is_estimable():
    y = bv.growth(bv.datasets.load("us_gdp"))
    est = bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance(breaks="1984Q1")).fit(y)
    halves = [(part**2).mean() for part in (est.residuals[:"1983"], est.residuals["1984":])]
    np.testing.assert_allclose(est.params.iloc[2:].cumsum(), halves)
    assert est.forecast(8, seed=1).volatility.iloc[-1] ** 2 == pytest.approx(halves[1])


def test_a_given_first_variance_leaves_the_mean_its_burn_in():
    values = {"mu": 1, "phi": 0.95, "omega": 1e-6, "alpha": 0.1, "beta": 0.1}
    y = bv.Univariate(bv.Mean(ar=1), start=1e-6).simulate(values, 50, seed=1)
    np.testing.assert_allclose(y, 20, atol=0.05)


def test_habits_from_other_packages_are_refused(sp500):
    with pytest.raises(TypeError, match="positional"):
        bv.GJR(1, 1, 1)
    with pytest.raises(bv.BayesvolError, match="^The Series given as mean.*Data go to fit"):
        bv.Univariate(sp500)
    with pytest.raises(bv.BayesvolError, match="write variance=GJR"):
        bv.Univariate(bv.GJR())
    with pytest.raises(bv.BayesvolError, match="goes to sample"):
        bv.MarkovSwitching(4, chains=4)
