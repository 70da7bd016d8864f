"""GJR."""

import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import fixed_key, reserved
from bayesvol.parameters.priors import normal
from bayesvol.parts.variance.base import Setting, Variance, share, spread
from bayesvol.parts.variance.lasting import Lasting


class GJR(Variance):
    """h_t = omega + sum (alpha_i + gamma_i [e_(t-i) < 0]) e_(t-i)^2 + sum beta_j h_(t-j).

    From Glosten, Jagannathan and Runkle (1993). Positivity needs only alpha >= 0 and
    alpha + gamma >= 0, so gamma may be negative.

    Parameters
    ----------
    p, q
        The numbers of shock lags and of variance lags. ``q=0`` gives asymmetric ARCH.
    breaks
        Dates from which the intercept shifts.
    """

    per_shock = ("alpha", "gamma")

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return (p.alpha + p.gamma * (e < 0)) * e * e + p.beta * v

    def alpha_weight(self, p: Values) -> Tensor:
        return 1 - p.law.negative_share(p)

    def slope(self, p: Values) -> Tensor:
        return p.alpha + p.gamma * p.law.negative_share(p) + p.beta

    def _alpha_frame(self, p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
        """A fixed gamma sets a floor, and can no longer cancel alpha."""
        least, room = super()._alpha_frame(p, rows)
        if (given := p.get(fixed_key("gamma"))) is None:
            return least, room
        free, gamma = pt.isnan(given[len(rows)]), reserved(p, "gamma", None)[len(rows)]
        least = pt.maximum(-gamma, 0.0)
        most = room * self.alpha_weight(p) - gamma * p.law.negative_share(p)
        return least, pt.switch(free, room, most - least)

    def extra(self, setting: Setting) -> list[Parameter]:
        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            negative = p.law.negative_share(p)
            earlier = sum(p.alpha[i] + row for i, row in enumerate(rows))
            spent = (1 - negative) * p.alpha.sum(axis=0) + negative * earlier
            return -p.alpha[len(rows)], (1 - spent - reserved(p, "beta")) / negative

        region = share(setting, frame, least=lambda p: -p.alpha)
        return [Lasting("gamma", region, normal(0.0, 0.3), self.shock_dims(setting))]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        asymmetry = {
            "alpha": spread(shock / 2, self.p, scale),
            "gamma": spread(shock, self.p, scale),
        }
        return super().guess(scale, shock, memory) | asymmetry
