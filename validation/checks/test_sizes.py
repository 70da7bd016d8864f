"""Small simulations of how often tests reject, rightly and wrongly."""

from functools import partial

import numpy as np
import pytest

import bayesvol as bv
from validation.sizes import estimates
from validation.sizes.design import Design, rates

pytestmark = pytest.mark.slow
GARCH = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize(
    ("trial", "rows", "nu"),
    [(estimates.nested, 1000, 5), (estimates.constant, 1000, 6), (estimates.rivals, 1000, None)],
)
def test_size_and_power(trial, rows, nu):
    design = Design("", "", partial(trial, rows, nu))
    assert rates(design, False, 80)["rejected"].max() <= 0.11  # 5% and 2.5 standard errors.
    assert rates(design, True, 10)["rejected"].max() >= 0.5


@pytest.mark.filterwarnings("ignore::bayesvol.BayesvolWarning")
@pytest.mark.parametrize("trial", [estimates.nested, estimates.constant, estimates.rivals])
def test_size_on_a_short_fat_tailed_sample(trial):
    rejected = rates(Design("", "", partial(trial, 250, 5)), False, 80)["rejected"]
    assert rejected.max() <= 0.155  # The 8% that is allowed, and 2.5 standard errors.


@pytest.mark.filterwarnings("ignore:On a bound", "ignore:Another maximum")
def test_constant_correlation_tests_have_size_and_power():
    values, null = (
        {"mu": [0, 0], "omega": 0.2, "alpha": 0.15, "beta": 0.65, "rho": 0.4},
        bv.Multivariate(),
    )

    def rejected(model, more, count):
        fits = (null.fit(model.simulate(values | more, 1000, seed=i)) for i in range(count))
        tables = (est.test_constant_correlation() for est in fits)
        return np.mean([table["asymptotic_pvalue"] < 0.05 for table in tables], axis=0)

    sizes = rejected(null, {}, 200)
    np.testing.assert_allclose(sizes[:2], 0.05, atol=0.04)
    assert sizes[2] < 0.05  # The studentised form ignores that the variances were estimated.
    dcc = bv.Multivariate(correlation="dcc")
    assert (rejected(dcc, {"dcc_alpha": 0.15, "dcc_beta": 0.8}, 30)[:2] > 0.5).all()


@pytest.mark.filterwarnings("ignore:On a bound")
@pytest.mark.parametrize("truth", [0, 1])
def test_the_non_nested_test_rejects_the_false_model(truth):
    models = [bv.Univariate(variance=v) for v in (bv.GARCH(), bv.EGARCH())]
    values = [GARCH | {"alpha": 0.19}, GARCH | {"alpha": 0.3, "gamma": -0.15}][truth]
    pvalues = []
    for seed in range(20):
        y = models[truth].simulate(values, 5000, seed=seed)
        pvalues.append(models[0].fit(y).test_non_nested(models[1].fit(y))["pvalue"])
    rejected = (np.array(pvalues) < 0.05).mean(axis=0)
    assert rejected[truth] <= 0.2
    assert rejected[1 - truth] >= 0.7
