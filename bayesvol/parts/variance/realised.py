"""Realised GARCH."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter, Relative, lags
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.laws import LAWS, Law
from bayesvol.parts.variance.base import Setting, as_memory, spread
from bayesvol.parts.variance.carrying import MEASURE, SURPRISE, Carried, accrued
from bayesvol.parts.variance.logarithmic import Logarithmic, standardised, unsettled

OF_THE_MEASURE = ("xi", "loading", "tau", "noise")


def measured(p: Values, e: Tensor, v: Tensor, u: Tensor) -> Tensor:
    """log x, from a period's shock, its log h, and the measure's own error."""
    z = standardised(e, v)
    return p.xi + p.loading * v + p.tau[0] * z + p.tau[1] * (z * z - 1) + p.noise * u


def measure_density(p: Values, e: Tensor, v: Tensor, measure: Tensor) -> Tensor:
    """The log density of log x, given the shock."""
    error = measure - measured(p, e, v, 0.0)
    return LAWS["normal"].log_density(p, error, p.noise * p.noise)


class RealisedGARCH(Logarithmic):
    """log h_t = omega + sum gamma_i log x_(t-i) + sum beta_j log h_(t-j), for a realised measure x.

    log x_t = xi + loading log h_t + tau[1] z_t + tau[2] (z_t^2 - 1) + noise u_t, with u standard
    normal. From Hansen, Huang and Shek (2012). Pass x as ``realised=``, in any units. The
    likelihood is the joint one, but LOO and `compare` use the terms of y alone.

    Parameters
    ----------
    p, q
        The numbers of lags of x and of h.
    breaks
        Dates from which the intercept shifts.
    """

    per_shock = ("gamma",)
    needs, standard = "realised", False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.q:
            raise BayesvolError("RealisedGARCH needs a lag of its own variance. Use q=1.")

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        measure = p[MEASURE] if MEASURE in p else measured(p, e, v, p.get(SURPRISE, 0.0))
        return p.gamma * measure + p.beta * v

    def slope(self, p: Values) -> Tensor:
        return p.gamma * p.loading + p.beta

    def _step_constant(self, lag: Values) -> Tensor:
        return lag.gamma * lag.xi

    def _carried_first(self, p: Values, e: Tensor, v: Tensor) -> Carried:
        each = self.each_lag(p)
        carried = accrued(p, [lag.beta * v for lag in each])
        for i in range(self.p):
            carried[i] += sum(each[j].gamma * p.measure_before[j - i] for j in range(i, self.p))
        return carried

    def intercept_unit(self, p: Values, setting: Setting) -> Tensor:
        return 0.05 + abs(1 - p.beta.sum(axis=0))

    def parameters(self, setting: Setting) -> list[Parameter]:
        """omega and xi are measured from where log h and log x are at their sample's means."""

        def omega(p: Values) -> tuple[Tensor, Tensor]:
            own = (1 - p.beta.sum(axis=0)) * pt.log(p.scale**2)
            return own - p.gamma.sum(axis=0) * p.measure_centre, self.intercept_unit(p, setting)

        def xi(p: Values) -> tuple[Tensor, Tensor]:
            return p.measure_centre - p.loading * pt.log(p.scale**2), 1.0

        def beta(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            """The last coordinate is the persistence."""
            return (-self.persistence(p) - sum(rows) if len(rows) == self.q - 1 else 0.0), 1.0

        limit = np.r_[[np.inf] * (self.q - 1), 1.0] if self.q > 1 else 1.0
        lasting = Affine(-limit, limit, frame=beta, by_row=True)
        memory = Parameter(
            "beta",
            lasting if setting.constraints == "stationary" else Affine(),
            normal(0.6 / self.q, 0.3),
            self.variance_dims(setting),
            stage=1,
        )

        def centred(name: str, frame: Callable[[Values], tuple[Tensor, Tensor]]) -> Parameter:
            relative = Relative(frame, f"{name}, about its value at the data's means")
            region = Affine(frame=lambda p, rows: frame(p))
            return Parameter(name, region, normal(0.0, 0.5), stage=2, relative=relative)

        first = np.eye(1, self.p)[0]
        return [
            centred("omega", omega),
            Parameter("gamma", Affine(), normal(0.3 * first, 0.2), self.shock_dims(setting)),
            as_memory(memory).changed(unidentified=None),
            centred("xi", xi),
            Parameter("loading", Affine(), normal(1.0, 0.5), guess=1.0, stage=-1),
            Parameter("tau", Affine(), normal(0.0, 0.2), lags("power", 2)),
            Parameter("noise", Affine(0.0), Prior("Gamma", alpha=3.0, beta=5.0), guess=0.5),
        ]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        return {
            "gamma": spread(0.25 + shock, self.p, scale),
            "beta": spread(0.7 * memory, self.q, scale),
        }

    def _tails_allow(self, law: Law, p: Values, order: int) -> np.ndarray:
        """z^2 enters log h, so only tails as light as the normal's leave h any moment."""
        weight = order / 2 * (p.gamma * p.tau[1]).max(axis=0)
        light = (law.name == "normal") & (weight < 0.5) | (law.name == "ged") & (p.get("nu", 0) > 2)
        return light | (weight < 0)

    def forecast_doubts(self, law: Law, p: Values, steps: int) -> list[str]:
        settles = steps == 1 or np.all(self._tails_allow(law, p, 2))
        return [] if settles else unsettled("RealisedGARCH", law)
