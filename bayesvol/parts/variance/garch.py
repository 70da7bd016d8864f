"""GARCH."""

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.parts.variance.base import Variance


class GARCH(Variance):
    """h_t = omega + sum alpha_i e_(t-i)^2 + sum beta_j h_(t-j) (Bollerslev 1986).

    Parameters
    ----------
    p, q
        The numbers of shock lags and of variance lags. ``q=0`` gives ARCH (Engle 1982).
    breaks
        Dates from which the intercept shifts.
    """

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return p.alpha * e * e + p.beta * v
