"""Figures of regimes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from bayesvol.plots.style import ACCENT, ALERT, MUTED, finish, grid, positions, text, ticks, tint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def probability_panel(chance: pd.Series, title: str, ax: "Axes") -> None:
    """A probability over time, with a line at one half."""
    x = positions(chance.index)
    ax.fill_between(x, chance, color=tint(0.3), linewidth=0)
    ax.plot(x, chance, color=ACCENT, linewidth=1.0, label="Probability")
    ax.axhline(0.5, color=MUTED, linewidth=0.8, linestyle="--")
    ax.set(ylim=(0, 1.03), yticks=[0, 0.5, 1])
    ticks(ax, chance.index)
    text(ax, title)


def regime_panels(
    y: pd.Series, fitted: pd.Series, average: pd.Series, names: tuple[str, str], chance: pd.Series
) -> "Figure":
    """The data with a fitted path and a moving average, above a regime's probability."""
    figure, (top, bottom) = grid(2, 1, height=2.6, sharex=True, height_ratios=[2, 1])
    x = positions(y.index)
    top.plot(x, y, color=MUTED, linewidth=0.8, label=names[0])
    top.plot(x, average, color=ALERT, linewidth=1.1, linestyle="--", label="11-period average")
    top.plot(x, fitted, color=ACCENT, linewidth=1.8, label=names[1])
    finish(top, y)
    probability_panel(chance, f"Probability of {chance.name}", bottom)
    return figure


def timing_panels(chances: Mapping[str, pd.Series]) -> "Figure":
    """One probability panel for each fit."""
    figure, cells = grid(len(chances), 1, height=1.4, sharex=True)
    for (name, chance), ax in zip(chances.items(), cells, strict=True):
        probability_panel(chance, f"{name}: probability of {chance.name}", ax)
    return figure
