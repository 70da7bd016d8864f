"""What a fit of one series adds to every fit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.data.calendar import Spans, spans
from bayesvol.data.units import like
from bayesvol.errors import check_probability
from bayesvol.families.margins.fits import MarginFit
from bayesvol.families.univariate import specification
from bayesvol.forecasts.single import Forecast
from bayesvol.plots.panels import shaded
from bayesvol.plots.volatility import volatility_band
from bayesvol.problem.draws import generator
from bayesvol.results.estimate import Estimate, maximum
from bayesvol.results.fit import M
from bayesvol.results.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class UnivariateFit(MarginFit[M, Forecast, pd.Series]):
    """A fit of `Univariate`."""

    def plot(self, level: float = 0.95, ax: "Axes | None" = None, *, shade: Spans = ()) -> "Axes":
        """Draw the data with the one-step band that the volatility and the fitted law imply.

        Lines show the band at any long-run component of the variance.
        `shade` gives periods to shade: (first, last) dates, or a boolean Series.
        """
        problem, tail = self._problem, (1 - check_probability("level", level)) / 2
        y = self._dated(problem.data["y"])
        edges, mean = self._law_quantiles(np.array([tail, 1 - tail])), y - self.residuals
        lower, upper = (mean + z * self.volatility for z in edges)
        y, sd = y.where(problem.seen), self._slow()
        slow = None if sd is None else pd.concat([mean + z * sd for z in edges], axis=1)
        flags = spans(shade, problem.index)
        ax = volatility_band(
            like(y, problem.sample.y), lower, upper, f"{100 * level:g}% one-step band", ax, slow
        )
        shaded(ax, problem.index, flags)
        return ax


class UnivariateEstimate(UnivariateFit[M], Estimate[M, Forecast, pd.Series]):
    """An `Estimate` of `Univariate`."""

    def test_non_nested(self, rival: "UnivariateEstimate", *, seed: int | None = 0) -> pd.DataFrame:
        """Test GARCH or GJR against EGARCH, and the reverse (Ling and McAleer 2000).

        Each model is fitted again with the other's variance as a regressor. The statistic is that
        regressor's robust t-ratio, and `asymptotic_pvalue` takes it to be normal, which rejects too
        often. `pvalue` comes from a bootstrap of the regressor's score, which allows for the
        rival's having been fitted to the same data. A small one rejects the row's null.
        """
        return specification.non_nested(self._record, rival, generator(seed))

    def weak_identification(self, q: int = 6) -> specification.Identification:
        """Compare a GARCH(1, 1) fit with ARCH(q), after Ma, Nelson and Startz (2007).

        Where alpha is small, beta can look large and precise when it is neither. The result's
        `weak` is true if the two models' autocorrelations of the variance differ by over 0.25 at
        some lag up to q, and this model gains under 4.6 in log-likelihood on ARCH(1).
        """
        return specification.weak_identification(maximum(self, "weak_identification"), q)


class UnivariatePosterior(UnivariateFit[M], Posterior[M, Forecast, pd.Series]):
    """A `Posterior` of `Univariate`."""
