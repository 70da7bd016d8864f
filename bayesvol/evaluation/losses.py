"""The losses by which a backtest ranks its models."""

from collections.abc import Callable
from operator import itemgetter
from typing import Literal

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError, check_choice, warn

type Loss = Literal["log_score", "crps", "squared", "absolute", "qlike", "quantile_loss", "fz_loss"]

RISK: tuple[Loss, ...] = ("qlike", "quantile_loss", "fz_loss")
# On one model's columns, or on those of all the models at once.
LOSSES: dict[Loss, Callable[[Data], Data]] = {
    "squared": lambda t: (t["actual"] - t["mean"]) ** 2,
    "absolute": lambda t: abs(t["actual"] - t["mean"]),
    "log_score": lambda t: -t["log_score"],
    "crps": itemgetter("crps"),
    **{name: itemgetter(name) for name in RISK},
}
UNDEFINED = {
    "qlike": "the forecast has no finite variance. Use crps or quantile_loss.",
    "fz_loss": "the value at risk is not a positive loss. Use quantile_loss.",
}
UNLIKE = (
    "Each model holds its own portfolio, so a lower loss may come from a calmer portfolio and not "
    "from a better forecast. To rank forecasts, give fixed weights. To rank the portfolios' "
    "risk, use loss='squared'."
)


def with_losses(table: pd.DataFrame, tail: float, proxy: np.ndarray | None) -> pd.DataFrame:
    """Add QLIKE, the quantile loss, and the FZ loss of Patton, Ziegel and Chen (2019)."""
    y, q = table["actual"], -table["value_at_risk"]
    h = table["variance"].where(np.isfinite(table["variance"]))
    s = -table["expected_shortfall"].where(q < 0)
    return table.assign(
        qlike=np.log(h) + (LOSSES["squared"](table) if proxy is None else proxy) / h,
        quantile_loss=(tail - (y < q)) * (y - q),
        fz_loss=-(q - y).clip(lower=0) / (tail * s) + q / s + np.log(-s) - 1,
    )


def undefined(table: pd.DataFrame) -> list[str]:
    """Why some losses are NaN where a model did forecast."""
    return [
        f"{loss} is NaN in {len(lost):,} forecasts of {', '.join(map(str, lost.unique()))}, "
        f"where {reason}"
        for loss, reason in UNDEFINED.items()
        if len(lost := table["model"][table[loss].isna() & table["mean"].notna()])
    ]


def comparable(wide: pd.DataFrame, loss: Loss) -> pd.DataFrame:
    """Each model's losses, from values by (column, model). None may be undefined."""
    check_choice("loss", loss, LOSSES)
    losses = LOSSES[loss](wide)
    if loss in UNDEFINED and (lost := losses.isna().sum()).any():
        raise BayesvolError(
            f"{lost.idxmax()} has no {loss} at {lost.max():,} origins, where {UNDEFINED[loss]}"
        )
    actual = wide["actual"].to_numpy()
    if loss not in ("squared", "absolute") and not np.allclose(actual, actual[:, :1], atol=0):
        warn(UNLIKE)
    return losses
