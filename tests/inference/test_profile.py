"""Profile likelihood intervals against closed forms and a plain search."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, signal, stats

import bayesvol as bv
from bayesvol.inference import profile
from bayesvol.inference.optimise import Optimum

pytestmark = pytest.mark.filterwarnings("ignore:.*On a bound", "ignore:.*Another maximum")
LINEAR = bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance())


def least_squares(y, level):
    """An AR(1)'s intervals, from LR = n log(1 + t^2 / n) and White's errors."""
    model = sm.OLS(y[1:], sm.add_constant(y[:-1]))
    fit, n = model.fit(), len(y) - 1
    variance = fit.bse**2 * (n - 2) / n
    factor = np.maximum(model.fit(cov_type="HC0").bse ** 2 / variance, 1)
    half = np.sqrt(n * variance * np.expm1(factor * stats.chi2.ppf(level, 1) / n))
    return fit.params, half


@pytest.mark.parametrize(("level", "unit"), [(0.95, 1), (0.5, 1e-5), (0.999, 1e5)])
def test_a_regression_has_the_closed_form(sp500, level, unit):
    y = unit * sp500.to_numpy()[2300:2500]
    centre, half = least_squares(y, level)
    table = LINEAR.fit(y).interval(level, ["mu", "phi"])
    np.testing.assert_allclose(centre - table["lower"], half, rtol=0.002)
    np.testing.assert_allclose(table["upper"] - centre, half, rtol=0.002)


def test_each_country_has_the_closed_form(sp500):
    y = pd.DataFrame(sp500.to_numpy()[2000:2600].reshape(2, -1).T, columns=["a", "b"])
    table = bv.CrossCountry(LINEAR, None, foreign_lags=()).fit(y).interval()
    for name in y:
        centre, half = least_squares(y[name].to_numpy(), 0.95)
        own = table.loc[[f"mu[{name}]", f"phi[1, {name}]"]]
        np.testing.assert_allclose(own["upper"] - centre, half, rtol=0.002)


def garch_loglik(values, y):
    mu, omega, alpha, beta = values
    squares = (y - mu) ** 2
    news = omega + alpha * np.r_[squares.mean(), squares[:-1]]
    h = signal.lfilter([1], [1, -beta], news, zi=[beta * squares.mean()])[0]
    return stats.norm.logpdf(y, mu, np.sqrt(h)).sum()


def test_garch_ends_lie_where_a_plain_profile_has_fallen_enough(dem2gbp):
    y = dem2gbp.to_numpy()
    est = bv.Univariate().fit(y)
    falls = (est.std_errors() / est.std_errors("hessian")) ** 2 * stats.chi2.ppf(0.95, 1) / 2
    for i, (label, ends) in enumerate(est.interval().iterrows()):
        assert ends["lower"] < est.params[label] < ends["upper"]
        for end in ends:
            best = optimize.minimize(
                lambda rest, i=i, end=end: -garch_loglik(np.insert(rest, i, end), y),
                np.delete(est.params, i),
                method="Nelder-Mead",
            )
            assert est.loglik + best.fun == pytest.approx(falls[label], rel=0.005)


def test_an_interval_stops_at_a_bound_and_survives_saving(sp500, tmp_path):
    est = bv.Univariate(variance=bv.GJR(), dist="t").fit(sp500)
    table = est.interval(params="alpha")
    assert table.loc["alpha[1]", "lower"] == 0 < table.loc["alpha[1]", "upper"]
    est.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bv.load(tmp_path / "fit.nc").interval(params="alpha[1]"), table)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (bv.MarkovSwitching(), {"mu": [-2, 1], "sigma": 1, "transition": [[0.8, 0.2], [0.1, 0.9]]}),
        (bv.Multivariate(), {"mu": [0, 0], "omega": 0.2, "alpha": 0.2, "beta": 0.6, "rho": 0.5}),
    ],
)
def test_long_samples_agree_with_standard_errors(model, values):
    est = model.fit(model.simulate(values, 4000, seed=1))
    errors = np.maximum(est.std_errors(), est.std_errors("hessian"))
    table = est.interval()
    np.testing.assert_allclose(table["upper"] - table["lower"], 2 * 1.96 * errors, rtol=0.05)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_a_regime_that_the_data_do_not_need_is_unbounded():
    est = bv.MarkovSwitching().fit(np.random.default_rng(0).normal(size=100))
    with pytest.warns(bv.BayesvolWarning, match="do not bound mu"):
        table = est.interval(params="mu")
    assert np.isinf(table).any(axis=None)


@pytest.fixture(scope="module")
def gdp():
    return bv.growth(bv.datasets.load("us_macro"))["gdp"]


def test_regimes_that_can_change_places_put_every_interval_in_doubt(gdp):
    est = bv.MarkovSwitching(switching=["mean", "variance"]).fit(gdp)
    with pytest.warns(bv.BayesvolWarning, match=r"did not settle for sigma\[1\]"):
        assert est.interval(params="sigma[1]").index.tolist() == ["sigma[1]"]


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_a_search_leaves_a_cusp(gdp):
    model = bv.Univariate(variance=bv.APARCH())
    est = model.fit(gdp)
    table = est.interval()
    for label in ("omega", "gamma[1]", "delta"):
        moved = est.params.to_dict() | {label: 1.02 * est.params[label]}
        assert est.loglik - model.fix(gdp, moved).loglik < stats.chi2.ppf(0.95, 1) / 2
        assert table.loc[label, "upper"] > moved[label]


def test_refusals(sp500):
    est = LINEAR.fit(sp500)
    for params in ([], np.eye(2), 1):
        with pytest.raises(bv.BayesvolError, match="must name some of mu"):
            est.interval(params=params)
    with pytest.raises(bv.BayesvolError, match="level=95"):
        est.interval(95)
    with pytest.raises(bv.BayesvolError, match="params names beta"):
        est.interval(params="beta")
    for other in (LINEAR.fix(sp500, est.params), LINEAR.fit(sp500, method="map")):
        with pytest.raises(bv.BayesvolError, match="interval needs maximum likelihood"):
            other.interval()


def test_an_end_that_no_search_could_approach_is_nan(sp500, monkeypatch):
    monkeypatch.setattr(profile, "ascend", lambda f, layout, u: Optimum(u, 0.0, False, None))
    with pytest.warns(bv.BayesvolWarning, match="did not settle for mu"):
        assert LINEAR.fit(sp500).interval(params="mu").isna().all(axis=None)


def test_intervals_say_when_they_are_not_robust(gdp):
    est = bv.Univariate(variance=bv.APARCH()).fit(gdp)
    with pytest.warns(bv.BayesvolWarning, match="no robust errors"):
        est.interval(params="beta")
