"""A long variance forecast beside arch's, and how much value at risk varies between seeds."""

import numpy as np
from arch import arch_model

import bayesvol as bv
from benchmarks.measure import begin, header, line, race, report


def run() -> None:
    """Both on a GJR-t of the S&P 500."""
    y = bv.growth(bv.datasets.load("sp500"))
    est = bv.Univariate(variance=bv.GJR(), dist="t").fit(y)
    peer = arch_model(y, o=1, dist="t").fix(est.params.to_numpy())
    works = lambda: est.forecast(250).variance, lambda: peer.forecast(horizon=250).variance.iloc[-1]
    np.testing.assert_allclose(*(work() for work in works), rtol=1e-8)
    ours, theirs = race(*works, rounds=20)
    begin("Forecasts")
    report("GJR-t variances, 250 days ahead", ours, "arch", theirs, 1)
    rows = []
    for seed in range(60):
        sums = (fc := est.forecast(10, seed=seed)).cumulative()
        risks = fc.value_at_risk(), sums.value_at_risk(), sums.expected_shortfall(0.975)
        rows.append([risk.iloc[-1] for risk in risks])
    header("99% VaR of day ten", "99% VaR of the ten-day sum", "That sum's 97.5% shortfall")
    line(*map("{:.2%}".format, np.std(rows, axis=0, ddof=1) / np.mean(rows, axis=0)))
