"""The random walk, which is the benchmark for forecasts."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bayesvol.aliases import Tensor
from bayesvol.data.inputs import Sample
from bayesvol.families.base import Model
from bayesvol.families.multivariate.model import series_names
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import freeze
from bayesvol.parts.mean import Mean
from bayesvol.parts.mean_equation import MeanEquation
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.constant import ConstantVariance
from bayesvol.problem.base import Problem


class _LastValue(MeanEquation):
    """An AR(1) mean whose coefficient is 1."""

    def lag_rows(self, series: int) -> np.ndarray:
        return np.empty((0, self.n))

    def _regress(self, y: np.ndarray) -> None:
        super()._regress(y - self.lagged[0, ..., : self.n])

    def parameters(self, rough: bool) -> list[Parameter]:
        return []

    def remainder(self, p: Values) -> Tensor:
        return p.y - p.lagged[0]

    def path(self, p: Values, *given: Any) -> np.ndarray:  # type: ignore[override]
        return super().path(Values(phi=np.ones((1, 1))), *given)


class _Walk(UnivariateProblem):
    mean_class = _LastValue


class _Walks(MultivariateProblem):
    mean_class = _LastValue

    def guesses(self) -> list[dict[str, Any]]:
        rho = np.corrcoef(self.mean.errors)[np.triu_indices(self.m, 1)]
        return [{"omega": self.mean.scale**2, "rho": rho}]


@dataclass(frozen=True)
class RandomWalk(Model):
    """y_t = y_(t-1) + e_t, with normal shocks of variance `omega`.

    On growth rates, next period's growth is this period's plus noise. Several series have
    correlated shocks.
    """

    priors: Any = None

    mean: ClassVar[Mean] = Mean(ar=1, constant=False)
    variance: ClassVar[Variance] = ConstantVariance()
    dist, constraints, start, cross_lags = "normal", "positive", "sample", False
    correlation = "constant"
    _regressors = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", freeze(self.priors))

    def __str__(self) -> str:
        return "Random walk"

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return (_Walk if sample.y.shape[1] == 1 else _Walks)(self, sample, train)

    def _series_names(self, params: Any) -> list[str]:
        return ["y"] if np.ndim(params.get("omega", [])) == 0 else series_names(params, "omega")
