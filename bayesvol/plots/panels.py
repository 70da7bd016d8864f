"""Figures of several series: stacked panels and heat maps."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.plots.style import ACCENT, INK, MUTED, axes, finish, grid, plain, positions, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def shaded(ax: "Axes", index: pd.Index, flags: np.ndarray) -> None:
    """Grey bars behind the flagged periods."""
    if flags.any():
        x = positions(index)
        edges = np.r_[x, x[-1] + (x[-1] - x[-2])]
        ax.fill_between(
            edges,
            np.r_[flags, False] * 1.0,
            transform=ax.get_xaxis_transform(),
            color=MUTED,
            alpha=0.22,
            linewidth=0,
            step="post",
        )


def stacked(
    frame: pd.DataFrame, label: str, flags: np.ndarray, slow: pd.DataFrame | None = None
) -> "Figure":
    """A figure with a panel for each column, and in it any long-run component."""
    figure, cells = grid(frame.shape[1], 1, height=2.0, sharex=True)
    for name, ax in zip(frame, cells, strict=True):
        ax.plot(positions(frame.index), frame[name], color=ACCENT, linewidth=1.0, label=label)
        if slow is not None:
            ax.plot(positions(frame.index), slow[name], color=INK, linewidth=1.3, label="Long run")
        shaded(ax, frame.index, flags)
        finish(ax, frame[name], with_legend=ax is cells[0])
    return figure


def heat_map(
    values: pd.DataFrame,
    marked: pd.DataFrame,
    title: str,
    ax: "Axes | None" = None,
    digits: int = 3,
) -> "Axes":
    """Cells coloured by value and labelled, with a star where `marked`. NaN is left blank."""
    ax = axes(ax)
    limit = np.nanmax(abs(values.to_numpy())) or 1.0
    image = ax.imshow(values, cmap="RdBu", vmin=-limit, vmax=limit, aspect="auto")
    if many := len(values) > 12:
        scale = ax.figure.colorbar(image, ax=ax)
        scale.ax.set_ylim(min(np.nanmin(values.to_numpy()), 0), limit)
        ax.tick_params(labelsize=max(200 / len(values), 3))
    for (i, j), value in np.ndenumerate(values.to_numpy()):
        if np.isfinite(value) and not many:
            colour = "white" if abs(value) > 0.6 * limit else INK
            label = f"{value:.{digits}f}" + "*" * bool(marked.iloc[i, j])
            ax.text(j, i, label, ha="center", va="center", color=colour)
    ax.set_xticks(range(values.shape[1]), values.columns, rotation=90 * many, **plain())
    ax.set_yticks(range(len(values)), values.index, **plain())
    ax.grid(False)
    text(ax, title, x=str(values.columns.name).capitalize(), y=str(values.index.name).capitalize())
    return ax
