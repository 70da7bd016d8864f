"""Tables for papers, and what figures say of outcomes and units."""

import os
import re

import numpy as np
import pandas as pd
import pytest

import bayesvol as bv

ODD = r"[a]_1 & 5% $x$ \input{b} <c>~^#"
ESCAPED = (
    r"{[}a{]}\_1 \& 5\% \$x\$ \textbackslash{}input\{b\} \textless{}c\textgreater{}"
    r"\textasciitilde{}\textasciicircum{}\#"
)


@pytest.fixture(scope="module")
def fits(sp500):
    y = sp500[:1500]
    held = bv.Univariate(variance=bv.QGARCH(), dist="t", fixed={"nu": 8})
    return {ODD: bv.Univariate().fit(y), "Q": held.sample(y, seed=1, progress=False)}


def test_fits_stand_side_by_side(fits):
    table, est = bv.tabulate(fits).table, fits[ODD]
    assert [k for k in table.index if k] == [
        *("mu", "omega", "alpha[1]", "gamma[1]", "beta[1]", "nu"),
        *("Observations", "Log-likelihood", "AIC", "BIC"),
    ]
    cells = dict(zip(table.index[:12:2], table.to_numpy()[:12].reshape(6, 2, 2), strict=True))
    assert float(cells["beta[1]"][0, 0]) == pytest.approx(est.params["beta[1]"], rel=1e-3)
    assert float(cells["beta[1]"][1, 0][1:-1]) == pytest.approx(
        est.std_errors()["beta[1]"], rel=1e-3
    )
    ends = fits["Q"].summary().table.loc["omega", ["2.5%", "97.5%"]]
    np.testing.assert_allclose(
        [*map(float, cells["omega"][1, 1][1:-1].split(","))], ends, rtol=1e-3
    )
    assert cells["nu"].tolist() == [["", "8"], ["", "(fixed)"]]
    with pytest.raises(bv.BayesvolError, match="dict of fits"):
        bv.tabulate(list(fits.values()))


def test_names_are_escaped_in_every_form(fits, sp500):
    table = bv.tabulate(fits)
    assert ODD in str(table) and "&lt;c&gt;" in table.to_html() and "<c>" not in table.to_html()
    pair = pd.DataFrame({ODD: sp500[:300], "b": sp500[300:600].to_numpy()})
    est = bv.RandomWalk().fit(pair.cumsum())
    for summary in (table, est.summary(), est.forecast(2).summary()):
        text = summary.to_latex()
        assert ESCAPED in text and r"\input" not in text and not re.search(r"(?<!\\)[%_$#]", text)
        rows = re.search(r"\\toprule(.*)\\bottomrule", text, re.S)[1].split("\\\\")[:-1]
        assert len({len(re.findall(r"(?<!\\)&", row)) for row in rows}) == 1


def test_a_fan_chart_shows_the_outcomes(fits, sp500):
    fc = fits[ODD].forecast(5, dates=sp500.index[1500:1505])
    (points,) = (
        each for each in fc.plot(actual=sp500).collections if each.get_label() == "Outcome"
    )
    np.testing.assert_allclose(points.get_offsets()[:, 1], sp500[1500:1505])
    pair = np.random.default_rng(1).normal(size=(50, 2))
    axes = bv.RandomWalk().fit(pair).forecast(2).plot(actual=pair[:2]).axes
    np.testing.assert_allclose(axes[1].collections[-1].get_offsets()[:, 1], pair[:2, 1])


@pytest.mark.filterwarnings("ignore::bayesvol.errors.BayesvolWarning")
def test_an_axis_says_percent_only_of_what_growth_made(sp500, tmp_path):
    est = bv.Univariate().fit(sp500["2010":"2012"]).update([0.5])
    est.save(tmp_path / "fit.nc")
    for result in (bv.load(tmp_path / "fit.nc"), est.forecast(3), est.forecast(3).cumulative()):
        assert result.plot().get_ylabel() == "sp500, percent"
    for other in (sp500 / 100, sp500**2, sp500.to_numpy()):
        assert "percent" not in bv.Univariate().fit(other).plot().get_ylabel()
    macro = bv.growth(bv.datasets.load("us_macro"))
    joint = bv.Multivariate().fit(macro)
    drawn = joint.plot(), joint.forecast(2).plot(), bv.MarkovSwitching().fit(macro["gdp"]).plot()
    assert [each.axes[0].get_ylabel() for each in drawn] == ["gdp, percent"] * 3


def test_a_notebook_shows_each_plot_once():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    cells = [
        "import bayesvol as bv\nest = bv.RandomWalk().fit(bv.growth(bv.datasets.load('us_macro')))",
        "est.plot_diagnostics()",
        "est.forecast(2)['gdp'].plot()",
        "figure = est.plot_diagnostics()",
        "figure",
    ]
    book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    environment = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
    nbclient.NotebookClient(book, timeout=600).execute(env=environment)
    for cell in book.cells[1:]:
        assert ["image/png" in output.get("data", ()) for output in cell.outputs] == [True]


@pytest.mark.filterwarnings("ignore:On a bound")
def test_a_table_says_what_cannot_be_compared(sp500):
    bars = bv.datasets.load("sp500_ohlc")[-401:]
    y, garch = bv.growth(bars["close"]), bv.Univariate()
    measure = bv.realised_variance(bars, "parkinson")
    fits = {"a": garch.fit(y), "b": garch.fit(y, method="map")}
    table = bv.tabulate(fits)
    assert table.sections["Notes"][1:] == ["b: posterior mode."]
    assert any("too small" in text for text in table.sections["Warnings"])
    joint = bv.Univariate(variance=bv.RealisedGARCH()).fit(y, realised=measure)
    assert "include the realised measure" in bv.tabulate(fits | {"c": joint}).to_latex()
    assert "different data" in bv.tabulate(fits | {"c": garch.fit(sp500)}).to_latex()


def test_a_forecast_of_sums_warns_of_outcomes_that_are_not_sums(sp500):
    future = sp500[-5:]
    fc = bv.Univariate().fit(sp500[:-5]).forecast(5, dates=future.index, seed=1).cumulative()
    for use in (fc.cdf, fc.logpdf, lambda y: fc.plot(actual=y)):
        with pytest.warns(bv.BayesvolWarning, match="look like single periods"):
            use(sp500)
    drawn = fc.plot(actual=sp500.loc[fc.mean.index].cumsum()).collections[-1]
    assert drawn.get_offsets()[-1, 1] == pytest.approx(future.sum())
