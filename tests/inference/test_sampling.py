import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayesvol as bv

GJR_T = bv.Univariate(variance=bv.GJR(), dist="t")


@pytest.fixture(scope="module")
def post(sp500):
    return GJR_T.sample(sp500.iloc[:600], seed=1, progress=False)


def test_default_priors_sample_the_sp500_cleanly(sp500):
    post = GJR_T.sample(sp500, seed=1, progress=False)
    table = az.summary(post.idata, round_to="none")
    assert not post.idata.sample_stats["diverging"].any()
    assert table["r_hat"].max() < 1.01
    assert table["ess_bulk"].min() > 800
    assert post.converged
    assert sorted(table.index) == sorted(post.params.index)


def test_a_seed_repeats_the_run(sp500, post):
    assert GJR_T.sample(sp500.iloc[:600], seed=1, progress=False).params.equals(post.params)


@pytest.mark.parametrize("factor", [1e-4, 1e4])
def test_scaling_the_data_changes_only_units(sp500, post, factor):
    scaled = GJR_T.sample(factor * sp500.iloc[:600], seed=1, progress=False)
    units = factor ** np.array([1, 2, 0, 0, 0, 0])
    own, other = (az.summary(each.idata, round_to="none")["mcse_mean"] for each in (post, scaled))
    error = np.hypot(own[post.params.index], other[post.params.index] / units)
    assert (abs(scaled.params / units - post.params) < 4 * error).all()
    np.testing.assert_allclose(
        scaled.forecast(5, seed=1).volatility / factor, post.forecast(5, seed=1).volatility, 0.02
    )


def test_chunked_loo_pit_is_arviz_loo_pit(post, monkeypatch):
    monkeypatch.setattr("bayesvol.results.pointwise.CHUNK", 900_000)
    theirs = az.loo_pit(post.predictive(seed=1))["y"]
    np.testing.assert_allclose(post.loo_pit(seed=1), theirs, atol=1e-3)


def test_chunked_loo_is_arviz_loo(post, monkeypatch):
    monkeypatch.setattr("bayesvol.results.pointwise.CHUNK", 500_000)
    monkeypatch.setattr("bayesvol.results.pointwise.SPOOLED", 3)
    ours, theirs = post.loo(), az.loo(post.idata, pointwise=True)
    assert (ours.elpd, ours.se, ours.p) == pytest.approx((theirs.elpd, theirs.se, theirs.p), 1e-3)


def test_pointwise_terms_are_one_step_densities(sp500, post):
    draw = post.idata.posterior.to_dataset().isel(chain=2, draw=7)
    est = GJR_T.fix(sp500.iloc[:600], {name: draw[name].to_numpy() for name in draw})
    nu = est.params["nu"]
    expected = stats.t.logpdf(est.residuals, nu, scale=est.volatility * np.sqrt(1 - 2 / nu))
    np.testing.assert_allclose(post.idata.log_likelihood["y"][2, 7], expected)


def test_arviz_plots_take_the_posterior(post):
    assert az.plot_trace(post.idata, var_names=["nu"]).viz["figure"].item().axes


def test_a_short_run_says_not_to_trust_it(sp500):
    with pytest.warns(bv.BayesvolWarning, match="Do not trust"):
        post = GJR_T.sample(sp500.iloc[:600], draws=20, tune=20, seed=1, progress=False)
    assert not post.converged
    assert "do not trust this run" in str(post.summary())


def test_a_users_prior_is_in_the_users_units(sp500):
    prior = bv.Prior("Normal", mu=300.0, sigma=0.01)
    model = bv.Univariate(variance=bv.GARCH(1, 0), priors={"mu": prior})
    table = model.sample(1000 * sp500.iloc[:300], seed=1, progress=False).summary().table
    assert table.loc["mu", "mean"] == pytest.approx(300.0, abs=0.001)
    assert table.loc["mu", "sd"] == pytest.approx(0.01, rel=0.06)


def test_more_threads_than_tapes_never_mix_their_points(dem2gbp):
    from concurrent.futures import ThreadPoolExecutor

    from bayesvol.inference.modes import Modes
    from bayesvol.ops.tape.callbacks import Callbacks

    modes = Modes(bv.Univariate()._bind(dem2gbp))
    callbacks = Callbacks([modes.tapes(), modes.tapes()], "z")
    native = callbacks.density.ctypes

    def call(point):
        arrays = point, np.empty(4), np.empty(1), callbacks.table
        pointers = [a.ctypes.data_as(t) for a, t in zip(arrays, native.argtypes[1:], strict=True)]
        return [native(4, *pointers), *arrays[2], *arrays[1]]

    points = np.random.default_rng(1).normal(size=(2000, 4))
    with ThreadPoolExecutor(5) as pool:
        found = list(pool.map(call, points))
    function = modes.tapes()[0].function("z")
    np.testing.assert_array_equal(found, [np.hstack([0, *function(point)]) for point in points])
    assert call(np.full(4, np.nan))[0] > 0


@pytest.mark.parametrize("method", ["nuts", "independence"])
def test_separate_modes_are_weighted_by_their_mass(monkeypatch, method):
    """A narrow prior far from the data, with heavy tails, has one mode at each. A grid is truth."""
    from scipy import special, stats

    from bayesvol.families.univariate.problem import UnivariateProblem

    y = 1.25 + stats.zscore(np.random.default_rng(1).normal(size=20))
    priors = {
        "mu": bv.Prior("StudentT", nu=3, mu=0, sigma=0.03),
        "omega": bv.Prior("Exponential", lam=1),
    }
    monkeypatch.setattr(
        UnivariateProblem, "guesses", lambda _: [{"mu": m, "omega": 1} for m in (0, 1)]
    )
    with pytest.warns(bv.BayesvolWarning, match="2 modes of real mass"):
        post = bv.Univariate(variance=bv.ConstantVariance(), priors=priors).sample(
            y, method=method, draws=4000, seed=1, progress=False
        )
    mu, omega = np.linspace(-1, 3, 4001)[:, None], np.linspace(0.1, 10, 500)
    logs = -10 * np.log(omega) - 10 * (1 + (mu - 1.25) ** 2) / omega
    grid = special.softmax(logs + stats.t(3, 0, 0.03).logpdf(mu) - omega).sum(axis=1)
    assert post.converged and post.idata.sample_stats.attrs["method"] == method
    for cut in (0.0, 0.05, 0.4, 1.1):
        share = (post.idata.posterior["mu"] > cut).mean()
        assert share == pytest.approx(grid[mu[:, 0] > cut].sum(), abs=0.025)


def test_a_trend_beside_a_root_near_1_makes_no_funnel():
    model = bv.Univariate(bv.Mean(ar=1, ma=1, trend=True, seasonal=True), bv.GARCH(1, 0))
    post = model.sample(bv.datasets.load("co2"), draws=2000, seed=1, progress=False)
    assert post.converged and not post.idata.sample_stats["diverging"].any()
