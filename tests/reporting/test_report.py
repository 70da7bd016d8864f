"""The page, as a browser shows it."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from html import unescape
from pathlib import Path

import correlated
import numpy as np
import pandas as pd
import pytest
import tqdm
from scipy import stats

import bayesvol as bv
from bayesvol.reporting.plan import are_levels

pytestmark = pytest.mark.filterwarnings("ignore:The report lists")

NAME = "<script>document.title='x'</script> $a_b$ &"
FLAT = bv.Univariate(variance=bv.ConstantVariance())
GARCH = {"mu": 0.0, "omega": 0.05, "alpha": 0.2, "beta": 0.78}
# The page allows no script, so it is measured from one that holds it in a frame of a phone's width.
FRAME = """<iframe src="report.html" style="width:375px;height:700px;border:0"></iframe><pre></pre>
<script>window.onload = () => { const w = frames[0], d = w.document;
document.querySelector("pre").textContent = JSON.stringify({
  width: d.documentElement.scrollWidth, title: d.title, scripts: d.scripts.length,
  images: [...d.images].map(each => each.naturalWidth),
  loaded: w.performance.getEntriesByType("resource").map(each => each.name),
  headings: [...d.querySelectorAll("h2")].map(each => each.textContent)}) }</script>"""


def text(path):
    return " ".join(
        unescape(
            re.sub(r"<style.*?</style>|<[^>]*>", " ", path.read_text("utf-8"), flags=re.S)
        ).split()
    )


def figure(page, before):
    return float(re.search(re.escape(before) + r" (-?[\d.]*\d)", page)[1])


def browse(folder, *arguments):
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs chromium on the PATH")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [program, *flags.split(), f"--user-data-dir={folder / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout


def cases():
    prices = bv.datasets.load("sp500")[-500:].rename(NAME)
    five = correlated.simulated(correlated.values(5), 800, 1).rename(columns={"s0": NAME})
    return {
        "daily": prices,
        "quarterly": bv.datasets.load("us_gdp")[-90:].rename(NAME),
        "five": five,
    }


@pytest.mark.parametrize("kind", ["daily", "quarterly", "five"])
def test_a_phone_shows_it_whole_and_it_prints(kind, tmp_path):
    path = bv.report(cases()[kind], tmp_path / "report.html", seed=1)
    assert ("chance of a fall" if kind == "quarterly" else "99% value at risk") in text(path)
    assert ("turned into growth" in text(path)) == (kind != "five")
    (frame := tmp_path / "frame.html").write_text(FRAME)
    shown = browse(tmp_path, "--allow-file-access-from-files", "--dump-dom", frame.as_uri())
    seen = json.loads(unescape(re.search(r"<pre>(.*?)</pre>", shown, re.S)[1]))
    assert (
        seen["width"] <= 375 and NAME in seen["title"] and not seen["scripts"] + len(seen["loaded"])
    )
    assert len(seen["images"]) == 4 and min(seen["images"]) > 900
    assert seen["headings"][:3] == ["The answer", "The model, and why", "Reasons for doubt"]
    browse(tmp_path, f"--print-to-pdf={tmp_path / 'report.pdf'}", path.as_uri())
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8


def test_the_true_model_wins_and_its_numbers_are_given(tmp_path):
    y = bv.Univariate().simulate(GARCH, 2400, seed=1)
    page = text(bv.report(y, tmp_path / "a.html", {"flat": FLAT, "true": bv.Univariate()}, seed=1))
    assert "The model is true." in page
    true = bv.Univariate().fix(y, GARCH).forecast(10, seed=1)
    assert figure(page, "period, the 99% value at risk is a loss of") == pytest.approx(
        true.value_at_risk().iloc[0], rel=0.08
    )
    assert figure(page, "it averages") == pytest.approx(true.expected_shortfall().iloc[0], rel=0.08)
    wanted = true.cumulative().value_at_risk().iloc[-1]
    assert figure(page, "together, the 99% value at risk is a loss of") == pytest.approx(
        wanted, rel=0.1
    )


def test_models_that_cannot_be_told_apart_are_pooled(tmp_path):
    dates = pd.period_range("1950Q1", periods=300, freq="Q")
    y = pd.Series(np.random.default_rng(1).normal(0.8, 1, 300), dates)
    models = {"mean": FLAT, "AR": bv.Univariate(bv.Mean(ar=1), bv.ConstantVariance())}
    page = text(bv.report(y, tmp_path / "a.html", models, seed=1))
    assert "cannot tell the 2 models apart" in page and "No check on the data" in page
    wanted = 100 * stats.norm(y.mean(), y.std()).cdf(0)
    assert figure(page, "fall in that quarter is") == pytest.approx(wanted, abs=2)
    z = stats.norm.ppf(0.1)
    assert figure(page, "quarter is below") == pytest.approx(y.mean() + z * y.std(), abs=0.08)
    wanted = y.mean() - y.std() * stats.norm.pdf(z) / 0.1
    assert figure(page, "then it averages") == pytest.approx(wanted, abs=0.08)


@pytest.mark.parametrize("rows", [46, 60, 250])
def test_prices_never_pass_for_returns_and_returns_always_do(rows):
    for name in ("sp500", "wti", "us_gdp"):
        levels = bv.datasets.load(name).dropna().to_frame()
        for first in range(0, len(levels) - rows, 13):
            prices = levels[first : first + rows]
            assert not are_levels(np.log(prices).diff())
            with suppress(bv.BayesvolError):
                assert are_levels(prices)


def test_the_pool_has_its_own_verdict_and_odd_weights_are_a_doubt(tmp_path):
    y = pd.DataFrame(np.random.default_rng(1).normal(size=(750, 2)), columns=["a", "b"])
    flat = {"variance": bv.ConstantVariance()}
    models = {"one": bv.Multivariate(**flat), "two": bv.Multivariate(bv.Mean(ar=1), **flat)}
    page = text(bv.report(y, tmp_path / "a.html", models, portfolio=[60, 40], level=0.9, seed=1))
    assert "weights sum to 100" in page
    bt = bv.backtest(
        models, y, window=500, scheme="expanding", refit_every=32, portfolio=[60, 40], seed=1
    )
    wide = bt.table.pivot(index="origin", columns="model", values=["pit", "log_score"])
    score, misses = map(float, re.findall(r"Their pool (-?[\d.]+)", page))
    assert score == pytest.approx(np.log(np.exp(wide["log_score"]).mean(axis=1)).mean(), abs=1e-4)
    assert misses == (wide["pit"].mean(axis=1) < 0.1).sum() == figure(page, "In that test,")


def test_a_value_at_risk_that_is_no_loss_is_a_doubt(tmp_path, sp500):
    path = bv.report(1 + sp500[:90] / 100, tmp_path / "a.html", {"flat": FLAT}, growth=False)
    assert "no loss at all" in text(path)


@pytest.mark.parametrize("shown", [True, False])
def test_a_terminal_shows_progress(shown, tmp_path, sp500, monkeypatch, capsys):
    class Prompt(tqdm.tqdm):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options | {"delay": 0})

    monkeypatch.setattr(tqdm, "tqdm", Prompt)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    bv.report(sp500[:90], tmp_path / "a.html", {"flat": FLAT}, seed=1, progress=shown)
    seen = capsys.readouterr().err
    assert ("Backtest" in seen) == ("Final fits" in seen) == shown


def test_every_doubt_is_on_the_page(tmp_path):
    y = pd.Series(np.random.default_rng(1).normal(size=900) * np.repeat([1, 3], [700, 200]))
    models = {"flat": FLAT, "too long": bv.Univariate(bv.Mean(seasonal=True))}
    with pytest.warns(bv.BayesvolWarning, match="reasons for doubt"):
        page = text(bv.report(y, tmp_path / "a.html", models, seed=1))
    assert "understates that risk" in page and "too long is left out" in page
    assert "shortfall may be too small" in page


@pytest.mark.slow
def test_the_command_on_the_page_writes_the_same_page(tmp_path):
    bv.datasets.load("sp500")[-300:].to_csv(tmp_path / "my prices.csv")
    program = Path(sys.executable).with_name("bayesvol")
    words = ["report", str(tmp_path / "my prices.csv"), "--model", "ewma", "--model", "garch"]
    subprocess.run([program, *words, "--out", "a.html"], cwd=tmp_path, check=True)
    first = (tmp_path / "a.html").read_text("utf-8")
    assert str(tmp_path) not in first and "turned into growth" in first
    (tmp_path / "a.html").unlink()
    again = shlex.split(unescape(re.search("<pre>(.*)</pre>", first)[1]))
    subprocess.run([program, *again[1:]], cwd=tmp_path, check=True)
    assert (tmp_path / "a.html").read_text("utf-8") == first


def test_bad_input_is_refused_before_the_work(tmp_path, sp500):
    path, prices = tmp_path / "a.html", bv.datasets.load("sp500")
    two = pd.DataFrame({"a": sp500, "b": sp500[::-1].to_numpy()})
    realised = bv.Univariate(variance=bv.RealisedGARCH())
    for job, message in [
        (lambda: bv.report(sp500[:30], path), "at least 45"),
        (lambda: bv.report(sp500, tmp_path / "no" / "a.html"), "folder that exists"),
        (lambda: bv.report(pd.DataFrame({"a": prices, "b": sp500}), path), "looks like prices"),
        (lambda: bv.report(sp500, path, [FLAT]), "dict of different"),
        (lambda: bv.report(sp500, path, portfolio=[1]), "several series"),
        (lambda: bv.report(two, path, portfolio="minimum-variance"), "fixed weights"),
        (lambda: bv.report(sp500, path, {"a": realised}), "a report takes none"),
        (lambda: bv.report(prices["2015-05-28":"2015-08-20"], path), "not clear whether"),
        (lambda: bv.report(prices.mask(prices == prices.iloc[99], -37), path), "not clear"),
        (lambda: bv.report(1 + sp500 / 100, path), "not clear whether"),
    ]:
        with pytest.raises(bv.BayesvolError, match=message):
            job()
    assert not path.exists()
