"""The fields that the GARCH-type models share."""

from bayesvol.aliases import Constraints, Dist, Start
from bayesvol.errors import BayesvolError, check_choice
from bayesvol.families.checks import check_type
from bayesvol.forecasts.resampled import Shocks
from bayesvol.parameters.fixed import freeze_fixed
from bayesvol.parameters.priors import freeze
from bayesvol.parts.laws import LAWS
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.base import CONSTRAINTS, Variance
from bayesvol.parts.variance.recursion import check_start
from bayesvol.problem.base import Description


class MarginModel(Description):
    """`Univariate` explains these."""

    mean: Mean
    variance: Variance
    dist: Dist
    constraints: Constraints
    shocks: Shocks
    start: Start

    def _kinds(self) -> tuple[str, ...]:
        if (needs := self.variance.needs) == "driver":
            return "x", needs
        return (*self._regressors, needs) if needs else self._regressors

    def _driver_lags(self) -> int:
        return self.variance._driver_lags()  # noqa: SLF001


def check_margin(variance: Variance, family: str) -> None:
    """Refuse a variance that cannot be one of several series'."""
    if variance.needs == "realised":
        raise BayesvolError(
            f"{variance} cannot be a margin of {family}, which has no joint law for the measures' "
            "errors. Fit each series with Univariate, or use fit_many."
        )


def check_parts(model: MarginModel) -> None:
    """Check the fields that the GARCH-type models share, and freeze them."""
    check_type("mean", model.mean, Mean, "Mean(ar=1)")
    check_type("variance", model.variance, Variance, "GARCH(1, 1)")
    check_choice("dist", model.dist, LAWS)
    check_choice("constraints", model.constraints, CONSTRAINTS)
    object.__setattr__(model, "start", check_start(model.start, model.constraints))
    object.__setattr__(model, "priors", freeze(model.priors))
    object.__setattr__(model, "fixed", freeze_fixed(model.fixed))
    in_mean = bool(model.mean.in_mean)
    if reason := model.variance._refusal(model.constraints, model.start, in_mean):  # noqa: SLF001
        raise BayesvolError(reason)
