import os
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats

import bayesvol as bv
from bayesvol.evaluation import running
from bayesvol.stats.calibration import kupiec

pytestmark = pytest.mark.filterwarnings("ignore:.*fits had warnings")

AR = bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance())
GARCH = {"mu": 0.0, "omega": 0.1, "alpha": 0.2, "beta": 0.7}


def simulated():
    return bv.Univariate().simulate(GARCH, 2200, seed=1)[:1700]


def chosen(window):
    return bv.Univariate(bv.Mean(ar=1 + int(window.sum() > 0)))


@pytest.fixture(scope="module")
def macro():
    return bv.growth(bv.datasets.load("us_macro")).iloc[:, :2]


@pytest.fixture(scope="module")
def bt():
    models = {"true": bv.Univariate(), "flat": AR, "walk": bv.RandomWalk()}
    options = {"horizons": (1, 4), "paths": 1000, "level": 0.95, "event": bv.two_negatives}
    return bv.backtest(
        models, simulated(), window=1200, refit_every=50, seed=1, executor="serial", **options
    )


@pytest.mark.filterwarnings("ignore:A few paths carry")
@pytest.mark.parametrize("method", ["qmle", "posterior"])
def test_later_data_change_nothing_at_an_origin(macro, method):
    models = {
        "each": bv.Univariate(bv.Mean(ar=1), bv.GJR()),
        "joint": bv.Multivariate(correlation="dcc"),
        "walk": bv.RandomWalk(),
        "linked": bv.CrossCountry(AR, pd.DataFrame(1 - np.eye(2), macro.columns, macro.columns)),
        "regimes": bv.MarkovSwitching(),
        "chosen": lambda window: chosen(window["gdp"]),
    }
    sampler = {"draws": 10, "tune": 30, "chains": 1} if method == "posterior" else None
    options = {"window": 120, "horizons": (1, 2), "refit_every": 3, "paths": 50, "seed": 1}
    changed = macro[:125].copy()
    changed.iloc[122:] = 30 * changed.iloc[122:] + 5
    a, b = (
        bv.backtest(models, y, method=method, sampler=sampler, **options).table
        for y in (macro[:125], changed)
    )
    early, columns = (
        a["origin"] <= macro.index[121],
        ["mean", "value_at_risk", "expected_shortfall"],
    )
    assert a[columns].notna().all(axis=None)
    assert a[early][columns].equals(b[early][columns])
    assert (a[~early]["value_at_risk"] != b[~early]["value_at_risk"]).all()


@pytest.mark.parametrize("scheme", ["rolling", "expanding"])
def test_gaussian_scores_match_closed_forms_far_in_the_tail(macro, scheme):
    y = macro["gdp"][:106].copy()
    y.iloc[-1] = -30
    table = bv.backtest({"ar": AR}, y, window=100, horizons=(1, 4), scheme=scheme, seed=1).table
    assert list(table.columns[:9]) == [
        "model",
        "series",
        "origin",
        "horizon",
        "actual",
        "mean",
        "log_score",
        "crps",
        "pit",
    ]
    for row in table.itertuples():
        window = y[: row.origin].to_numpy()[-100 if scheme == "rolling" else 0 :]
        phi, mu = np.polyfit(window[:-1], window[1:], 1)
        powers = phi ** np.arange(row.horizon)
        mean = mu * powers.sum() + phi**row.horizon * window[-1]
        sd = np.std(window[1:] - phi * window[:-1]) * np.linalg.norm(powers)
        assert row.actual == y[row.origin + row.horizon]
        assert row.log_score == pytest.approx(stats.norm.logpdf(row.actual, mean, sd), rel=1e-5)
        assert row.crps == pytest.approx(
            scoringrules.crps_normal(row.actual, mean, sd, backend="numpy"), rel=1e-5
        )


def test_a_horizon_may_come_from_the_table(bt):
    horizon = bt.table["horizon"].to_numpy().max()
    chosen, plain = (bt.plot_scores("flat", horizon=h).lines[-1].get_ydata() for h in (horizon, 4))
    np.testing.assert_array_equal(chosen, plain)


def test_the_true_model_is_calibrated_and_wins(bt):
    calibration = bt.calibration()["pvalue"].unstack("model")
    assert (calibration["true"] > 0.01).all()
    assert calibration["walk"].iloc[1] < 0.01
    # The shocks that made the data give the PITs that a perfect forecast would have.
    z = bv.Univariate().fix(simulated(), GARCH).std_residuals[1200:].to_numpy()
    pit = bt.table.query("model == 'true' and horizon == 1")["pit"]
    np.testing.assert_allclose(pit, stats.norm.cdf(z), atol=0.05)
    coverage = bt.coverage().loc["y", 1, "true"]
    assert coverage["exceedances"] == pytest.approx((z < -1.645).sum(), abs=4)
    assert coverage["kupiec"] == pytest.approx(kupiec(pit.to_numpy(), 0.05)[2])
    assert bt.test("flat").loc[("y", 1, "true"), "pvalue_better"] < 0.01
    assert bt.test("walk", "squared", conditional=True)["pvalue"].max() < 0.01
    assert list(bt.confidence_set(seed=1)["included"][:3]) == [True, False, False]


def test_scores_events_and_figures(bt):
    rows = bt.table.query("horizon == 1").set_index("origin")
    true, walk = (rows[rows["model"] == name] for name in ("true", "walk"))
    errors = [((t["actual"] - t["mean"]) ** 2).mean() for t in (true, walk)]
    assert bt.scores("walk").loc[("y", 1, "true"), "mse"] == pytest.approx(errors[0] / errors[1])
    fell = walk["mean"] < 0  # The random walk's mean is the last observation.
    assert (true["event"] == (fell & (true["actual"] < 0))).all()
    assert (true["event_probability"][~fell] == 0).all()
    assert bt.events().loc[("y", 1, "true")][:4].sum() == 500
    assert (
        len(bt.plot_scores("flat").lines)
        == len(bt.plot_pit().axes)
        == len(bt.plot_exceedances().axes)
        == 3
    )


def test_a_failed_window_is_recorded_and_left_out_for_all(macro):
    def fragile(window):
        return 1 / 0 if window.index[-1] == macro.index[101] else AR

    with pytest.warns(bv.BayesvolWarning, match="fragile has no forecast at 1 origins"):
        bt = bv.backtest({"ar": AR, "fragile": fragile}, macro["gdp"][:106], window=100)
    assert "ZeroDivisionError" in bt.failures["reason"].item()
    with pytest.warns(bv.BayesvolWarning, match="left out for every model"):
        assert list(bt.scores()["origins"]) == [5, 5]


@pytest.mark.slow
def test_one_table_wherever_it_runs_and_after_a_resume(sp500, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    marker = tmp_path / "killed"

    def deadly(window):
        if os.environ.get("WORKER") and window.index[-1].day == 9 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return bv.Univariate(bv.Mean(ar=1 + int(window.sum() > 0)))

    def run(y=sp500[:560], **options):
        models = {"gjr": bv.Univariate(variance=bv.GJR()), "chosen": deadly}
        return bv.backtest(
            models, y, window=500, horizons=(1, 3), paths=500, seed=1, **options
        ).table

    expected = run(executor="serial", checkpoint=tmp_path / "parts")
    parts = sorted((tmp_path / "parts").glob("part-*"))
    parts[0].unlink(), parts[1].write_text("{")
    kept = parts[2].stat().st_mtime_ns
    assert run(checkpoint=tmp_path / "parts").equals(expected)
    assert parts[2].stat().st_mtime_ns == kept
    with pytest.raises(bv.BayesvolError, match="other data"):
        run(2 * sp500[:560], checkpoint=tmp_path / "parts")
    with pytest.raises(bv.BayesvolError, match="other models"):
        bv.backtest({"a": AR}, sp500[:560], window=500, checkpoint=tmp_path / "parts")
    with ThreadPoolExecutor(2) as threads:
        assert run(executor=threads).equals(expected)
    monkeypatch.setattr(running, "WORTH", 0.0)
    assert run().equals(expected)
    options = {"host": "127.0.0.1", "dashboard_address": None, "env": {"WORKER": "1"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        assert run(executor=client).equals(expected)
    assert marker.exists()


def test_a_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "job.py").write_text(
        "from bayesvol.evaluation import running\n"
        "running.WORTH = 0.0\n"
        "print(sum(v for _, v in running.run({i: lambda i=i: i for i in range(5)}, None)))\n"
    )
    assert subprocess.run(
        [sys.executable, script], capture_output=True, check=True
    ).stdout.split() == [b"10"]


def test_memory_does_not_grow_with_origins_times_paths(sp500):
    def peak(origins):
        tracemalloc.start()
        bv.backtest(
            {"a": bv.Univariate()},
            sp500[: 502 + origins],
            window=500,
            horizons=2,
            paths=20_000,
            executor="serial",
        )
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    few = peak(3)
    assert peak(30) < few + 2 * 20_000 * 8


def test_fit_many_goes_on_past_a_failure(macro):
    frame = macro.assign(flat=1.0)
    with (
        pytest.warns(bv.BayesvolWarning, match="No fit for flat"),
        ThreadPoolExecutor(2) as threads,
    ):
        fits = bv.fit_many(AR, frame, executor=threads)
    assert list(fits.converged) == [True, True, False]
    pd.testing.assert_series_equal(
        fits.params.loc["gdp"], AR.fit(macro["gdp"]).params, check_names=False
    )


def test_one_bad_column_leaves_the_others(macro):
    y = macro[:104].assign(gdp=np.r_[np.ones(102), 0, 2])
    with pytest.warns(bv.BayesvolWarning, match="no forecast at"):
        bt = bv.backtest({"ar": AR}, y, window=100)
    assert set(bt.failures["series"]) == {"gdp"}
    assert bt.table.query("series != 'gdp'")["mean"].notna().all()


@pytest.mark.parametrize("last", ["2018-06-30", "2018-06", "2018Q2"])
def test_no_origin_is_later_than_the_last_date_given(sp500, last):
    run = partial(bv.backtest, {"walk": bv.RandomWalk()}, sp500, window=100, executor="serial")
    found = run(origins=("2018-06-27", last)).table["origin"]
    assert list(found) == list(pd.date_range("2018-06-27", "2018-06-29"))  # The 30th is a Saturday.
    with pytest.raises(bv.BayesvolError, match="No date of the data"):
        run(origins=("2018-06-30", last))


def test_every_score_is_its_definition(bt):
    expected = {}
    for name, rows in bt.table.query("horizon == 1").groupby("model"):
        error = abs(rows["actual"] - rows["mean"])
        expected[name] = pd.Series(
            {
                "rmse": np.sqrt((error**2).mean()),
                "mae": error.mean(),
                "mape": 100 * (error / abs(rows["actual"])).mean(),
                "crps": rows["crps"].mean(),
                "log_score": rows["log_score"].mean(),
            }
        )
    true, walk = expected["true"], expected["walk"]
    np.testing.assert_allclose(bt.scores().loc[("y", 1, "true"), true.index], true)
    relative = true / walk
    relative["log_score"] = (true["log_score"] - walk["log_score"]) / abs(walk["log_score"])
    np.testing.assert_allclose(bt.scores("walk").loc[("y", 1, "true"), true.index], relative)
