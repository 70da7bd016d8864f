"""A posterior's intervals for a table, from that table at each draw."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesvol.aliases import Dated
from bayesvol.errors import check_probability


def with_interval(value: Dated, draws: Iterable[np.ndarray], interval: float) -> pd.DataFrame:
    """`value`, `lower` and `upper`: as columns, or as the first level of a table's columns."""
    tail = (1 - check_probability("interval", interval)) / 2
    lower, upper = np.quantile(list(draws), [tail, 1 - tail], axis=0)
    ends = {"lower": 0 * value + lower, "upper": 0 * value + upper}
    return pd.concat({"value": value, **ends}, axis=1)
