"""Tables of what parameters imply, for one vector of values or many draws."""

import numpy as np
import pandas as pd

from bayesvol.errors import check_probability
from bayesvol.parameters.layout import Layout

DRAWS = 500  # Properties of a posterior rest on at most this many draws.
LONG, FEW = 100, 6  # A printed table with more rows than the first cuts blocks over the second.


def telling_rows(layout: Layout, values: np.ndarray) -> list[int] | None:
    """For a long table: the rows of each large parameter's least, middle and greatest values."""
    if layout.size <= LONG:
        return None
    rows = []
    for where in layout.values.values():
        own = np.arange(where.start, where.stop)
        if len(own) > FEW:
            own = own[values[where].argsort(kind="stable")[[0, len(own) // 2, -1]]]
        rows += own.tolist()
    return rows


def spread_of(values: np.ndarray, index: pd.Index, level: float) -> pd.DataFrame:
    """From (rows, draws): the `value`, or the median with `lower` and `upper`."""
    tail = (1 - check_probability("level", level)) / 2
    if values.shape[1] == 1:
        return pd.DataFrame({"value": values[:, 0]}, index)
    values = np.where(np.isnan(values) & ~np.isnan(values).all(1, keepdims=True), np.inf, values)
    found = np.quantile(values, [0.5, tail, 1 - tail], axis=1, method="nearest")
    return pd.DataFrame(found.T, index, ["value", "lower", "upper"])


def conditions(values: dict[str, np.ndarray], level: float) -> pd.DataFrame:
    """A table of conditions, each of which holds below 1, or below 0 for the log moment."""
    rows, index = np.array(list(values.values())), pd.Index(list(values), name="condition")
    table = spread_of(rows, index, level)
    table["limit"] = np.where(index == "log", 0.0, 1.0)
    holds = (rows < table[["limit"]].to_numpy()).mean(axis=1)
    if rows.shape[1] > 1:
        table["probability"] = holds
    verdict = np.where(holds > 0.5, "holds", "fails")
    return table.assign(
        verdict=np.where(np.isnan(rows).mean(axis=1) > 0.5, "not computable", verdict)
    )


def moment_table(values: dict[str, np.ndarray], level: float, imposed: bool) -> pd.DataFrame:
    """`conditions` for moments, with a note on the second if the constraints leave it no choice."""
    table, note = conditions(values, level), "imposed by constraints='stationary'" * imposed
    return table.assign(note=np.where(table.index == "second", note, ""))
