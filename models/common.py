"""What the replication scripts share."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import bayesvol as bv


def beside(paper: Any, ours: Any) -> pd.DataFrame:
    """The paper's figures and ours, column by column. The paper's may be a nested list."""
    ours = pd.DataFrame(ours)
    if not isinstance(paper, pd.DataFrame):
        paper = pd.DataFrame(paper, ours.index, ours.columns)
    both = pd.concat({"paper": paper, "ours": ours}, axis=1).swaplevel(axis=1)
    return both.reindex(index=ours.index)[list(ours.columns)]


def show(tables: Mapping[str, Any], digits: int = 3) -> None:
    """Print each table under its title."""
    for title, table in tables.items():
        text = table.to_string(float_format=f"{{:.{digits}f}}".format, na_rep="")
        print(f"\n{title}\n{text}")


def quiet_fit(model: Any, y: Any, **options: Any) -> Any:
    """A fit whose doubts are left in its `warnings`, for a table to report."""
    with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
        return model.fit(y, **options)


def save_figures(figures: Mapping[int, Any], folder: str, study: str) -> None:
    """Write each figure under the study's name and its number in the paper."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, figure in figures.items():
        figure.savefig(Path(folder, f"{study}_figure_{number}.png"), dpi=150)
