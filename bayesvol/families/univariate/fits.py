"""What a fit of one series adds to every fit."""

from typing import Any

import numpy as np

from bayesvol.plots.volatility import volatility_band
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import Fit
from bayesvol.results.forecast import check_probability
from bayesvol.results.posterior import Posterior


class UnivariateFit(Fit):
    """A fit of `Univariate`."""

    def plot(self, level: float = 0.95, ax: Any = None) -> Any:
        """Draw the data with the one-step band that the volatility and the fitted law imply."""
        problem, tail = self._problem, (1 - check_probability("level", level)) / 2
        shape = problem.layout.unpack(self._draws.mean(axis=0))
        y = problem.dated(problem.data["y"])
        lower, upper = (
            y - self.residuals + z * self.volatility
            for z in problem.law.ppf(shape, np.array([tail, 1 - tail]))
        )
        return volatility_band(y, lower, upper, f"{100 * level:g}% one-step band", ax)


class UnivariateEstimate(UnivariateFit, Estimate):
    """An `Estimate` of `Univariate`."""


class UnivariatePosterior(UnivariateFit, Posterior):
    """A `Posterior` of `Univariate`."""
