"""Several series bound to data: their parameters, their likelihood, and fresh simulations."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Dist, Numbers, Tensor
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.margins.problem import Margins
from bayesvol.families.multivariate.description import JointModel
from bayesvol.families.univariate.model import Univariate
from bayesvol.inference.estimation import estimate
from bayesvol.inference.records import Estimation
from bayesvol.limits import LIMITS, check_size
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parts import correlation
from bayesvol.parts.dcc import Rule
from bayesvol.parts.laws.base import Law, Shape, over_time
from bayesvol.parts.vector_mean import VectorMean
from bayesvol.problem.base import bind
from bayesvol.problem.draws import filtered
from bayesvol.problem.programs import run
from bayesvol.problem.views import trained

MANY = 100  # With more parameters than this, the search starts from the single-series fits alone.


def beyond_full(model: JointModel, m: int, rows: int) -> bool:
    """Whether the data are too large for the full likelihood."""
    values = m * m * rows * (model.correlation != "constant")
    most = LIMITS["series: together"][0], LIMITS["values in the likelihood: correlations"][0]
    return m > most[0] or values > most[1]


class Dependent(Margins):
    """Each series has a variance recursion of its own, and the standardised shocks are joined.

    They are first `ranked`, which needs only each series' own parameters, and then `linked`, which
    gives the values that have the correlations. Without a copula, neither changes them.
    """

    model: JointModel
    coupled = False  # The variances form one system.
    own_laws = False  # Each series has its own shape.

    def __init__(self, model: JointModel, sample: Sample, train: int | None = None) -> None:
        self.names, self.m = list(sample.y.columns), sample.y.shape[1]
        self.check_size(model, sample)
        self.mean_class = VectorMean if model.cross_lags else self.mean_class
        super().__init__(model, sample, train, {"series": self.names})
        self.correlation = (correlation.Constant if self.m > 1 else correlation.Alone)(self.names)
        if model.correlation is not None and model.correlation != "constant":
            if self.m < 2:
                raise BayesvolError("DCC needs two or more series. For one, use Univariate.")
            rule = Rule(model.correlation, not beyond_full(model, self.m, self.train))
            self.correlation = correlation.Dynamic(self.names, rule, self._shocks)

    def check_size(self, model: JointModel, sample: Sample) -> None:
        """Refuse too many values, before any work."""
        check_size("series: together", self.m)
        check_size("values in the likelihood", sample.y.size)
        if model.correlation != "constant":
            check_size("values in the likelihood: correlations", sample.y.size * self.m)

    def without_data(self) -> None:
        """Take the data as a stand-in, which must have no say in what is permitted."""
        if isinstance(self.correlation, correlation.Dynamic):
            self.correlation.rule = replace(self.correlation.rule, sampled=False)

    def structure(self) -> Hashable:
        return super().structure(), self.correlation.rule

    @property
    def joint_law(self) -> Law:
        """Of the linked values."""
        return self.law

    def joint_shape(self, p: Shape) -> Values:
        """That law's parameters."""
        return Values(self.law.shape(p))

    def joint_parameters(self) -> list[Parameter]:
        """Those that belong to no one series."""
        return self.correlation.parameters() + self.law.parameters()

    def declare(self) -> list[Parameter]:
        listed = super().declare()
        return listed[: len(listed) - len(self.law.shape_names)] + self.joint_parameters()

    def doubts(self, theta: np.ndarray) -> list[str]:
        return super().doubts(theta) + self.variance.model.doubts(self.by_lag(theta))

    def by_lag(self, theta: np.ndarray) -> Values:
        """The values by name, with lags on beta's first axis."""
        return self.layout.unpack(theta)

    @cached_property
    def separate(self) -> list[Estimation]:
        """Each series alone: the Gaussian QMLE, unless each has its own law."""
        model, sample = self.model, trained(self).sample
        dist: Dist = model.dist if self.own_laws else "normal"
        alone = Univariate(model.mean, model.variance, dist, None, model.constraints, model.start)
        models = [replace(alone, fixed=own) for own in self._fixed_by_series()]
        each = zip(models, self.names, strict=True)
        return [estimate(bind(own, replace(sample, y=sample.y[[k]])), "mle") for own, k in each]

    def _fixed_by_series(self) -> list[dict[str, float]]:
        """What the user has fixed of each series' own parameters, by its labels when alone."""
        found: list[dict[str, float]] = [{} for _ in self.names]
        if self.model.fixed is None or self.coupled:
            return found
        declared = {each.name for each in self.declare() if each.fixed is not None}
        for each in self.layout.parameters:
            if each.fixed is not None and "series" in each.dims and each.name not in declared:
                own = each.changed(dims={k: v for k, v in each.dims.items() if k != "series"})
                for i, values in enumerate(each.fixed.reshape(-1, self.m).T):
                    pairs = zip(own.labels, values, strict=True)
                    found[i] |= {label: value for label, value in pairs if not np.isnan(value)}
        return found

    def separate_values(self) -> dict[str, Numbers]:
        """Those estimates by name."""
        each = [fit.problem.layout.unpack(fit.theta) for fit in self.separate]
        return {name: np.stack([p[name] for p in each], axis=-1) for name in each[0]}

    def separate_shocks(self) -> np.ndarray:
        """Their standardised residuals, (series, time), with 0 in a skipped period."""
        z = np.array([filtered(fit.problem, fit.draws).standardised for fit in self.separate])
        return np.where(self.separate[0].problem.seen, z, 0.0)

    def target(self, x: np.ndarray) -> np.ndarray:
        """An estimate of rho, from the seen periods of (series, time)."""
        return np.atleast_2d(np.corrcoef(x))[np.triu_indices(self.m, 1)]

    def guesses(self) -> list[dict[str, Numbers]]:
        rho = self.target(self.separate[0].problem.observed(self.separate_shocks()))
        first = self.separate_values() | {"rho": rho}
        if self.model.cross_lags:
            first = {name: value for name, value in first.items() if name not in self.mean.guess}
            first.pop("theta", None)
        others = [] if self.layout.free > MANY else super().guesses()
        shapes = {name: first[name] for name in self.law.shape_names if name in first}
        return [first, *(each | shapes | {"rho": rho} for each in others)]

    def ranked(self, p: Values, z: Tensor) -> Tensor:
        return z

    def linked(self, p: Values, ranked: Tensor) -> Tensor:
        return ranked

    def dependence(self, p: Values, x: Tensor) -> Values:
        """From linked values: the correlations' results, and the terms that those enter."""
        found = self.correlation.measure(p, x)
        density = self.joint_law.joint_log_density(self.joint_shape(p), found.distance, self.m)
        return Values(found, loglik=density - found.log_det / 2)

    def damping(self, p: Values, x: Tensor) -> Tensor:
        """Factors on each period's linked values, which leave their expected products alone."""
        return pt.ones_like(x[0])

    def damped_slope(self, p: Values) -> float:
        """How far the mean of those products moves with the truth, less with the estimate."""
        return 1.0

    def own_terms(self, p: Values, e: Tensor, h: Tensor) -> Tensor:
        """The rest of the likelihood's terms."""
        return -pt.log(h).sum(axis=0) / 2

    def _linked_margins(self, p: Values) -> Values:
        found = self.margins(p)
        found["linked"] = self.linked(p, self.ranked(p, found.residuals / pt.sqrt(found.variance)))
        return found

    def _shocks(self, p: Values) -> Tensor:
        """The linked values, for a region that depends on them. `graph` then reuses the work."""
        if "margins" not in p:
            p["margins"] = self._linked_margins(p)
        return p.margins.linked

    def graph(self, p: Values) -> Values:
        found = Values(p.margins if "margins" in p else self._linked_margins(p))
        found |= self.dependence(p, found.linked)
        found["loglik"] += self.own_terms(p, found.residuals, found.variance)
        found["news"] = self.correlation.news(p, found.linked)
        found["damped"] = found.linked * self.damping(p, found.linked)
        return found

    def spherical(self, p: Values, paths: int, steps: int, rng: np.random.Generator) -> np.ndarray:
        """Uncorrelated draws from the joint law, (series, paths, steps)."""
        shape = over_time(self.joint_shape(p))
        return self.joint_law.draw_joint(shape, (self.m, paths, steps), rng)

    def unlinked(self, p: Values, x: np.ndarray) -> np.ndarray:
        """Standardised shocks from linked values, (series, paths, time), at parameters by path."""
        return x

    def standardised(
        self, p: Values, paths: int, steps: int, rng: np.random.Generator
    ) -> np.ndarray:
        w = self.spherical(p, paths, steps, rng)
        return self.unlinked(p, self.correlation.correlate(p, w, None)[0])

    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        e, h, rho = run(self, theta, "residuals", "variance", "correlation")
        w = self.spherical(p := self.layout.unpack(theta[None]), e.shape[1], 1, rng)
        z = self.unlinked(p, correlation.correlated(rho, w))[..., 0]
        return (self.data["y"] - e + np.sqrt(h) * z).T
