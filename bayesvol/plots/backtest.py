"""Figures of a backtest."""

from typing import TYPE_CHECKING

import pandas as pd

from bayesvol.plots.diagnostics import pit_histogram
from bayesvol.plots.style import (
    ACCENT,
    ALERT,
    INK,
    MUTED,
    PALETTE,
    axes,
    finish,
    grid,
    positions,
    text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def running_gains(gains: pd.DataFrame, label: str, ax: "Axes | None" = None) -> "Axes":
    """Each column's running total."""
    ax = axes(ax)
    ax.axhline(0, color=MUTED, linewidth=0.8)
    for i, name in enumerate(gains):
        colour = PALETTE[i % len(PALETTE)]
        ax.plot(positions(gains.index), gains[name].cumsum(), color=colour, label=f" {name}")
    return finish(ax, gains.iloc[:, 0].rename(label))


def pit_panels(pits: pd.DataFrame) -> "Figure":
    """A histogram for each column."""
    columns = 2 if pits.shape[1] == 4 else min(pits.shape[1], 3)
    figure, cells = grid(-(-pits.shape[1] // columns), columns, sharey=True)
    for name, ax in zip(pits, cells, strict=False):
        pit_histogram(pits[name].to_numpy(), str(name), ax)
    for ax in cells[pits.shape[1] :]:
        ax.set_visible(False)
    return figure


def exceedances(outcomes: pd.DataFrame, limits: pd.DataFrame, label: str, level: float) -> "Figure":
    """Each column's outcomes and value at risk, with those that fall below it marked."""
    figure, cells = grid(limits.shape[1], 1, height=2.5, sharex=True)
    x = positions(outcomes.index)
    for name, ax in zip(limits, cells, strict=True):
        actual = outcomes[name].rename(label)
        below = actual < -limits[name]
        ax.plot(x, actual, color=INK, linewidth=0.4, label="Outcome")
        ax.plot(x, -limits[name], color=ACCENT, linewidth=1.0, label=f"{100 * level:g}% VaR")
        ax.scatter(x[below], actual[below], s=14, color=ALERT, zorder=3, label="Exceedance")
        finish(ax, actual, with_legend=ax is cells[0])
        text(ax, f"{name}: exceeded in {below.sum() / actual.count():.1%} of periods", y=label)
    return figure
