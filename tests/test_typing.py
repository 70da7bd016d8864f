"""What mypy tells a user about a program that uses the package."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLE = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[0]
SETUP = """
import pandas as pd

series: pd.Series = pd.Series([0.1, -0.2])
frame: pd.DataFrame = pd.DataFrame({"a": series, "b": series})
fit = bv.Univariate().fit(series)
fc = fit.forecast()
countries = bv.CrossCountry(bv.Univariate(), bv.trade_weights(frame))
singles = {"garch": bv.Univariate(), "regimes": bv.MarkovSwitching()}
joint = {"ccc": bv.Multivariate(), "bekk": bv.BEKK()}
mixed = {"ccc": bv.Multivariate(), "countries": countries, "garch": bv.Univariate()}
"""
TYPES = {
    "gjr.fit(y)": "UnivariateEstimate",
    "post": "UnivariatePosterior",
    "post.forecast(10).cumulative().value_at_risk(0.99)": "Series",
    "gjr.fix(y, {'mu': 0.0})": "UnivariateEstimate",
    "fit.model": "Univariate",
    "post.model": "Univariate",
    "fit.volatility": "Series",
    "fit.summary()": "Summary",
    "fit.plot()": "Axes",
    "fc": "Forecast",
    "fc.quantile(0.1)": "Series",
    "fc.quantile([0.1, 0.9])": "DataFrame",
    "bv.RandomWalk().fit(series)": "UnivariateEstimate",
    "bv.RandomWalk().fit(series).model": "RandomWalk",
    "bv.Multivariate().fit(frame).volatility": "DataFrame",
    "bv.BEKK().fit(frame).volatility": "DataFrame",
    "bv.compare({'a': fit, 'b': bv.RandomWalk().fit(series)})": "DataFrame",
    "bv.backtest({'a': gjr, 'b': bv.RandomWalk()}, y, window=500)": "Backtest",
    "bv.backtest(mixed, frame, window=500)": "Backtest",
    "singles['regimes'].fit(series)": "Estimate",
    "joint['bekk'].fit(frame)": "MultivariateEstimate",
    "bv.pool([fc, fc])": "Forecast",
}
for model, data, family, forecast in [
    ("bv.Univariate()", "series", "Univariate", "Forecast"),
    ("bv.Multivariate()", "frame", "Multivariate", "MultiForecast"),
    ("bv.BEKK()", "frame", "Multivariate", "MultiForecast"),
    ("countries", "frame", "Country", "MultiForecast"),
    ("bv.MarkovSwitching()", "series", "Regime", "RegimeForecast"),
]:
    for method, kind in (("fit", "Estimate"), ("sample", "Posterior")):
        TYPES[f"{model}.{method}({data})"] = family + kind
        TYPES[f"{model}.{method}({data}).forecast()"] = forecast
MISTAKES = {"gjr.fit(y).sumary()": "attr-defined", "bv.Univariate(dist='tt')": "arg-type"}


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    """Each of mypy's messages: the line that it is about, its severity and its text."""
    lines = [*(EXAMPLE + SETUP).splitlines(), *(f"reveal_type({e})" for e in TYPES), *MISTAKES]
    program = tmp_path_factory.mktemp("typing") / "program.py"
    program.write_text("\n".join(lines))
    # The project's folder gives the settings and the cache. As for any installed package, what
    # mypy finds inside bayesvol is not the user's concern.
    command = [sys.executable, "-m", "mypy", str(program)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    found = re.findall(r"program\.py:(\d+): (\w+): (.*)", done.stdout)
    assert found, done.stdout + done.stderr
    return [(lines[int(number) - 1], severity, text) for number, severity, text in found]


def _outermost(revealed):
    """A type without its modules and its arguments. A union stays a union."""
    while "[" in revealed:
        revealed = re.sub(r"\[[^][]*\]", "", revealed)
    return re.sub(r"\w+\.", "", revealed)


def test_each_result_has_its_own_type(said):
    revealed = {
        line.removeprefix("reveal_type(")[:-1]: _outermost(found[1])
        for line, _, text in said
        if (found := re.match(r'Revealed type is "(.*)"', text))
    }
    assert revealed == TYPES


def test_mistakes_are_caught_and_nothing_else(said):
    errors = [(line, text.rpartition("[")[2][:-1]) for line, kind, text in said if kind == "error"]
    assert errors == list(MISTAKES.items())
