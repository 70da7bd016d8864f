"""TGARCH."""

import numpy as np

from bayesvol.ops.tape import Values, evaluate
from bayesvol.parts.laws import Law
from bayesvol.parts.variance.aparch import APARCH
from bayesvol.parts.variance.base import Onward
from bayesvol.parts.variance.lgarch import LGARCH


def _multiplier_moments(model: APARCH, law: Law, p: Values) -> Values:
    """The mean and the variance of s_(t+1)'s slope in s_t."""
    lag = model.lag(Values(p, law=law), 0)
    spread = LGARCH().alpha_weight(lag) - model.alpha_weight(lag) ** 2
    return Values(mean=model.slope(lag), variance=lag.alpha**2 * spread)


class TGARCH(APARCH):
    """s_t = omega + sum alpha_i (abs(e) - gamma_i e)_(t-i) + sum beta_j s_(t-j), with s = sqrt(h).

    Threshold GARCH (Zakoian 1994): `APARCH` with delta = 1, and the same arguments.
    """

    power = 1.0

    def _expected(self, law: Law, p: Values, onward: Onward) -> np.ndarray | None:
        """With one lag, the variance of s follows a linear recursion beside its mean."""
        if max(self.p, self.q) > 1:
            return None
        slope, found = evaluate(_multiplier_moments, self, law, **p), onward.average.copy()
        spread = np.zeros(found.shape[:-1])
        for t in range(1, found.shape[-1]):
            spread = slope.variance * found[..., t - 1] + slope.mean**2 * spread
            found[..., t] += spread
        return found
