"""Several series bound to data, each with a variance recursion of its own."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.margins.problem import Margins
from bayesvol.families.multivariate.description import JointModel
from bayesvol.families.univariate.model import Univariate
from bayesvol.forecasts.closed import Closed, from_draws, with_correlations
from bayesvol.forecasts.joint import Elliptical, Joint, normal_mixture
from bayesvol.forecasts.records import JointPredictive, Simulation
from bayesvol.forecasts.resampled import Resampled, Residuals, resampled, roots
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.shocks import scores
from bayesvol.inference.estimation import estimate
from bayesvol.inference.records import Estimation
from bayesvol.limits import check_size
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import correlation_matrix
from bayesvol.parameters.parameter import Parameter
from bayesvol.parts import correlation
from bayesvol.parts.design import Future
from bayesvol.parts.vector_mean import VectorMean
from bayesvol.problem.base import bind
from bayesvol.problem.draws import (
    AVERAGED_DRAWS,
    averaged,
    filtered,
    per_path,
    thinned,
)
from bayesvol.problem.programs import run, sweep
from bayesvol.problem.resampling import to_resample
from bayesvol.problem.views import trained

MANY = 100  # With more parameters than this, the search starts from the single-series fits alone.


class MultivariateProblem(Margins):
    model: JointModel
    coupled = False  # The variances form one system.
    carries: tuple[str, ...] = ("state",)

    def __init__(self, model: JointModel, sample: Sample, train: int | None = None) -> None:
        self.names, self.m = list(sample.y.columns), sample.y.shape[1]
        moving = model.correlation != "constant"
        check_size("values in the likelihood", sample.y.size * (self.m if moving else 1))
        self.mean_class = VectorMean if model.cross_lags else self.mean_class
        super().__init__(model, sample, train, {"series": self.names})
        dynamic = model.correlation == "dcc"
        if dynamic and self.m < 2:
            raise BayesvolError("DCC needs two or more series. For one, use Univariate.")
        kind = correlation.Dynamic if dynamic else correlation.Constant
        self.correlation = (kind if self.m > 1 else correlation.Alone)(self.names)

    def declare(self) -> list[Parameter]:
        listed, count = super().declare(), len(self.law.shape_names)
        listed[len(listed) - count : len(listed) - count] = self.correlation.parameters()
        return listed

    def doubts(self, theta: np.ndarray) -> list[str]:
        return super().doubts(theta) + self.variance.model.doubts(self.by_lag(theta))

    def by_lag(self, theta: np.ndarray) -> Values:
        """The values by name, with lags on beta's first axis."""
        return self.layout.unpack(theta)

    @cached_property
    def separate(self) -> list[Estimation]:
        """The Gaussian QMLE of each series alone."""
        model, sample = self.model, trained(self).sample
        alone = Univariate(
            model.mean, model.variance, "normal", None, model.constraints, model.start
        )
        models = [replace(alone, fixed=self._fixed_of(i)) for i in range(self.m)]
        each = zip(models, self.names, strict=True)
        return [estimate(bind(own, replace(sample, y=sample.y[[k]])), "mle") for own, k in each]

    def _fixed_of(self, series: int) -> dict[str, float]:
        """What the user has fixed of one series' own parameters, by its labels when alone."""
        if self.model.fixed is None or self.coupled:
            return {}
        found: dict[str, float] = {}
        declared = {each.name for each in self.declare() if each.fixed is not None}
        for each in self.layout.parameters:
            if each.fixed is not None and "series" in each.dims and each.name not in declared:
                own = each.changed(dims={k: v for k, v in each.dims.items() if k != "series"})
                found |= dict(zip(own.labels, each.fixed[..., series].ravel(), strict=True))
        return {label: value for label, value in found.items() if not np.isnan(value)}

    def separate_values(self) -> dict[str, Numbers]:
        """Those estimates by name, with the correlations of their standardised residuals."""
        each = [fit.problem.layout.unpack(fit.theta) for fit in self.separate]
        values = {name: np.stack([p[name] for p in each], axis=-1) for name in each[0]}
        z = np.array([filtered(fit.problem, fit.draws).standardised for fit in self.separate])
        rho = np.atleast_2d(np.corrcoef(self.separate[0].problem.observed(z)))
        return values | {"rho": rho[np.triu_indices(self.m, 1)]}

    def guesses(self) -> list[dict[str, Numbers]]:
        first = self.separate_values()
        if self.model.cross_lags:
            first = {name: value for name, value in first.items() if name not in self.mean.guess}
            first.pop("theta", None)
        others = [] if self.layout.free > MANY else super().guesses()
        return [first, *(each | {"rho": first["rho"]} for each in others)]

    def graph(self, p: Values) -> Values:
        found = self.margins(p)
        found |= self.correlation.measure(p, found.residuals / pt.sqrt(found.variance))
        log_det = found.log_det + pt.log(found.variance).sum(axis=0)
        found["loglik"] = self.law.joint_log_density(p, found.distance, self.m) - log_det / 2
        return found

    def spherical(self, p: Values, paths: int, steps: int, rng: np.random.Generator) -> np.ndarray:
        """Uncorrelated draws from the joint law, (series, paths, steps)."""
        shape = {name: value[..., None] for name, value in self.law.shape(p).items()}
        return self.law.draw_joint(shape, (self.m, paths, steps), rng)

    def standardised(
        self, p: Values, paths: int, steps: int, rng: np.random.Generator
    ) -> np.ndarray:
        return self.correlation.correlate(p, self.spherical(p, paths, steps, rng), None)[0]

    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        e, h, rho = run(self, theta, "residuals", "variance", "correlation")
        w = self.spherical(self.layout.unpack(theta), e.shape[1], 1, rng)
        return (self.data["y"] - e + np.sqrt(h) * correlation.correlated(rho, w)[..., 0]).T

    def correlated_ahead(self, ahead: Ahead, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From uncorrelated draws, what drives the variances, and the correlations."""
        p, state = self.for_paths(ahead.draws, w.shape[1]), per_path(ahead.more[0], w.shape[1])
        return self.correlation.correlate(p, w, state)

    @property
    def gaussian(self) -> bool:
        return super().gaussian and self.model.correlation == "constant"

    def expected_shocks(self, ahead: Ahead) -> np.ndarray:
        found = super().expected_shocks(ahead)
        if self.m == 1 or self.model.variance.p or self.model.correlation != "constant":
            return found  # E sqrt(h_i h_j) has no closed form.
        return with_correlations(found, correlation_matrix(ahead.p.rho, np).T)

    def residual_rows(self, draws: np.ndarray) -> Residuals | None:
        """What forecasts draw from, if not the law. Correlations that move are taken out."""
        if self.model.shocks == "law" or self.model.correlation == "constant" or self.m == 1:
            return to_resample(self, draws, self.model.shocks)
        runs = sweep(self, thinned(draws, AVERAGED_DRAWS), "correlation")
        z = self.observed(filtered(self, draws).standardised).T[..., None]
        w = np.linalg.solve(roots(self.observed(averaged(rho for (rho,) in runs))), z)
        return Residuals.checked(w[..., 0].T, self.model.shocks)

    def forecast(
        self, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
    ) -> MultiForecast:
        ahead, steps = Ahead(self, draws, future), len(future.index)
        residuals = self.residual_rows(draws)
        if moving := self.model.correlation != "constant":
            check_size("values in a forecast", self.m * (self.m - 1) // 2 * paths * steps)

        def onward(w: np.ndarray) -> Simulation[Joint]:
            as_drawn = residuals and not moving
            z, rho = (w, np.empty((0, 1, 1))) if as_drawn else self.correlated_ahead(ahead, w)
            (found, expected), (n, count) = ahead.paths(z), w.shape[1:]
            rho, shape = (
                np.broadcast_to(rho, (*rho.shape[:2], count)),
                self.law.shape(self.for_paths(draws, n)),
            )
            mean, sd, past = found.y - found.e, np.sqrt(found.h), found.y.cumsum(axis=-1) - found.y

            def law(t: int) -> Joint:
                own, now = (mean[..., t], sd[..., t]), rho[..., t]
                if residuals:
                    return Resampled(residuals, *own, 1 / n, past[..., t], now if moving else None)
                return Elliptical(self.law, shape, *own, now, 1 / n, past[..., t])

            laws = [*map(law, range(count))]
            if residuals:
                return resampled(found.y, laws)
            return Simulation(found.y, laws, expected.mean(axis=1).T)

        def simulate() -> Simulation[Joint]:
            if residuals:
                return onward(residuals.from_scores(scores(rng, paths, steps)[0]))
            drawn = scores(rng, paths, steps, self.m, extra=1)
            return onward(
                self.law.joint_from_scores(self.path_shape(draws, paths), drawn[:-1], drawn[-1])
            )

        closed = Closed(onward(np.zeros((self.m, len(draws), 1))).steps)
        if steps > 1 and not residuals:
            closed = from_draws(
                partial(self.moments, ahead), closed, self.gaussian, normal_mixture, len(draws)
            )
        notes = ahead.notes(residuals)
        record = JointPredictive(
            self.sample.y, future.index, paths, ahead.deferred(simulate), closed, notes
        )
        return MultiForecast(record)
