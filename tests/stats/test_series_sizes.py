"""Small versions of the table of sizes, for breaks and for the tests of one series."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import bayesvol as bv
from bayesvol.errors import BayesvolError
from bayesvol.stats import dickey_fuller, serial
from validation.sizes.breaks import autoregression
from validation.sizes.series import clustered, garch, shocks


def rate(trial, runs):
    return np.mean([trial(np.random.default_rng(i)) for i in range(runs)])


def test_bai_perron_in_a_short_autoregression():
    def found(rng, shift=0, **options):
        y = autoregression(rng, 168, 0.5, None) + np.repeat([0, shift], 84)
        return bool(bv.stats.bai_perron(y, **options).dates)

    assert rate(found, 120) < 0.12
    assert rate(lambda rng: found(rng, method="asymptotic"), 120) > 0.18
    assert rate(lambda rng: found(rng, 1.5), 20) > 0.7


def test_clustering_is_no_break_but_the_great_moderation_is():
    def found(rng, **options):
        return bool(bv.find_breaks(garch(rng, 516, 5), **options)["variance"].item())

    assert rate(found, 30) < 0.2
    assert rate(lambda rng: found(rng, method="asymptotic"), 30) > 0.5
    (date,) = bv.find_breaks(bv.growth(bv.datasets.load("us_gdp")))["variance"].item()
    assert date.year == 1984  # McConnell and Perez-Quiros (2000)


def test_select_takes_either_procedure():
    y, flat = garch(np.random.default_rng(0), 516, 5), bv.Univariate(variance=bv.ConstantVariance())
    for breaks, method in ((True, "bootstrap"), ("asymptotic", "asymptotic")):
        model = bv.select(
            y, flat, max_lags=0, breaks=breaks, significance=1e-9, progress=False
        ).model
        assert model.variance.breaks == bv.find_breaks(y, method=method)["variance"].item()


def test_the_bootstrap_is_repeatable_and_checks_its_options():
    y = np.random.default_rng(0).normal(size=60)
    first, again, other = (bv.stats.bai_perron(y, seed=s).summary().table for s in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(other)
    for options in ({"method": "exact"}, {"seed": -1}):
        with pytest.raises(BayesvolError, match=next(iter(options))):
            bv.find_breaks(y, **options)


def test_ljung_box_allows_clustering():
    def pvalue(rng):
        return serial.ljung_box(clustered(shocks(rng, 1100, 5), 0.2, 0.75), 10)[2]

    assert rate(lambda rng: pvalue(rng) < 0.05, 300) < 0.08
    assert (
        rate(lambda rng: serial.ljung_box(autoregression(rng, 500, 0.3, 5), 10)[2] < 0.05, 20) > 0.9
    )


def test_bds_in_a_short_sample():
    assert rate(lambda rng: serial.bds(rng.normal(size=40))[2] <= 0.05, 300) < 0.09
    assert (
        rate(lambda rng: serial.bds(clustered(shocks(rng, 300, None), 0.6, 0))[2] <= 0.05, 10) > 0.8
    )


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("n", [20, 60])
def test_the_simulated_unit_root_statistics_are_those_of_arch(n, trend):
    walks = np.random.default_rng(1).normal(size=(6, n)).cumsum(axis=1)
    theirs = [serial.unit_roots(walk, trend)["statistic"] for walk in walks]
    for name, ours in dickey_fuller.statistics(walks, trend).items():
        np.testing.assert_allclose(ours, [each[name] for each in theirs], rtol=1e-6)


def test_df_gls_in_a_short_walk():
    def rejects(rng):
        return serial.unit_roots(rng.normal(size=30).cumsum(), "c")["pvalue"]["df_gls"] <= 0.05

    assert rate(rejects, 120) < 0.11


def test_variance_one_with_fat_tails():
    law = stats.t.ppf((np.arange(100) + 0.5) / 100, 5) * np.sqrt(0.6)
    assert rate(lambda rng: serial.variance_one(shocks(rng, 100, 5), law)[2] < 0.05, 1000) < 0.08


def test_describe_keeps_the_papers_pvalues():
    y = shocks(np.random.default_rng(0), 200, 4)
    table = bv.describe(y)["asymptotic_pvalue"]
    for name, x in (("ljung_box", y), ("ljung_box_squares", (y - y.mean()) ** 2)):
        assert table[name] == pytest.approx(acorr_ljungbox(x, [10])["lb_pvalue"].item())
