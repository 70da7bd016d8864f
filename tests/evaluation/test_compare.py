import pytest

import bayesvol as bv


@pytest.fixture(scope="module")
def fits(sp500):
    models = {"garch": bv.Univariate(dist="t"), "gjr": bv.Univariate(bv.Mean(ar=2), bv.GJR(), "t")}
    return {k: m.sample(sp500.iloc[:700], seed=1, progress=False) for k, m in models.items()}


def test_loo_finds_the_leverage_effect_on_common_dates(fits):
    with pytest.warns(bv.BayesvolWarning, match="compared on the 698"):
        table = bv.compare(fits)
    assert list(table.index) == ["gjr", "garch"]
    assert table.loc["garch", "elpd"] == pytest.approx(fits["garch"].loo().elpd_i[2:].sum().item())
    assert table["weight"].sum() == pytest.approx(1)


def test_fits_of_different_data_are_refused(fits, sp500):
    other = bv.Univariate().sample(2 * sp500.iloc[:700], seed=1, progress=False)
    with pytest.raises(bv.BayesvolError, match="different data"):
        bv.compare({"garch": fits["garch"], "doubled": other})
