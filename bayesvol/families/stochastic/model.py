"""The description of a stochastic volatility model."""

from dataclasses import dataclass, field

from bayesvol.aliases import Dist
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_choice
from bayesvol.families.base import Model
from bayesvol.families.checks import check_type
from bayesvol.families.stochastic.description import Stochastic
from bayesvol.families.stochastic.fits import StochasticEstimate, StochasticPosterior
from bayesvol.families.stochastic.problem import StochasticProblem
from bayesvol.parameters.fixed import GivenFixed, freeze_fixed
from bayesvol.parameters.priors import GivenPriors, freeze
from bayesvol.parts.laws import LAWS
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.base import Variance
from bayesvol.problem.base import Problem


@dataclass(frozen=True)
class StochasticVolatility(
    Model["StochasticEstimate[StochasticVolatility]", "StochasticPosterior[StochasticVolatility]"],
    Stochastic,
):
    """y_t = mean_t + exp(v_t / 2) z_t, and v_(t+1) = level + persistence (v_t - level) + sigma n_t.

    From Taylor (1986). The first v is normal, at its stationary mean and variance. Regressors given
    as ``variance_x=`` add to the right-hand side of their own period's v. The path of v is summed
    out exactly, so the parameters are these few alone.

    Parameters
    ----------
    mean
        The conditional mean, without an in-mean term. A constant by default.
    leverage
        Let today's shock move tomorrow's variance: n_t = leverage z_t + sqrt(1 - leverage^2) u_t,
        for a standard normal u_t. Otherwise n_t is u_t.
    dist : {"normal", "t", "skew-t", "ged"}
        The law of z_t, which has mean 0 and variance 1.
    priors
        A dict of `Prior` by parameter name, or "flat". The rest get defaults scaled to the data.
    fixed
        Values at which to hold some parameters, as in `Univariate`.
    """

    mean: Mean = field(default_factory=Mean)
    leverage: bool = False
    dist: Dist = "normal"
    priors: GivenPriors = None
    fixed: GivenFixed = field(default=None, kw_only=True)

    _single = True

    def __post_init__(self) -> None:
        if isinstance(self.mean, Variance):
            raise BayesvolError(
                f"StochasticVolatility has its own variance, so it cannot take {self.mean}. Leave "
                "that out, or give it to Univariate as variance=."
            )
        check_type("mean", self.mean, Mean, "Mean(ar=1)")
        check_choice("leverage", self.leverage, (True, False))
        check_choice("dist", self.dist, LAWS)
        object.__setattr__(self, "priors", freeze(self.priors))
        object.__setattr__(self, "fixed", freeze_fixed(self.fixed))
        if self.mean.in_mean:
            raise BayesvolError(
                f"StochasticVolatility cannot have in_mean={self.mean.in_mean!r}: its filter needs "
                "residuals that do not depend on the hidden variance. Leave it out, or use "
                "Univariate, whose variance is known a period ahead."
            )

    def __str__(self) -> str:
        kind = "Stochastic volatility" + " with leverage" * self.leverage
        return f"{kind}, {self.mean}, {LAWS[self.dist].title} shocks"

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return StochasticProblem(self, sample, train)

    def _results(
        self, problem: Problem
    ) -> tuple[type[StochasticEstimate], type[StochasticPosterior]]:
        return StochasticEstimate, StochasticPosterior
