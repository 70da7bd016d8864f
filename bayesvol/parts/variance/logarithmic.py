"""What the models of log h share."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Dims, Parameter, Relative
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine, Region
from bayesvol.parts.laws import Law
from bayesvol.parts.variance.base import Setting, Variance

CEILING = 600.0  # On log h. A simulated t shock can be large enough to overflow without it.


class Logarithmic(Variance):
    """A model whose state is log h."""

    power, logarithmic = 0.0, True
    _signed_state, _random_multiplier = True, False

    def state(self, p: Values, h: Tensor) -> Tensor:
        return pt.log(h)

    def variance(self, p: Values, v: Tensor) -> Tensor:
        return pt.exp(pt.minimum(v, CEILING))

    def alpha_weight(self, p: Values) -> Tensor:
        return 0.0

    def _moment_condition(self, law: Law, p: Values, decay: np.ndarray) -> np.ndarray:
        return decay

    def unit(self, p: Values) -> Tensor:
        return 1.0

    def intercept_unit(self, p: Values, setting: Setting) -> Tensor:
        if setting.constraints != "stationary":
            return self.unit(p)
        # Near a unit root the sample says less and less about the long-run level.
        room = 1 - self.persistence(p)
        return room * (1 + 0.03 / (room + 0.005))

    def omega(self, setting: Setting) -> Parameter:
        stationary = setting.constraints == "stationary"

        def frame(p: Values) -> tuple[Tensor, Tensor]:
            room = 1 - self.persistence(p)
            return room * pt.log(p.scale**2), room if stationary else 1.0

        text = "long-run log h - log scale^2" if stationary else "omega - (1 - beta) log scale^2"
        region = Affine(frame=lambda p, rows: (frame(p)[0], self.intercept_unit(p, setting)))
        relative = Relative(frame, text)
        return Parameter("omega", region, normal(0, 1), setting.lanes, stage=2, relative=relative)

    def intercept(
        self, name: str, region: Region, setting: Setting, dims: Dims, width: Numbers
    ) -> Parameter:
        return Parameter(name, region, normal(0.0, width), dims, stage=2)


def unsettled(name: str, law: Law) -> list[str]:
    """The warning for a forecast whose variance may be infinite."""
    return [
        f"Under {name} with {law.title} shocks the variance need not exist beyond one "
        "step, so its simulated value may not settle. Quantiles and value at risk do."
    ]


def standardised(e: Tensor, v: Tensor) -> Tensor:
    """e over the standard deviation that the state v stands for."""
    return e * pt.exp(-0.5 * pt.minimum(v, CEILING))
