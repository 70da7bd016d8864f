"""QGARCH."""

from dataclasses import replace

import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine, scaled
from bayesvol.parts.variance.base import Setting, Variance
from bayesvol.parts.variance.intercept import least_intercept


class QGARCH(Variance):
    """h_t = omega + sum (gamma_i e + alpha_i e^2)_(t-i) + sum beta_j h_(t-j) (Sentana 1995).

    The variance is positive where the sum of gamma_i^2 / (4 alpha_i) is below omega.

    Parameters
    ----------
    p, q
        The numbers of shock lags and of variance lags.
    breaks
        Dates from which the intercept shifts.
    """

    per_shock = ("alpha", "gamma")

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return (p.gamma + p.alpha * e) * e + p.beta * v

    def multiplier(self, p: Values, z: Tensor) -> Tensor:
        return self.step(Values(p, gamma=0.0), z, 1.0)

    def alpha(self, setting: Setting) -> Parameter:
        # gamma's room is the square root of alpha, which has no slope at 0.
        alpha = super().alpha(setting)
        return alpha.changed(region=replace(alpha.region, closed=False))

    def extra(self, setting: Setting) -> list[Parameter]:
        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            spent = sum(row * row / (4 * p.alpha[i]) for i, row in enumerate(rows))
            return 0.0, 2 * pt.sqrt(p.alpha[len(rows)] * abs(least_intercept(p) - spent))

        free = setting.constraints == "none"
        region = scaled(lambda p: p.scale) if free else Affine(-1.0, 1.0, frame=frame, by_row=True)
        prior = normal(0.0, 0.3 * setting.scale)
        return [Parameter("gamma", region, prior, self.shock_dims(setting), stage=3)]
