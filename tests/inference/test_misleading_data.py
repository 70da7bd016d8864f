"""Data and priors that mislead a fit. Each warning's advice is followed, and must work."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayesvol as bv
from bayesvol.families.univariate.problem import UnivariateProblem

pytestmark = pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
QUICK = {"draws": 300, "tune": 300, "chains": 2, "seed": 1, "progress": False}
EGARCH_T = bv.Univariate(variance=bv.EGARCH(), dist="t")
FAMILIES = {
    "single": lambda y, other: bv.Univariate().fit(y),
    "posterior": lambda y, other: bv.Univariate().sample(y, **QUICK),
    "walk": lambda y, other: bv.RandomWalk().fit(y.cumsum()),
    "regimes": lambda y, other: bv.MarkovSwitching().fit(y),
    "joint": lambda y, other: bv.Multivariate().fit(other.join(y)),
    "two-step": lambda y, other: bv.Multivariate().fit(other.join(y), method="two-step"),
    "bekk": lambda y, other: bv.BEKK().fit(other.join(y)),
    "countries": lambda y, other: bv.CrossCountry(bv.Univariate(), None, ()).fit(other.join(y)),
}


def said(fit, words):
    return any(words in text for text in fit.warnings)


def beside(y):
    return pd.DataFrame({"other": np.random.default_rng(2).normal(size=len(y))}, y.index)


@pytest.fixture(scope="module")
def stale():
    rng = np.random.default_rng(0)
    return pd.Series(rng.normal(size=1000) * (rng.permutation(1000) >= 620), name="peg")


@pytest.fixture(scope="module")
def split():
    prices = bv.datasets.load("sp500")["2003":"2006"]
    return bv.growth(prices.where(prices.index >= "2006-06-01", 2 * prices))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_names_repeats_and_splits(family, stale, split, sp500):
    fit = FAMILIES[family]
    assert said(fit(stale, beside(stale)), "62% of the values of peg")
    assert said(fit(split, beside(split)), "residual of sp500 at 2006-06-01")
    clean = fit(sp500[split.index], beside(split))
    assert not any(said(clean, words) for words in ("residual of", "stale", "misses"))


@pytest.mark.parametrize("dist", ["t", "skew-t", "ged"])
def test_nu_at_its_limit(stale, dist):
    est = bv.Univariate(variance=bv.EGARCH(), dist=dist).fit(stale)
    assert said(est, "at its lower limit") and not said(est, "posterior")


def test_a_posterior_and_a_second_step_are_not_free_of_it(stale):
    post = EGARCH_T.sample(stale, **QUICK | {"draws": 50, "tune": 100})
    assert said(post, "at its lower limit") and said(post, "62% of the values")
    both = beside(stale).mul(stale != 0, axis=0).join(stale)
    assert said(bv.Multivariate(dist="t").fit(both, method="two-step"), "at its lower limit")


def test_the_advice_on_repeats_mends_the_value_at_risk(stale):
    longer = stale.groupby(stale.index // 5).sum()
    for est, y in [
        (EGARCH_T.fit(stale.mask(stale == 0), missing="drop"), stale[stale != 0]),
        (EGARCH_T.fit(longer), longer),
    ]:
        assert not said(est, "stale") and not said(est, "lower limit")
        assert est.forecast(1).value_at_risk(0.99).item() == pytest.approx(2.33 * y.std(), 0.3)
    normal = bv.Univariate(variance=bv.EGARCH()).fit(stale)
    assert normal.volatility.mean() == pytest.approx(stale.std(), 0.1)


def test_the_advice_on_a_split_mends_the_value_at_risk(split, sp500):
    model = bv.Univariate()
    mended = model.fit(bv.set_aside(split, "2006-06-01"), missing="skip")
    fits = model.fit(sp500[split.index]), mended, model.fit(split)
    right, ours, wrong = (fit.forecast(1).value_at_risk(0.99).item() for fit in fits)
    assert not mended.warnings
    assert ours == pytest.approx(right, 0.03) and wrong > 1.5 * right


def test_a_split_in_a_crisis_is_found_by_its_size():
    prices = bv.datasets.load("sp500")
    est = bv.Univariate().fit(bv.growth(prices.where(prices.index >= "2008-12-10", 2 * prices)))
    assert abs(est.std_residuals).max() < 20 and said(est, "at 2008-12-10")


def test_the_net_catches_a_law_of_the_wrong_shape():
    y = stats.skewnorm(8).rvs(2000, random_state=np.random.default_rng(1))
    model = bv.Univariate(variance=bv.ConstantVariance())
    share = (y < y.mean() + y.std() * stats.norm.ppf(0.05)).mean()
    assert said(model.fit(y), f"{share:.1%} of y lies below the one-step 5% quantile")
    assert said(model.sample(y, **QUICK), "misses its own sample")
    assert not said(bv.Univariate(variance=model.variance, dist="skew-t").fit(y), "misses")


def test_the_net_judges_regimes_by_their_mixture():
    rng = np.random.default_rng(1)
    y = rng.normal(size=1500) + 12 * (rng.random(1500) < 0.15)
    assert said(bv.Univariate(variance=bv.ConstantVariance()).fit(y), "misses its own sample")
    assert not said(bv.MarkovSwitching().fit(y), "misses its own sample")


def test_fits_that_serve_another_are_not_checked(sp500, monkeypatch):
    checked = []
    monkeypatch.setattr(
        "bayesvol.inference.records.misfits", lambda problem, _: checked.append(problem) or []
    )
    bv.Multivariate().fit(beside(sp500[:300]).join(sp500))
    assert [problem.sample.y.shape[1] for problem in checked] == [2]


def test_a_posterior_that_presses_on_stationarity(sp500):
    free = bv.Univariate(constraints="positive", start=1.0)
    y = free.simulate({"mu": 0, "omega": 0.1, "alpha": 0.48, "beta": 0.6}, 1500, seed=1)
    post = bv.Univariate(start=1.0).sample(y, **QUICK)
    assert said(post, "press on the stationarity constraint")
    assert list(post.moment_conditions()["note"].str.contains("imposed")) == [1, 0, 0, 0]
    post = free.sample(y, **QUICK)
    second = post.moment_conditions().loc["second"]
    assert not said(post, "press on") and not second["note"] and second["probability"] < 0.1
    assert not said(bv.Univariate().sample(sp500, **QUICK), "press on")


def test_a_power_of_one_does_not_impose_the_second_moment(sp500):
    assert not bv.Univariate(variance=bv.TGARCH()).fit(sp500).moment_conditions()["note"].any()


def test_a_default_prior_that_excludes_the_maximum(sp500):
    model = bv.Univariate(variance=bv.EGARCH())
    y = model.simulate({"mu": 0, "omega": 0, "alpha": -0.3, "gamma": 0, "beta": 0.5}, 1500, seed=1)
    first = model.sample(y, **QUICK).warnings[0]
    assert "default prior excludes alpha[1] = -0.3" in first
    assert "priors={'alpha': Prior('Normal', mu=0, sigma=0.3)}" in first
    wider = bv.Univariate(
        variance=bv.EGARCH(), priors={"alpha": bv.Prior("Normal", mu=0, sigma=0.3)}
    )
    post = wider.sample(y, seed=1, progress=False)
    assert post.converged and not said(post, "excludes")
    assert post.params["alpha[1]"] == pytest.approx(-0.3, abs=0.1)
    assert not said(model.sample(sp500[:1000], **QUICK), "excludes")


class Waves(bv.Variance):
    """A constant variance, which six values of `turn` give alike."""

    extras = {"turn": bv.Prior("Beta", alpha=1.5, beta=1.2)}

    def step(self, p, e, v):
        return pt.exp(2 * pt.cos(6 * np.pi * p.turn)) + 0 * e


@pytest.fixture
def six_modes(monkeypatch):
    """A function that samples them, and each one's mass on a grid."""
    y = stats.zscore(np.random.default_rng(1).normal(size=200))
    starts = [{"omega": 0.1, "alpha": 0.2, "turn": (k + 0.5) / 6} for k in range(6)]
    monkeypatch.setattr(UnivariateProblem, "guesses", lambda _: starts)
    turn, omega = (np.arange(6000)[:, None] + 0.5) / 6000, np.linspace(0.04, 0.2, 200)
    h = omega + np.exp(2 * np.cos(6 * np.pi * turn))
    logs = stats.beta(1.5, 1.2).logpdf(turn) + stats.gamma(100, scale=1e-3).logpdf(omega)
    masses = special.softmax(logs - 100 * (np.log(h) + 1 / h)).reshape(6, -1).sum(axis=1)

    def sample(**priors):
        priors["omega"] = bv.Prior("Gamma", alpha=100, beta=1000)
        model = bv.Univariate(bv.Mean(constant=False), Waves(1, 0), priors=priors)
        return model.sample(y, seed=1, progress=False)

    return sample, masses


def test_six_modes_are_weighed_by_their_mass(six_modes):
    sample, masses = six_modes
    post = sample()
    turn = post.idata.posterior["turn"].to_numpy()
    assert post.converged and said(post, "6 modes of real mass")
    np.testing.assert_allclose(np.histogram(turn, 6, (0, 1))[0] / turn.size, masses, atol=0.02)


def test_modes_left_out_withhold_the_verdict(six_modes, monkeypatch):
    sample, masses = six_modes
    monkeypatch.setattr("bayesvol.inference.modes.MOST_MODES", 4)
    post = sample()
    (text,) = [text for text in post.warnings if "left out" in text]
    share = float(text.split("about ")[1].split("%")[0]) / 100
    assert not post.converged and not said(post, "weigh them all")
    assert share == pytest.approx(np.sort(masses)[:2].sum(), abs=0.01)
    assert sample(turn=bv.Prior("Beta", alpha=30, beta=30)).converged
