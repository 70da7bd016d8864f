"""GARCH and GJR variances that respond to other series' shocks and variances."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Constraints, Numbers, Start, Tensor
from bayesvol.ops.matrices import gapped_recurrence, inverse, recurrence
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import Memory, capped
from bayesvol.parameters.parameter import Parameter, lags
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine, Region, scaled
from bayesvol.parts.effects import ratios, square
from bayesvol.parts.variance.base import SLACK, Setting, Variance, as_memory
from bayesvol.parts.variance.carrying import sample_mean
from bayesvol.parts.variance.garch import GARCH
from bayesvol.parts.variance.gjr import GJR

OWN = {"alpha": (0.1, 0.3), "gamma": (0.0, 0.3), "beta": (0.8, 0.4)}
KNEE = 0.02  # Above this the sampler moves coefficients linearly: see `squash`.
SHRUNK = 0.05  # A default prior's width for the share of a variance that one other series drives.


def applied(matrix: Tensor, x: Tensor) -> Tensor:
    """(m, m, n or 1), or its diagonal (m, n or 1), times (m, n)."""
    if matrix.ndim == 2:
        return matrix * x
    return matrix[..., 0] @ x if matrix.type.shape[-1] == 1 else (matrix * x).sum(axis=1)


def matrices(value: Tensor, m: int) -> Tensor:
    """(lags, m, m), from that or from the diagonals (lags, m)."""
    return value if value.ndim == 3 else value[..., None] * np.eye(m)


@dataclass(frozen=True, kw_only=True)
class Spillover(Variance):
    """H_t = W + sum A_l e^2_(t-l) + sum C_l ([e < 0] e^2)_(t-l) + sum B_l H_(t-l).

    `names` lists which of alpha, gamma and beta there are, and `full` those that are full matrices.
    """

    m: int
    names: tuple[str, ...]
    full: tuple[str, ...]

    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        """Here `p` holds one lag's matrices, with a last axis that broadcasts against e's."""
        inputs = {"alpha": e * e, "gamma": e * e * (e < 0), "beta": v}
        return sum(applied(p[name], inputs[name]) for name in self.names if name in p)

    def one_lag(self, p: Values, i: int, *names: str) -> Values:
        """Those of the named parameters that reach back i + 1 periods."""
        orders = {name: self.q if name == "beta" else self.p for name in names or self.names}
        return Values({k: p[k][i] for k in self.names if i < orders.get(k, 0)})

    def slopes(self, p: Mapping[str, Tensor]) -> list[Tensor]:
        """A + C / 2 + B for each lag, from those of them that are in `p`."""
        p = Values({name: matrices(p[name], self.m) for name in self.names if name in p})
        each = (self.one_lag(p, i, *p) if p else {} for i in range(max(self.p, self.q)))
        zero = np.zeros((self.m, self.m))
        return [sum((v / (1 + (k == "gamma")) for k, v in lag.items()), zero) for lag in each]

    def filter(self, p: Values, e: Tensor, start: Start, offset: Tensor | None) -> Tensor:
        """The variances, (series, time). At a skipped period e is 0, and E e^2 stands for e^2."""
        u = p.omega[:, None] + (pt.zeros_like(e) if offset is None else offset)
        if start == "unconditional":
            level = p.omega + p.get("typical_offset", 0.0)
            v = inverse(np.eye(self.m) - sum(self.slopes(p)))[0] @ level
        else:
            v = sample_mean(p, e * e) if start == "sample" else p.start
        for i, slope in enumerate(self.slopes(p)):
            lag = Values({name: value[..., None] for name, value in self.one_lag(p, i).items()})
            shocks = Values({name: value for name, value in lag.items() if name != "beta"})
            term = self.step(shocks, e, e) if shocks else pt.zeros_like(e)
            before = (slope @ v)[:, None]
            if start != "unconditional":
                before = sample_mean(p, term)[:, None]
                before += applied(lag.beta, v[:, None]) if "beta" in lag else 0.0
            u += pt.concatenate([before + pt.zeros((1, i + 1)), term[:, : -i - 1]], axis=1)
        if not isinstance(start, str):
            u = u[:, 0].set(v)
        if "seen" in p:
            memory = pt.stack(self.slopes({"beta": p.beta} if self.q else {}))
            return gapped_recurrence(u, memory, pt.stack(self.slopes(p)), p.seen)
        return recurrence(u, matrices(p.beta, self.m)) if self.q else u

    def owed(self, p: Values, h: Tensor) -> Tensor:
        """(lags, series): what skipped periods' shocks should add to the next variances."""
        slopes = self.slopes({name: p[name] for name in self.names if name != "beta"})
        unseen, depth = h * (1 - p.seen), len(slopes)
        return pt.stack(
            [
                sum(pt.dot(slopes[lag], unseen[:, i - lag - 1]) for lag in range(i, depth))
                for i in range(depth)
            ]
        )

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        return (GJR if "gamma" in self.names else GARCH)(self.p, self.q).guess(scale, shock, memory)

    def intercept_unit(self, p: Values, setting: Setting) -> Tensor:
        if not (self.q and setting.constraints == "stationary"):
            return p.scale**2
        own = (matrices(p.beta, self.m) * np.eye(self.m)).sum(axis=(0, 2))
        # A row of a stationary system can add up to more than 1, so its remainder is kept positive.
        rest = 1 - (sum(self.slopes(p)) / ratios(p.scale**2)).sum(axis=1)
        slack = SLACK * (1 - own)
        return p.scale**2 * slack * (1 + pt.softplus(2 * rest / slack) / 2)

    def parameters(self, setting: Setting) -> list[Parameter]:
        listed = [self._coefficient(name, setting) for name in self.names]
        omega = self.omega(setting)
        listed.insert(0, omega.changed(region=replace(omega.region, knee=2 * KNEE)))
        return [
            e.changed(signed=e.name == "gamma" or setting.constraints == "none") for e in listed
        ]

    def _coefficient(self, name: str, setting: Setting) -> Parameter:
        full, own = name in self.full, np.eye(self.m)
        dims = lags("variance_lag", self.q) if name == "beta" else lags("shock_lag", self.p)
        centre, width = OWN[name][0] / (self.q if name == "beta" else 1), OWN[name][1]
        prior = normal(centre, width)
        if full:
            prior = normal(
                centre * own, width * own + SHRUNK * (1 - own) * ratios(setting.scale**2)
            )
        region = self._region(name, setting.constraints)
        lanes = square(setting.lanes) if full else setting.lanes
        parameter = Parameter(name, region, prior, {**dims, **lanes})
        return as_memory(parameter) if name == "beta" else parameter

    def _region(self, name: str, constraints: Constraints) -> Region:
        full, m = name in self.full, self.m

        def unit(p: Values) -> Tensor:
            return ratios(p.scale**2) if full else 1.0

        def least(p: Values) -> Tensor:
            """gamma may cancel alpha."""
            if name != "gamma":
                return 0.0
            return -p.alpha if full else -(p.alpha * np.eye(m)).sum(axis=-1)

        def frame(p: Values) -> tuple[Tensor, Tensor, Callable[[Tensor], Tensor]]:
            """Until gamma is placed, alpha counts as if gamma cancelled it."""
            weight: Numbers = 0.5 if name == "gamma" else 1.0
            if name == "alpha" and "gamma" in self.names:
                weight = 0.5 if "gamma" in self.full else 1 - np.eye(m) / 2
            known = {k: p[k] for k in self.names[: self.names.index(name)]}
            base = sum(self.slopes(known | ({"gamma": least(p)} if name == "gamma" else {})))
            return least(p), pt.as_tensor(base), lambda x: weight * matrices(x, m).sum(axis=0)

        if constraints == "none":
            return scaled(unit)
        if constraints == "positive":
            return Affine(0.0, closed=True, frame=lambda p, rows: (least(p), unit(p)))
        if name == "beta":
            upper = np.where(np.eye(m), 1.0, np.inf) if full else 1.0
            return Memory(0.0, upper, True, KNEE, shocks=lambda p: frame(p)[1], unit=unit)
        return capped(
            Affine(0.0, closed=True, knee=KNEE, frame=lambda p, rows: (0.0, unit(p))), frame
        )
