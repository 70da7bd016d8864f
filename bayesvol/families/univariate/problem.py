"""A single-series model bound to data."""

import numpy as np

from bayesvol.data.frames import quoted
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.margins.description import MarginModel
from bayesvol.families.margins.problem import Margins
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.forecasts.records import Predictive
from bayesvol.forecasts.single import Forecast
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values
from bayesvol.parts.design import Future
from bayesvol.problem.programs import run


class UnivariateProblem(Margins):
    def __init__(self, model: MarginModel, sample: Sample, train: int | None = None) -> None:
        if sample.y.shape[1] > 1:
            raise BayesvolError(
                f"Univariate takes one series, but y has the columns {quoted(sample.y.columns)}. "
                "Pass one of them."
            )
        super().__init__(model, sample, train)

    def doubts(self, theta: np.ndarray) -> list[str]:
        return super().doubts(theta) + self.model.variance.doubts(self.layout.unpack(theta))

    def graph(self, p: Values) -> Values:
        found = self.margins(p)
        found["loglik"] = fused(
            lambda e, h: self.law.log_density(p, e, h), found.residuals, found.variance
        )
        return found

    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        e, h = run(self, theta, "residuals", "variance")
        return (
            self.data["y"] - e + np.sqrt(h) * self.law.draw(self.layout.unpack(theta), h.shape, rng)
        )

    def forecast(
        self, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
    ) -> Forecast:
        p, index = self.for_paths(draws, paths), future.index
        z = self.standardised(p, paths, len(index), rng)
        found, expected = self.ahead(draws, future, z)
        shape, mean, count = self.law.shape(p), found.y - found.e, len(draws)
        past = found.y.cumsum(axis=1) - found.y
        steps = [
            Mixture(
                (Components(self.law, shape, mean[:, t], found.h[:, t], 1 / paths, past[:, t]),)
            )
            for t in range(len(index))
        ]
        own = self.layout.unpack(draws)
        exact = {
            t: Mixture(
                (Components(self.law, self.law.shape(own), expected[:count, t], h, 1 / count),)
            )
            for t, h in enumerate(self._known_variances(own, found.h[:count]))
        }
        centre, variance = expected.mean(axis=0), found.h.mean(axis=0)
        for t in exact:
            centre[t], variance[t] = expected[:count, t].mean(), found.h[:count, t].mean()
        history, notes = self.sample.y.iloc[:, 0], self.forecast_notes(p, len(index))
        return Forecast(Predictive(history, index, found.y, centre, variance, steps, exact, notes))

    def _known_variances(self, p: Values, h: np.ndarray) -> list[np.ndarray]:
        """Each draw's forecast variance, for the steps at which the law is known exactly.

        That is the first step, and every step of a Gaussian model whose variance ignores shocks.
        """
        if self.model.variance.p or self.law.name != "normal":
            return [h[:, 0]]
        impulse = np.zeros(h.shape) + np.eye(1, h.shape[1])
        weights = self.mean.path(p, np.zeros(h.shape), impulse, 0.0, 0.0) ** 2
        return [np.vecdot(weights[:, : t + 1], h[:, t::-1]) for t in range(h.shape[1])]
