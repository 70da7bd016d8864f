"""The random walk, which is the benchmark for forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self, Unpack, overload

import numpy as np
import pandas as pd

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample
from bayesvol.families.base import Model
from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.margins.description import MarginModel
from bayesvol.families.margins.problem import Margins
from bayesvol.families.margins.recursions import Past, Paths
from bayesvol.families.multivariate.description import JointModel
from bayesvol.families.multivariate.fits import MultivariateEstimate, MultivariatePosterior
from bayesvol.families.multivariate.model import series_names
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.families.options import DataOptions, FitOptions, Params, SampleOptions
from bayesvol.families.univariate.fits import UnivariateEstimate, UnivariatePosterior
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.forecasts.resampled import Shocks, check_shocks, named
from bayesvol.ops.tape import Values
from bayesvol.parameters.fixed import GivenFixed, freeze_fixed
from bayesvol.parameters.parameter import Dims, Parameter
from bayesvol.parameters.priors import GivenPriors, freeze
from bayesvol.parts.mean import Mean
from bayesvol.parts.mean_equation import MeanEquation
from bayesvol.parts.variance.constant import ConstantVariance
from bayesvol.problem.base import Problem


class _LastValue(MeanEquation):
    """An AR(1) mean whose coefficient is 1. A skipped period's mean is the last value seen."""

    def __init__(
        self, mean: Mean, sample: Sample, train: int, lanes: Dims, stationary: bool
    ) -> None:
        if not seen_rows(sample.y).all():
            sample = replace(sample, y=sample.y.ffill().bfill())
        super().__init__(mean, sample, train, lanes, stationary)

    def lag_rows(self, series: int) -> np.ndarray:
        return np.empty((0, self.n))

    def _regress(self, y: np.ndarray) -> None:
        super()._regress(y - self.lagged[0, ..., : self.n])

    def parameters(self, rough: bool) -> list[Parameter]:
        return []

    def remainder(self, p: Values) -> Tensor:
        return p.y - p.lagged[0]

    def path(
        self, p: Values, known: np.ndarray, e: np.ndarray, past_y: Numbers, past_e: Numbers
    ) -> np.ndarray:
        return super().path(Values(phi=np.ones((1, 1))), known, e, past_y, past_e)


class _Walking(Margins):
    """Skipped periods are exact: a change over k periods has k times the variance."""

    mean_class = _LastValue

    def __init__(self, model: MarginModel, sample: Sample, train: int | None = None) -> None:
        super().__init__(model, sample, train)
        self.lead = 1  # How far the first forecast lies from the last value seen.
        if self.gapped:
            seen, rows = seen_rows(sample.y), np.arange(len(sample.y))
            spans = rows + 1.0 - np.maximum.accumulate(np.where(seen, rows, 0))
            self.data["span"], self.lead = spans[:-1], int(spans[-1])
            self._seen[seen.argmax()] = seen[0]  # The first value seen has none before it.

    def _spans_ahead(self, steps: int) -> np.ndarray:
        return np.r_[self.lead, np.ones(steps - 1)]

    def margins(self, p: Values) -> Values:
        found = super().margins(p)
        if self.gapped:
            found["variance"] = found.variance * p.span
        return found

    def expected_variances(self, ahead: Ahead) -> np.ndarray:
        return super().expected_variances(ahead) * self._spans_ahead(ahead.steps)

    def propagate(
        self,
        p: Values,
        z: np.ndarray,
        terms: tuple[Mapping[str, np.ndarray], Mapping[str, np.ndarray]],
        past: Past,
    ) -> Paths:
        if self.lead == 1 or past.carried is None:
            return super().propagate(p, z, terms, past)
        spans = self._spans_ahead(z.shape[-1])
        found = super().propagate(p, z * np.sqrt(spans), terms, past)
        return found._replace(h=found.h * spans)

    def shocks(self, draws: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        observed, simulated = super().shocks(draws, rng)
        return observed, simulated * np.sqrt(self.data.get("span", 1.0))


class _Walk(_Walking, UnivariateProblem):
    pass


class _Walks(_Walking, MultivariateProblem):
    def guesses(self) -> list[dict[str, Numbers]]:
        rho = np.corrcoef(self.mean.errors)[np.triu_indices(self.m, 1)]
        return [{"omega": self.mean.scale**2, "rho": rho}]


type WalkEstimate = UnivariateEstimate[RandomWalk] | MultivariateEstimate[RandomWalk]
type WalkPosterior = UnivariatePosterior[RandomWalk] | MultivariatePosterior[RandomWalk]


@dataclass(frozen=True)
class RandomWalk(Model[WalkEstimate, WalkPosterior], JointModel):
    """y_t = y_(t-1) + e_t, with normal shocks of variance `omega`.

    On growth rates, next period's growth is this period's plus noise. Several series have
    correlated shocks. `shocks` and `fixed` are as in `Univariate`.
    """

    priors: GivenPriors = None
    shocks: Shocks = "law"
    fixed: GivenFixed = field(default=None, kw_only=True)

    mean = Mean(ar=1, constant=False)
    variance = ConstantVariance()
    dist, constraints, start, cross_lags = "normal", "positive", "sample", False
    correlation = "constant"
    _regressors = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", freeze(self.priors))
        object.__setattr__(self, "fixed", freeze_fixed(self.fixed))
        check_shocks(self.shocks)

    def __str__(self) -> str:
        return "Random walk" + named(self.shocks)

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return (_Walk if sample.y.shape[1] == 1 else _Walks)(self, sample, train)

    def _results(self, problem: Problem) -> tuple[type[WalkEstimate], type[WalkPosterior]]:
        if isinstance(problem, _Walk):
            return UnivariateEstimate, UnivariatePosterior
        return MultivariateEstimate, MultivariatePosterior

    if TYPE_CHECKING:  # A Series gives the results of one series.

        @overload  # type: ignore[override, no-overload-impl]
        def fit(self, y: pd.Series, **options: Unpack[FitOptions]) -> UnivariateEstimate[Self]: ...
        @overload
        def fit[Y](self, y: Y, **options: Unpack[FitOptions]) -> WalkEstimate: ...

        @overload  # type: ignore[override, no-overload-impl]
        def fix(
            self, y: pd.Series, params: Params, **options: Unpack[DataOptions]
        ) -> UnivariateEstimate[Self]: ...
        @overload
        def fix[Y](self, y: Y, params: Params, **options: Unpack[DataOptions]) -> WalkEstimate: ...

        @overload  # type: ignore[override, no-overload-impl]
        def sample(
            self, y: pd.Series, **options: Unpack[SampleOptions]
        ) -> UnivariatePosterior[Self]: ...
        @overload
        def sample[Y](self, y: Y, **options: Unpack[SampleOptions]) -> WalkPosterior: ...

    def _series_names(self, params: Params) -> list[str]:
        return ["y"] if np.ndim(params.get("omega", [])) == 0 else series_names(params, "omega")
