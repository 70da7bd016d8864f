"""GARCH-MIDAS."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.errors import check_count
from bayesvol.limits import check_size
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parts.variance.base import FirstOrder, Setting, Variance
from bayesvol.parts.variance.carrying import KNOWN, Carried
from bayesvol.parts.variance.gjr import GJR


def lag_weights(lags: int, decay: Tensor) -> Tensor:
    """(*lanes, lags), from the latest period."""
    weights = pt.exp((decay[..., None] - 1) * np.log(1 - np.arange(lags) / lags))
    return weights / weights.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class MIDAS(FirstOrder, GJR):
    """h_t = g_t tau_t, where tau follows a slow driver (Engle, Ghysels and Sohn 2013).

    g is a GJR of e / sqrt(tau) with a mean of 1, and starts there. log tau is `level` plus
    `variance_x` times a weighted mean of the driver's last `lags` periods that have ended. Weight k
    is proportional to (1 - k / (lags + 1))^(decay - 1). Pass the driver as ``variance_x=``: one
    weekly, monthly or quarterly series, with its own dates.

    Parameters
    ----------
    lags
        How many of the driver's periods each day reads.
    breaks
        Dates from which `level` shifts.
    """

    lags: int = 36
    _constraint_choices, needs = ("stationary",), "driver"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "lags", check_count("lags", self.lags, 2))
        check_size("lags of a long memory", self.lags)

    def __str__(self) -> str:
        return f"MIDAS({self.lags})"

    def _driver_lags(self) -> int:
        return self.lags

    def _with_implied(self, p: Values) -> Values:
        return Values(p, omega=1 - self.persistence(p))

    def _state_now(self, p: Values, carried: Carried) -> Tensor:
        """The carried state is g, and the known term is tau."""
        return carried[0] * p[KNOWN]

    def _slow_now(self, p: Values, carried: Carried) -> Tensor:
        return p[KNOWN]

    def _carry_on(self, p: Values, carried: Carried, steps: Sequence[Tensor]) -> Carried:
        return super()._carry_on(p, carried, [step * (1 / p[KNOWN]) for step in steps])

    def _carried_at(self, p: Values, v: Tensor) -> Carried:
        return [pt.ones_like(p.omega)]

    def _carried_first(self, p: Values, e: Tensor, v: Tensor) -> Carried:
        return self._carried_at(p, v)

    def _carried_to(self, p: Values, carried: Carried, v: Tensor) -> Carried:
        return [v / p[KNOWN]]

    def plain_form(self) -> Variance:
        return GJR()

    def _plain_values(self, p: Values) -> Values:
        """With tau at its mean in the sample."""
        return Values(omega=self._with_implied(p).omega * p.slow)

    def parameters(self, setting: Setting) -> list[Parameter]:
        return super().parameters(setting)[1:]
