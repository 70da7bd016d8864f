"""Component GARCH."""

from collections.abc import Sequence
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import reserved
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine, Frame, Region
from bayesvol.parts.variance.base import SLACK, FirstOrder, Setting, Variance, as_memory
from bayesvol.parts.variance.carrying import KNOWN, Carried
from bayesvol.parts.variance.garch import GARCH

RANGES = "It needs alpha + beta < persistence < 1, and 0 <= drift < beta."


def _share(frame: Frame) -> Region:
    return Affine(0.0, 1.0, closed=True, frame=frame)


def _least_beta(p: Values) -> Tensor:
    return pt.maximum(reserved(p, "beta"), reserved(p, "drift", None))


def _without_drift(p: Values) -> str | None:
    if p.drift.any():
        return None
    return "With drift at 0 the persistence is not identified. Compare the models by BIC."


@dataclass(frozen=True)
class ComponentGARCH(FirstOrder):
    """h_t = q_t + alpha (e^2 - q)_(t-1) + beta (h - q)_(t-1), about a long-run component q.

    q_t = omega + persistence q_(t-1) + drift (e^2 - h)_(t-1). From Engle and Lee (1999). It needs
    alpha + beta < persistence < 1 and drift < beta. Regressors and shifts add to q's omega.

    Parameters
    ----------
    breaks
        Dates from which the intercept shifts.
    """

    _constraint_choices = ("stationary",)

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        return e * e - v

    def slope(self, p: Values) -> Tensor:
        return 0.0

    def persistence(self, p: Values) -> Tensor:
        return p.persistence

    def _carry_on(self, p: Values, carried: Carried, steps: Sequence[Tensor]) -> Carried:
        """The state is h and q, each before regressors and shifts."""
        (surprise,), gap = steps, carried[0] - carried[1]
        q = p.omega + p.persistence * self._slow_now(p, carried) + p.drift * surprise
        return [q + (p.alpha[0] + p.beta[0]) * gap + p.alpha[0] * surprise, q]

    def _slow_now(self, p: Values, carried: Carried) -> Tensor:
        return self._state_now(p, carried[1:])

    def _carried_at(self, p: Values, v: Tensor) -> Carried:
        return [p.omega + p.persistence * v] * 2

    def _carried_first(self, p: Values, e: Tensor, v: Tensor) -> Carried:
        return self._carried_at(p, v)

    def _carried_to(self, p: Values, carried: Carried, v: Tensor) -> Carried:
        return [v - p.get(KNOWN, 0.0)] * 2

    def plain_form(self) -> Variance:
        return GARCH(2, 2)

    def _plain_values(self, p: Values) -> Values:
        alpha, beta, rho, drift = p.alpha[0], p.beta[0], p.persistence, p.drift
        return Values(
            omega=(1 - alpha - beta) * p.omega,
            alpha=pt.stack([alpha + drift, -drift * (alpha + beta) - alpha * rho]),
            beta=pt.stack([rho + beta - drift, drift * (alpha + beta) - beta * rho]),
            persistence=rho,
        )

    def intercept_unit(self, p: Values, setting: Setting) -> Tensor:
        return self.unit(p) * (1 - p.persistence + SLACK * p.drift)

    def parameters(self, setting: Setting) -> list[Parameter]:
        def persistence(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            return (least := reserved(p, "alpha") + _least_beta(p)), 1 - least

        def beta(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            return (least := reserved(p, "drift", None)), p.persistence - p.alpha[0] - least

        slow = Parameter("persistence", _share(persistence), normal(0.98, 0.1), setting.lanes)
        drift = Parameter("drift", _share(lambda p, rows: (0.0, p.beta[0])), normal(0.03, 0.1))
        room = _share(lambda p, rows: (0.0, p.persistence - _least_beta(p)))
        listed = [
            self.omega(setting),
            Parameter("alpha", room, normal(0.1, 0.3), self.shock_dims(setting)),
            Parameter("beta", _share(beta), normal(0.7, 0.4), self.variance_dims(setting)),
            as_memory(slow).changed(stage=-1, unidentified=_without_drift),
            drift.changed(dims=setting.lanes, stage=1),
        ]
        listed[2] = listed[2].changed(unidentified=as_memory(slow).unidentified)
        return [listed[0], *(each.changed(permitted=RANGES) for each in listed[1:])]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        slow = 1 - (1 - shock - memory) / 4
        return {
            "omega": (1 - slow) * scale**2,
            "alpha": 0.7 * shock,
            "beta": 0.97 * memory,
            "persistence": slow,
            "drift": 0.3 * min(shock, memory),
        }
