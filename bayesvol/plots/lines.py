"""A few lines on one set of axes, each inside its interval if it has one."""

from itertools import cycle
from typing import TYPE_CHECKING

import pandas as pd

from bayesvol.plots.style import MUTED, PALETTE, axes, finish, plain, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def lines(table: pd.DataFrame, y: str, level: float | None, ax: "Axes | None" = None) -> "Axes":
    """With a `level`, the columns have a first level of `value`, `lower` and `upper`."""
    ax, x = axes(ax), positions(table.index)
    values = pd.DataFrame(table["value"]) if level else table
    styles = cycle((colour, dash) for dash in ("-", "--", ":") for colour in PALETTE)
    width = 0.9 if len(table) > 500 else 1.6
    for (name, column), (colour, dash) in zip(values.items(), styles, strict=False):
        ax.plot(x, column, color=colour, linestyle=dash, linewidth=width, label=str(name))
        if level:
            ends = table["lower", str(name)], table["upper", str(name)]
            ax.fill_between(x, *ends, color=colour, alpha=0.2, linewidth=0)
    if values.to_numpy().min() < 0 < values.to_numpy().max():
        ax.axhline(0, color=MUTED, linewidth=0.8)
    if table.index.name == "horizon":
        ax.set_xlabel("Periods later", **plain())
    label = f"{y}\nwith {100 * level:g}% intervals" if level else y
    return finish(ax, values.iloc[:, 0].rename(label))
