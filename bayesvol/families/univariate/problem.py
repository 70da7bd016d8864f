"""A single-series model bound to data."""

from functools import partial

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.data.inputs import Sample
from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.margins.description import MarginModel
from bayesvol.families.margins.problem import Margins
from bayesvol.forecasts.closed import Closed, from_draws
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.forecasts.records import Predictive, Simulation
from bayesvol.forecasts.resampled import Resampled, resampled
from bayesvol.forecasts.shocks import scores
from bayesvol.forecasts.single import Forecast
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values
from bayesvol.parts.design import Future
from bayesvol.problem.base import check_one_series
from bayesvol.problem.programs import run
from bayesvol.problem.resampling import to_resample


class UnivariateProblem(Margins):
    def __init__(self, model: MarginModel, sample: Sample, train: int | None = None) -> None:
        check_one_series(model, sample)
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
        ahead, steps = Ahead(self, draws, future), len(future.index)
        residuals = to_resample(self, draws, self.model.shocks)

        def mixture(mean: np.ndarray, h: np.ndarray, past: Numbers = 0.0) -> Mixture:
            if residuals:
                law = Resampled(residuals, mean[None], np.sqrt(h)[None], 1 / len(mean), past)
                return law.combined(np.ones(1))
            shape = self.law.shape(self.for_paths(draws, len(mean)))
            return Mixture((Components(self.law, shape, mean, h, 1 / len(mean), past),))

        def simulate() -> Simulation[Mixture]:
            drawn, *u = scores(rng, paths, steps, extra=self.model.variance.needs == "realised")
            shape = self.path_shape(draws, paths)
            z = residuals.from_scores(drawn)[0] if residuals else self.law.from_scores(shape, drawn)
            found, expected = ahead.paths(z, *u)
            mean, past = found.y - found.e, found.y.cumsum(axis=1) - found.y
            laws = [mixture(mean[:, t], found.h[:, t], past[:, t]) for t in range(steps)]
            if residuals:
                return resampled(found.y, laws)
            return Simulation(found.y, laws, expected.mean(axis=0)[:, None])

        first = ahead.first()
        closed = Closed([mixture(first.y[:, 0], first.h[:, 0])])
        if steps > 1 and not residuals:
            closed = from_draws(
                partial(self.moments, ahead),
                closed,
                self.gaussian,
                lambda mean, c: mixture(mean[:, 0], c[:, 0, 0]),
                len(draws),
            )
        history, notes = next(column for _, column in self.sample.y.items()), ahead.notes(residuals)
        return Forecast(
            Predictive(history, future.index, paths, ahead.deferred(simulate), closed, notes)
        )
