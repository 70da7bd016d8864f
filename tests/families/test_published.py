"""Estimates and posteriors against published values."""

import arviz as az
import numpy as np
import pytest

import bayesvol as bv
from models import garch_benchmark


def test_garch_benchmark_to_five_digits(dem2gbp):
    table = garch_benchmark.table()
    assert len(table) == 16
    np.testing.assert_allclose(table["bayesvol"], table["published"], rtol=1e-5)
    est = bv.Univariate().fit(dem2gbp)
    assert est.loglik == pytest.approx(-1106.60788, abs=1e-5)
    assert (est.aic, est.bic) == pytest.approx((2221.21576, 2213.21576 + 4 * np.log(1974)))


def test_posteriordb_within_monte_carlo_error(shared):
    reference = shared("posteriordb_reference_summary.csv")
    model = bv.Univariate(priors="flat", start=0.25)
    post = model.sample(shared("posteriordb_garch.csv")["y"], draws=2500, seed=1, progress=False)
    ours = az.summary(post.idata, round_to="none").loc[["mu", "omega", "alpha[1]", "beta[1]"]]
    root = np.sqrt(reference["draws"].to_numpy())
    for name in ("mean", "sd"):
        error = np.hypot(ours[f"mcse_{name}"].to_numpy(), reference["sd"].to_numpy() / root)
        assert (abs(ours[name].to_numpy() - reference[name].to_numpy()) < 3.5 * error).all()
