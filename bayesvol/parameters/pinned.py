"""Regions of parameters of which some elements are fixed.

The fixed values are data, with NaN for a free element. Parameters that are placed later see them,
and those placed earlier can leave them room by `reserved`. Wherever that is not enough, the value
is NaN outside the whole region, so every constraint holds.
"""

from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesvol.aliases import Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import Capped, Correlations, Memory
from bayesvol.parameters.regions import Affine, Reciprocal, Region
from bayesvol.parameters.simplex import Simplex, own_first


def fixed_key(name: str) -> str:
    """Where a parameter's fixed values lie among a problem's arrays."""
    return f"fixed:{name}"


def reserved(p: Values, name: str, rows: slice | None = slice(None)) -> Tensor:
    """The sum of the fixed values in some rows of a parameter, or with None those values."""
    if (values := p.get(fixed_key(name))) is None:
        return 0.0
    values = pt.switch(pt.isnan(values), 0.0, values)
    return values if rows is None else values[rows].sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class Pinned(Region):
    """`whole`, with the flagged elements fixed. The others have the coordinates of `inner`."""

    whole: Region
    inner: Region
    name: str
    flags: np.ndarray

    def shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return np.shape(self.lower)

    def basis(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.eye(self.flags.size)[:, ~self.flags.ravel()]

    def given(self, p: Values) -> Tensor:
        return pt.specify_shape(p[fixed_key(self.name)], self.flags.shape)

    def hold(self, value: Tensor, p: Values) -> Tensor:
        """A draw of all the elements, as a draw given the fixed ones."""
        if isinstance(self.whole, Correlations) and not self.flags.all():
            raise BayesvolError(
                f"The prior of {self.name} cannot be drawn from with only some of it fixed. Fix "
                "all of it, or none."
            )
        return self._held(value, p)

    def _held(self, value: Tensor, p: Values) -> Tensor:
        return pt.specify_shape(pt.switch(self.flags, self.given(p), value), self.flags.shape)

    def permits(self, value: Tensor, p: Values) -> Tensor:
        return self.whole.permits(value, p)

    def wall(self, value: Tensor, p: Values) -> Tensor:
        """0 where a value is permitted, and elsewhere NaN."""
        return disconnected_grad(pt.switch(self.permits(value, p), np.float64(0), np.nan))

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        value, log_det = (self.given(p), 0.0) if self.flags.all() else self._placed(u, p)
        return value + self.wall(value, p), log_det

    def _placed(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        at = np.where(
            self.flags, u.type.shape[0], (~self.flags).cumsum().reshape(self.flags.shape) - 1
        )
        full = pt.specify_shape(pt.concatenate([u, np.ones(1)])[at], self.flags.shape)
        if isinstance(self.inner, Memory):
            return self.inner.mapped(self._held(full, p), p, True, self.flags)
        value, log_det = self._framed().place(full, p)
        return self._held(value, p), log_det

    def _framed(self) -> Region:
        """`inner`, in which a coordinate of 1 gives a fixed element its value."""
        if not isinstance(inner := self.inner, Affine):
            return inner

        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            at = len(rows) if inner.by_row else ()
            flags, given = np.asarray(self.flags[at]), self.given(p)[at]
            if flags.all():
                return given - 1, 1.0
            offset, unit = inner.frame(p, rows)
            return pt.switch(flags, given - 1, offset), pt.switch(flags, 1.0, unit)

        return replace(inner, frame=frame)

    def locate(self, value: Tensor, p: Values) -> Tensor:
        if self.flags.all():
            return pt.zeros((0,))
        value = self._held(value, p)
        if isinstance(self.inner, Memory):
            u = self.inner.mapped(value, p, False, self.flags)[0]
        else:
            u = self._framed().locate(value, p)
        return pt.specify_shape(u.ravel()[np.flatnonzero(~self.flags)], np.shape(self.lower))


@dataclass(frozen=True, kw_only=True)
class PinnedRows(Pinned):
    """A transition matrix whose free entries share what the fixed ones leave of each row."""

    def _columns(self) -> list[list[int]]:
        rows = zip(own_first(len(self.flags)), self.flags, strict=True)
        return [[int(j) for j in order if not flags[j]] for order, flags in rows]

    def _least(self, i: int, j: int) -> float:
        return float(np.max(self.whole.lower)) * (i == j)

    def basis(self, shape: tuple[int, ...]) -> np.ndarray:
        cells = np.eye(self.flags.size).reshape(*shape, -1)
        each = enumerate(self._columns())
        moves = [cells[i, j] - cells[i, free[-1]] for i, free in each for j in free[:-1]]
        return np.reshape(moves, (-1, self.flags.size)).T

    def hold(self, value: Tensor, p: Values) -> Tensor:
        free, room = value * ~self.flags + 1e-300, 1 - reserved(p, self.name, None).sum(axis=1)
        return self._held(free * (room / free.sum(axis=1))[:, None], p)

    def _placed(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        value, at, log_det = reserved(p, self.name, None), 0, 0.0
        rooms = 1 - value.sum(axis=1)
        for i, free in enumerate(self._columns()):
            left = rooms[i]
            for j in free[:-1]:
                unit = left - self._least(i, j)
                share, at = self._least(i, j) + unit * u[at], at + 1
                value, left, log_det = value[i, j].set(share), left - share, log_det + pt.log(unit)
            value = value[i, free[-1]].set(left) if free else value
        return pt.specify_shape(value, self.flags.shape), log_det

    def locate(self, value: Tensor, p: Values) -> Tensor:
        value, found = self.hold(value, p), [pt.zeros((0,))]
        for i, free in enumerate(self._columns()):
            for k, j in enumerate(free[:-1]):
                left, least = sum(value[i, later] for later in free[k:]), self._least(i, j)
                found.append(((value[i, j] - least) / (left - least))[None])
        return pt.specify_shape(pt.concatenate(found), np.shape(self.lower))


@singledispatch
def _around(region: Region) -> Region:
    """A region with a coordinate for each element, which holds this one."""
    return Affine(-1.0, 1.0) if isinstance(region, Correlations) else Affine()


@_around.register
def _(region: Affine | Reciprocal | Memory) -> Region:
    return region


@_around.register
def _(region: Capped) -> Region:
    inner = region.inner
    assert isinstance(inner, Affine)
    return replace(inner, frame=lambda p, rows: (region.frame(p)[0], inner.frame(p, rows)[1]))


def completed(region: Region, values: np.ndarray) -> np.ndarray:
    """Fixed values, with those that they settle: the last free entry in a row of probabilities."""
    if not isinstance(region, Simplex):
        return values
    last = np.isnan(values) & (np.isnan(values).sum(axis=1, keepdims=True) == 1)
    return np.where(last, 1 - np.nansum(values, axis=1, keepdims=True), values)


def pinned(region: Region, whole: Region, name: str, flags: np.ndarray) -> Pinned:
    """`region` with the flagged elements fixed, at values that must lie in `whole`."""
    if isinstance(region, Simplex):
        zero = np.zeros(np.maximum((~flags).sum(axis=1) - 1, 0).sum())
        return PinnedRows(zero, zero + 1, whole=whole, inner=region, name=name, flags=flags)
    inner = _around(region)
    lower, upper = (np.broadcast_to(end, flags.shape)[~flags] for end in (inner.lower, inner.upper))
    return Pinned(
        lower, upper, inner.closed, inner.knee, whole=whole, inner=inner, name=name, flags=flags
    )
