"""Many series bound to data by the likelihoods of neighbouring pairs (Pakel and others 2021)."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.multivariate.description import JointModel
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.limits import check_size
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values
from bayesvol.stats.shrinkage import shrunk_correlations

FEWEST = 30  # Periods. The shrinkage rests on a limit in which they are many.


def obstacle(model: JointModel) -> str | None:
    """The option, if any, that a likelihood of pairs cannot serve."""
    given = {
        "spillovers='none'": model.spillovers != "none",
        "cross_lags=False": model.cross_lags,
        "copula=None": model.copula is not None,
        "shocks='law'": model.shocks != "law",
    }
    return next((needed for needed, other in given.items() if other), None)


class PairwiseProblem(MultivariateProblem):
    """A period's term is the sum of the log densities of series 1 and 2, 2 and 3, and so on."""

    pairwise = True
    carries = ()

    def check_size(self, model: JointModel, sample: Sample) -> None:
        if self.m < 2:
            raise BayesvolError("method='composite' needs two or more series. Use the default.")
        check_size("values in a composite likelihood", sample.y.size)

    @property
    def neighbours(self) -> np.ndarray:
        """Their places among the pairs."""
        first = np.arange(self.m - 1)
        return first * self.m - first * (first + 1) // 2

    def check_estimable(self) -> None:
        """Each series is checked when it is fitted alone."""
        if self.nobs < FEWEST:
            raise BayesvolError(
                f"method='composite' needs at least {FEWEST} observations, but y has {self.nobs}. "
                "Give a longer sample."
            )

    def target(self, x: np.ndarray) -> np.ndarray:
        return shrunk_correlations(x)[np.triu_indices(self.m, 1)]

    def dependence(self, p: Values, x: Tensor) -> Values:
        news = self.correlation.news(p, x)
        rho = self.correlation.between(p, news[:-1], news[1:], p.rho[self.neighbours])

        def term(a: Tensor, b: Tensor, r: Tensor) -> Tensor:
            distance = (a * a + b * b - 2 * r * a * b) / (1 - r * r)
            return self.law.joint_log_density(p, distance, 2) - pt.log(1 - r * r) / 2

        return Values(loglik=fused(term, x[:-1], x[1:], rho).sum(axis=0), neighbours=rho)

    def own_terms(self, p: Values, e: Tensor, h: Tensor) -> Tensor:
        return super().own_terms(p, e, h[:-1]) + super().own_terms(p, e, h[1:])
