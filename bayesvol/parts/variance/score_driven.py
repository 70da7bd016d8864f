"""The score-driven model."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.rewriting.utils import rewrite_graph

from bayesvol.aliases import Numbers, Tensor
from bayesvol.errors import check_choice
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine, roots
from bayesvol.parts.laws import Law
from bayesvol.parts.variance.base import FirstOrder, Setting, as_memory
from bayesvol.parts.variance.carrying import Carried
from bayesvol.parts.variance.logarithmic import Logarithmic, standardised, unsettled


@cache
def _score_graph(law: Law) -> tuple[Values, Tensor]:
    """The slope of the law's log density in log sqrt(h), as a graph of scalars."""
    given = Values({name: pt.dscalar() for name in ("z", *law.shape_names)})
    slope = grad(law.log_density(given, given.z, pt.constant(np.float64(1))), given.z)
    return given, rewrite_graph(-given.z * slope - 1, include=("canonicalize",))


def score(p: Values, z: Tensor) -> Tensor:
    """u, at a standardised shock. A law with a cusp has no slope at 0 itself."""
    given, u = _score_graph(p.law)
    values = Values(p, z=z + 1e-30 if p.law.rough else z)
    return vectorize_graph(u, {given[name]: values[name] for name in given})


@dataclass(frozen=True)
class ScoreDriven(FirstOrder, Logarithmic):
    """log h_t = omega + (beta log h + alpha u + gamma sign(-e) (u + 1))_(t-1).

    u is the slope of the law's log density in log sqrt(h) (Harvey 2013; Creal, Koopman and Lucas
    2013). Under a t law it is bounded, so one outlier moves the variance little. Unless `start=` is
    given, log h starts at omega / (1 - beta).

    Parameters
    ----------
    leverage
        Include gamma.
    breaks
        Dates from which the intercept shifts.
    """

    leverage: bool = True
    per_shock = ("alpha", "gamma")
    _constraint_choices, _scored = ("stationary",), True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("leverage", self.leverage, (True, False))

    def __str__(self) -> str:
        return "Score-driven" + " with leverage" * self.leverage

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        u = score(p, standardised(e, v))
        return p.beta * v + (p.alpha - p.gamma * pt.sign(e)) * (u + 1) - p.alpha

    def _step_constant(self, lag: Values) -> Tensor:
        """By parts, E (u + 1) on each side of 0 is that side's probability."""
        if not (self.leverage and "skew" in lag.law.shape_names):
            return 0.0
        rises, falls = lag.law.half_moments(lag, 0.0)
        return lag.gamma * (falls - rises)

    def _carried_first(self, p: Values, e: Tensor, v: Tensor) -> Carried:
        room = 1 - p.beta[0]
        return [(p.omega + p.beta[0] * p.get("typical_offset", 0.0)) / room]

    def parameters(self, setting: Setting) -> list[Parameter]:
        dims, prior = self.shock_dims(setting), Prior("Gamma", alpha=2.0, beta=20.0)
        beta = super().beta(setting)
        listed = [
            self.omega(setting),
            Parameter("alpha", Affine(0.0, closed=True, knee=0.1), prior, dims),
            Parameter("gamma", Affine(), normal(0.0, 0.05), dims),
            as_memory(beta.changed(region=roots(1))),
        ]
        return [each for each in listed if self.leverage or each.name != "gamma"]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        beta = shock + memory
        return {
            "omega": (1 - beta) * np.log(scale**2),
            "alpha": 0.7 * shock,
            "gamma": 0.3 * shock * beta**4,
            "beta": beta,
        }

    def _tails_allow(self, law: Law, p: Values, order: int) -> bool | np.ndarray:
        """Under a GED, and so the normal, u + 1 is nu times a gamma variable."""
        if law.name not in ("normal", "ged"):
            return True
        most = p.alpha[0] + (abs(p.gamma[0]) if self.leverage else 0.0)
        return order / 2 * most * p.get("nu", 2.0) < 1

    def forecast_doubts(self, law: Law, p: Values, steps: int) -> list[str]:
        settles = steps == 1 or np.all(self._tails_allow(law, p, 2))
        return [] if settles else unsettled("the score-driven model", law)
