"""Switching models against enumeration, published values, statsmodels and simulation."""

import enumeration
import naive
import numpy as np
import pandas as pd
import pytensor
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.stattools import acf

import bayesvol as bv
from bayesvol.families.regimes import em
from bayesvol.inference import estimation
from bayesvol.inference.forward import draw_priors
from bayesvol.problem.programs import locate, run
from models import nz_regimes

Switching = bv.MarkovSwitching
pytestmark = pytest.mark.filterwarnings("ignore:On a bound", "ignore:Another maximum")

P = np.array([[0.8, 0.2], [0.1, 0.9]])
P3 = np.array([[0.7, 0.2, 0.1], [0.05, 0.8, 0.15], [0.3, 0.1, 0.6]])
BOTH, ALL = ("mean", "variance"), ("mean", "variance", "ar")
TWO = {"mu": [-1.0, 1.0], "sigma": [1.2, 0.6], "transition": P}
CASES = {
    "exact-3": (Switching(2, 3, BOTH), TWO | {"phi": [0.5, -0.3, 0.2]}),
    "deviation-exact": (Switching(2, 2, form="deviation"), TWO | {"sigma": 0.8, "phi": [0.4, 0.2]}),
    "three": (
        Switching(3, 0, BOTH, dist="t"),
        {"mu": [-2, 0, 2], "sigma": [1, 0.5, 0.7], "transition": P3, "nu": 7},
    ),
} | {
    form: (Switching(2, 2, ALL, form), TWO | {"phi": [[0.5, 0.1], [-0.2, 0.3]]})
    for form in ("standardised", "deviation", "intercept")
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    model, values = CASES[request.param]
    return model, values, model.simulate(values, 200_000, seed=1)


@pytest.fixture(scope="module")
def gdp():
    return bv.growth(bv.datasets.load("us_gdp"))


@pytest.fixture(scope="module")
def quarterly(shared):
    def read(name):
        table = shared(name, index_col=0)
        return table.set_axis(pd.PeriodIndex(table.index, freq="Q")).iloc[:, 0]

    return read


def test_the_sum_over_every_path(case):
    model, values, y = case
    k, y = model.states, y[: 12 - 2 * model.states]
    p = values | {name: np.zeros(k) + values[name] for name in ("mu", "sigma")}
    p["phi"] = np.reshape(values.get("phi", []), (model.ar, -1 if model.ar else 1)) + np.zeros(k)
    enumeration.check(model.fix(y, values), p, y, values["transition"])


def test_two_chains_and_a_regressor_against_every_path(gdp):
    y, x, q = gdp[:5], np.arange(5.0) % 2, np.array([[0.7, 0.3], [0.4, 0.6]])
    values = {"mu": [0.2, -1, 1], "sigma": [0.5, 1], "phi": 0.3, "x": 0.4}
    est = Switching.two_chain().fix(
        y, values | {"growth_stay": [0.8, 0.9], "volatility_stay": [0.7, 0.6]}, x=x
    )
    p = {"mu": np.array([0.2, -1, 1, 1]), "sigma": np.array([0.5, 1] * 2), "known": 0.4 * x}
    enumeration.check(est, p | {"phi": np.full((1, 4), 0.3)}, y, np.kron(P, q))
    est = Switching.hamilton_outliers().fix(
        y, {"mu": [0.2, 1], "sigma": 0.5, "phi": 0.3, "growth_stay": [0.8, 0.9]}
    )
    p = {
        "mu": np.array([0.2, 0.2, 1, 1]),
        "sigma": np.array([0.5, 1.5] * 2),
        "phi": np.full((1, 4), 0.3),
    }
    enumeration.check(est, p, y, np.kron(P, [[0.99, 0.01]] * 2))


def test_forecasts_follow_from_the_likelihood(case):
    model, values, y = case
    enumeration.check_forecast(model, values, y[:30])


def test_gradient_and_jacobian(case):
    model, values, y = case
    problem = model._bind(y[:100])
    u, function = locate(problem, problem.layout.pack(values)), estimation.objective(problem, "map")
    slopes = [(function(u + d)[0] - function(u - d)[0]) / 2e-6 for d in 1e-6 * np.eye(len(u))]
    np.testing.assert_allclose(function(u)[1], slopes, rtol=1e-5, atol=1e-5)
    naive.check_jacobian(problem, u)


def test_recovery_diagnostics_and_implied_moments(case):
    model, values, y = case
    est, truth = model.fit(y[:1500]), model.fix(y[:1500], values)
    assert (abs(est.params - truth.params) < 4 * est.std_errors()).all()
    assert truth.diagnose()["pvalue"].min() > 1e-3
    np.testing.assert_allclose(truth.autocorrelations(6)["value"], acf(y, nlags=6)[1:], atol=0.012)


def test_hamiltons_model_whatever_the_seed(quarterly):
    y, model = (
        quarterly("us_gnp_hamilton.csv"),
        Switching(2, 4, form="deviation", start="conditional"),
    )
    for seed in range(5):
        est = model.fit(y, seed=seed)
        assert est.loglik == pytest.approx(-181.26339, abs=1e-5)
    phi, stay = [0.013486, -0.057521, -0.246983, -0.212923], [0.754673, 0.904085]
    published = [-0.358811, 1.163516, np.exp(-0.262658), *phi, *stay]
    np.testing.assert_allclose(est.params.iloc[[*range(8), 10]], published, atol=2e-5)
    p = est.params.to_numpy()
    peer = MarkovAutoregression(y, 2, 4, switching_ar=False).smooth(
        [p[7], p[9], *p[:2], p[2] ** 2, *p[3:7]]
    )
    for kind in ("smoothed", "filtered", "predicted"):
        expected = getattr(peer, f"{kind}_marginal_probabilities")
        np.testing.assert_allclose(est.regime_probabilities(kind), expected, atol=1e-6)
    np.testing.assert_allclose(est.durations()["value"], peer.expected_durations)
    points = est.turning_points()  # Hamilton (1989) dates a recession from 1974Q1 to 1975Q1.
    assert list(points["1973":"1975"].index.astype(str)) == ["1973Q4", "1975Q1"]
    assert est.spells("low growth")["length"].sum() == (est.probability("low growth") >= 0.5).sum()


@pytest.mark.filterwarnings("ignore:Regime 1 is almost empty", "ignore:Low growth holds")
@pytest.mark.parametrize("seed", range(5))
def test_both_new_zealand_optima(quarterly, seed):
    est = Switching.hamilton().fit(
        bv.growth(quarterly("nz_gdp_production.csv"))[:"2019"], seed=seed
    )
    assert est.loglik == pytest.approx(-137.3369, abs=1e-4)
    np.testing.assert_allclose(
        est.params, [-0.0289, 0.9041, 0.6318, 0.048, 0.9117, 0.9631], atol=5e-4
    )
    y = 100 * quarterly("nz_gdp_gvar_1979.csv").diff()[:"2000"]
    est = Switching.hamilton().fit(y, seed=seed)
    assert est.loglik == pytest.approx(-123.0056, abs=1e-4)
    np.testing.assert_allclose(est.params, [-2.7065, 0.5434, 0.9519, 0.2761, 0, 0.9858], atol=5e-4)
    assert any("almost empty" in text for text in est.warnings)
    lasting = Switching.hamilton().fit(y, min_stay=0.5, seed=seed)
    assert lasting.params.filter(like="stay").min() >= 0.5


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (Switching.hamilton(), 6),
        (Switching.hamilton_outliers(), 6),
        (Switching.hamilton_mixture(), 8),
        (Switching.mpq(), 11),
        (Switching.two_chain((1, 2, 3, 4), (1, 2, 3, 4)), 13),
        (Switching(3, switching=BOTH), 12),
    ],
    ids=str,
)
def test_counts_em_and_relabelling(gdp, model, count):
    problem, rng = model._bind(gdp), np.random.default_rng(1)
    assert problem.layout.free == count
    parts, y = (problem.emission, problem.chain.kind), gdp.to_numpy()[None]
    p, heights = em.scattered(*parts, y, rng), []
    for _ in range(12):
        loglik, p = em.step(*parts, y, p)
        heights.append(loglik)
    assert np.diff(heights[1:], axis=0).min() > -1e-6
    rows = draw_priors(problem, 40, np.random.default_rng(1))
    ordered = problem.canonical(rows)
    assert (ordered != rows).any()
    np.testing.assert_allclose(problem.canonical(ordered), ordered)
    for a, b in zip(rows, ordered, strict=True):
        np.testing.assert_allclose(
            *(run(problem, theta, "loglik")[0] for theta in (a, b)), atol=1e-9
        )


def test_one_state_is_the_exact_autoregression(gdp):
    est, peer = Switching(1, ar=2).fit(gdp), ARIMA(gdp, order=(2, 0, 0)).fit()
    assert (est.loglik, est.bic) == pytest.approx((peer.llf, peer.bic), abs=1e-4)


def test_the_papers_estimates_of_trend_volatility_and_signal(gdp):
    model, values = Switching(2, 1, BOTH), TWO | {"phi": 0.5}
    est, law = model.fix(gdp, values), enumeration.stationary(P)
    chances, mu, variances = est.regime_probabilities(), np.array([-1, 1]), np.array([1.44, 0.36])
    np.testing.assert_allclose(est.trend, chances @ mu)
    np.testing.assert_allclose(est.regime_variance, chances @ variances / 0.75)
    assert est.signal_to_noise() == pytest.approx(
        0.75 * law @ (mu - law @ mu) ** 2 / (law @ variances)
    )
    np.testing.assert_allclose(est.probability("high volatility"), chances[1])
    drawn = (est.sample_regimes(4000, seed=1) == 2).mean(axis=1)
    np.testing.assert_allclose(drawn, est.probability([2]), atol=0.04)


@pytest.mark.slow
@pytest.mark.filterwarnings(
    "ignore:Do not trust.*mu", "ignore:The posterior has", "ignore:two. it did not converge"
)  # These data hardly identify the means.
@pytest.mark.filterwarnings("ignore:Low growth holds")
def test_the_great_moderation(gdp):
    model = Switching.two_chain((1, 1, 2, 2), (1, 2, 1, 2))
    fits = {
        "qmle": model.fit(gdp, min_stay=0.5),
        "posterior": model.sample(gdp, seed=1, progress=False),
    }
    for fit in fits.values():
        high = fit.probability("high volatility")
        assert high["1970":"1983"].mean() > 0.85
        assert high["1985":"1989"].mean() < 0.15
        assert (
            fit.switch_date("low volatility", ("1981", "1992"), seed=1)["1983Q3":"1985"].sum() > 0.6
        )
    assert (fit.idata.posterior["mu"].diff("level") > 0).all()
    assert set(bv.compare_regimes(fits, "low volatility").index) == set(fits)
    assert len(bv.plot_regimes(fits).axes) == len(fit.plot("volatility").axes) == 2
    null = Switching(1, ar=1).sample(gdp, seed=1, progress=False)
    assert bv.compare({"null": null, "two": fit}).index[0] == "two"
    assert abs(fit.loo_pit(seed=1).mean() - 0.5) < 0.05


@pytest.mark.filterwarnings("ignore:y looks like", "ignore:Do not trust", "ignore:Take care")
@pytest.mark.filterwarnings("ignore:The fit misses")  # Two regimes cannot hold three levels.
def test_rival_modes_are_reported():
    y = np.repeat([-4.0, 0, 4, 0, -4, 4], 40) + np.random.default_rng(1).normal(0, 0.1, 240)
    with pytest.warns(bv.BayesvolWarning, match="modes of real mass"):
        post = Switching().sample(np.r_[y, -y[::-1]], draws=200, tune=200, seed=1, progress=False)
    # Reversed and negated, the data are the same. So the middle level joins each side as often.
    assert float((post.idata.posterior["mu"].sum("regime") > 0).mean()) == pytest.approx(
        0.5, abs=0.1
    )
    assert "Modes" in str(post.summary())


def test_the_pymc_model_has_the_same_density(gdp):
    model = Switching(2, 1, BOTH)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        import pymc as pm

        point = pm.find_MAP(model=model.build(gdp), progressbar=False)
    found = np.hstack([point[name].ravel() for name in ("mu", "sigma", "phi", "transition")])
    np.testing.assert_allclose(found, model.fit(gdp, method="map").params, atol=2e-3)


@pytest.mark.filterwarnings("ignore:The optimiser did not")
@pytest.mark.parametrize("switching", [("mean",), BOTH])
@pytest.mark.filterwarnings("ignore:The residual of y at 80")
def test_more_regimes_than_the_data_support(switching):
    y = np.r_[
        np.random.default_rng(1).normal(size=80), 50.0, np.random.default_rng(2).normal(size=20)
    ]
    with pytest.warns(bv.BayesvolWarning, match=r"[Rr]egimes? \d"):
        est = Switching(4, switching=switching).fit(y)
    assert np.isfinite(est.params).all()
    assert (abs(est.forecast(20, seed=1).interval(0.99)) < 500).all(axis=None)


def test_labels_do_not_swap_between_series():
    model, values = CASES["deviation-exact"]
    for seed in range(6):
        assert (
            model.fit(model.simulate(values, 300, seed=seed))
            .params.iloc[:2]
            .is_monotonic_increasing
        )


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize(
    "model", [Switching.hamilton(), Switching.hamilton_mixture(), Switching.mpq()], ids=str
)
def test_growth_that_includes_2020(quarterly, model):
    est = model.fit(bv.growth(quarterly("nz_gdp_production.csv")))
    assert np.isfinite([est.loglik, *est.params]).all()
    assert 0 < est.trend[:"2019"].median() < 1.5
    assert 0 < est.forecast(40, seed=1).quantile(0.5).iloc[-1] < 1.5


def test_the_new_zealand_tables(shared_path):
    y = nz_regimes.read(shared_path("nz_gdp_production.csv"), shared_path("nz_gdp_sectors.csv"))
    counts = nz_regimes.tables(y)["Table 4: estimates"].loc["k"].unstack()
    assert counts["ours"].equals(counts["paper"])


@pytest.mark.filterwarnings("ignore:y looks like")
@pytest.mark.parametrize(
    ("model", "values"),
    [
        (Switching(2, 1, ["ar"]), {"mu": 0, "sigma": 1, "phi": [[-0.5, 0.7]], "transition": P}),
        (Switching(), {"mu": [0, 60], "sigma": 1, "transition": [[0.9, 0.1], [0.1, 0.9]]}),
    ],
)
def test_regimes_in_the_lags_alone_or_far_apart(model, values):
    y = model.simulate(values, 1000, seed=1)
    est = model.fit(y)
    assert (abs(est.params - model.fix(y, values).params) < 4 * est.std_errors()).all()
    assert len(est.plot().axes) == 2


def test_the_figure_has_the_papers_triangular_average(gdp):
    line = Switching(2, 0, BOTH).fix(gdp, TWO).plot().axes[0].lines[1].get_ydata()
    weights = np.array([1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1]) / 36
    np.testing.assert_allclose(line[5:-5], np.convolve(gdp, weights, "valid"))
