"""Integrated GARCH, with an intercept and without."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from bayesvol.aliases import Numbers, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.dated import Breaks
from bayesvol.parts.variance.base import SLACK, FirstOrder, Setting, Variance, spread
from bayesvol.parts.variance.garch import GARCH


@dataclass(frozen=True)
class IGARCH(FirstOrder):
    """h_t = omega + alpha e_(t-1)^2 + (1 - alpha) h_(t-1) (Engle and Bollerslev 1986).

    A shock never fades from the forecast, which rises by omega in each period.

    Parameters
    ----------
    breaks
        Dates from which the intercept shifts.
    """

    _constraint_choices = ("stationary", "positive")
    _has_long_run = False
    step = GARCH.step

    def _with_implied(self, p: Values) -> Values:
        return Values(p, beta=1 - p.alpha)

    def plain_form(self) -> Variance:
        return GARCH()

    def intercept_unit(self, p: Values, setting: Setting) -> Tensor:
        return self.unit(p) * SLACK * (p.alpha[0] + 0.01)

    def parameters(self, setting: Setting) -> list[Parameter]:
        region = Affine(0.0, 1.0, closed=True)
        alpha = Parameter("alpha", region, normal(0.1, 0.3), self.shock_dims(setting))
        return [self.omega(setting), alpha]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        return {"omega": 0.1 * shock * scale**2, "alpha": spread(shock, 1, scale)}


@dataclass(frozen=True)
class EWMA(IGARCH):
    """h_t = (1 - decay) e_(t-1)^2 + decay h_(t-1): `IGARCH` without omega, as in RiskMetrics.

    Nothing sets its scale, so `simulate` starts near a variance of 1 unless `start=` is a number.

    Parameters
    ----------
    decay
        Between 0 and 1. None estimates it.
    """

    decay: float | None = 0.94
    breaks: Breaks = field(default=(), init=False, repr=False)
    _has_intercept = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.decay is None or (isinstance(self.decay, Real) and 0 < self.decay < 1)):
            raise BayesvolError(
                f"decay={self.decay!r} must lie between 0 and 1, or be None to estimate it."
            )

    def __str__(self) -> str:
        return "EWMA" if self.decay is None else f"EWMA({self.decay:g})"

    def _with_implied(self, p: Values) -> Values:
        return super()._with_implied(Values(p, omega=0 * p.decay, alpha=1 - p.decay[None]))

    def parameters(self, setting: Setting) -> list[Parameter]:
        decay = Parameter("decay", Affine(0.0, 1.0), normal(0.9, 0.3), setting.lanes)
        return [
            decay.changed(fixed=None if self.decay is None else np.full(decay.shape, self.decay))
        ]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        return {"decay": 1 - shock}
