"""APARCH, whose power is estimated."""

from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.variance.base import Setting, Variance

DELTAS = (0.1, 5.0)
TINY = 1e-300


def raised(x: Tensor, power: Tensor) -> Tensor:
    """x^power for x >= 0, with a finite gradient at 0."""
    if isinstance(power, float) and power in (0.5, 1, 2):
        return pt.sqrt(x) if power < 1 else x if power == 1 else x * x
    return pt.exp(power * pt.log(x + TINY))


class APARCH(Variance):
    """s_t^delta = omega + sum alpha_i (abs(e) - gamma_i e)_(t-i)^delta + sum beta_j s_(t-j)^delta.

    Here s is the conditional standard deviation, and abs(gamma) < 1. From Ding, Granger and Engle
    (1993).

    Parameters
    ----------
    p, q
        The numbers of shock lags and of variance lags.
    breaks
        Dates from which the intercept shifts.
    """

    per_shock = ("alpha", "gamma")
    power: ClassVar[float | None] = None
    rough = True

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return p.alpha * raised(abs(e) - p.gamma * e, self.exponent(p)) + p.beta * v

    def state(self, p: Values, h: Tensor) -> Tensor:
        return raised(h, self.exponent(p) / 2)

    def variance(self, p: Values, v: Tensor) -> Tensor:
        return pt.switch(v > 0, raised(v, 2 / self.exponent(p)), np.nan)

    def alpha_weight(self, p: Values) -> Tensor:
        delta = self.exponent(p)
        rises, falls = p.law.half_moments(p, delta)
        return rises * raised(1 - p.gamma, delta) + falls * raised(1 + p.gamma, delta)

    def extra(self, setting: Setting) -> list[Parameter]:
        dims, prior = self.shock_dims(setting), Prior("Gamma", alpha=12.0, beta=7.5)
        gamma = Parameter(
            "gamma", Affine(-1.0, 1.0), normal(0.0, 0.5), dims, stage=-1, saturates=True
        )
        delta = Parameter("delta", Affine(*DELTAS), prior, setting.lanes, guess=1.5, stage=-1)
        return [gamma] if self.power else [gamma, delta]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        values = super().guess(scale, shock, memory)
        return values if self.power else values | {"omega": values["omega"] / np.sqrt(scale)}
