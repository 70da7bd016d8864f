"""Sums, portfolios, proxies, the losses of risk, and the tests of exceedances."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import scoringrules
import statsmodels.api as sm
from scipy import stats

import bayesvol as bv
from bayesvol.stats.exceedances import dynamic_quantile, zone
from validation.sizes.backtests import desk
from validation.sizes.design import Design, rates

pytestmark = pytest.mark.filterwarnings("ignore:.*fits had warnings")

FLAT = bv.Univariate(variance=bv.ConstantVariance())
JOINT = bv.Multivariate(variance=bv.ConstantVariance())
Y = pd.DataFrame(
    np.random.default_rng(0).multivariate_normal([0, 0], [[1, 1], [1, 4]], 130),
    pd.bdate_range("2020-01-01", periods=130),
    ["a", "b"],
)
run = partial(bv.backtest, window=100, refit_every=50, seed=1, executor="serial", level=0.9)


def test_a_portfolios_sum_is_scored_by_its_normal_law():
    models, own = {"alone": FLAT, "joint": JOINT, "chosen": lambda window: FLAT}, Y @ [2, -0.5]
    options = {"horizons": (1, 5), "cumulative": True, "portfolio": {"b": -0.5, "a": 2}}
    table = run(models, Y, proxy=own**2, **options).table
    assert set(table["series"]) == {"portfolio"}
    assert "joint_log_score" not in table
    for (_, h), rows in table.groupby(["model", "horizon"]):
        law = stats.norm(h * own[:100].mean(), np.sqrt(h * own[:100].var(ddof=0)))
        y, x = (v.rolling(h).sum()[99 + h :].to_numpy() for v in (own, own**2))
        q, s = law.ppf(0.1), law.expect(ub=law.ppf(0.1), conditional=True)
        expected = {
            "actual": y,
            "variance": law.var(),
            "log_score": law.logpdf(y),
            "value_at_risk": -q,
            "qlike": np.log(law.var()) + x / law.var(),
            "quantile_loss": scoringrules.quantile_score(y, q, 0.1),
            "fz_loss": -1 * (y <= q) * (q - y) / (0.1 * s) + q / s + np.log(-s) - 1,
        }
        for name, values in expected.items():
            np.testing.assert_allclose(rows[name], values, rtol=2e-3, atol=1e-3, err_msg=name)


def test_sums_of_several_series_have_a_joint_score():
    rows = run({"joint": JOINT}, Y, horizons=3, cumulative=True).table.query("series == 'a'")
    law = stats.multivariate_normal(3 * Y[:100].mean(), 3 * Y[:100].cov(ddof=0))
    expected = law.logpdf(Y.rolling(3).sum()[102:])
    np.testing.assert_allclose(rows["joint_log_score"], expected, rtol=1e-3)


def test_each_model_holds_the_weights_from_its_own_forecast():
    models = {"joint": JOINT, "walk": bv.RandomWalk()}
    bt = run(models, Y, portfolio=lambda fc: fc.mean.iloc[0])
    walk = bt.table.query("model == 'walk'")
    np.testing.assert_allclose(walk["actual"], (Y * Y.shift()).sum(axis=1)[100:])
    np.testing.assert_allclose(bt.plot_exceedances().axes[1].lines[0].get_ydata(), walk["actual"])
    with pytest.warns(bv.BayesvolWarning, match="own portfolio"):
        bt.test("walk", "qlike")
    with pytest.warns(bv.BayesvolWarning, match="no joint forecast"):
        run({"chosen": lambda window: FLAT}, Y, portfolio=lambda fc: [1, 1])


def test_an_event_sees_the_sums():
    table = run({"m": FLAT}, Y["a"], horizons=4, cumulative=True, event=lambda p: p < -1).table
    assert list(table["event"]) == list(Y["a"].rolling(4).sum()[103:] < -1)
    np.testing.assert_allclose(table["event_probability"][0], 0.3, atol=0.15)


@pytest.mark.parametrize("loss", ["qlike", "quantile_loss", "fz_loss"])
def test_each_loss_ranks_the_models(loss):
    bt = run({"flat": FLAT, "walk": bv.RandomWalk()}, Y["a"], level=0.99)
    flat, walk = bt.table.groupby("model")[loss].mean()
    assert flat < walk
    relative = flat / walk if loss == "quantile_loss" else flat - walk
    assert bt.scores("walk")[loss].iloc[0] == pytest.approx(relative)
    assert bt.test("walk", loss)["gain"].item() == pytest.approx(walk - flat)
    assert bt.confidence_set(loss)["pvalue"].idxmax()[2] == "flat"
    assert bt.plot_scores("walk", loss).lines[1].get_ydata()[-1] == pytest.approx(
        30 * (walk - flat)
    )


def test_fz_needs_a_value_at_risk_that_is_a_loss():
    bt = run({"flat": FLAT, "walk": bv.RandomWalk()}, Y["a"] + 10)
    assert bt.scores()["fz_loss"].isna().all()
    assert "not a positive loss" in bt.summary().sections["Notes"][0]
    with pytest.raises(bv.BayesvolError, match="Use quantile_loss"):
        bt.test("walk", "fz_loss")


def test_a_proxy_goes_by_date_and_name_or_by_position():
    y, x = Y.copy(), Y**2
    y.iloc[:3] = np.nan
    first, *others = (
        run({"m": FLAT}, y, horizons=2, proxy=proxy).table
        for proxy in (x, x.iloc[:103:-1, ::-1], x.to_numpy())
    )
    assert all(first.equals(other) for other in others)
    h = first["variance"]
    np.testing.assert_allclose(first["qlike"], np.log(h) + first["actual"] ** 2 / h)
    with pytest.warns(bv.BayesvolWarning, match="squared units"):
        run({"m": FLAT}, Y, proxy=252 * x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proxy": Y[:-1] ** 2}, "no finite value at 2020-06-30"),
        ({"proxy": Y[102:] ** 2, "horizons": 3, "cumulative": True}, "no finite value"),
        ({"proxy": Y}, "negative"),
        ({"proxy": Y["a"] ** 2}, "needs the columns"),
        ({"proxy": Y**2, "portfolio": [1, 1]}, "covariances"),
        ({"proxy": Y["a"] ** 2, "portfolio": lambda fc: [1, 1]}, "No one proxy"),
        ({"portfolio": lambda fc: [1, 1], "models": {"m": FLAT}}, "no joint forecast"),
        ({"portfolio": [1], "y": Y["a"]}, "several series"),
        ({"portfolio": {"c": 1}}, "not known"),
        ({"cumulative": "no"}, "not known"),
    ],
)
def test_what_cannot_be_scored_is_refused(options, message):
    with pytest.raises(bv.BayesvolError, match=message):
        run(**{"models": {"m": JOINT}, "y": Y} | options)


def test_a_checkpoint_is_for_one_target_and_any_proxy(tmp_path):
    again = partial(run, {"m": JOINT}, Y, portfolio=[1, 1], checkpoint=tmp_path)
    x = Y.sum(axis=1) ** 2
    again()
    assert again(proxy=x).table.equals(again(proxy=x, checkpoint=None).table)
    for options in ({"portfolio": [1, 2]}, {"cumulative": True}):
        with pytest.raises(bv.BayesvolError, match="from a run with other"):
            again(**options)


def test_a_log_score_from_few_paths_is_doubted():
    y = Y["a"].copy()
    y.iloc[-1] = 60
    with pytest.warns(bv.BayesvolWarning, match="few paths carry the density"):
        bt = run({"m": bv.Univariate(bv.Mean(ar=1))}, y.cumsum(), horizons=(1, 3), paths=2000)
    noisy = bt.doubts.query("doubt.str.contains('noisy')")
    assert y.index[-4] in list(noisy["origin"])
    assert len(noisy) < 5
    assert noisy["doubt"].str.contains("horizon 3").all()


def test_the_dynamic_quantile_statistic_is_that_of_its_regression():
    pit, limit = np.random.default_rng(0).random((2, 300))
    hits = pd.Series(pit < 0.1) - 0.1
    x = sm.add_constant(hits.shift([1, 2, 3, 4]).assign(limit=limit))[4:]
    statistic = (sm.OLS(hits[4:], x).fit().fittedvalues ** 2).sum() / 0.09
    expected = statistic, 6, stats.chi2.sf(statistic, 6)
    assert dynamic_quantile(pit, limit, 0.1, asymptotic=True) == pytest.approx(expected)
    assert dynamic_quantile(pit, np.full(300, 0.1), 0.1, asymptotic=True)[1] == 5


def test_the_dynamic_quantile_test_keeps_its_size_in_a_year():
    design = Design("", "", partial(desk, n=250, horizon=1, level=0.99, df=5))
    size, power = (rates(design, w, n)["rejected"].iloc[0] for w, n in ((False, 600), (True, 40)))
    assert size <= 0.07
    assert power > 0.3


def test_basels_zones():
    assert [zone(k, 250, 0.01) for k in range(11)] == ["green"] * 5 + ["yellow"] * 5 + ["red"]
    assert zone(0, 3, 0.01) == "green"
    table = run(
        {"m": FLAT}, pd.concat([Y["a"][:100], Y["a"][100:] - 3]), horizons=(1, 2)
    ).coverage()
    assert table["zone"].iloc[0] == "red"
    assert pd.isna(table["zone"].iloc[1])
    assert table["dynamic_quantile"].max() < 0.01
