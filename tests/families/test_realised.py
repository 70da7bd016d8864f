"""Realised measures: making them, HAR, and realised GARCH."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv

ZERO = bv.Mean(constant=False)
HAR = bv.Univariate(bv.Mean(har=(1, 5, 22)), bv.ConstantVariance())
MODEL = bv.Univariate(variance=bv.RealisedGARCH())


@pytest.fixture(scope="module")
def measure():
    return bv.realised_variance(bv.datasets.load("sp500_ohlc"), "parkinson")


def test_hansen_huang_and_shek(shared):
    data = 100 * shared("spyreal.csv", index_col=0, parse_dates=True)
    y = data["SPY_OC"]["2002-01-07":"2007-12-31"]
    model = bv.Univariate(ZERO, bv.RealisedGARCH(2, 1), start=0.748852)
    wanted = [0.041246, 0.450677, -0.176043, 0.70121, -0.179995, 1.037492, -0.06781, 0.070158]
    est = model.fit(y, realised=data["SPY_RK"])
    np.testing.assert_allclose(est.params, [*wanted, 0.381274], atol=1e-4)
    assert est.loglik == pytest.approx(-2388.754, abs=1e-3)
    table = bv.compare({"realised": est, "garch": bv.Univariate(ZERO).fit(y)})
    assert table.loc["realised", "loglik"] == pytest.approx(-1710.340, abs=5e-3)
    assert table.loc["realised", "parameters"] == 4


def test_a_forecast_simulates_the_measure(sp500, measure):
    p = (est := MODEL.fit(sp500, realised=measure)).params
    ahead, gamma = est.forecast(2, paths=50_000, seed=0).variance, p["gamma[1]"]
    a, b = gamma * p["tau[1]"], gamma * p["tau[2]"]
    logs = (
        p["omega"] + gamma * p["xi"] + (p["beta[1]"] + gamma * p["loading"]) * np.log(ahead.iloc[0])
    )
    logs += (gamma * p["noise"]) ** 2 / 2 - b + a * a / (2 - 4 * b) - np.log(1 - 2 * b) / 2
    assert ahead.iloc[1] == pytest.approx(np.exp(logs), rel=2e-3)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_a_backtest_reads_no_later_measure(sp500, measure):
    def table(measure):
        options = {"window": 595, "horizons": (1, 2), "seed": 0, "paths": 200}
        return bv.backtest({"m": MODEL}, sp500[:600], realised=measure, **options).table

    before, after = (
        table(measure),
        table(measure * np.where(measure.index > sp500.index[596], 9, 1)),
    )
    early = before["origin"] <= sp500.index[596]
    np.testing.assert_allclose(after["variance"][early], before["variance"][early], rtol=1e-9)
    assert (after["variance"] > before["variance"])[~early].all()


def test_each_series_gets_its_own_measure(sp500, measure):
    y, x = pd.DataFrame({"a": sp500, "b": 2 * sp500}), pd.DataFrame({"b": measure**2, "a": measure})
    found = bv.fit_many(MODEL, y, realised=x, progress=False).params["loading"]
    assert found["b"] == pytest.approx(2 * found["a"], rel=1e-3)
    with pytest.raises(bv.BayesvolError, match="a column for each"):
        bv.fit_many(MODEL, y, realised=measure)
    with pytest.raises(bv.BayesvolError, match="a column for each"):
        bv.backtest({"m": MODEL}, y.assign(b=y["b"] ** 2), window=5000, realised=measure)


def test_refusals_and_their_advice(sp500):
    x = bv.realised_variance(bv.datasets.load("sp500_ohlc"), "rogers-satchell")
    with pytest.raises(bv.BayesvolError, match="Set any zeros to NaN"):
        MODEL.fit(sp500, realised=x)
    assert MODEL.fit(sp500, realised=x.where(x > 0), missing="skip").converged
    with pytest.raises(bv.BayesvolError, match="needs a realised measure"):
        MODEL.fit(sp500)
    with pytest.raises(bv.BayesvolError, match="takes no realised"):
        bv.Univariate().fit(sp500, realised=x)
    with pytest.raises(bv.BayesvolError, match="cannot be a margin"):
        bv.Multivariate(variance=bv.RealisedGARCH())


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_har_is_highfrequencys(shared):
    est = HAR.fit(shared("spy_realised.csv", index_col=0, parse_dates=True)["RV5"])
    assert est.nobs == 1473
    wanted = [1.160000921e-05, 0.2953165771, 0.2813334173, 0.1471632893]
    np.testing.assert_allclose(est.params[["mu", "phi[1]", "phi[5]", "phi[22]"]], wanted, rtol=1e-6)


@pytest.mark.parametrize("kind", [bv.Univariate, bv.StochasticVolatility, bv.Multivariate])
def test_har_is_an_autoregression_with_shared_coefficients(measure, kind):
    y = np.log(measure[:200])
    y.iloc[[50, 51, 197]] = np.nan
    rest = {"mu": -0.1, "omega": 0.1, "alpha": 0.1, "beta": 0.7}
    if kind is bv.StochasticVolatility:
        rest = {"mu": -0.1, "level": 0, "persistence": 0.5, "sigma": 0.2}
    column = (-1, 1) if kind is bv.Multivariate else -1
    har, ar = (
        kind(mean).fix(y, rest | {"phi": np.reshape(phi, column)}, missing="skip")
        for mean, phi in ((bv.Mean(har=(1, 4)), [0.3, 0.4]), (bv.Mean(ar=4), [0.4, 0.1, 0.1, 0.1]))
    )
    assert har.loglik == pytest.approx(ar.loglik)
    np.testing.assert_allclose(har.forecast(6, seed=0).paths, ar.forecast(6, seed=0).paths)


def test_har_keeps_to_stationary_values():
    for phi in ([0.5, 0.4, 0.2], [-1.5, 0.5, 0.5]):
        with pytest.raises(bv.BayesvolError, match="outside what the model permits"):
            HAR.simulate({"mu": 0, "phi": phi, "omega": 1}, 100)
    with pytest.raises(bv.BayesvolError, match="Leave out ar="):
        bv.Mean(ar=1, har=(1, 5))


@pytest.fixture(scope="module")
def ticks():
    """400 days of a Brownian log price, whose variance over each day's 1,440 minutes is 4."""
    index = pd.date_range("2020-01-01", periods=400 * 1440, freq="min", tz="Asia/Tokyo")
    moves = np.random.default_rng(0).normal(0, 2 / 1440**0.5, len(index))
    return pd.Series(50 * np.exp(moves.cumsum() / 100), index)


@pytest.mark.parametrize("method", ["parkinson", "garman-klass", "rogers-satchell"])
def test_ranges_measure_a_brownian_motions_variance(ticks, method):
    found = bv.realised_variance(ticks.resample("D").ohlc().rename(columns=str.title), method)
    # Minutes miss each extreme by 0.5826 of their own deviation (Asmussen, Glynn and Pitman 1995).
    missed = {"parkinson": 1, "garman-klass": np.log(4), "rogers-satchell": 1.38}[method] * 0.141
    assert found.mean() == pytest.approx(4 - missed, abs=3 * stats.sem(found))


def test_intraday_returns_stay_within_their_local_day(ticks):
    prices = ticks[: 3 * 1440] * np.repeat([1, 2, 1], 1440)
    prices.iloc[100] = np.nan
    days = prices.dropna().groupby(lambda stamp: stamp.date())
    plain = days.apply(lambda day: (np.diff(100 * np.log(day)) ** 2).sum())
    found = bv.realised_variance(pd.DataFrame({"a": prices, "b": prices**2}))
    np.testing.assert_allclose(found, np.c_[plain, 4 * plain])
    assert found.index[0] == pd.Timestamp("2020-01-01")


def test_bad_prices():
    prices = bv.datasets.load("sp500_ohlc")[:30]
    for given, method, message in (
        (prices["close"], None, "several timestamps in each day"),
        (prices[["high", "low"]], "garman-klass", "needs the columns"),
        (prices.assign(close=prices["close"] * 0.9), None, "do not hold the day's other prices"),
        (prices - 1250, None, "not positive"),
        (prices, "yang", "method"),
    ):
        with pytest.raises(bv.BayesvolError, match=message):
            bv.realised_variance(given, method)


def test_a_high_fixed_beta_still_finds_the_maximum(sp500, measure):
    y = sp500["2005":"2008-06"]
    model = bv.Univariate(variance=bv.RealisedGARCH(), fixed={"beta": 0.9})
    est, free = model.fit(y, realised=measure), MODEL.fit(y, realised=measure)
    start = dict(free.params) | {"beta[1]": 0.9, "gamma[1]": 0.05, "omega": 0.0}
    assert est.loglik == pytest.approx(model.fit(y, realised=measure, initial=start).loglik)
    assert 0.5 < est.params["loading"] < 2
    with pytest.raises(bv.BayesvolError, match="Use compare"):
        free.lr_test(bv.Univariate().fit(y))


def test_volume_is_no_price():
    index = pd.date_range("2020-01-06 10:00", periods=3, freq="h")
    bars = pd.DataFrame({"open": 1.0, "close": np.exp([0, 0.01, 0.03]), "volume": [5, 9, 2]}, index)
    assert bv.realised_variance(bars).tolist() == pytest.approx([5.0])
