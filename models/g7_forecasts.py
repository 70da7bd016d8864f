"""Trypsteen (2014): forecasting industrial production in the G7.

Usage: python -m models.g7_forecasts PRODUCTION_FILE TRADE_FILE FOLDER [five | seven]

The first file has a column of months and an index for each country. The second has the columns year
and country, and the trade with each partner. The figures go into FOLDER. "five" is the paper's
window, on the countries whose data reach back to 1961. "seven" is all of them on a shorter window.
Both run by default.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayesvol as bv
from models import g7_published as published
from models.common import beside, show

STUDIES = {"five": (["CAN", "FRA", "DEU", "JPN", "USA"], 516), "seven": (published.COUNTRIES, 168)}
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


def choose(window: pd.DataFrame, name: str, flows: pd.DataFrame) -> Any:
    """Breaks and lags from this window, and trade shares averaged over the years already past."""
    (model, linked), known = KINDS[name], flows[flows["year"] < window.index[-1].year]
    weights = bv.trade_weights(known, list(window)).groupby("country").mean() if linked else None
    return bv.select(window, model, weights=weights, breaks="asymptotic", progress=False).model


def _against(paper: dict[str, list[float]], ours: pd.Series) -> pd.DataFrame:
    table = ours.unstack("model")[published.MODELS]
    return beside(pd.DataFrame(paper, published.MODELS).T, table)


def forecast_tables(y: pd.DataFrame, flows: pd.DataFrame, window: int) -> dict[str, Any]:
    """Tables 2 to 4."""
    models = {"RW": bv.RandomWalk()} | {
        name: partial(choose, name=name, flows=flows) for name in KINDS
    }
    bt = bv.backtest(
        models,
        y,
        window=window,
        origins=("2004-12", "2012-05"),
        horizons=(1, 3, 12),
        paths=20_000,
        event=bv.two_negatives,
        seed=1,
    )
    scores, events, found = bt.scores("RW"), bt.events(asymptotic=True).xs(1, level="horizon"), {}
    for number, score, loss in ((2, "mse", "squared"), (3, "log_score", "log_score")):
        for horizon, paper in getattr(published, f"TABLE_{number}").items():
            title = f"Table {number}: {score} against the random walk, horizon {horizon}"
            found[title] = _against(paper, scores[score].xs(horizon, level="horizon"))
        found[f"Table {number}: one-sided p-values"] = bt.test("RW", loss)["pvalue_better"].unstack(
            "model"
        )
    for score, paper in published.TABLE_4.items():
        found[f"Table 4: {score}"] = _against(paper, events[score])
    found["Table 4: p-values"] = events[["pt_pvalue", "dynamic_pt_pvalue"]].unstack("model")
    means = (
        scores.drop(index="RW", level="model")[["mse", "log_score"]]
        .groupby(["horizon", "model"])
        .mean()
    )
    found["Means over the countries"] = means.unstack("model")
    found["Mean Kuipers score"] = events["kuipers"].groupby("model").mean()
    return found


def data_tables(y: pd.DataFrame) -> dict[str, Any]:
    """Tables 5 and 6, on all that we have of each country."""
    found = {}
    for title, (lags, rows) in published.DESCRIPTIONS.items():
        ours = pd.DataFrame({name: bv.describe(y[name], lags=lags)["statistic"] for name in y})
        found[title] = beside(pd.DataFrame(rows, published.COUNTRIES).T, ours.loc[list(rows)])
    return found


def figures(y: pd.DataFrame, flows: pd.DataFrame, window: int) -> dict[int, Any]:
    """Figure 2, US densities around Lehman's failure, and Figure 3, paths from February 2009."""

    def forecast(name: str, origin: str, horizon: int) -> Any:
        seen = y[:origin].iloc[-window:]
        return choose(seen, name, flows).fit(seen).forecast(horizon, paths=20_000, seed=1)

    densities, cells = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
    grid = np.linspace(-6, 4, 101)
    for name, ax in zip(("AR", "AR-GARCH-M"), cells, strict=True):
        for origin in ("2008-08", "2008-09", "2008-10"):
            fc = forecast(name, origin, 1)["USA"]
            ax.plot(
                grid, [np.exp(fc.logpdf(value).item()) for value in grid], label=f"From {origin}"
            )
        ax.set(title=name, xlabel="US growth next month, %")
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
    cells[0].legend(frameon=False)
    return {2: densities, 3: paths}


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    growth, trade, folder = read(sys.argv[1]), pd.read_csv(sys.argv[2]), Path(sys.argv[3])
    folder.mkdir(parents=True, exist_ok=True)
    show(data_tables(growth))
    for study in sys.argv[4:] or STUDIES:
        countries, months = STUDIES[study]
        print(f"\n{study.capitalize()} countries, on windows of {months} months")
        show(forecast_tables(data := growth[countries].dropna(), trade, months))
        for number, figure in figures(data, trade, months).items():
            figure.savefig(folder / f"{study}_figure_{number}.png", dpi=150)
