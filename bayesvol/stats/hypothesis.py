"""The outcome of a test."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

type Row = tuple[float, float, float]  # statistic, degrees of freedom, p-value


def chi_squared(statistic: float, df: float) -> Row:
    """A statistic that is chi-squared under the null."""
    return float(statistic), df, float(special.chdtrc(df, np.maximum(statistic, 0.0)))


def two_sided(statistic: float) -> Row:
    """A statistic that is standard normal under the null."""
    return float(statistic), np.nan, float(2 * special.ndtr(-abs(statistic)))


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

    def __repr__(self) -> str:
        numbers = f"statistic {self.statistic:.4f}, df {self.df:g}, p-value {self.pvalue:.4g}"
        return "\n".join([f"{self.title}: {numbers}", *textwrap.wrap(self.note, 96)])
