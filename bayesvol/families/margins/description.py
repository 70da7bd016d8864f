"""The fields that the GARCH-type models share."""

from bayesvol.aliases import Constraints, Dist, Start
from bayesvol.errors import check_choice
from bayesvol.families.base import check_type
from bayesvol.forecasts.resampled import Shocks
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


def check_parts(model: MarginModel) -> None:
    """Check the fields that the GARCH-type models share, and freeze them."""
    check_type("mean", model.mean, Mean, "Mean(ar=1)")
    check_type("variance", model.variance, Variance, "GARCH(1, 1)")
    check_choice("dist", model.dist, LAWS)
    check_choice("constraints", model.constraints, CONSTRAINTS)
    object.__setattr__(model, "start", check_start(model.start, model.constraints))
    object.__setattr__(model, "priors", freeze(model.priors))
