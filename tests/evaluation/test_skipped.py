"""Skipped periods in backtests, comparisons, searches and LFO."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesvol as bv

GAPS = [3, 4, 41, 50, 51, 52, 60]
PLAIN = bv.Univariate(variance=bv.ConstantVariance())
AR = bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance())
QUIET = {"missing": "skip", "progress": False, "seed": 1}


def series(n=70, gaps=GAPS, phi=0.0):
    values = np.random.default_rng(0).normal(size=n)
    for t in range(1, n):
        values[t] += phi * values[t - 1]
    values[gaps] = np.nan
    return pd.Series(values, pd.period_range("1990-01", periods=n, freq="M"), name="y")


def run(y, **options):
    return bv.backtest({"plain": PLAIN}, y, **{"window": 40, "paths": 200} | QUIET | options)


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_backtest_scores_what_a_loop_does(cumulative):
    y = series()
    bt = run(y, horizons=[1, 3], cumulative=cumulative, level=0.8)
    hits, counts = {1: 0, 3: 0}, {1: 0, 3: 0}
    assert len(bt.table) == 30 + 28
    for row in bt.table.itertuples():
        t, h = y.index.get_loc(row.origin), row.horizon
        past, k = y.iloc[t - 39 : t + 1], h if cumulative else 1
        actual = y.iloc[t + h - k + 1 : t + h + 1].sum(skipna=False)
        assert (row.date, row.skipped) == (y.index[t + h], np.isnan(actual))
        law = stats.norm(k * past.mean(), np.sqrt(k) * past.std(ddof=0))
        expected = [actual, law.cdf(actual), law.logpdf(actual)]
        np.testing.assert_allclose([row.actual, row.pit, row.log_score], expected, atol=1e-3)
        hits[h] += law.cdf(actual) < 0.2
        counts[h] += not np.isnan(actual)
    assert not bt.warnings
    assert list(bt.scores()["origins"]) == list(counts.values())
    assert list(bt.coverage()["exceedances"]) == list(hits.values())
    np.testing.assert_allclose(bt.coverage()["expected"], 0.2 * np.array([*counts.values()]))
    assert bt.summary().facts["Skipped targets"] == str(58 - sum(counts.values()))


@pytest.mark.parametrize("every", [1, 30])
def test_a_forecast_from_inside_a_gap_counts_the_skipped_periods(every):
    y = series(phi=0.7)
    table = bv.backtest({"ar": AR}, y, window=40, refit_every=every, **QUIET).table
    window = y.iloc[13:53] if every == 1 else y.iloc[:40]
    constant, phi = AR.fit(window, missing="skip").params.iloc[:2]
    expected = y.iloc[49]
    for _ in range(4):
        expected = constant + phi * expected
    assert table.set_index("date")["mean"][y.index[53]] == pytest.approx(expected, abs=1e-3)


def test_tests_and_figures_use_the_scored_targets():
    y = series()
    bt = bv.backtest({"plain": PLAIN, "ar": AR}, y, window=40, level=0.8, **QUIET)
    scores = bt.table.pivot(index="date", columns="model", values="log_score").dropna()
    gain = (scores["ar"] - scores["plain"]).mean()
    assert bt.test("plain")["gain"].item() == pytest.approx(gain)
    for table in (bt.test("plain", conditional=True), bt.calibration(), bt.confidence_set()):
        assert table["pvalue"].notna().all()
    ax = bt.plot_exceedances().axes[0]
    assert np.isnan(ax.lines[0].get_ydata()).sum() == 5
    share = bt.coverage()["exceedances"].iloc[0] / 25
    assert any(f"{share:.1%}" in ax.get_title(side) for side in ("left", "center"))
    assert bt.plot_scores("plain").lines[-1].get_ydata()[-1] == pytest.approx(25 * gain)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(bt)).scores(), bt.scores())


def test_an_event_with_a_skipped_period_is_not_counted():
    y = series()
    bt = run(y, horizons=2, event=bv.two_negatives)
    pairs = pd.concat([y, y.shift()], axis=1)[y.shift(2).notna()].loc[y.index[41] :].dropna()
    assert bt.scores()["origins"].item() == 24
    found = bt.events().iloc[0]
    assert found[["hits", "false_alarms", "misses", "correct_rejections"]].sum() == len(pairs)
    assert found["hits"] + found["misses"] == (pairs < 0).all(axis=1).sum()


def test_a_proxy_and_a_portfolio_need_no_value_at_skipped_periods():
    y = series()
    frame = pd.DataFrame({"a": y, "b": np.random.default_rng(1).normal(size=70)})
    own = frame @ [0.5, 0.5]
    found = run(frame, portfolio=[0.5, 0.5], proxy=(own**2).dropna().rename("portfolio"))
    pd.testing.assert_frame_equal(
        found.scores().droplevel(0), run(own, proxy=own**2).scores().droplevel(0)
    )


def test_a_checkpoint_knows_which_periods_were_skipped(tmp_path):
    first = run(series(), checkpoint=tmp_path)
    pd.testing.assert_frame_equal(run(series(), checkpoint=tmp_path).table, first.table)
    with pytest.raises(bv.BayesvolError, match="other data"):
        run(series(gaps=GAPS[:-1]), checkpoint=tmp_path)


def test_a_backtest_says_when_nothing_is_left():
    with pytest.raises(bv.BayesvolError, match="Nothing can be scored at horizon 10"):
        run(series(), horizons=[1, 10], cumulative=True)
    with pytest.warns(UserWarning, match="no forecast"):
        bt = run(series(gaps=range(30, 50)), window=15)
    assert bt.failures["reason"].str.contains("Every period of the window is skipped").any()


def test_compare_counts_the_seen_terms_and_refuses_other_gaps():
    y = series()
    fit, wide = PLAIN.fit(y, missing="skip"), bv.Univariate(bv.Mean(constant=False), PLAIN.variance)
    table = bv.compare({"a": fit, "b": wide.fit(y, missing="skip")}, "bic")
    loglik = stats.norm(y.mean(), y.std(ddof=0)).logpdf(y.dropna()).sum()
    assert table.loc["a", "bic"] == pytest.approx(-2 * loglik + 2 * np.log(63))
    for gaps in (GAPS[:-1], []):
        with pytest.raises(bv.BayesvolError, match=r"skip different periods .199"):
            bv.compare({"a": fit, "b": PLAIN.fit(series(gaps=gaps), missing="skip")})


def test_lfo_predicts_only_runs_without_a_gap():
    y = series()
    post = PLAIN.sample(y, draws=500, **QUIET)
    options = {"min_observations": 48, "seed": 1, "progress": False}
    found = post.lfo(2, **options)
    starts = [t for t in range(48, 69) if y.iloc[t : t + 2].notna().all()]
    assert list(found.elpd_i["time"].to_numpy()) == list(y.index[starts].to_timestamp())
    assert (found.n_data_points, found.elpd) == (len(starts), pytest.approx(found.elpd_i.sum()))
    mu, sd = np.meshgrid(np.linspace(-1, 1, 101), np.linspace(0.5, 2, 101))
    terms = stats.norm.logpdf(y.to_numpy()[:, None], mu.ravel(), sd.ravel())
    totals = special.logsumexp(np.nancumsum(terms, axis=0) - np.log(sd.ravel()), axis=1)
    expected = [totals[t + 1] - totals[t - 1] for t in starts]  # Under Jeffreys's prior.
    np.testing.assert_allclose(found.elpd_i, expected, atol=0.15)
    fits = {"a": post, "b": PLAIN.sample(y, draws=500, **QUIET | {"seed": 2})}
    assert bv.compare(fits)["elpd"]["a"] == pytest.approx(post.loo().elpd)
    table = bv.compare(fits, "lfo", horizon=2, **options)
    assert table["elpd"]["a"] == pytest.approx(found.elpd)
    with pytest.raises(bv.BayesvolError, match="holds a skipped one"):
        post.lfo(12, **options)


def test_forecasts_from_a_skipped_period_pool():
    y = series()
    fits = [m.fit(y.iloc[:50], missing="skip") for m in (PLAIN, AR)]
    each = [fit.update(y.iloc[50:52], missing="skip").forecast(2, seed=1) for fit in fits]
    np.testing.assert_allclose(bv.pool(each).mean, (each[0].mean + each[1].mean) / 2)
    other = PLAIN.fit(y.iloc[:50] + 1, missing="skip").update(y.iloc[50:52], missing="skip")
    with pytest.raises(bv.BayesvolError, match="differ in their data"):
        bv.pool([each[0], other.forecast(2, seed=1)])


def test_each_of_many_series_skips_its_own_periods():
    frame = pd.DataFrame({"a": series(), "b": series(gaps=[9])})
    fits = bv.fit_many(PLAIN, frame, **QUIET)
    assert [fit.nobs for fit in fits.values()] == [63, 69]
    np.testing.assert_allclose(fits.params.iloc[:, 0], frame.mean(), atol=1e-4)


def test_a_description_is_of_the_seen_values_and_a_trend_runs_through_a_gap():
    y = series(300, range(100, 140))
    flat, steep = (
        bv.describe(y + slope * np.arange(300), trend=True, missing="skip")["statistic"]
        for slope in (0, 3)
    )
    np.testing.assert_allclose(flat[["nobs", "mean", "sd"]], [260, y.mean(), y.std()])
    roots = ["adf", "phillips_perron", "df_gls"]
    np.testing.assert_allclose(steep[roots], flat[roots], rtol=1e-6)


def test_a_break_in_a_gap_is_dated_at_its_end():
    y = series(120, range(58, 64)) + 5 * (np.arange(120) >= 60)
    found = bv.stats.bai_perron(y, missing="skip")
    assert (found.dates, found.breaks(1)) == ((y.index[64],), [58])
    assert np.isnan(found.plot().lines[0].get_ydata()).sum() == 6
    frame = pd.DataFrame({"a": y, "b": np.random.default_rng(1).normal(size=120)})
    weights = pd.DataFrame(1 - np.eye(2), list(frame), list(frame))
    for missing in ("skip", "drop"):
        assert bv.find_breaks(frame, weights, missing=missing)["mean"]["a"] == found.dates


def test_a_search_ranks_the_models_own_likelihoods():
    y = series(200, [20, 21, 90, 150], phi=0.7)
    found = bv.select(y, PLAIN, max_lags=2, criterion="bic", breaks=False, **QUIET)
    assert found.model.mean.ar == 1
    fit, row = AR.fit(y.iloc[1:], missing="skip"), found.table.set_index("ar").loc[1]
    assert (row["loglik"], row["bic"]) == pytest.approx((fit.loglik, fit.bic))
