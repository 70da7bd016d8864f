"""Several series bound to data, each with a law of its own, and joined by a t copula."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.multivariate.description import JointModel
from bayesvol.families.multivariate.problem import MultivariateProblem, Step
from bayesvol.forecasts.copular import Copular, Typical
from bayesvol.forecasts.joint import Joint
from bayesvol.limits import check_size
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parts.copula import Copula, T
from bayesvol.parts.laws.base import Law, Shape, over_time


class CopulaProblem(MultivariateProblem):
    own_laws = True

    def check_size(self, model: JointModel, sample: Sample) -> None:
        if self.m < 2:
            raise BayesvolError("A copula needs two or more series. For one, use Univariate.")
        check_size("series under a copula", self.m)
        super().check_size(model, sample)

    @property
    def copula(self) -> Copula:
        return Copula(self.law)

    @property
    def joint_law(self) -> Law:
        return T

    def joint_shape(self, p: Shape) -> Values:
        return Values(nu=p["copula_nu"])

    def joint_parameters(self) -> list[Parameter]:
        shapes = [each.changed(dims=self.lanes) for each in self.law.parameters()]
        return shapes + self.correlation.parameters() + self.copula.parameters()

    def shape_of(self, theta: np.ndarray, series: int) -> Shape:
        return {k: v[series] for k, v in self.law.shape(self.layout.unpack(theta)).items()}

    def law_doubts(self, theta: np.ndarray) -> list[str]:
        each = ((name, self.shape_of(theta, i)) for i, name in enumerate(self.names))
        return [f"{name}: {text}" for name, shape in each for text in self.law.doubts(shape)]

    def ranked(self, p: Values, z: Tensor) -> Tensor:
        depth = self.law.depth(p, z)
        return depth * p.seen if self.gapped else depth

    def linked(self, p: Values, ranked: Tensor) -> Tensor:
        return self.copula.linked(p, ranked)

    def dependence(self, p: Values, x: Tensor) -> Values:
        found = super().dependence(p, x)
        return Values(found, loglik=found.loglik - self.copula.apart(p, x))

    def damping(self, p: Values, x: Tensor) -> Tensor:
        """The t law's own weights. Without them, one crash could decide a sample correlation."""
        distance = self.correlation.measure(p, x).distance
        return pt.sqrt((p.copula_nu + self.m) / (p.copula_nu - 2 + distance))

    def damped_slope(self, p: Values) -> float:
        return (p.copula_nu + self.m) / (p.copula_nu + self.m + 2)

    def own_terms(self, p: Values, e: Tensor, h: Tensor) -> Tensor:
        return fused(lambda e, h: self.law.log_density(p, e, h), e, h).sum(axis=0)

    def unlinked(self, p: Values, x: np.ndarray) -> np.ndarray:
        shape = over_time(self.law.shape(p))
        return self.copula.to_shocks(shape, p.copula_nu[..., None], x)

    def joint(self, ahead: Ahead) -> Callable[[Step, np.ndarray], Joint]:
        p, first = ahead.p, np.zeros((self.m, len(ahead.draws), 1))
        rho = self.correlated_ahead(ahead, first)[1].mean(axis=(1, 2))
        typical = Typical(self.law, self.law.shape(p), p.copula_nu, rho)
        return lambda s, rho: Copular(
            typical, self.law.shape(s.p), s.p.copula_nu, s.mean, s.sd, rho, s.weight, s.past
        )
