"""A forecast's intervals, fanning out from the data."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.data.units import like
from bayesvol.errors import BayesvolError
from bayesvol.plots.style import ACCENT, ALERT, INK, MUTED, axes, finish, positions, tint

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fan_chart(
    history: pd.Series,
    centre: pd.Series,
    bands: Mapping[float, tuple[pd.Series, pd.Series]],
    ax: "Axes | None" = None,
    outcomes: np.ndarray | None = None,
) -> "Axes":
    """Draw the data, then a forecast with nested intervals. A single step is drawn as a bar.

    Parameters
    ----------
    history : Series
        The data to show before the forecast. All of it is drawn.
    centre : Series
        The point forecast, on the forecast's dates.
    bands : mapping
        The lower and upper edge for each level, such as 0.5, 0.8 and 0.95.
    ax : Axes, optional
        Where to draw. A new figure by default.
    outcomes : array, optional
        What happened on the forecast's dates, with NaN where that is not known.
    """
    for level in bands:
        if not 0 < level < 1:
            raise BayesvolError(f"The level {level!r} must lie between 0 and 1, such as 0.95.")
    ax = axes(ax)
    past, future, single = positions(history.index), positions(centre.index), len(centre) == 1
    middle = centre.to_numpy(float)
    if len(history):
        ax.plot(past, history.to_numpy(float), color=INK, linewidth=1.1, label="Observed")
        link = np.concatenate([past[-1:], future[:1]])
        ax.plot(link, [history.iloc[-1], middle[0]], color=MUTED, linewidth=1.1, linestyle=":")
    marker = "o" if len(centre) <= 12 else None
    ax.plot(
        future,
        middle,
        color=ACCENT,
        linewidth=1.6,
        marker=marker,
        markersize=3.5,
        zorder=3,
        label="Forecast",
    )
    strengths = np.linspace(0.5, 0.17, len(bands)) if len(bands) > 1 else [0.3] * len(bands)
    for rank, (level, strength) in enumerate(zip(sorted(bands), strengths, strict=True)):
        low, high = (edge.reindex(centre.index).to_numpy(float) for edge in bands[level])
        colour, label, depth = tint(strength), f"{100 * level:g}%", 1 + 0.5 / (1 + rank)
        if single:
            ax.vlines(future, low, high, linewidth=9, color=colour, label=label, zorder=depth)
        else:
            ax.fill_between(future, low, high, linewidth=0, color=colour, label=label, zorder=depth)
    if outcomes is not None:
        ax.scatter(future, outcomes, s=16, color=ALERT, linewidths=0, zorder=4, label="Outcome")
    if single:
        ax.margins(x=0.03)
    return finish(ax, history if len(history) else like(centre, history))
