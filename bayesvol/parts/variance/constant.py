"""A variance that does not react to shocks."""

from dataclasses import dataclass, field

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.parts.variance.base import Variance


@dataclass(frozen=True)
class ConstantVariance(Variance):
    """h_t = omega.

    Parameters
    ----------
    breaks
        Dates from which the variance shifts.
    """

    p: int = field(default=0, init=False, repr=False)
    q: int = field(default=0, init=False, repr=False)
    least_p = 0

    def __str__(self) -> str:
        return "Constant variance"

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return 0.0 * v
