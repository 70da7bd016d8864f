"""Stochastic volatility, from data to the numbers that a user reads."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from latent import dense, particles
from scipy import special, stats

import bayesvol as bv
from bayesvol.cli.inputs import model_from

ZERO = bv.Mean(constant=False)
SV = bv.StochasticVolatility
USUAL = {"level": 0.1, "persistence": 0.9, "sigma": 0.35, "leverage": -0.6}
NAMES = ("level", "persistence", "sigma")


def values(*numbers, **more):
    return dict(zip(NAMES, numbers, strict=True)) | more


def demeaned(y):
    return y - y.mean()


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[2000:2600]


@pytest.fixture(scope="module")
def post(y):
    return SV(leverage=True).sample(y, draws=300, seed=1, progress=False)


@pytest.fixture(scope="module")
def pound(shared):
    return demeaned(shared("gbpusd_ksc.csv").iloc[:, -1])


@pytest.mark.parametrize(
    ("p", "loglik"),
    [
        (values(-9.610865, 0.979034, 0.222440), 11719.358),
        (values(-9.560743, 0.984925, 0.185767, nu=10.0864), 11730.889),
        (values(-9.573765, 0.967721, 0.273444, leverage=-0.748695), 11812.082),
    ],
)
def test_likelihood_at_stochvoltmbs_estimates(shared, p, loglik):
    model = SV(ZERO, "leverage" in p, "t" if "nu" in p else "normal")
    y = shared("sp500_stochvoltmb.csv").iloc[:, -1]
    assert model.fix(y, p).loglik == pytest.approx(loglik, abs=1e-3)


def test_the_maximum_on_the_pound(pound):
    fit = SV(ZERO).fit(pound)
    np.testing.assert_allclose(fit.params, [-0.91934, 0.97413, 0.17148], atol=1e-4)
    assert fit.loglik == pytest.approx(-918.6526, abs=1e-4)
    ends = fit.interval(params="sigma").iloc[0]
    assert ends["lower"] < 0.17148 - fit.std_errors()["sigma"] < 0.17148 < ends["upper"]


def test_the_maximum_with_leverage(sp500):
    y = demeaned(sp500)
    assert SV(ZERO).fix(y, values(-0.2, 0.985, 0.18)).loglik == pytest.approx(-6862.2376, abs=1e-4)
    fit = SV(ZERO, leverage=True).fit(y)
    np.testing.assert_allclose(fit.params, [-0.2124, 0.97413, 0.22899, -0.7746], atol=2e-4)
    assert fit.loglik == pytest.approx(-6734.887, abs=1e-3)


def reweighted(model, y, log_prior, draws):
    """Means and deviations under priors on transformed values, which `Prior` cannot state."""
    found = model.sample(y, draws=draws, seed=1, progress=False).idata.posterior
    table = found.to_dataset().to_dataframe()
    weights = special.softmax(log_prior(table) - stats.norm.logpdf(table.persistence, 0.8, 0.4))
    mean = weights @ table
    return mean, np.sqrt(weights @ (table - mean) ** 2)


def test_the_posterior_of_kim_shephard_and_chib(pound):
    def log_prior(d):
        own = stats.invgamma.logpdf(d.sigma**2, 2.5, scale=0.025) + np.log(d.sigma)
        return own + stats.beta.logpdf((d.persistence + 1) / 2, 20, 1.5) + 2 * d.sigma**2

    priors = {"level": bv.Prior("Normal", mu=0, sigma=10)}
    mean, sd = reweighted(SV(ZERO, priors=priors), pound, log_prior, 1000)
    np.testing.assert_allclose((mean - [0, 0.97779, 0.15850])[1:] / sd[1:], 0, atol=0.2)
    np.testing.assert_allclose(sd[1:], [0.011, 0.032], rtol=0.1)


@pytest.mark.parametrize(
    ("options", "means", "sds"),
    [
        ({}, [-0.196, 0.9832, 0.1866], [0.166, 0.0035, 0.0140]),
        ({"leverage": True}, [-0.205, 0.9736, 0.2308, -0.769], [0.087, 0.0031, 0.0140, 0.029]),
    ],
)
def test_the_posterior_of_stochvol(sp500, options, means, sds):
    def log_prior(d):
        total = stats.beta.logpdf((d.persistence + 1) / 2, 5, 1.5)
        if "leverage" in d:
            total += stats.beta.logpdf((d.leverage + 1) / 2, 4, 4) + 2 * d.leverage**2
        return total

    priors = {
        "level": bv.Prior("Normal", mu=0, sigma=100),
        "sigma": bv.Prior("HalfNormal", sigma=1),
    }
    mean, sd = reweighted(SV(ZERO, priors=priors, **options), demeaned(sp500), log_prior, 300)
    np.testing.assert_allclose((mean - means) / sds, 0, atol=0.3)
    np.testing.assert_allclose(sd, sds, rtol=0.15)


def test_the_whole_mean_and_regressors_in_the_variance():
    rng, dates = np.random.default_rng(0), pd.period_range("1990Q1", periods=80, freq="Q")
    y, x, w = (pd.Series(rng.normal(0.5, 1, 80), dates, name=name) for name in "yxw")
    mean = bv.Mean(ar=1, ma=1, trend=True, seasonal=True, breaks="2000Q1")
    own = {"season": [0.1, 0.2, 0.3, 0.4], "phi": 0.3, "theta": 0.2, "trend": 0.01, "shift": -0.5}
    fit = SV(mean, True).fix(y, USUAL | own | {"x": 0.2, "variance_x": 0.1}, x=x, variance_x=w)
    t = np.arange(80)
    rest = (y - 0.1 * (1 + t % 4) - 0.3 * y.shift() - 0.01 * (t + 1) + 0.5 * (t >= 40) - 0.2 * x)[
        1:
    ]
    e = np.array([rest.iloc[i::-1] @ (-0.2) ** np.arange(i + 1) for i in range(79)])
    added = 0.1 * w.to_numpy()[1:]
    added[0] += 0.9 * added.mean() / (1 - 0.9)
    terms, grid, laws = dense(e, USUAL, added=added)
    assert fit.loglik == pytest.approx(terms.sum(), abs=1e-5)
    np.testing.assert_allclose(fit.volatility, np.sqrt(laws @ np.exp(grid)), rtol=1e-6)
    below = (laws * special.ndtr(e[:, None] * np.exp(-grid / 2))).sum(axis=1)
    np.testing.assert_allclose(fit._pit[0], below, atol=1e-5)


def test_smoothing_matches_weighted_paths():
    rng, y = np.random.default_rng(0), np.array([0.5, -2.0, np.nan, 1.5, -0.3, 0.1])
    v, weights = [0.1 + 0.35 / np.sqrt(0.19) * rng.standard_normal(1_000_000)], 1.0
    for value in y:
        z = rng.standard_normal(len(v[0])) if np.isnan(value) else value * np.exp(-v[-1] / 2)
        weights = weights * (1 if np.isnan(value) else np.exp(-(z * z + v[-1]) / 2))
        v.append(0.1 + 0.9 * (v[-1] - 0.1) + 0.35 * (-0.6 * z + 0.8 * rng.standard_normal(len(z))))
    paths = np.exp(np.array(v[:-1]) / 2)
    ends = np.quantile(paths, [0.05, 0.95], axis=1, weights=weights, method="inverted_cdf")
    found = SV(ZERO, True).fix(y, USUAL, missing="skip").smoothed_volatility(0.9)
    np.testing.assert_allclose(found.T, [paths @ weights / weights.sum(), *ends], rtol=0.004)


def test_a_posteriors_smoothing_mixes_its_draws(post, y):
    found, rng = post.smoothed_volatility(0.8).iloc[::100], np.random.default_rng(0)
    draws = post.idata.posterior.to_dataset().to_dataframe().sample(40, random_state=rng)
    each = np.array(
        [post.model.fix(y, d).smoothed_volatility(0.8)[::100] for _, d in draws.iterrows()]
    )
    np.testing.assert_allclose(found["mean"], each[..., 0].mean(axis=0), rtol=0.02)
    # Each draw's law is nearly log-normal, so its ends give its share below the mixture's.
    low, high = np.log(each[..., 1]), np.log(each[..., 2])
    law = stats.norm((low + high) / 2, (high - low) / 2 / special.ndtri(0.9))
    shares = [law.cdf(np.log(found[end].to_numpy())).mean() for end in ("lower", "upper")]
    np.testing.assert_allclose(shares, [0.1, 0.9], atol=0.015)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:With leverage and")
@pytest.mark.parametrize(("dist", "shape"), [("normal", {}), ("t", {"nu": 8.0})])
def test_forecasts_match_plain_paths(y, dist, shape):
    y, p, rng = y[:100], USUAL | shape, np.random.default_rng(0)
    fit = SV(bv.Mean(ar=1), True, dist).fix(y, p | {"mu": 0.1, "phi": 0.4})
    v, last, paths = particles(fit.residuals, p, dist, 200_000, rng)[1], y.iloc[-1], []
    for _ in range(5):
        z = rng.standard_t(8, len(v)) * np.sqrt(0.75) if shape else rng.standard_normal(len(v))
        paths.append(last := 0.1 + 0.4 * last + np.exp(v / 2) * z)
        v = 0.1 + 0.9 * (v - 0.1) + 0.35 * (-0.6 * z + 0.8 * rng.standard_normal(len(v)))
    ahead, paths = fit.forecast(5, paths=30_000, seed=0), np.array(paths)
    for own, plain in ((ahead, paths), (ahead.cumulative(), paths.cumsum(axis=0))):
        np.testing.assert_allclose(own.mean, plain.mean(axis=1), atol=0.03)
        np.testing.assert_allclose(own.variance, plain.var(axis=1), rtol=0.03)
        np.testing.assert_allclose(own.value_at_risk(0.99), -np.quantile(plain, 0.01, 1), rtol=0.03)


def test_far_states_do_not_decide_the_risk_under_leverage_with_fat_tails():
    model, p = SV(ZERO, True, "t"), values(0.1, 0.7, 0.9, leverage=-0.7, nu=5.0)
    y = model.simulate(p, 200, seed=0)
    y[[100, 101]] = np.nan
    whole = model.fix(y, p, missing="skip")
    assert whole.volatility.max() < 10 * y.std()
    for n in [*y.nsmallest(3).index + 1, 103]:
        ahead = model.fix(y[:n], p, missing="skip").forecast()
        risk, shortfall = ahead.value_at_risk(0.99).item(), ahead.expected_shortfall(0.99).item()
        assert ahead.cdf(-risk).item() == pytest.approx(0.01)
        assert risk < shortfall < 4 * risk
        assert ahead.volatility.item() == pytest.approx(whole.volatility[n], rel=1e-3)


def test_a_posteriors_first_volatility_is_a_typical_one(sp500):
    post = SV().sample(sp500.iloc[2200:2500], draws=300, seed=1, progress=False)
    d = post.idata.posterior
    typical = np.median(np.exp(d["level"] / 2 + d["sigma"] ** 2 / (1 - d["persistence"] ** 2) / 4))
    assert post.volatility.iloc[0] == pytest.approx(typical, rel=0.15)


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
def test_a_maximum_at_a_negative_persistence_is_found():
    y = np.random.default_rng(4).normal(size=300)
    assert SV().fit(y).loglik > stats.norm(y.mean(), y.std()).logpdf(y).sum() + 1


def test_a_forecasts_density_is_the_next_term_of_the_likelihood(y):
    w = pd.Series(np.random.default_rng(0).normal(1, 1, len(y)), y.index, name="w")
    p = USUAL | {"mu": 0.1, "theta": 0.3, "variance_x": 0.05}
    fit = SV(bv.Mean(ma=1), True).fix(y[:-1], p, variance_x=w[:-1])
    later = fit.update(y[-1:], variance_x=w[-1:])
    ahead = fit.forecast(dates=y.index[-1:], variance_x=w[-1:])
    assert ahead.logpdf(y[-1:]).item() == pytest.approx(later.loglik - fit.loglik, abs=1e-7)
    assert ahead.volatility.item() == pytest.approx(later.volatility.iloc[-1])


def test_simulations_give_their_values_back():
    model, w = SV(bv.Mean(ar=1), True, "t"), np.random.default_rng(0).normal(1, 1, 3000)
    truth = USUAL | {"mu": 0.1, "phi": 0.3, "nu": 8.0, "variance_x": 0.1}
    y = model.simulate(truth, 3000, seed=0, variance_x=w)
    fit = model.fit(y, variance_x=w)
    assert (abs(fit.params - model.fix(y, truth, variance_x=w).params) < 3 * fit.std_errors()).all()
    assert fit.diagnose()["pvalue"].min() > 0.002


@pytest.mark.slow
def test_the_pymc_model_has_no_path(y):
    model, p = SV(ZERO, True), {k: np.array(v) for k, v in USUAL.items()}
    built = model.build(y[:50])
    assert {rv.name for rv in built.free_RVs} == set(USUAL)
    terms = pm.logp(built["y"], y[:50].to_numpy()).eval({built[k]: v for k, v in p.items()})
    np.testing.assert_allclose(terms, dense(y[:50].to_numpy(), USUAL)[0], atol=1e-6)


def test_replicates_follow_the_one_step_law(y):
    fit, rng = SV(ZERO, True).fix(y[:5], USUAL), np.random.default_rng(0)
    drawn = np.array([fit._problem.replicate(fit._draws[0], rng) for _ in range(2000)])
    np.testing.assert_allclose((drawn < y[:5].to_numpy()).mean(axis=0), fit._pit[0], atol=0.035)


@pytest.mark.filterwarnings("ignore:.*Pareto k")
def test_it_compares_with_other_families(post, y):
    assert "Independence" in str(post.summary())
    rivals = {"garch": bv.Univariate(), "regimes": bv.MarkovSwitching(switching=("variance",))}
    fits = {name: model.sample(y, seed=1, progress=False) for name, model in rivals.items()}
    assert bv.compare(fits | {"sv": post}).index[0] == "sv"
    ahead = post.lfo(min_observations=590, seed=0, progress=False)
    plain = [post.model.fix(y[:n], post.params).loglik for n in (590, 600)]
    assert ahead.elpd == pytest.approx(plain[1] - plain[0], abs=0.3)
    assert post.predictive_check(50, seed=0)["pvalue"].between(0.01, 0.99).all()


def test_backtests_take_each_series_and_do_not_look_ahead(y):
    def table(y):
        return bv.backtest({"sv": SV()}, y, window=len(y) - 4, seed=0, progress=False).table

    before, after = table(y), table(pd.DataFrame({"a": y, "b": y + 9.0 * (y.index == y.index[-2])}))
    assert len(after) == 2 * len(before)
    changed = after.query("series == 'b'")["variance"].to_numpy()
    np.testing.assert_allclose(changed[:3], before["variance"][:3], rtol=1e-6)
    assert changed[3] > before["variance"].iloc[3]


def test_the_plot(post):
    assert len(post.plot(shade=[("2008-01-01", "2008-06-01")]).lines) == 1


def test_the_command_line_names_it():
    assert model_from("sv,leverage=true,dist=t,ar=1") == SV(bv.Mean(ar=1), True, "t")


def test_refusals(y):
    with pytest.raises(bv.BayesvolError, match="do not depend on the hidden variance"):
        SV(bv.Mean(in_mean="sd"))
    with pytest.raises(bv.BayesvolError, match="StochasticVolatility takes one series"):
        SV().fit(pd.DataFrame({"a": y, "b": y**2}))
    with pytest.raises(bv.BayesvolError, match=r"persistence lies between -0\.9999 and 0\.9999"):
        SV(ZERO).fix(y, values(0, 1.0, 0.1))
    with pytest.raises(bv.BayesvolError, match="collinear"):
        SV().fit(y, variance_x=pd.Series(1.0, y.index, name="one"))
