"""The description of a single-series model."""

from dataclasses import dataclass, field

from bayesvol.aliases import Constraints, Dist, Start
from bayesvol.data.inputs import Sample
from bayesvol.families.base import Model
from bayesvol.families.margins.description import MarginModel, check_parts
from bayesvol.families.univariate.fits import UnivariateEstimate, UnivariatePosterior
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.families.univariate.realised import RealisedProblem
from bayesvol.forecasts.resampled import Shocks, check_shocks, named
from bayesvol.parameters.fixed import GivenFixed
from bayesvol.parameters.priors import GivenPriors
from bayesvol.parts.laws import LAWS
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.garch import GARCH
from bayesvol.problem.base import Problem


@dataclass(frozen=True)
class Univariate(
    Model["UnivariateEstimate[Univariate]", "UnivariatePosterior[Univariate]"], MarginModel
):
    """y_t = mean_t + e_t, with e_t = sqrt(h_t) z_t and z_t of mean 0 and variance 1.

    Parameters
    ----------
    mean
        The conditional mean. A constant by default.
    variance
        The model of h_t. GARCH(1, 1) by default.
    dist : {"normal", "t", "skew-t", "ged"}
        The law of z_t.
    priors
        A dict of `Prior` by parameter name, or "flat". The rest get defaults scaled to the data.
    constraints : {"stationary", "positive", "none"}
        "stationary" asks for a positive variance with a finite long-run level, and AR and MA roots
        outside the unit circle. "positive" drops stationarity. "none" asks only that the variance
        be positive in the sample.
    start : {"sample", "unconditional"} or float
        What precedes the sample: its own mean squared residual and mean shock terms, or the
        long-run level. A number is the first variance itself.
    shocks : {"law", "empirical", "evt"}
        What forecasts draw z_t from: the law `dist`, the standardised residuals (filtered
        historical simulation), or those with generalised Pareto tails (McNeil and Frey 2000). The
        likelihood, and so the estimates, use `dist` in every case.
    fixed
        Values at which to hold some parameters, by name or label: ``{"nu": 6, "beta[1]": 0.9}``.
        The others keep their constraints.
    """

    mean: Mean = field(default_factory=Mean)
    variance: Variance = field(default_factory=GARCH)
    dist: Dist = "normal"
    priors: GivenPriors = None
    constraints: Constraints = "stationary"
    start: Start = "sample"
    shocks: Shocks = "law"
    fixed: GivenFixed = field(default=None, kw_only=True)

    _single = True

    def __post_init__(self) -> None:
        check_parts(self)
        check_shocks(self.shocks)

    def __str__(self) -> str:
        return f"{self.variance}, {self.mean}, {LAWS[self.dist].title} shocks{named(self.shocks)}"

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        kind = RealisedProblem if self.variance.needs == "realised" else UnivariateProblem
        return kind(self, sample, train)

    def _results(
        self, problem: Problem
    ) -> tuple[type[UnivariateEstimate], type[UnivariatePosterior]]:
        return UnivariateEstimate, UnivariatePosterior
