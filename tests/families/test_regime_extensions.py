"""Switching GARCH, shared cycles, least durations and driven transitions."""

import enumeration
import naive
import numpy as np
import pandas as pd
import pytest
from scipy import special
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

import bayesvol as bv
from bayesvol.stats.cycles import spells

Switching = bv.MarkovSwitching
pytestmark = pytest.mark.filterwarnings("ignore:On a bound", "ignore:Another maximum")

P, R = np.array([[0.8, 0.2], [0.1, 0.9]]), np.array([[1, 0.4], [0.4, 1]])
PLAIN = {"mu": [-1.5, 1.0], "sigma": 0.8, "phi": 0.3, "transition": P}
GJR = {"omega": [0.05, 1.0], "alpha": [0.05, 0.1], "gamma": [0.1, 0.1], "beta": [0.6, 0.7]}
DRIVER = pd.Series(np.random.default_rng(0).normal(size=3000), name="news")
CASES = {
    "garch": (
        Switching(ar=1, variance=bv.GJR(), dist="t"),
        GJR | {"mu": 0.1, "phi": 0.2, "nu": 8, "transition": [[0.98, 0.02], [0.02, 0.98]]},
        {},
    ),
    "garch with means": (
        Switching(ar=1, switching=["mean"], variance=bv.GJR()),
        GJR | {"mu": [1, -1], "phi": 0.2, "transition": P},
        {},
    ),
    "vector": (
        Switching(ar=1, switching=("mean", "variance"), form="deviation"),
        PLAIN
        | {"mu": [[-1, -2], [1, 0.5]], "sigma": [[1, 2], [0.5, 1]], "phi": [0.3, -0.2], "rho": R},
        {},
    ),
    "lasting": (Switching(ar=1, min_duration=3), PLAIN, {}),
    "driven": (Switching(ar=1), PLAIN | {"transition_x": [1.0, -0.7]}, {"transition_x": DRIVER}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    model, values, given = CASES[request.param]
    return model, values, given, model.simulate(values, 3000, seed=1, **given)


def test_the_sum_over_every_path(case):
    model, values, given, y = case
    y, matrices, variances = y[:7], np.array(values["transition"]), None
    shape = (2, *y.shape[1:])
    p = values | {name: np.zeros(shape) + values.get(name, 1) for name in ("mu", "sigma")}
    p["phi"] = np.zeros((1, *shape)) + values["phi"]
    if given:
        stay = special.expit(
            special.logit(P.diagonal()) + np.outer(DRIVER[:7], values["transition_x"])
        )
        matrices = np.array([[[a, 1 - a], [1 - b, b]] for a, b in stay])
    if model.variance:
        alone = bv.Univariate(bv.Mean(ar=1), model.variance)
        own = ({name: np.ravel(p[name])[k] for name in (*GJR, "mu", "phi")} for k in (0, 1))
        variances = [naive.likelihood(alone, each, y)[2] for each in own]
    enumeration.check(model.fix(y, values, **given), p, y, matrices, variances)


def test_forecasts_follow_from_the_likelihood(case):
    model, values, given, y = case
    enumeration.check_forecast(model, values, y[:30], **given)


@pytest.mark.slow
def test_parameters_and_regimes_are_recovered_saved_and_backtested(case, tmp_path):
    model, values, given, y = case
    est, truth = model.fit(y, **given), model.fix(y, values, **given)
    assert (abs(est.params - truth.params) < 4 * est.std_errors()).all()
    assert (est.most_likely_path() == truth.most_likely_path()).mean() > 0.97
    assert truth.diagnose()["pvalue"].min() > 1e-4
    est.save(tmp_path / "fit.nc")
    assert bv.load(tmp_path / "fit.nc").regime_probabilities().equals(est.regime_probabilities())
    options = {"window": 2997, "refit_every": 3, "seed": 1}
    table = bv.backtest({"m": model}, y, **options, **given).table
    scores = table.get("joint_log_score", table["log_score"])[:3]
    first = model.fit(y[:2997], **given)
    assert scores.sum() == pytest.approx(
        first.update(y[2997:], **given).loglik - first.loglik, abs=1e-3
    )


@pytest.mark.filterwarnings(
    "ignore:Do not trust", "ignore:Take care", "ignore:The posterior has", "ignore:Pareto"
)
def test_a_posterior_covers_the_truth(case):
    model, values, given, y = case
    post = model.sample(y[:400], draws=150, tune=150, chains=2, seed=1, progress=False, **given)
    table, truth = post.summary().table, model.fix(y[:400], values, **given)
    assert (abs(table["mean"] - truth.params) < 4 * table["sd"]).all()
    assert abs(post.loo().elpd - truth.loglik) < len(table) + 5
    assert abs(post.regime_probabilities() - truth.regime_probabilities()).mean(axis=None) < 0.1
    assert np.isfinite(post.forecast(2, paths=300, seed=1, **given).value_at_risk()).all(axis=None)


def test_the_hidden_states_are_recovered():
    from bayesvol.families.regimes import simulation

    for model, values, given in CASES.values():
        y = model.simulate(values, 3000, seed=1, **given)
        fixed = model.fix(y, values, **given)
        states = simulation.afresh(fixed._problem, fixed._draws, np.random.default_rng(1)).states[0]
        chances = fixed.regime_probabilities().to_numpy()
        right = (chances.argmax(axis=1) == states[-fixed.nobs :]).mean()
        assert right == pytest.approx(
            chances.max(axis=1).mean(), abs=0.02
        )  # As often as it claims.
        assert right > np.bincount(states).max() / len(states) + 0.1
        runs = [spells(pd.Series(states == k))["length"][1:-1].min() for k in (0, 1)]
        assert min(runs) == model.min_duration


@pytest.mark.parametrize("variance", [bv.GJR(), bv.EGARCH(), bv.APARCH(), bv.QGARCH()], ids=str)
def test_one_regime_is_the_univariate_model(dem2gbp, variance):
    ours, alone = Switching(1, 1, variance=variance), bv.Univariate(bv.Mean(ar=1), variance)
    np.testing.assert_allclose(ours.fit(dem2gbp).params, alone.fit(dem2gbp).params, atol=1e-3)


def test_each_extension_switches_off():
    y = Switching(ar=1).simulate(PLAIN, 300, seed=1)
    plain = Switching(ar=1, start="conditional").fix(y, PLAIN)
    driven = plain.model.fix(y, PLAIN | {"transition_x": 0}, transition_x=DRIVER)
    assert driven.loglik == pytest.approx(plain.loglik)
    both = {"mu": [[-1.5, 0], [1, 0]], "sigma": [0.8, 1], "phi": [0.3, 0], "rho": 0}
    vector = plain.model.fix(pd.concat([y, DRIVER[:300]], axis=1), PLAIN | both)
    assert vector.loglik == pytest.approx(
        plain.loglik + naive.log_density("normal", {}, DRIVER[1:300]).sum()
    )
    flat = Switching(variance=bv.ConstantVariance()).fix(
        y, {"mu": 0, "omega": [1, 4], "transition": P}
    )
    scaled = Switching(switching=["variance"]).fix(y, {"mu": 0, "sigma": [1, 2], "transition": P})
    assert flat.loglik == pytest.approx(scaled.loglik)


def test_no_dated_or_sampled_spell_is_too_short():
    gdp = bv.growth(bv.datasets.load("us_gdp"))
    assert Switching.hamilton().fit(gdp).spells("low growth")["length"].min() == 1
    est = Switching.hamilton(min_duration=3).fit(gdp)
    drawn = [spells(path == 1) for _, path in est.sample_regimes(50, seed=1).items()]
    for table in (est.spells(), est.spells("low growth"), *drawn):
        inside = (table["start"] > gdp.index[0]) & (table["end"] < gdp.index[-1])
        assert table["length"][inside].min() >= 3


def test_filardos_model_has_statsmodels_likelihood():
    from pathlib import Path

    from statsmodels.tsa import regime_switching

    table = pd.read_csv(Path(regime_switching.__file__).parent / "tests/results/mar_filardo.csv")
    y, lead = table["dlip"].iloc[2:].to_numpy(), table["dmdlleading"].iloc[1:-1].to_numpy()
    est = Switching(2, 4, form="deviation", start="conditional").fit(y, transition_x=lead)
    p = est.params.to_numpy()
    odds = [special.logit(p[7]), special.logit(p[9]), p[11], -p[12]]
    peer = MarkovAutoregression(
        y, 2, 4, switching_ar=False, exog_tvtp=np.column_stack([lead**0, lead])
    )
    assert est.loglik == pytest.approx(
        peer.loglike(np.r_[odds, p[:2], p[2] ** 2, p[3:7]]), abs=1e-6
    )
    assert est.loglik > -586.5718 - 1e-3  # The maximum in statsmodels' own example.


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Take care", "ignore:.*Pareto", "ignore:.*fits had warnings")
def test_two_gjr_regimes_on_the_sp500(sp500):
    models = {
        "two": Switching(variance=bv.GJR(), dist="t"),
        "one": bv.Univariate(variance=bv.GJR(), dist="t"),
    }
    fits = {name: model.sample(sp500, seed=1, progress=False) for name, model in models.items()}
    assert fits["two"].summary().table["r_hat"].max() < 1.01
    table = bv.compare(fits)
    assert table.loc["two", "elpd"] > table.loc["one", "elpd"] - 2 * table["dse"].max()
    coverage = bv.backtest(
        models, sp500, window=4530, refit_every=250, paths=200, seed=1
    ).coverage()
    assert coverage["exceedances"].between(1, 15).all()


@pytest.mark.parametrize(
    ("make", "nearest"),
    [
        (lambda: Switching(ar=1, variance=bv.GARCH(), form="standardised"), "form='intercept'"),
        (lambda: Switching.hamilton(variance=bv.GARCH()), "states=2"),
        (lambda: Switching(ar=1, form="intercept", start="stationary"), "start='conditional'"),
        (lambda: Switching(switching=["ar"]), "ar=1"),
        (lambda: Switching(1, min_duration=2), "states=2"),
        (lambda: Switching(variance=bv.GARCH()).fit(np.eye(50)[:, :2]), "Leave out variance="),
        (lambda: bv.Univariate().fit(DRIVER, transition_x=DRIVER), "takes no transition_x"),
    ],
)
def test_what_is_not_supported_names_what_is(make, nearest):
    with pytest.raises(bv.BayesvolError, match=nearest):
        make()


def test_small_scales_simulate_and_both_variances_agree():
    y = Switching(ar=1).simulate(PLAIN | {"mu": [-0.015, 0.01], "sigma": 0.008}, 300, seed=1)
    np.testing.assert_allclose(y, Switching(ar=1).simulate(PLAIN, 300, seed=1) / 100)
    shared = {"mu": 0, "phi": 0.8, "transition": P}
    flat = Switching(ar=1, variance=bv.ConstantVariance()).fix(y, shared | {"omega": [1e-4, 4e-4]})
    scaled = Switching(2, 1, ["variance"], "intercept").fix(y, shared | {"sigma": [0.01, 0.02]})
    np.testing.assert_allclose(flat.regime_variance, scaled.regime_variance)
