"""How often the warnings about data, constraints and priors fire on ordinary series."""

from collections.abc import Mapping, Sequence

import pandas as pd

import bayesvol as bv
from benchmarks.measure import folder, header, line

KINDS = {
    "Repeated values": "stale prices or a peg",
    "nu at its limit": "at its lower limit",
    "Extreme residual": "can distort the whole fit",
    "Missed quantiles": "misses its own sample",
    "Presses on stationarity": "press on the stationarity",
    "Prior excludes": "default prior excludes",
}
MODELS = {
    "GARCH": bv.Univariate(),
    "GJR-t": bv.Univariate(variance=bv.GJR(), dist="t"),
    "EGARCH-t": bv.Univariate(variance=bv.EGARCH(), dist="t"),
}
WINDOW = 500


def examples() -> dict[str, pd.Series]:
    """The growth of each example series."""
    series = {}
    for name in bv.datasets.names():
        if name != "us_gdp":  # It is a column of us_macro.
            series |= dict(pd.DataFrame(bv.growth(bv.datasets.load(name))).items())
    return {str(name): y for name, y in series.items()}


def cells(heard: Mapping[str, Sequence[str]]) -> list[str]:
    """For each kind of warning, how many fits gave it, and which if they are few."""
    found = (
        [k for k, texts in heard.items() if words in " ".join(texts)] for words in KINDS.values()
    )
    return [f"{len(own)}" + f" ({', '.join(own)})" * (0 < len(own) <= 4) for own in found]


def run(sets: int) -> None:
    """Print a row for each set of series, model and method."""
    frame = 100 * pd.read_csv(folder() / "dji30ret.csv", index_col=0, parse_dates=True)
    stocks = {name: frame[name] for name in frame.columns}
    windows = {
        f"{name} {y.index[first].year}": y.iloc[first : first + WINDOW]
        for name, y in stocks.items()
        for first in range(0, len(y) - WINDOW + 1, WINDOW)
    }
    groups = {"Dow stocks": stocks, f"Their {WINDOW}-day windows": windows, "Examples": examples()}
    header("Series", "Model", "Method", "Fits", *KINDS)
    for title, group in groups.items():
        for label, model in MODELS.items():
            heard = {name: model.fit(y).warnings for name, y in group.items()}
            line(title, label, "QMLE", len(heard), *cells(heard))
            if group is not windows:
                heard = {
                    name: model.sample(
                        y, draws=200, tune=200, chains=2, seed=1, progress=False
                    ).warnings
                    for name, y in group.items()
                }
                line(title, label, "posterior", len(heard), *cells(heard))
