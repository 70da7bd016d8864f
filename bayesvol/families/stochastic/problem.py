"""A stochastic volatility model bound to data."""

import numpy as np

from bayesvol.families.margins.lags import BURN_IN, padded
from bayesvol.families.stochastic import laws
from bayesvol.families.stochastic.bound import Hidden
from bayesvol.families.stochastic.equation import log_variances, resting
from bayesvol.families.stochastic.forecast import forecast
from bayesvol.forecasts.single import Forecast
from bayesvol.ops.tape import Values
from bayesvol.parts.design import Future
from bayesvol.parts.laws.base import over_time
from bayesvol.problem.programs import run, sweep


class StochasticProblem(Hidden):
    def pit(self, theta: np.ndarray) -> np.ndarray:
        e = np.nan_to_num(run(self, theta, "residuals")[0])
        return laws.pit(self, next(laws.grids(self, theta[None], "predicted")), e)

    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        (e,) = run(self, theta, "residuals")
        v = next(laws.grids(self, theta[None], "predicted")).draw(rng)
        z = self.law.draw(self.layout.unpack(theta), v.shape, rng)
        return self.data["y"] - e + np.exp(v / 2) * z

    def forecast(
        self, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
    ) -> Forecast:
        return forecast(self, draws, future, paths, rng)

    def _errors(self, p: Values, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Shocks (draws, time) from a stationary start, given the variance's regressors."""
        size, phi = (len(p.level), rows.shape[1]), p.persistence
        z = self.law.draw(over_time(self.law.shape(p)), size, rng)
        u = rng.standard_normal(size)
        first = p.sigma / np.sqrt(1 - phi * phi) * u[:, 0] + phi * resting(Values(p | self.data))
        return np.exp(log_variances(p, first, z, u, self.variance.added(p, rows)) / 2) * z

    def simulate(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        p, rows = self.layout.unpack(draws), self.variance.rows
        e = self._errors(p, rows, rng)
        if self.arma:  # The mean needs a past.
            e = np.c_[self._errors(p, padded(rows[:, :1], BURN_IN + self.skip), rng), e]
        terms = {name: padded(term.rows, e.shape[1]) for name, term in self.mean.terms.items()}
        y = self.mean.path(p, self.mean.known_part(p, terms, e), e, 0.0, 0.0)
        return y[:, -len(self.sample.y) :]

    def shocks(self, draws: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        observed = np.stack([e.copy() for (e,) in sweep(self, draws, "residuals")])
        return observed, self._errors(self.layout.unpack(draws), self.variance.rows, rng)
