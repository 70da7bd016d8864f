"""What a fit of stochastic volatility adds to every fit."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.data.calendar import Spans, spans
from bayesvol.data.units import like
from bayesvol.errors import check_probability
from bayesvol.families.stochastic.bound import Hidden
from bayesvol.families.stochastic.laws import smoothed
from bayesvol.forecasts.single import Forecast
from bayesvol.plots.panels import shaded
from bayesvol.plots.volatility import hidden_volatility
from bayesvol.problem.draws import Filtered, filtered, thinned
from bayesvol.problem.programs import sweep
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import M, MixedFit
from bayesvol.results.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWS = 100  # Each gives the whole law of the path, so a few cover the parameters' uncertainty.


class StochasticFit(MixedFit[M, Forecast, pd.Series]):
    """A fit of `StochasticVolatility`. Its `volatility` is the root of E exp(v) given the past."""

    _problem: Hidden

    @cached_property
    def _filtered(self) -> Filtered:
        """No data bound the first variance, so a draw near a unit root would decide its mean."""
        found = filtered(self._problem, self._draws)
        runs = sweep(self._problem, thinned(self._draws, DRAWS), "variance")
        found.volatility[0] = np.sqrt(np.median([h[0] for (h,) in runs]))
        return found

    def smoothed_volatility(self, level: float = 0.95) -> pd.DataFrame:
        """exp(v / 2) given all the data: its `mean`, and an interval from `lower` to `upper`.

        A posterior adds the uncertainty about the parameters. This has hindsight, so it is no
        forecast: `volatility` is.
        """
        tail = (1 - check_probability("level", level)) / 2
        found = smoothed(self._problem, thinned(self._draws, DRAWS), tail)
        return pd.DataFrame(found.T, self._problem.index, ["mean", "lower", "upper"])

    def plot(self, level: float = 0.95, ax: "Axes | None" = None, *, shade: Spans = ()) -> "Axes":
        """Draw `smoothed_volatility` over the sizes of the residuals.

        `shade` gives periods to shade: (first, last) dates, or a boolean Series.
        """
        table, flags = self.smoothed_volatility(level), spans(shade, self._problem.index)
        ax = hidden_volatility(
            like(abs(self.residuals), self._problem.sample.y),
            table,
            f"{100 * level:g}% interval",
            ax,
        )
        shaded(ax, self._problem.index, flags)
        return ax


class StochasticEstimate(StochasticFit[M], Estimate[M, Forecast, pd.Series]):
    """An `Estimate` of `StochasticVolatility`."""


class StochasticPosterior(StochasticFit[M], Posterior[M, Forecast, pd.Series]):
    """A `Posterior` of `StochasticVolatility`."""
