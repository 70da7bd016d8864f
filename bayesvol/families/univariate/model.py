"""The description of a single-series model."""

from dataclasses import dataclass, field
from typing import Any

from bayesvol.data.inputs import Sample
from bayesvol.errors import check_choice
from bayesvol.families.base import Model, check_type
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.parameters.priors import freeze
from bayesvol.parts.laws import LAWS
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.base import CONSTRAINTS, Variance
from bayesvol.parts.variance.garch import GARCH
from bayesvol.parts.variance.recursion import check_start
from bayesvol.problem.base import Problem


def check_parts(model: Any) -> None:
    """Check the fields that the GARCH-type models share, and freeze them."""
    check_type("mean", model.mean, Mean, "Mean(ar=1)")
    check_type("variance", model.variance, Variance, "GARCH(1, 1)")
    check_choice("dist", model.dist, LAWS)
    check_choice("constraints", model.constraints, CONSTRAINTS)
    object.__setattr__(model, "start", check_start(model.start, model.constraints))
    object.__setattr__(model, "priors", freeze(model.priors))


@dataclass(frozen=True)
class Univariate(Model):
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
    """

    mean: Mean = field(default_factory=Mean)
    variance: Variance = field(default_factory=GARCH)
    dist: str = "normal"
    priors: Any = None
    constraints: str = "stationary"
    start: str | float = "sample"

    def __post_init__(self) -> None:
        check_parts(self)

    def __str__(self) -> str:
        return f"{self.variance}, {self.mean}, {LAWS[self.dist].title} shocks"

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return UnivariateProblem(self, sample, train)
