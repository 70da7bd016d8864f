"""The outcome of a test."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

type Row = tuple[float, float, float]  # statistic, degrees of freedom, p-value

MOST, ENOUGH = 2000, 20  # Resampling stops at MOST, or once ENOUGH are as extreme as the data.


def chi_squared(statistic: float, df: float) -> Row:
    """A statistic that is chi-squared under the null."""
    return float(statistic), df, float(special.chdtrc(df, np.maximum(statistic, 0.0)))


def two_sided(statistic: float) -> Row:
    """A statistic that is standard normal under the null."""
    return float(statistic), np.nan, float(2 * special.ndtr(-abs(statistic)))


def sequential(extreme: Callable[[int], np.ndarray], batch: int) -> float:
    """The p-value of Besag and Clifford (1991). `extreme(n)` flags each of n new resamples."""
    flags = np.zeros(0, bool)
    while len(flags) < MOST:
        flags = np.r_[flags, extreme(batch)][:MOST]
        if flags.sum() >= ENOUGH:
            return ENOUGH / (int(np.flatnonzero(flags)[ENOUGH - 1]) + 1)
    return (int(flags.sum()) + 1) / (MOST + 1)


def as_table(rows: Mapping[str, Row]) -> pd.DataFrame:
    """One row for each test."""
    index = pd.Index(list(rows), name="test")
    return pd.DataFrame(list(rows.values()), index, ["statistic", "df", "pvalue"], dtype=float)


def by_series(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One series' table as it is, or several under their names."""
    return pd.concat(tables, names=["series"]) if len(tables) > 1 else next(iter(tables.values()))


@dataclass(frozen=True, repr=False)
class Test:
    """One test's statistic, degrees of freedom and p-value, and any reason for care."""

    title: str
    statistic: float
    df: float
    pvalue: float
    note: str = ""

    @property
    def asymptotic_pvalue(self) -> float:
        """The textbook p-value, which takes the statistic to be chi-squared."""
        return chi_squared(self.statistic, self.df)[2]

    def __repr__(self) -> str:
        numbers = f"statistic {self.statistic:.4f}, df {self.df:g}, p-value {self.pvalue:.4g}"
        return "\n".join([f"{self.title}: {numbers}", *textwrap.wrap(self.note, 96)])
