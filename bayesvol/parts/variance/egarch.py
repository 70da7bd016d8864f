"""EGARCH."""

from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine, roots, scaled
from bayesvol.parts.laws import Law
from bayesvol.parts.variance.base import Onward, Setting, spread
from bayesvol.parts.variance.logarithmic import Logarithmic, standardised, unsettled


class EGARCH(Logarithmic):
    """log h_t = omega + sum (alpha_i g(z) + gamma_i z)_(t-i) + sum beta_j log h_(t-j).

    From Nelson (1991). Here g(z) is abs(z) less its mean under the model's law.

    Parameters
    ----------
    p, q
        The numbers of shock lags and of variance lags. ``q=0`` gives EARCH.
    breaks
        Dates from which the intercept shifts.
    """

    per_shock = ("alpha", "gamma")
    rough = True

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        # Dividing by the standard deviation last leaves the least for each period to wait on.
        news = standardised(p.alpha * abs(e) + p.gamma * e, v)
        return p.beta * v + -p.alpha * p.law.mean_absolute(p) + news

    def presample(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return p.beta * v

    def multiplier(self, p: Values, z: Tensor) -> Tensor:
        return p.beta + pt.zeros_like(z)

    def _moment_condition(self, law: Law, p: Values, decay: np.ndarray) -> np.ndarray:
        # E exp(c z) is infinite under tails heavier than exponential, unless big z lower h.
        raises = (p.alpha + abs(p.gamma) > 0).any(axis=0)
        return np.where(law.heavy(p) & raises, np.inf, decay)

    def alpha(self, setting: Setting) -> Parameter:
        alpha = Parameter("alpha", Affine(), normal(0.2, 0.3), self.shock_dims(setting))
        if self.p > 1 or not self.q:
            return alpha
        # Below 0 the recursion can amplify its own errors, and the likelihood is erratic.
        prior = Prior("Gamma", alpha=3.0, beta=11.0)
        return alpha.changed(prior=prior, supported=Affine(0.0, knee=0.15))

    def extra(self, setting: Setting) -> list[Parameter]:
        gamma = Parameter("gamma", Affine(), normal(0.0, 0.2), self.shock_dims(setting), stage=2)
        if not self.q or setting.constraints != "stationary":
            return [gamma]
        # The longer the memory, the more a small gamma matters.
        return [gamma.changed(region=scaled(lambda p: pt.sqrt(1.05 - self.persistence(p))))]

    def beta(self, setting: Setting) -> Parameter:
        region = roots(self.q) if setting.constraints == "stationary" else Affine()
        return super().beta(setting).changed(region=region)

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        memory = shock + memory if self.q else 0.0
        return {
            "omega": (1 - memory) * np.log(scale**2),
            "alpha": spread(0.05 + shock, self.p, scale),
            "gamma": spread(-0.1 * memory**4, self.p, scale),  # Lasting volatility follows falls.
            "beta": spread(memory, self.q, scale),
        }

    def instability(self, p: Values, filtered: Callable[[], Sequence[np.ndarray]]) -> str | None:
        if not ("beta" in p and (p.alpha < 0).any()):
            return None
        e, h = filtered()
        alpha, gamma, beta = (p[name].sum(axis=0)[..., None] for name in ("alpha", "gamma", "beta"))
        gain = beta - (alpha * abs(e) + gamma * e) / np.sqrt(h) / 2
        if (np.log(abs(gain)).mean(axis=-1) < 0).all():
            return None
        return (
            "The likelihood is highest where alpha < 0 and EGARCH's recursion amplifies its own "
            "errors. It is erratic there, with no reliable maximum."
        )

    def _expected(self, law: Law, p: Values, onward: Onward) -> np.ndarray | None:
        """Each shock adds its own term to log h, which is linear on each side of 0."""
        if law.name != "normal":
            return None
        impulse = np.zeros(onward.average.shape) + np.eye(1, onward.average.shape[-1])
        calm, *moved = (np.log(onward.given(side * impulse)) for side in (0, 1, -1))
        slopes = np.array(moved) - calm
        factors = np.logaddexp(*(slopes**2 / 2 + special.log_ndtr(slopes)))
        return np.exp(calm + factors.cumsum(axis=-1))

    def forecast_doubts(self, law: Law, p: Values, steps: int) -> list[str]:
        return unsettled("EGARCH", law) if steps > 1 and np.any(law.heavy(p)) else []
