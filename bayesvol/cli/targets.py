"""From the options of `backtest` to a portfolio and a proxy."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import bayesvol as bv
from bayesvol.aliases import Dated
from bayesvol.cli.inputs import Source

if TYPE_CHECKING:
    import pandas as pd

type Weights = list[float] | dict[str, float] | Callable[[bv.MultiForecast], pd.Series]

PORTFOLIO_HELP = (
    "Weights in the series' order, as in 0.6,0.4, or by name, as in a=0.6,b=0.4, or "
    "minimum-variance to choose them at each origin."
)


def portfolio_from(text: str) -> Weights:
    """Weights, or the rule that gives them."""
    if text == "minimum-variance":
        return bv.MultiForecast.minimum_variance
    names, _, numbers = zip(*(p.strip().rpartition("=") for p in text.split(",")), strict=True)
    try:
        weights = list(map(float, numbers))
    except ValueError:
        weights = []
    if not weights or (any(names) and len({*names} - {""}) < len(names)):
        raise bv.BayesvolError(f"--portfolio {text} is not understood. {PORTFOLIO_HELP}")
    return dict(zip(names, weights, strict=True)) if any(names) else weights


def with_proxy(
    data: Source, stored: "pd.DataFrame", columns: list[str], portfolio: bool
) -> tuple[Dated, Dated]:
    """The series, and the columns that measure their variances. Those stay as they are stored."""
    import pandas as pd

    if {*columns} & {*(data.column or ())} or {*columns} == {*stored}:
        raise bv.BayesvolError("--proxy must name other columns than the series to forecast.")
    y = data.chosen(stored.drop(columns=columns))
    names = ["portfolio"] if portfolio else list(pd.DataFrame(y))
    if len(columns) != len(names):
        raise bv.BayesvolError(f"Give one --proxy for each of {names}, in that order.")
    return y, stored[columns].set_axis(names, axis=1)
