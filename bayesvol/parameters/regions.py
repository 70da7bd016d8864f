"""Where parameters may lie.

A region maps coordinates in a box onto the permitted values, given the parameters placed before
it. The optimiser moves inside the box and can reach its faces. NUTS moves on the whole real line,
which is mapped onto the box, so it meets no wall.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.tape import Values

FAR = 1e8

type Frame = Callable[[Values, list[Tensor]], tuple[Tensor, Tensor]]


@dataclass(frozen=True)
class Region(ABC):
    """A map from the box between `lower` and `upper`. A lower face at 0 may be `closed`.

    On a half-line, the sampler treats coordinates above `knee` as linear rather than logarithmic.
    That suits small terms whose sum the data fix.
    """

    lower: Numbers = -np.inf
    upper: Numbers = np.inf
    closed: bool = False
    knee: float = FAR

    @abstractmethod
    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        """The value at coordinates u, and the log determinant of the map's Jacobian."""

    @abstractmethod
    def locate(self, value: Tensor, p: Values) -> Tensor:
        """The coordinates of a value. They are outside the box if the value is not permitted."""

    def permits(self, value: Tensor, p: Values) -> Tensor:
        """Whether a value lies in the region. Where there is no room, a coordinate is 0 / 0."""
        u, top = self.locate(value, p), self.upper + (-1e-12 if self.closed else 1e-9)
        return ~pt.any((u < self.lower - 1e-9) | (u > top) | pt.isinf(u))

    def shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The coordinates' shape, given the value's."""
        return shape

    def basis(self, shape: tuple[int, ...]) -> np.ndarray:
        """(values, coordinates): how the values move when each free one moves by 1."""
        return np.eye(math.prod(shape))

    def owners(self, shape: tuple[int, ...]) -> np.ndarray:
        """For each coordinate, the place of the value that it stands for."""
        if self.shape(shape) == shape:
            return np.arange(math.prod(shape))
        return self.basis(shape).argmax(axis=0)

    def within(self, least: float, most: float) -> "Region":
        """This region cut down to a prior's support, where that can be done by construction."""
        return self


@dataclass(frozen=True, kw_only=True)
class Affine(Region):
    """value = offset + unit * u, where `frame(p, rows)` gives the offset and the unit.

    With `by_row`, the frame is asked once for each row of the value, and sees the rows before it.
    """

    frame: Frame = lambda p, rows: (0.0, 1.0)
    by_row: bool = False

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        rows: list[Tensor] = []
        log_det = 0.0
        for part in self._parts(u):
            offset, unit = self.frame(p, rows)
            rows.append(offset + unit * part)
            log_det += pt.broadcast_to(
                pt.log(abs(pt.as_tensor(unit, dtype="float64"))), part.type.shape
            ).sum()
        return self._whole(rows, u), log_det

    def locate(self, value: Tensor, p: Values) -> Tensor:
        rows = self._parts(value)
        frames = [self.frame(p, rows[:i]) for i in range(len(rows))]
        return self._whole([(row - a) / b for row, (a, b) in zip(rows, frames, strict=True)], value)

    def _parts(self, whole: Tensor) -> list[Tensor]:
        return [whole[i] for i in range(whole.type.shape[0])] if self.by_row else [whole]

    def _whole(self, rows: list[Tensor], like: Tensor) -> Tensor:
        return pt.specify_shape(pt.stack(rows) if self.by_row else rows[0], like.type.shape)

    def within(self, least: float, most: float) -> Region:
        if np.ndim(self.lower) or np.ndim(self.upper) or (least, most) == (-np.inf, np.inf):
            return self
        floored = np.isfinite(self.lower) or np.isfinite(least)
        capped = np.isfinite(self.upper) or np.isfinite(most)

        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            offset, unit = self.frame(p, rows)
            low = (
                pt.maximum(offset + unit * self.lower, least) if np.isfinite(self.lower) else least
            )
            high = pt.minimum(offset + unit * self.upper, most) if np.isfinite(self.upper) else most
            if floored and capped:
                return low, pt.switch(pt.gt(high, low), high - low, np.nan)
            return (low, unit) if floored else (high, -unit)

        return replace(self, frame=frame, lower=0.0, upper=1.0 if floored and capped else np.inf)


def scaled(unit: Callable[[Values], Tensor], lower: float = -np.inf) -> Affine:
    """value = unit(p) * u."""
    return Affine(lower, frame=lambda p, rows: (0.0, unit(p)))


@dataclass(frozen=True)
class Reciprocal(Region):
    """value = 1 / u. A likelihood is far nearer quadratic in 1 / nu than in nu."""

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        return 1 / u, -2 * pt.log(u).sum()

    def locate(self, value: Tensor, p: Values) -> Tensor:
        return 1 / value

    def within(self, least: float, most: float) -> Region:
        return Reciprocal(max(self.lower, 1 / most), 1 / max(1 / self.upper, least))


@dataclass(frozen=True)
class Roots(Region):
    """Coefficients c, lags first, with the roots of 1 - sign * sum c_i L^i outside the circle.

    The coordinates are partial autocorrelations (Barndorff-Nielsen and Schou 1973).
    """

    lower: Numbers = -1.0
    upper: Numbers = 1.0
    sign: float = 1.0

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        value, log_det = u[:1], pt.zeros(())
        for k in range(1, u.type.shape[0]):
            value = pt.concatenate([value - u[k] * value[::-1], u[k : k + 1]])
            log_det += ((k + 1) // 2 * pt.log(1 - u[k]) + k // 2 * pt.log(1 + u[k])).sum()
        return pt.specify_shape(self.sign * value, u.type.shape), log_det

    def locate(self, value: Tensor, p: Values) -> Tensor:
        rest, partial = self.sign * value, []
        for _ in range(value.type.shape[0]):
            partial.append(last := rest[-1])
            rest = (rest[:-1] + last * rest[:-1][::-1]) / (1 - last * last)
        return pt.specify_shape(pt.stack(partial[::-1]), value.type.shape)


def roots(order: int, sign: float = 1.0) -> Region:
    """The stationary region of a lag polynomial. With one lag it is an interval."""
    return Affine(-1.0, 1.0) if order == 1 else Roots(sign=sign)


def squash(
    x: Tensor, lower: np.ndarray, upper: np.ndarray, knee: Numbers = FAR
) -> tuple[Tensor, Tensor]:
    """Map the real line onto a box. Returns the coordinates and the log Jacobian.

    An interval has the logistic map. A half-line's is exponential up to `knee`, and then linear.
    """
    floored, capped = np.isfinite(lower), np.isfinite(upper)
    bounded, both = floored | capped, floored & capped
    base = np.where(floored, lower, np.where(capped, upper, 0.0))
    width = np.where(both, upper - lower, np.where(capped, -knee, knee))
    bent = x - np.where(both, 0.0, np.log(knee))
    rise, fall = pt.softplus(bent), pt.softplus(-bent)
    u = pt.switch(bounded, base + width * pt.switch(both, pt.exp(-fall), rise), x)
    return u, ((np.log(abs(width)) - fall - rise * both) * bounded).sum()


def unsquash(
    u: Tensor, lower: np.ndarray, upper: np.ndarray, knee: Numbers = FAR, xp: ModuleType = pt
) -> Tensor:
    """The inverse of `squash`, for tensors or, with `xp=numpy`, arrays."""
    floored, capped = np.isfinite(lower), np.isfinite(upper)
    above = xp.where(floored, u - np.where(floored, lower, 0.0), 1.0)
    below = xp.where(capped, np.where(capped, upper, 0.0) - u, 1.0)
    gap = above * below / knee
    half_line = np.log(knee) + gap + xp.log(-xp.expm1(-gap))
    bounded = xp.where(floored & capped, xp.log(above / below), half_line)
    return xp.where(floored | capped, bounded, u)
