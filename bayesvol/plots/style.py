"""Colours, axes and labels that the figures share. Nothing here changes matplotlib's settings."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict

import numpy as np
import pandas as pd

from bayesvol.data import units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK = "#2b3440"
ACCENT = "#1f66ad"
ALERT = "#d1495b"
MUTED = "#8a939e"
WIDE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "PingFang SC",
    "Hiragino Sans",
    "Microsoft YaHei",
)
PALETTE = (ACCENT, ALERT, "#2a9d8f", "#e09f3e", "#7b5ea7", INK)


class Lettering(TypedDict):
    """Keywords of matplotlib's `Text`."""

    parse_math: bool
    usetex: bool
    fontfamily: list[str]


def plain() -> Lettering:
    """Settings for users' names: never mathematics, and with East Asian fonts to fall back on."""
    from matplotlib import font_manager, rcParams

    installed = {font.name for font in font_manager.fontManager.ttflist}
    family = [*rcParams["font.family"], *(name for name in WIDE_FONTS if name in installed)]
    return {"parse_math": False, "usetex": False, "fontfamily": family}


def axes(ax: "Axes | None") -> "Axes":
    """The user's axes as they are, or those of a new figure in the package's style."""
    return grid(1, 1, height=4)[1][0] if ax is None else ax


def grid(
    rows: int,
    columns: int,
    height: float = 2.9,
    *,
    sharex: bool = False,
    sharey: bool = False,
    height_ratios: Sequence[float] | None = None,
) -> tuple["Figure", list["Axes"]]:
    """A new figure in the package's style, and its axes row by row. `height` is one row's."""
    import matplotlib.pyplot as plt

    from bayesvol.plots.canvas import Panel, Sheet

    figure, cells = plt.subplots(
        rows,
        columns,
        figsize=(9, height * rows),
        layout="constrained",
        FigureClass=Sheet,
        subplot_kw={"axes_class": Panel},
        squeeze=False,
        sharex=sharex,
        sharey=sharey,
        height_ratios=height_ratios,
    )
    for ax in cells.flat:
        ax.spines[["top", "right", "left"]].set_visible(False)
        ax.spines["bottom"].set_color(MUTED)
        ax.tick_params(color=MUTED, labelcolor=INK, labelsize=9, left=False)
        ax.grid(axis="y", color=MUTED, alpha=0.25, linewidth=0.6)
        ax.set_axisbelow(True)
        ax.margins(x=0.01)
    return figure, list(cells.flat)


def text(ax: "Axes", title: str = "", x: str = "", y: str = "") -> None:
    """Set a title and axis labels, as plain text."""
    look = plain()
    ax.set_title(title, loc="left", color=INK, fontsize=10, **look)
    ax.set_xlabel(x, color=INK, fontsize=10, **look)
    ax.set_ylabel(y, color=INK, fontsize=10, **look)


def positions(index: pd.Index) -> np.ndarray:
    """Where rows go on the x axis: local times, numbers, or else row numbers."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp().to_numpy()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    return index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))


def tint(strength: float) -> tuple[float, float, float]:
    """The accent colour mixed with white: 0 is white and 1 the colour itself."""
    from matplotlib.colors import to_rgb

    red, green, blue = (1 - strength * (1 - channel) for channel in to_rgb(ACCENT))
    return red, green, blue


def ticks(ax: "Axes", index: pd.Index) -> None:
    """Mark the x axis with dates or whole numbers, as suits the index."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        locator = AutoDateLocator(minticks=4, maxticks=11)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    elif index.dtype.kind != "f":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def finish(ax: "Axes", series: pd.Series, with_legend: bool = True) -> "Axes":
    """Add ticks that suit the series' index, its name, and a legend above the plot."""
    ticks(ax, series.index)
    if series.name is not None:
        ax.set_ylabel(units.label(series.name, series), **plain())
    handles, labels = ax.get_legend_handles_labels()
    legend = ax.legend(
        handles,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=min(len(labels), 6),
        frameon=False,
        fontsize=9,
        borderaxespad=0.2,
    )
    legend.set_visible(with_legend)
    for text in legend.get_texts():
        text.set(**plain())
    return ax
