"""The descriptions of the models of several series."""

from dataclasses import dataclass, field
from typing import Literal, TypedDict, Unpack

import numpy as np

from bayesvol.aliases import Constraints, Dist, Start
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_choice
from bayesvol.families.base import Model
from bayesvol.families.margins.description import check_margin, check_parts
from bayesvol.families.multivariate import two_step
from bayesvol.families.multivariate.bekk import BEKKProblem
from bayesvol.families.multivariate.bound import beyond_full
from bayesvol.families.multivariate.copula import CopulaProblem
from bayesvol.families.multivariate.coupled import SpilloverProblem
from bayesvol.families.multivariate.description import Correlation, JointModel, Spillovers
from bayesvol.families.multivariate.fits import MultivariateEstimate, MultivariatePosterior
from bayesvol.families.multivariate.pairwise import PairwiseProblem, obstacle
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.families.options import FitMethod, Params
from bayesvol.forecasts.resampled import Shocks, check_shocks, named
from bayesvol.inference.records import Estimation, Method
from bayesvol.limits import check_size
from bayesvol.parameters.fixed import GivenFixed
from bayesvol.parameters.priors import GivenPriors
from bayesvol.parts.laws import LAWS
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.constant import ConstantVariance
from bayesvol.parts.variance.garch import GARCH
from bayesvol.parts.variance.gjr import GJR
from bayesvol.problem.base import Problem, Use


def _check_joint(model: JointModel, coupled: bool) -> None:
    if model.copula is None and model.dist in ("skew-t", "ged"):
        raise BayesvolError(
            f"dist={model.dist!r} has no joint form. Choose one of 'normal', 't', or use "
            "Multivariate(copula='t'), which gives each series a law of its own."
        )
    check_choice("dist", model.dist, LAWS if model.copula else ("normal", "t"))
    check_choice("cross_lags", model.cross_lags, (True, False))
    check_parts(model)
    check_shocks(model.shocks)
    if model.cross_lags and not model.mean.lags + model.mean.ma:
        raise BayesvolError("cross_lags=True needs lags. Give a mean such as Mean(ar=1).")
    check_margin(model.variance, type(model).__name__)
    if model.cross_lags and model.mean.har:
        raise BayesvolError("har= takes each series' own past alone. Use ar=, or no cross_lags.")
    if model.mean.in_mean and (coupled or model.cross_lags):
        raise BayesvolError(
            "An in-mean term needs each series to depend on its own past alone. Use Multivariate "
            "with spillovers='none' and cross_lags=False, or leave the term out."
        )


def series_names(params: Params, *keys: str) -> list[str]:
    """The series that labelled values name, or y1, y2, ... to match the longest array."""
    for key in keys:
        labels = [str(label) for label in params.keys() if str(label).startswith(f"{key}[")]  # noqa: SIM118
        if labels:
            cells = [label[len(key) + 1 : -1] for label in labels]
            halves = [cell[: len(cell) // 2 - 1] for cell in cells]
            return [
                half for half, cell in zip(halves, cells, strict=True) if cell == f"{half}, {half}"
            ] or cells
    sizes = [np.shape(params[key])[-1] for key in keys if np.ndim(params.get(key, 0))]
    if not sizes:
        raise BayesvolError(
            f"Give {keys[0]} one value for each series, so that they can be counted."
        )
    return [f"y{i + 1}" for i in range(max(sizes))]


class _Several[M](Model[MultivariateEstimate[M], MultivariatePosterior[M]], JointModel):
    def _results(
        self, problem: Problem
    ) -> tuple[type[MultivariateEstimate], type[MultivariatePosterior]]:
        return MultivariateEstimate, MultivariatePosterior


class _Options(TypedDict, total=False):
    correlation: Correlation
    spillovers: Spillovers
    dist: Dist
    copula: Literal["t"] | None
    cross_lags: bool
    cross_asymmetry: bool
    priors: GivenPriors
    constraints: Constraints
    start: Start
    shocks: Shocks
    fixed: GivenFixed


@dataclass(frozen=True)
class Multivariate(_Several["Multivariate"]):
    """Each series has a mean and a variance, and the shocks have covariance D_t R_t D_t.

    D_t holds the conditional standard deviations. With spillovers the variances follow
    H_t = W + sum A_l e^2_(t-l) + sum C_l ([e < 0] e^2)_(t-l) + sum B_l H_(t-l), whose matrices are
    `omega`, `alpha`, `gamma` and `beta`, indexed by lag, receiver and sender.

    Parameters
    ----------
    mean, variance
        As in `Univariate`, with separate parameters for each series.
    correlation : {"constant", "dcc", "adcc", "cdcc"}
        Bollerslev (1990), Engle (2002), the asymmetric form of Cappiello, Engle and Sheppard
        (2006), or the corrected one of Aielli (2013). `rho` holds R, or the level of R_t.
    spillovers : {"none", "shocks", "full"}
        "shocks" makes A a full matrix, and "full" B as well. Both need GARCH or GJR.
    dist : {"normal", "t", "skew-t", "ged"}
        The t is multivariate, with one `nu`. The last two need a copula.
    copula : {None, "t"}
        With "t", each series follows `dist` with a shape of its own. The correlations are those of
        the t values, with `copula_nu` degrees of freedom, that have the same probabilities.
    cross_lags
        Make the AR and MA matrices full, rather than diagonal.
    cross_asymmetry
        Make C a full matrix too.
    priors, constraints, start, fixed
        As in `Univariate`. Default priors shrink spillovers towards 0.
    shocks
        As in `Univariate`: it changes forecasts only. They draw whole rows of residuals.

    Notes
    -----
    Without spillovers or cross lags, ``fit(y, method="two-step")`` fits each series alone and then
    the correlations, which suits dozens of series. For hundreds, or more series than periods, use
    ``method="composite"``: its second step needs only neighbouring pairs, and `rho` is shrunk.
    """

    mean: Mean = field(default_factory=Mean)
    variance: Variance = field(default_factory=GARCH)
    correlation: Correlation = "constant"
    spillovers: Spillovers = "none"
    dist: Dist = "normal"
    cross_lags: bool = False
    cross_asymmetry: bool = False
    priors: GivenPriors = None
    constraints: Constraints = "stationary"
    start: Start = "sample"
    shocks: Shocks = "law"
    fixed: GivenFixed = field(default=None, kw_only=True)
    copula: Literal["t"] | None = field(default=None, kw_only=True)

    _methods = ("mle", "qmle", "map", "two-step", "composite")

    def __post_init__(self) -> None:
        check_choice("correlation", self.correlation, ("constant", "dcc", "adcc", "cdcc"))
        check_choice("copula", self.copula, (None, "t"))
        check_choice("spillovers", self.spillovers, ("none", "shocks", "full"))
        check_choice("cross_asymmetry", self.cross_asymmetry, (True, False))
        _check_joint(self, coupled := self.spillovers != "none")
        if coupled and type(self.variance) not in (GARCH, GJR):
            raise BayesvolError(
                f"Spillovers need GARCH or GJR, not {self.variance}. Use one of those, or "
                "spillovers='none'."
            )
        if self.copula and (coupled or self.shocks != "law"):
            raise BayesvolError(
                "A copula needs spillovers='none', since spillovers assume symmetric laws, and "
                "shocks='law', since resampled rows would replace it. Set those, or copula=None."
            )
        if self.cross_asymmetry and not (coupled and isinstance(self.variance, GJR)):
            raise BayesvolError("cross_asymmetry=True needs GJR and spillovers='shocks' or 'full'.")

    def __str__(self) -> str:
        kind = {"constant": "CC", "dcc": "DCC", "adcc": "ADCC", "cdcc": "cDCC"}[self.correlation]
        spills = {"none": "", "shocks": " with shock spillovers", "full": " with full spillovers"}
        mean = "vector " * self.cross_lags + str(self.mean)
        law = f"{LAWS[self.dist].title} shocks{named(self.shocks)}"
        law += " joined by a t copula" * bool(self.copula)
        return f"{kind}-{self.variance}{spills[self.spillovers]}, {mean}, {law}"

    def _problem(self, sample: Sample, train: int | None = None) -> MultivariateProblem:
        if self.copula:
            return CopulaProblem(self, sample, train)
        kind = MultivariateProblem if self.spillovers == "none" else SpilloverProblem
        return kind(self, sample, train)

    def _problem_for(self, use: Use, sample: Sample, train: int | None = None) -> Problem:
        """Given values take the composite likelihood where the full one is too large."""
        m, given = sample.y.shape[1], use in ("fixed", "simulation") and not obstacle(self)
        if use == "composite" or (given and beyond_full(self, m, train or len(sample.y))):
            check_size("series at given values", m * given)
            return PairwiseProblem(self, sample, train)
        problem = self._problem(sample, train)
        if use == "simulation":
            problem.without_data()
        return problem

    def _check_method(self, method: FitMethod) -> None:
        super()._check_method(method)
        if method == "composite" and (needed := obstacle(self)):
            raise BayesvolError(f"method='composite' needs {needed}. Set that, or use another.")

    def _estimate(
        self, problem: Problem, method: Method, warm: np.ndarray | None = None
    ) -> Estimation:
        if method in ("two-step", "composite") and isinstance(problem, MultivariateProblem):
            return two_step.estimate(problem)
        return super()._estimate(problem, method, warm)

    def _series_names(self, params: Params) -> list[str]:
        return series_names(params, "omega", "mu", "level", "decay")


def CCMGJR(
    ar: int = 0, ma: int = 0, p: int = 1, q: int = 1, **options: Unpack[_Options]
) -> Multivariate:
    """The constant-correlation ARMA-GJR model of Hoti, Chan and McAleer (2002).

    It has full spillovers, unless the options, which are those of `Multivariate`, say otherwise.
    The model of Ling and McAleer (2003) is ``Multivariate(spillovers="full")``, and that of
    Bollerslev (1990) is ``Multivariate()``.
    """
    options.setdefault("spillovers", "full")
    return Multivariate(Mean(ar, ma), GJR(p, q), **options)


@dataclass(frozen=True)
class BEKK(_Several["BEKK"]):
    """H_t = C C' + A e e' A' + B H_(t-1) B', with e lagged once (Engle and Kroner 1995).

    `omega` holds the lower triangle of C, and `alpha` and `beta` are indexed by receiver and
    sender. The first entries of A and B are positive, which fixes their signs. The recursion starts
    from the sample covariance of the residuals.

    Parameters
    ----------
    diagonal
        Make A and B diagonal.
    constraints : {"stationary", "positive"}
        H_t is positive definite under both.
    mean, dist, cross_lags, priors, shocks, fixed
        As in `Multivariate`.
    """

    mean: Mean = field(default_factory=Mean)
    diagonal: bool = False
    dist: Literal["normal", "t"] = "normal"
    cross_lags: bool = False
    priors: GivenPriors = None
    constraints: Literal["stationary", "positive"] = "stationary"
    shocks: Shocks = "law"
    fixed: GivenFixed = field(default=None, kw_only=True)

    variance = ConstantVariance()  # No series has a recursion of its own.
    start = "sample"
    _regressors = ("x",)

    def __post_init__(self) -> None:
        check_choice("diagonal", self.diagonal, (True, False))
        check_choice("constraints", self.constraints, ("stationary", "positive"))
        _check_joint(self, True)

    def __str__(self) -> str:
        law = f"{LAWS[self.dist].title} shocks{named(self.shocks)}"
        return f"{'Diagonal ' * self.diagonal}BEKK, {self.mean}, {law}"

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return BEKKProblem(self, sample, train)

    def _series_names(self, params: Params) -> list[str]:
        return series_names(params, "mu", "alpha", "beta")
