"""Trypsteen (2014): forecasting industrial production in the G7.

Usage: python -m models.g7_forecasts PRODUCTION_FILE TRADE_FILE [FOLDER [STUDY]]

The first file has a column of months and an index for each country. The second has the columns year
and country, and the trade with each partner. FOLDER takes the figures, every forecast's scores, and
a checkpoint from which a second run resumes. STUDY is one of these, by default the first two:

five         the paper's window, on the countries whose data reach back to 1961
seven        all the countries, on a shorter window
independent  as five, but the countries' shocks are drawn independently, as the paper assumes
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import bayesvol as bv
from models import g7_published as published
from models.common import beside, save_figures, show


class Study(NamedTuple):
    """The countries, the months in a window, and how the countries' shocks are related."""

    countries: list[str]
    window: int
    correlation: Literal["constant", "none"] = "constant"


FIVE = Study(["CAN", "FRA", "DEU", "JPN", "USA"], 516)
STUDIES = {
    "five": FIVE,
    "seven": Study(published.COUNTRIES, 168),
    "independent": FIVE._replace(correlation="none"),
}
PATHS = 20_000
RECESSION = 2  # At this horizon `two_negatives` says that the next two months are both negative.
LINEAR = bv.Univariate(variance=bv.ConstantVariance())
IN_MEAN = bv.Univariate(bv.Mean(in_mean="sd"), bv.GARCH(), dist="t")
KINDS = dict(
    zip(
        published.MODELS[1:],
        [(m, f) for f in (False, True) for m in (LINEAR, IN_MEAN)],
        strict=True,
    )
)
STRIKES = [
    ("FRA", "1963-03", "1963-04"),
    ("FRA", "1968-05", "1968-07"),
    ("JPN", "2011-03", "2011-06"),
]


def read(path: str) -> pd.DataFrame:
    """Growth in percent, with the paper's strikes and earthquake replaced by the median."""
    y = bv.growth(pd.read_csv(path, index_col=0, parse_dates=True).to_period("M"))[:"2013-05"]
    for country, first, last in STRIKES:
        y.loc[first:last, country] = y[country].median()
    return y


def choose(window: pd.DataFrame, name: str, flows: pd.DataFrame, study: Study) -> bv.CrossCountry:
    """Breaks and lags from this window, and trade shares averaged over the years already past."""
    (model, linked), known = KINDS[name], flows[flows["year"] < window.index[-1].year]
    weights = bv.trade_weights(known, list(window)).groupby("country").mean() if linked else None
    chosen = bv.select(window, model, weights=weights, breaks="asymptotic", progress=False).model
    return replace(chosen, correlation=study.correlation)


def backtest(
    y: pd.DataFrame,
    flows: pd.DataFrame,
    study: Study,
    checkpoint: Path | None = None,
    executor: Literal["serial"] | None = None,
) -> bv.Backtest:
    """The paper's 90 origins, with every model chosen afresh at each."""
    models = {name: partial(choose, name=name, flows=flows, study=study) for name in KINDS}
    return bv.backtest(
        {"RW": bv.RandomWalk()} | models,
        y,
        window=study.window,
        origins=("2004-12", "2012-05"),
        horizons=(*published.TABLE_2, RECESSION),
        paths=PATHS,
        event=bv.two_negatives,
        seed=1,
        checkpoint=checkpoint,
        executor=executor,
    )


def _against(paper: dict[str, list[float]], ours: pd.Series) -> pd.DataFrame:
    table = ours.unstack("model").filter(published.MODELS)
    return beside(pd.DataFrame(paper, published.MODELS).T, table)


def event_tables(bt: bv.Backtest) -> dict[str, pd.DataFrame]:
    """Table 4, with the paper's tests and with those that hold their size."""
    events, mended = (bt.events(asymptotic=a).xs(RECESSION, level="horizon") for a in (True, False))
    tests = ["pt_pvalue", "dynamic_pt_pvalue"]
    found = {f"Table 4: {k}": _against(paper, events[k]) for k, paper in published.TABLE_4.items()}
    return found | {
        "Table 4: p-values, the paper's way": events[tests].unstack("model"),
        "Table 4: p-values that hold their size": mended[tests].unstack("model"),
    }


def score_tables(bt: bv.Backtest) -> dict[str, pd.DataFrame]:
    """Tables 2 and 3. The gain in log score is a share of the random walk's."""
    scores, found = bt.scores("RW"), {}
    for number, score, loss in ((2, "mse", "squared"), (3, "log_score", "log_score")):
        for horizon, paper in getattr(published, f"TABLE_{number}").items():
            title = f"Table {number}: {score} against the random walk, horizon {horizon}"
            found[title] = _against(paper, scores[score].xs(horizon, level="horizon"))
        for way, asymptotic in ((", the paper's way", True), (" that hold their size", False)):
            pvalues = bt.test("RW", loss, asymptotic=asymptotic)["pvalue_better"].unstack("model")
            found[f"Table {number}: one-sided p-values{way}"] = pvalues.drop(RECESSION, level=1)
    return found


def forecast_tables(bt: bv.Backtest) -> dict[str, pd.DataFrame]:
    """Tables 2 to 4, and the paper's means and ours over the same countries."""
    found = score_tables(bt) | event_tables(bt)
    means = {title: table.mean() for title, table in found.items() if "p-values" not in title}
    return found | {"Means over the countries": pd.DataFrame(means).T}


def data_tables(y: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Tables 5 and 6, on all that we have of each country."""
    found = {}
    for title, (lags, rows) in published.DESCRIPTIONS.items():
        ours = pd.DataFrame({name: bv.describe(y[name], lags=lags)["statistic"] for name in y})
        found[title] = beside(pd.DataFrame(rows, published.COUNTRIES).T, ours.loc[list(rows)])
    return found


def growth_figure(y: pd.DataFrame) -> Figure:
    """Figure 1, each country's growth."""
    figure, cells = plt.subplots(
        y.shape[1], figsize=(9, 1.3 * y.shape[1]), sharex=True, layout="constrained"
    )
    for (country, series), ax in zip(y.to_timestamp().items(), cells, strict=True):
        ax.plot(series, linewidth=0.6)
        ax.set_ylabel(country)
    cells[0].set_title("Monthly growth of industrial production, %")
    return figure


def figures(y: pd.DataFrame, flows: pd.DataFrame, study: Study) -> dict[int, Figure]:
    """Figure 2, US densities around Lehman's failure, and Figure 3, paths from February 2009."""

    def forecast(name: str, origin: str, horizon: int) -> bv.MultiForecast:
        seen = y[:origin].iloc[-study.window :]
        return choose(seen, name, flows, study).fit(seen).forecast(horizon, paths=PATHS, seed=1)

    densities, cells = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
    grid = np.linspace(-6, 4, 101)
    for name, ax in zip(("AR", "AR-GARCH-M"), cells, strict=True):
        for origin in ("2008-08", "2008-09", "2008-10"):
            fc = forecast(name, origin, 1)["USA"]
            ax.plot(
                grid, [np.exp(fc.logpdf(value).item()) for value in grid], label=f"From {origin}"
            )
        ax.set(title=name, xlabel="US growth next month, %")
    cells[0].set_ylabel("Density")
    ax.legend(frameon=False)
    paths, cells = plt.subplots(
        y.shape[1], figsize=(9, 1.5 * y.shape[1]), sharex=True, layout="constrained"
    )
    for name, style in (("AR", "-"), ("AR-Y*", "--")):
        for (country, mean), ax in zip(
            forecast(name, "2009-02", 24).mean.items(), cells, strict=True
        ):
            ax.plot(range(1, 25), mean, style, label=name)
            ax.set_ylabel(country)
    ax.set_xlabel("Months after February 2009")
    cells[0].set_title("Forecast growth of industrial production, %")
    cells[0].legend(frameon=False)
    return {2: densities, 3: paths}


def main(production: str, trade: str, folder: str | None = None, *names: str) -> None:
    """Print each study's tables, and fill the folder if there is one."""
    growth, flows = read(production), pd.read_csv(trade)
    show(data_tables(growth))
    if folder:
        save_figures({1: growth_figure(growth[published.COUNTRIES])}, folder, "g7")
    for name in names or ("five", "seven"):
        study = STUDIES[name]
        y = growth[study.countries].dropna()
        print(f"\nStudy {name}: {y.shape[1]} countries, on windows of {study.window} months")
        bt = backtest(y, flows, study, Path(folder, f"{name}_checkpoint") if folder else None)
        show(forecast_tables(bt))
        if folder:
            bt.table.to_csv(Path(folder, f"{name}_forecasts.csv"), index=False)
            save_figures(figures(y, flows, study), folder, name)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4, 5) or not set(sys.argv[4:]) <= set(STUDIES):
        sys.exit(__doc__)
    main(*sys.argv[1:])
