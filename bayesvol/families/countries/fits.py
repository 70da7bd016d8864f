"""What a fit of linked countries adds to every fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError
from bayesvol.families.countries import system
from bayesvol.families.countries.problem import CountryProblem
from bayesvol.families.margins.fits import PanelFit
from bayesvol.forecasts.several import MultiForecast
from bayesvol.inference.covariance import covariances
from bayesvol.inference.records import Estimation
from bayesvol.problem.base import bind
from bayesvol.problem.draws import thinned
from bayesvol.results.estimate import Estimate, maximum
from bayesvol.results.fit import M
from bayesvol.results.posterior import Posterior
from bayesvol.results.restrictions import likelihood_ratio
from bayesvol.results.tables import DRAWS, conditions
from bayesvol.stats.hypothesis import Test


class CountryFit(PanelFit[M]):
    """A fit of `CrossCountry`. Residuals and volatilities are each country's own, given y*."""

    _problem: CountryProblem

    def stability(self, level: float = 0.95) -> pd.DataFrame:
        """The largest root of the whole system's mean, which is below 1 if it is stable."""
        return conditions(
            {"stable": system.radii(self._problem, thinned(self._draws, DRAWS))}, level
        )

    def _law_quantiles(self, q: np.ndarray, series: int = 0) -> np.ndarray:
        part, theta = self._problem.parts[series], self._draws.mean(axis=0)
        return part.law.ppf(part.layout.unpack(theta[self._problem.where[series]]), q)


def _equations(fit: Estimation) -> Estimation:
    """The estimate without its second step."""
    if not isinstance(problem := fit.problem, CountryProblem):
        return fit
    apart = bind(replace(problem.model, correlation="none"), problem.sample)  # type: ignore[type-var]
    return replace(fit, problem=apart, theta=fit.theta[: apart.layout.size])


class CountryEstimate(CountryFit[M], Estimate[M, MultiForecast, pd.DataFrame]):
    """An `Estimate` of `CrossCountry`."""

    def lr_test(self, restricted: Estimate) -> Test:
        """The likelihood-ratio test, for models without the current foreign average.

        It is on the equations' own likelihoods, which the estimates maximise. The p-value allows
        for their correlated shocks.
        """
        if any(0 in lags for lags in self._problem.lags):
            raise BayesvolError(
                "With the current foreign average, the estimates do not maximise the joint "
                "likelihood, so its ratio has no known law. Use wald()."
            )
        full, small = (_equations(maximum(fit, "lr_test")) for fit in (self, restricted))
        if full.problem.layout.labels == small.problem.layout.labels:
            raise BayesvolError(
                "The equations are the same. To test correlations, use wald('rho')."
            )
        return likelihood_ratio(full, small, covariances(full.problem, full.theta, "mle"))


class CountryPosterior(CountryFit[M], Posterior[M, MultiForecast, pd.DataFrame]):
    """A `Posterior` of `CrossCountry`."""
