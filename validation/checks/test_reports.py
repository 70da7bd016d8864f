"""What a report says of short, fat-tailed samples, against the law that made them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesvol as bv
from bayesvol.reporting.analysis import SIZE, Job, analysed
from bayesvol.reporting.plan import planned

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")]
FLAT = bv.ConstantVariance()
GROWTH = {
    "flat": bv.Univariate(variance=FLAT, dist="t"),
    "AR": bv.Univariate(bv.Mean(ar=1), FLAT, "t"),
}
RETURNS = {"GARCH": bv.Univariate(dist="t"), "GJR": bv.Univariate(variance=bv.GJR(), dist="t")}
QUARTERS = pd.period_range("1990Q1", periods=120, freq="Q")
RUNS = 30


def analysis(y, models, level, seed):
    frame = y.to_frame("y")
    return analysed(Job(frame, None, planned(frame, models), 1, level, seed, "raise", False))


def growth(seed):
    law = stats.t(5, 0.7, 0.6)
    return pd.Series(law.rvs(120, random_state=seed), QUARTERS), law


def returns(seed):
    truth = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8, "nu": 5.0}
    y = RETURNS["GARCH"].simulate(truth, 250, seed=seed)
    variance = 1.0
    for value in y:
        variance = 0.1 + 0.1 * value**2 + 0.8 * variance
    return y, stats.t(5, 0, np.sqrt(0.6 * variance))


@pytest.mark.parametrize(
    ("made", "models", "level"), [(growth, GROWTH, 0.9), (returns, RETURNS, 0.99)]
)
def test_the_answer_covers_and_the_verdicts_hold_their_size(made, models, level):
    rows, verdicts = [], []
    for seed in range(RUNS):
        y, law = made(seed)
        found = analysis(y, models, level, seed)
        fc, quantile = found.forecast, law.ppf(1 - level)
        rows.append(
            [
                np.diff(law.cdf(fc.interval(0.9).iloc[0])).item() / 0.9,
                law.cdf(-fc.value_at_risk(level).item()) / (1 - level),
                -fc.expected_shortfall(level).item() / law.expect(ub=quantile, conditional=True),
                fc.cdf([0.0]).item() / law.cdf(0),
            ]
        )
        verdicts.append([*(found.verdict[["kupiec", "independence", "shortfall"]] < SIZE)])
        verdicts[-1].append(next(iter(models)) not in found.fits)
    errors = stats.sem(rows)
    assert (abs(np.mean(rows, axis=0) - 1) < 3 * errors).all(), (np.mean(rows, axis=0), errors)
    assert errors.max() < 0.15
    for count, size in zip(np.sum(verdicts, axis=0), [SIZE] * 3 + [0.1], strict=True):
        assert stats.binomtest(int(count), RUNS, size, "greater").pvalue > 0.01


def test_the_verdicts_notice_a_slump():
    heard = []
    for seed in range(10):
        y = growth(seed)[0]
        y.iloc[95:103] -= 3
        heard.append(" ".join(analysis(y, {"flat": GROWTH["flat"]}, 0.9, seed).doubts))
    for words in ("came in clusters", "shortfall may be too small", "understates that risk"):
        assert sum(words in each for each in heard) >= 5, words
