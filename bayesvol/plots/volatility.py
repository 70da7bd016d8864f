"""The data inside their one-step band, and a hidden volatility inside its interval."""

from typing import TYPE_CHECKING

import pandas as pd

from bayesvol.plots.style import ACCENT, ALERT, INK, MUTED, axes, finish, positions, tint

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def volatility_band(
    y: pd.Series,
    lower: pd.Series,
    upper: pd.Series,
    label: str,
    ax: "Axes | None" = None,
    slow: pd.DataFrame | None = None,
) -> "Axes":
    """Draw the data over a band, and mark the observations that fall outside it.

    Parameters
    ----------
    y : Series
        The data.
    lower, upper : Series
        The band's edges, on all or some of the dates of `y`.
    label : str
        The band's entry in the legend.
    ax : Axes, optional
        Where to draw. A new figure by default.
    slow : DataFrame, optional
        The band's two edges at the long-run component of the variance.
    """
    ax = axes(ax)
    x, values = positions(y.index), y.to_numpy(float)
    low, high = (edge.reindex(y.index).to_numpy(float) for edge in (lower, upper))
    long = len(y) > 1000
    ax.plot(x, values, color=INK, linewidth=0.3 if long else 1.0, label="Observed")
    ax.fill_between(x, low, high, color=tint(0.35 if long else 0.25), linewidth=0, label=label)
    if slow is not None:
        ax.plot(x, slow, color=ACCENT, linewidth=1.4, zorder=4)[0].set_label(
            "At the long-run variance"
        )
    outside = (values < low) | (values > high)
    if outside.any():
        share = outside.sum() / (low <= high).sum()
        ax.scatter(
            x[outside],
            values[outside],
            s=5 if long else 16,
            color=ALERT,
            linewidths=0,
            zorder=3,
            label=f"Outside the band ({share:.1%})",
        )
    return finish(ax, y)


def hidden_volatility(
    sizes: pd.Series, table: pd.DataFrame, label: str, ax: "Axes | None" = None
) -> "Axes":
    """Draw the columns `mean`, `lower` and `upper` over the absolute residuals."""
    ax, x, long = axes(ax), positions(sizes.index), len(sizes) > 1000
    ax.scatter(x, sizes, s=2 if long else 9, color=MUTED, linewidths=0, label="Absolute residual")
    ax.fill_between(
        x, table["lower"], table["upper"], color=ACCENT, alpha=0.3, linewidth=0, label=label
    )
    ax.plot(
        x, table["mean"], color=INK, linewidth=0.7 if long else 1.3, label="Smoothed volatility"
    )
    ax.set_ylim(bottom=0)
    return finish(ax, sizes)
