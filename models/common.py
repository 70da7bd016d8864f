"""What the replication scripts share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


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
