"""The recessions that `business_cycle` dates: against the NBER's, and in three other countries."""

from collections.abc import Iterator

import pandas as pd

import bayesvol as bv
from bayesvol.families.regimes.model import OneEstimate, OnePosterior
from bayesvol.stats.cycles import spells
from benchmarks.measure import folder, header, line

NBER = [  # Peak and trough quarters.
    *(("1948Q4", "1949Q4"), ("1953Q2", "1954Q2"), ("1957Q3", "1958Q2"), ("1960Q2", "1961Q1")),
    *(("1969Q4", "1970Q4"), ("1973Q4", "1975Q1"), ("1980Q1", "1980Q3"), ("1981Q3", "1982Q4")),
    *(("1990Q3", "1991Q1"), ("2001Q1", "2001Q4"), ("2007Q4", "2009Q2"), ("2019Q4", "2020Q2")),
]


def _growth(levels: pd.Series) -> pd.Series:
    quarters = pd.PeriodIndex(levels.index.str.replace(" ", ""), freq="Q")
    return bv.growth(levels.astype(float).set_axis(quarters).rename("gdp"))


def gdp(name: str) -> pd.Series:
    """Quarterly growth, from a file whose first column after the dates is real GDP."""
    levels = pd.read_csv(folder() / name, index_col=0).iloc[:, 0]
    return _growth(levels[levels.index.str.fullmatch(r"\d{4}( ?Q\d|-\d\d-\d\d)")])


def without_pandemic(y: pd.Series, first: str = "2020Q1") -> pd.Series:
    """The series with NaN in the quarters of the lockdowns and the rebound."""
    return bv.set_aside(y, (first, "2020Q3")) if y.index[-1] >= pd.Period(first) else y


def score(low: pd.Series) -> tuple[int, list[str], int]:
    """From flags by quarter: the NBER's recessions in the sample, those missed, and false flags."""
    covered = [(peak, end) for peak, end in NBER if pd.Period(end) <= low.index[-1]]
    missed = [peak for peak, end in covered if not low[peak:end].any()]
    return len(covered), missed, int(low.sum() - sum(low[peak:end].sum() for peak, end in NBER))


def _fits(y: pd.Series) -> Iterator[tuple[str, OneEstimate | OnePosterior, pd.Series]]:
    model = bv.MarkovSwitching.business_cycle()
    estimate = model.fit(y, missing="skip")
    posterior = model.sample(y, missing="skip", seed=1, progress=False)
    for name, fit in (("Estimate", estimate), ("Posterior", posterior)):
        yield name, fit, fit.probability("low growth") > 0.5


def _health(fit: OneEstimate | OnePosterior) -> tuple[str, str]:
    warned = "; ".join(text.split(". ")[0].split(", so")[0] for text in fit.warnings)
    return "yes" if fit.converged else "no", warned or "none"


def run(sets: int) -> None:
    """Print the two tables."""
    header("US, 1947 to", "Fit", "Found", "Peaks missed", "False quarters", "Converged", "Warnings")
    us = gdp("raw/fred_GDPC1.csv")
    samples = {end: us[:end] for end in ("2004", "2019")}
    samples |= {f"2023, skipping {q}-Q3": without_pandemic(us, q) for q in ("2020Q1", "2020Q2")}
    for end, y in samples.items():
        for name, fit, low in _fits(y):
            count, missed, false = score(low)
            found = f"{count - len(missed)} of {count}"
            line(end, name, found, ", ".join(missed) or "none", false, *_health(fit))
    header("Country", "Fit", "Recessions", "Converged", "Warnings")
    for country, file in (
        ("Australia", "australia_national_accounts.csv"),
        ("New Zealand", "nz_gdp_production.csv"),
        ("United Kingdom", "raw/ons_ABMI.csv"),
    ):
        for name, fit, low in _fits(y := without_pandemic(gdp(file))):
            runs = spells(low)[["start", "end"]].to_numpy()
            dates = ", ".join(f"{a}-{b}" if a != b else str(a) for a, b in runs) or "none"
            line(f"{country}, {y.index[0]}-{y.index[-1]}", name, dates, *_health(fit))
