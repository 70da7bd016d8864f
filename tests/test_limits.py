import numpy as np
import pytest

import bayesvol as bv

Y = np.random.default_rng(1).normal(size=(400, 13))
WIDE = np.random.default_rng(1).normal(size=(60, 501))
FLAT = bv.Univariate(variance=bv.ConstantVariance())


@pytest.mark.parametrize(
    ("job", "what"),
    [
        (lambda: FLAT.fit(np.broadcast_to(1.0, 10**10)), "observations"),
        (lambda: FLAT.simulate({"mu": 0, "omega": 1}, 10**12), "observations"),
        (lambda: bv.Multivariate().fit(np.zeros((5, 1000))), "series"),
        (lambda: bv.Multivariate().fit(np.zeros((5, 2001)), method="composite"), "series"),
        (lambda: bv.Multivariate(copula="t").fit(WIDE[:, :51]), "series under a copula"),
        (lambda: bv.Multivariate().fix(WIDE, {}), "series at given values"),
        (
            lambda: bv.Multivariate(variance=FLAT.variance).fit(Y).forecast(10**4),
            "values to simulate",
        ),
        (lambda: bv.BEKK().fit(Y), "series in a full BEKK"),
        (lambda: bv.Mean(ar=10**9), "lags"),
        (lambda: bv.GARCH(1, 10**9), "lags"),
        (lambda: bv.MarkovSwitching(10**6), "states"),
        (lambda: bv.MarkovSwitching(ar=40).fit(Y[:, 0]), "states with their memory"),
        (lambda: bv.CCMGJR(p=20, q=20).fit(Y), "parameters"),
        (lambda: FLAT.fit(Y[:, 0]).forecast(10**9), "values in a forecast"),
        (lambda: FLAT.sample(Y[:, 0], draws=10**9), "values in the draws"),
    ],
)
def test_a_job_past_a_limit_is_refused_at_once(job, what):
    with pytest.raises(bv.BayesvolError, match=f"{what}, and the limit is"):
        job()
