"""A backtest's tests on short and overlapping samples, and their exact laws by brute force."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats

import bayesvol as bv
from bayesvol.stats import calibration, events, forecasts
from validation.sizes.backtests import COVERAGE, best, calls, errors, risk, skill
from validation.sizes.design import Design, rates


def backtest(horizon, models):
    """A result with these columns for each model."""
    own = list(models.values())
    columns = {name: np.concatenate([each[name] for each in own]) for name in own[0]}
    origins = np.tile(np.arange(n := len(next(iter(own[0].values())))), len(own))
    keys = {"model": np.repeat(list(models), n), "series": "y", "horizon": horizon}
    dates = {"origin": origins, "date": origins + horizon}
    plain = {"actual": 0.0, "mean": 0.0, "value_at_risk": 1.0}
    table = pd.DataFrame(keys | dates | plain | columns)
    none = pd.DataFrame(columns=["model", "origin", "reason"])
    return bv.Backtest(table, none, none, level=0.99, notes=())


@pytest.mark.parametrize(
    ("trial", "level", "most", "powerful"),
    [
        (partial(risk, n=250, horizon=20, level=0.99, memory=0), 0.05, 0.1, "shortfall"),
        (partial(skill, n=90, horizon=12, df=None, gap=1), 0.05, 0.1, "conditional"),
        (partial(best, n=90, horizon=12, df=None, gap=1), 0.1, 0.18, "confidence_set"),
        (partial(calls, n=90, horizon=12, share=0.5), 0.05, 0.1, "events"),
    ],
)
def test_overlap_leaves_size_and_power(trial, level, most, powerful):
    design = Design("", "", trial, level)
    null = rates(design, False, 200)
    assert null["rejected"].max() <= most
    assert null["doubted"].max() < 0.05
    assert rates(design, True, 40)["rejected"].filter(like=powerful).min() > 0.25


def test_skewed_gains_leave_the_size():
    rng = np.random.default_rng(1)
    gaps = [errors(rng, 90, 12) ** 2 - 1 for _ in range(1000)]
    for test in (forecasts.giacomini_white, forecasts.giacomini_white_conditional):
        assert np.mean([test(each, 12)[2] <= 0.05 for each in gaps]) <= 0.08


def test_the_error_of_an_overlapping_sum_makes_a_95_percent_interval():
    rng = np.random.default_rng(1)
    terms = [errors(rng, 90, 12) for _ in range(2000)]
    missed = [abs(each.sum()) > 1.96 * forecasts.total_error(each, 12) for each in terms]
    assert np.mean(missed) == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("name", ["kupiec", "independence", "christoffersen"])
def test_exact_pvalues_match_a_list_of_every_sample(name):
    hits, tail = np.array(list(product([0, 1], repeat=8))), 0.2
    counts = hits.sum(axis=1)
    chances = tail**counts * (1 - tail) ** (8 - counts)
    values, _, pvalues = np.array([getattr(calibration, name)(1.0 - h, tail) for h in hits]).T
    for value, count, pvalue in zip(values, counts, pvalues, strict=True):
        weights = chances * (counts == count) if name == "independence" else chances
        assert pvalue == pytest.approx(np.average(values > value - 1e-8, weights=weights))


def test_the_shortfall_follows_a_binomial_mixture_of_uniform_sums():
    pit = np.r_[0.001, 0.003, 0.004, np.full(22, 0.5)]  # The depths add up to 2.2.
    beyond = sum(stats.binom.pmf(k, 25, 0.01) * stats.irwinhall(k).sf(2.2) for k in range(1, 12))
    assert calibration.shortfall(pit, 0.01)[2] == pytest.approx(beyond, rel=0.02)


def test_a_set_of_two_models_agrees_with_the_test_of_equal_skill():
    rng = np.random.default_rng(1)
    bt = backtest(3, {k: {"log_score": errors(rng, 200, 3) + 0.2 * (k == "a")} for k in "ab"})
    found = bt.confidence_set()
    assert found.equals(bt.confidence_set())
    assert found["pvalue"].min() == pytest.approx(bt.test("b")["pvalue"].item(), abs=0.015)


def test_too_few_origins_give_nan_and_the_reason():
    rng = np.random.default_rng(1)
    bt = backtest(12, {k: {"log_score": errors(rng, 30, 12)} for k in "ab"})
    for call in (partial(bt.test, "a"), partial(bt.test, "a", conditional=True), bt.confidence_set):
        with pytest.warns(bv.BayesvolWarning, match="4 times as many origins"):
            assert call()["pvalue"].isna().all()
        assert call(asymptotic=True)["pvalue"].notna().all()


def test_the_papers_procedures_stay_reachable():
    rng = np.random.default_rng(1)
    z, other = errors(rng, 120, 4), errors(rng, 120, 4)
    columns = {"event": 1.0 * (z > 0), "event_probability": special.ndtr(other)}
    bt = backtest(4, {"a": columns | {"log_score": z}, "b": columns | {"log_score": other}})
    table = stats.contingency.crosstab(z > 0, other > 0).count
    pearson = stats.chi2_contingency(table, correction=False).pvalue
    assert bt.events(asymptotic=True)["pt_pvalue"].iloc[0] == pytest.approx(pearson)
    fit = sm.OLS(z - other, np.ones(120)).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    assert bt.test("b", asymptotic=True)["pvalue"].item() == pytest.approx(fit.pvalues[0])
    quiet = backtest(1, {"a": {"pit": np.full(250, 0.5)}}).coverage(asymptotic=True)
    assert quiet["kupiec"].item() == pytest.approx(stats.chi2.sf(-500 * np.log(0.99), 1))


def test_rare_spells_leave_the_dynamic_size():
    rng = np.random.default_rng(1)
    pairs = [[errors(rng, 250, 12) < -1 for _ in range(2)] for _ in range(500)]
    assert np.mean([events.pesaran_timmermann(*pair, 1)[2] <= 0.05 for pair in pairs]) <= 0.08


def test_the_methods_give_the_pvalues_whose_sizes_are_measured():
    rng = np.random.default_rng(1)
    z, other = errors(rng, 120, 4), errors(rng, 120, 4)
    pit = special.ndtr(1.5 * z)
    own = {"event": 1.0 * (z > 0), "event_probability": special.ndtr(other), "pit": pit}
    bt = backtest(4, {"a": own | {"log_score": z}, "b": own | {"log_score": other}})
    for name in COVERAGE:
        test = partial(getattr(calibration, name), tail=0.05)
        assert bt.coverage(0.95)[name].iloc[0] == pytest.approx(calibration.apart(test, pit, 4)[2])
    conditional = forecasts.giacomini_white_conditional(z - other, 4)[2]
    assert bt.test("b", conditional=True)["pvalue"].item() == pytest.approx(conditional)
    found = bt.events().iloc[0]
    static, dynamic = (events.pesaran_timmermann(other > 0, z > 0, lags)[2] for lags in (0, 1))
    assert found["pt_pvalue"] == pytest.approx(static, abs=0.02)  # The shuffles differ.
    assert found["dynamic_pt_pvalue"] == pytest.approx(dynamic)
