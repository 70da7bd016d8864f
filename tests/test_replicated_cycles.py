"""The New Zealand, Australian and country risk scripts, against their papers."""

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv
from models import australia_cycle, australia_gamma, country_risk, nz_regimes
from models.common import quiet_fit, save_figures
from models.nz_published import TABLE_4


@pytest.mark.parametrize("name", TABLE_4)
def test_a_pattern_ties_the_states_that_the_paper_ties(name):
    means, scales, _ = nz_regimes.MODELS[name]
    for pattern, row in ((means, "mu"), (scales, "sigma")):
        assert tuple(pd.factorize(TABLE_4[name].filter(like=row))[0] + 1) == pattern
    stays = 2 if TABLE_4[name]["q00"] == 1 else 4
    assert stays + max(means) + max(scales) + 1 == TABLE_4[name]["k"]


def test_the_five_sectors_are_sums_of_industries(shared, shared_path):
    name = "nz_gdp_industries_17.csv"
    y, levels = nz_regimes.read_industries(shared_path(name)), shared(name)
    assert {column.split()[0] for column in TABLE_4} == {"GDP", *y}
    total = levels.filter(regex="^(public|education|health|arts)").sum(axis=1)
    assert y["Government"].iloc[0] == pytest.approx(100 * np.log(total[1] / total[0]))


@pytest.fixture(scope="module")
def australia(shared_path):
    return australia_cycle.read(shared_path("australia_national_accounts.csv"))


@pytest.mark.parametrize(
    ("pair", "gamma"), [("GDP I", -0.7154), ("I G", -0.8632), ("I M", -0.9019)]
)
def test_our_constraint_permits_the_papers_gamma_with_the_papers_sign(australia, pair, gamma):
    p = australia_gamma.permitted(pair)
    est = australia_cycle.model("QGARCH").fix(australia[pair.split()], p)
    e, h = est.residuals["I"].to_numpy(), est.volatility["I"].to_numpy() ** 2
    equation_23 = p["omega[I]"] + gamma * e + p["alpha[1, I]"] * e**2 + p["beta[1, I]"] * h
    np.testing.assert_allclose(h[1:], equation_23[:-1])


def test_investment_has_a_lower_maximum_of_the_papers_kind(australia):
    table = australia_gamma.experiments(australia, "I G")
    ours, near = table.loc["our fit"], table.loc["from the paper's values"]
    assert near["beta[1, I]"] < 0.5 < ours["beta[1, I]"]
    assert table.loc["held at them", "loglik"] < near["loglik"] < ours["loglik"]
    free = table.loc["from them, no constraint", "gamma[1, I]"]
    assert free == pytest.approx(near["gamma[1, I]"], abs=1e-3)


def test_the_country_risk_model_finds_a_negative_spillover():
    rng, e, h = np.random.default_rng(0), np.zeros((4000, 2)), np.ones(2)
    alpha, beta = np.array([[0.15, 0.0], [0.0, 0.2]]), np.array([[0.5, -0.2], [0.0, 0.5]])
    for t in range(1, len(e)):
        h = [2.0, 0.3] + alpha @ e[t - 1] ** 2 + beta @ h
        e[t] = np.sqrt(h) * rng.standard_normal(2)
    est = quiet_fit(country_risk.paper_model("GARCH"), pd.DataFrame(e, columns=["a", "b"]))
    row = country_risk.overview(est)
    assert row["negative"] > 0 == row["zero"]
    assert abs(est.params["beta[1, a, b]"] + 0.2) < 3 * est.std_errors()["beta[1, a, b]"]


def test_the_radius_is_that_of_the_whole_matrix():
    y = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 2)), columns=["a", "b"])
    values = {"mu": [0, 0], "omega": [1, 1], "alpha": [0.1 * np.eye(2)], "rho": [0.0]}
    values["beta"] = [[[0.5, -0.1], [-0.1, 0.5]]]
    model = bv.Multivariate(spillovers="full", constraints="none")
    row = country_risk.overview(model.fix(y, values))
    assert (row["radius"], row["negative"], row["zero"]) == (pytest.approx(0.6), 2, 2)


def test_the_figures_are_written(australia, tmp_path):
    levels = np.exp(australia.iloc[:, :2].cumsum() / 100).reset_index(drop=True)
    save_figures(australia_cycle.figures(australia), tmp_path / "new", "australia")
    drawn = country_risk.figures(levels)
    assert len(list((tmp_path / "new").glob("australia_figure_[12].png"))) == 2
    squares = (levels["GDP"] - levels["GDP"].mean()) ** 2
    np.testing.assert_allclose(drawn[1].axes[1].lines[0].get_ydata(), squares)
