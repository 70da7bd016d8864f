"""FIGARCH."""

# ruff: noqa: SLF001 - A variance model's hooks are hidden from users, not from this folder.

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.errors import check_count
from bayesvol.limits import check_size
from bayesvol.ops.memory import remember
from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import fixed_key, reserved
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.variance import recursion
from bayesvol.parts.variance.base import FirstOrder, Setting, Variance, as_memory
from bayesvol.parts.variance.carrying import KNOWN, Carried
from bayesvol.parts.variance.garch import GARCH

RANGES = "It needs 0 <= d < 1, 0 <= alpha < (1 - d) / 2, and 0 <= beta < d + alpha."


def _d_frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
    """It leaves room for a fixed alpha or beta."""
    alpha, beta = reserved(p, "alpha"), reserved(p, "beta")
    if fixed_key("beta") not in p:
        return 0.0, 1 - 2 * alpha
    free = pt.isnan(p[fixed_key("alpha")][0]) if fixed_key("alpha") in p else 1.0
    least = pt.maximum(pt.switch(free, 2 * beta - 1, beta - alpha), 0.0)
    return least, 1 - 2 * alpha - least


def _alpha_frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
    least = pt.maximum(reserved(p, "beta") - p.d, 0.0) if fixed_key("beta") in p else 0.0
    return least, (1 - p.d) / 2 - least


@dataclass(frozen=True)
class FIGARCH(FirstOrder):
    """h_t = omega / (1 - beta) + sum w_i e_(t-i)^2 (Baillie, Bollerslev and Mikkelsen 1996).

    The weights are those of 1 - (1 - alpha L) (1 - L)^d / (1 - beta L), and fade as a power of the
    lag. arch calls alpha phi, and has the same constraints: 0 <= d <= 1, 0 <= alpha <= (1 - d) / 2
    and 0 <= beta <= d + alpha.

    Parameters
    ----------
    truncation
        How many weights to keep.
    breaks
        Dates from which omega shifts.
    """

    truncation: int = 1000
    _constraint_choices = ("stationary", "positive")
    _has_long_run, _long_memory = False, True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "truncation", check_count("truncation", self.truncation, 1))
        check_size("lags of a long memory", self.truncation)

    def __str__(self) -> str:
        return f"FIGARCH({self.truncation})"

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        raise NotImplementedError("FIGARCH sums over all its lags at once.")

    def _lag_weights(self, p: Values, count: Tensor = None) -> Tensor:
        """(*lanes, lags): the first `count`, or all."""

        def step(items: list[Tensor], last: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            lag, delta, weight = last
            later = (lag - p.d) / (lag + 1) * delta
            return [weight], [lag + 1, later, p.beta[0] * weight + later - p.alpha[0] * delta]

        shape = (*p.d.shape, self.truncation if count is None else count)
        return scan(step, [pt.zeros(shape)], [1.0, p.d, p.alpha[0] - p.beta[0] + p.d])[0][0]

    def persistence(self, p: Values) -> Tensor:
        return self._lag_weights(p).sum(axis=-1)

    def _whole_intercept(self, p: Values, omega: Tensor) -> Tensor:
        return omega / (1 - p.beta[0])

    def _carried_at(self, p: Values, v: Tensor) -> Carried:
        """What squares of v before the sample add to each of the first periods."""

        def step(items: list[Tensor], total: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            return [later := total[0] + items[0] * v], [later]

        tails = scan(step, [self._lag_weights(p)[..., ::-1]], [0.0])[0][0]
        return [pt.moveaxis(tails[..., ::-1], -1, 0)]

    def _carried_first(self, p: Values, e: Tensor, v: Tensor) -> Carried:
        return self._carried_at(p, v)

    def _carried_to(self, p: Values, carried: Carried, v: Tensor) -> Carried:
        owed = v - self._whole_intercept(p, p.omega + p.get(KNOWN, 0.0))
        return self._carried_at(p, owed / (self.persistence(p) + 1e-100))

    def plain_form(self) -> Variance:
        return GARCH()

    def _plain_values(self, p: Values) -> Values:
        first, omega = self._lag_weights(p)[..., 0], self._whole_intercept(p, p.omega)
        return Values(omega=omega, alpha=first[None], beta=(self.persistence(p) - first)[None])

    def intercept_unit(self, p: Values, setting: Setting) -> Tensor:
        return self.unit(p) * (1 - p.beta[0]) * (0.02 + pt.exp(-7 * p.d))

    def parameters(self, setting: Setting) -> list[Parameter]:
        frames = {
            "alpha": _alpha_frame,
            "d": _d_frame,
            "beta": lambda p, rows: (0.0, p.d + p.alpha[0]),
        }
        share = {name: Affine(0.0, 1.0, True, frame=frame) for name, frame in frames.items()}
        beta = Parameter("beta", share["beta"], normal(0.4, 0.4), self.variance_dims(setting))
        listed = [
            Parameter("alpha", share["alpha"], normal(0.1, 0.3), self.shock_dims(setting)),
            Parameter("d", share["d"], normal(0.4, 0.3), setting.lanes, stage=-1),
            beta.changed(stage=1, errors_doubt=as_memory(beta).errors_doubt),
        ]
        return [self.omega(setting), *(each.changed(permitted=RANGES) for each in listed)]

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        d = 0.05 + memory / 2
        alpha = (1 - d) / 4
        beta = max(d + alpha - shock, 0.01)
        return {"omega": (1 - beta) * 1000**-d * 2 * scale**2, "alpha": alpha, "d": d, "beta": beta}


@recursion.run.register
def _run(
    model: FIGARCH,
    p: Values,
    inputs: Tensor,
    carried: Sequence[Tensor],
    offset: Tensor | None = None,
    shock: recursion.Shock | None = None,
    average: bool = False,
    seen: Tensor | None = None,
    sides: Mapping[str, Tensor] | None = None,
) -> recursion.Run:
    """A square is the residual's, or a multiple of h: z^2 if simulated, and 1 if expected."""
    zero, owed = pt.zeros_like(inputs), pt.moveaxis(carried[0], 0, -1)
    level = zero + model._whole_intercept(p, p.omega)[..., None]
    if offset is not None:
        level += offset * model._whole_intercept(p, 1.0)[..., None]
    if average or shock:
        known, multiple = zero, zero + (1.0 if average else inputs * inputs)
    else:
        known, multiple = inputs * inputs, zero + (0.0 if seen is None else 1 - seen)
    weights, shape = (
        model._lag_weights(p, owed.shape[-1]),
        (*tuple(inputs.shape)[:-1], owed.shape[-1]),
    )
    h, later = remember(
        level, known, multiple, *(pt.broadcast_to(x, shape) for x in (weights, owed))
    )
    return recursion.Run(pt.sqrt(h) * inputs if shock else inputs, h, [pt.moveaxis(later, -1, 0)])
