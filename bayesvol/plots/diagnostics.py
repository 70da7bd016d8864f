"""Figures of residuals, PITs and curves with bands."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.plots.style import (
    ACCENT,
    INK,
    MUTED,
    axes,
    finish,
    grid,
    plain,
    positions,
    text,
    tint,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def correlogram(values: np.ndarray, count: int, title: str, ax: "Axes") -> None:
    """Autocorrelations from lag 1, with the 95% band of independent data."""
    limit = 1.96 / np.sqrt(count)
    ax.axhspan(-limit, limit, color=tint(0.15), linewidth=0, zorder=0)
    ax.bar(np.arange(1, len(values) + 1), values, width=0.5, color=ACCENT)
    ax.locator_params(axis="x", integer=True)
    text(ax, title, x="Lag")


def pit_histogram(pit: np.ndarray, title: str, ax: "Axes") -> None:
    """The density of PITs, with the 95% band of each bar for independent uniform ones."""
    bins = 10
    limit = 1.96 * np.sqrt((bins - 1) / len(pit))
    ax.hist(pit, bins, range=(0, 1), density=True, color=tint(0.6), edgecolor="white")
    for level, style in ((1, "-"), (1 - limit, ":"), (1 + limit, ":")):
        ax.axhline(level, color=INK, linewidth=0.8, linestyle=style)
    ax.set_ylim(bottom=0)
    text(ax, title, x="PIT")


def residual_panels(
    z: pd.Series, correlations: np.ndarray, quantiles: np.ndarray, pit: np.ndarray
) -> "Figure":
    """Correlograms of z and z^2, a Q-Q plot against the law's quantiles, and the PITs."""
    figure, (a, b, c, d) = grid(2, 2)
    correlogram(correlations[:, 0], len(z), "Autocorrelation of standardised residuals", a)
    correlogram(correlations[:, 1], len(z), "Autocorrelation of their squares", b)
    c.axline((0, 0), slope=1, color=MUTED, linewidth=1)
    c.scatter(quantiles, np.sort(z), s=9, color=ACCENT, linewidths=0, zorder=3)
    text(c, "Q-Q plot", x="Fitted law", y="Standardised residuals")
    pit_histogram(pit, "Probability integral transforms", d)
    figure.suptitle(str(z.name), color=INK, **plain())
    return figure


def curve(table: pd.DataFrame, title: str, y: str, ax: "Axes | None" = None) -> "Axes":
    """The first column against the index, inside columns `lower` and `upper` if there are any."""
    ax = axes(ax)
    ax.plot(table.index, table.iloc[:, 0], color=ACCENT)
    if "lower" in table:
        ax.fill_between(table.index, table["lower"], table["upper"], color=tint(0.25), linewidth=0)
    text(ax, title, x=str(table.index.name).capitalize(), y=y)
    return ax


def segments(y: pd.Series, means: pd.Series, ax: "Axes | None" = None) -> "Axes":
    """The data, with a level that moves in steps."""
    ax, x = axes(ax), positions(y.index)
    ax.plot(x, y, color=MUTED, linewidth=0.9, label="Observed")
    ax.step(x, means, where="post", color=ACCENT, linewidth=1.8, label="Segment mean")
    return finish(ax, y)
