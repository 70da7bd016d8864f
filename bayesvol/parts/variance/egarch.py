"""EGARCH."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesvol.ops.tape import Values
from bayesvol.parts.parameters import Dims, Parameter, Relative
from bayesvol.parts.priors import normal
from bayesvol.parts.regions import Affine, Region, Tensor, roots
from bayesvol.parts.variance.base import Setting, Variance, spread

CEILING = 600.0  # On log h. A simulated t shock can be large enough to overflow without it.


class EGARCH(Variance):
    """log h_t = omega + sum (alpha_i (|z| - E|z|) + gamma_i z)_(t-i) + sum beta_j log h_(t-j).

    From Nelson (1991). E|z| is taken under the model's law.

    Parameters
    ----------
    p, q
        The numbers of shock lags and of variance lags. ``q=0`` gives EARCH.
    breaks
        Dates from which the intercept shifts.
    """

    per_shock = ("alpha", "gamma")
    power, logarithmic, rough = 0.0, True, True

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        z = e * pt.exp(-0.5 * pt.minimum(v, CEILING))
        return p.alpha * (abs(z) - p.law.mean_absolute(p)) + p.gamma * z + p.beta * v

    def state(self, p: Values, h: Tensor) -> Tensor:
        return pt.log(h)

    def variance(self, p: Values, v: Tensor) -> Tensor:
        return pt.exp(pt.minimum(v, CEILING))

    def presample(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return p.beta * v

    def alpha_weight(self, p: Values) -> Tensor:
        return 0.0

    def multiplier(self, p: Values, z: Tensor) -> Tensor:
        return p.beta + pt.zeros_like(z)

    def unit(self, p: Values) -> Tensor:
        return 1.0

    def omega(self, setting: Setting) -> Parameter:
        def frame(p: Values, rows: Any = None) -> tuple[Tensor, Tensor]:
            return (1 - self.persistence(p)) * pt.log(p.scale**2), self.intercept_unit(p, setting)

        stationary = setting.constraints == "stationary"
        text = "long-run log h - log scale^2" if stationary else "omega - (1 - beta) log scale^2"
        region, relative = Affine(frame=frame), Relative(frame, text)
        return Parameter("omega", region, normal(0, 1), setting.lanes, stage=2, relative=relative)

    def intercept(
        self, name: str, region: Region, setting: Setting, dims: Dims, width: Any
    ) -> Parameter:
        return Parameter(name, region, normal(0.0, width), dims, stage=2)

    def alpha(self, setting: Setting) -> Parameter:
        return Parameter("alpha", Affine(), normal(0.2, 0.3), self.shock_dims(setting))

    def extra(self, setting: Setting) -> list[Parameter]:
        return [Parameter("gamma", Affine(), normal(0.0, 0.2), self.shock_dims(setting))]

    def beta(self, setting: Setting) -> Parameter:
        region = roots(self.q) if setting.constraints == "stationary" else Affine()
        return super().beta(setting).changed(region=region)

    def guess(self, scale: Any, shock: float, memory: float) -> dict[str, Any]:
        memory = shock + memory if self.q else 0.0
        return {
            "omega": (1 - memory) * np.log(scale**2),
            "alpha": spread(0.05 + shock, self.p, scale),
            "beta": spread(memory, self.q, scale),
        }
