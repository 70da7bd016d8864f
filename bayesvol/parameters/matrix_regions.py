"""Regions for correlations and for matrices of coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.matrices import inverse, perron_root, spectral_radius
from bayesvol.ops.tape import Values
from bayesvol.parameters.regions import Affine, Region

SHARPNESS = 100

type System = Callable[[Values], tuple[Tensor, Tensor, Callable[[Tensor], Tensor]]]


def series_count(pairs: int) -> int:
    """How many series have this many pairs."""
    return round((1 + np.sqrt(1 + 8 * pairs)) / 2)


@lru_cache(maxsize=4)
def pair_positions(m: int) -> np.ndarray:
    """(m, m): each entry's place among the pairs 12, 13, 23, with one more place for i = j."""
    where = np.full((m, m), m * (m - 1) // 2)
    where[np.triu_indices(m, 1)] = where.T[np.triu_indices(m, 1)] = np.arange(where[0, 0])
    where.flags.writeable = False
    return where


def correlation_matrix(rho: Tensor, xp: ModuleType = pt) -> Tensor:
    """From (pairs, ...) to (m, m, ...), for tensors or, with `xp=numpy`, arrays."""
    m = series_count(rho.type.shape[0] if xp is pt else len(rho))
    return xp.concatenate([rho, xp.ones((1, *rho.shape[1:]))])[pair_positions(m)]


def unit_diagonal(matrix: np.ndarray) -> np.ndarray:
    """The correlation matrix of one covariance matrix."""
    sd = np.sqrt(matrix.diagonal())
    return matrix / np.outer(sd, sd)


@dataclass(frozen=True)
class Correlations(Region):
    """The entries of a correlation matrix. The coordinates are partial correlations (Joe 2006)."""

    lower: Numbers = -1.0
    upper: Numbers = 1.0

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        m = series_count(u.type.shape[0])
        rows, columns = np.triu_indices(m, 1)
        partial = correlation_matrix(u) * np.tri(m)
        left = pt.log(1 - pt.square(partial * np.tri(m, k=-1))) @ np.tri(m, k=-1).T
        root = partial * pt.exp(left / 2)
        value = pt.specify_shape((root @ root.T)[rows, columns], u.type.shape)
        return value, ((m - 2 - rows) / 2 * pt.log(1 - u * u)).sum()

    def permits(self, value: Tensor, p: Values) -> Tensor:
        return ~pt.isnan(inverse(correlation_matrix(value))[1])

    def locate(self, value: Tensor, p: Values) -> Tensor:
        m, matrix = series_count(value.type.shape[0]), correlation_matrix(value)
        definite = self.permits(value, p)
        root = pt.linalg.cholesky(pt.switch(definite, matrix, np.eye(m)) + np.eye(m) * 1e-300)
        partial = root / pt.sqrt(pt.square(root) @ np.tri(m) + np.tri(m, k=-1).T)
        found = pt.switch(definite, partial.T[np.triu_indices(m, 1)], np.inf)
        return pt.specify_shape(found, value.type.shape)


@dataclass(frozen=True, kw_only=True)
class Capped(Region):
    """Coefficients that keep a system's spectral radius below 1.

    `frame(p)` gives the value that adds nothing, the system's matrix at that value, and a function
    from a step away from it to what that step adds. The added matrix is homogeneous of this
    `degree` in the step. The step that `inner` gives is shrunk towards 0, by almost nothing until
    the radius nears 1, so zeros stay zeros and the sampler meets a slope rather than a wall.
    """

    inner: Region
    frame: System
    degree: int = 1

    def _load(self, step: Tensor, p: Values) -> Tensor:
        """SHARPNESS times the log of a number that is below 1 just where the system is stable."""
        _, base, added = self.frame(p)
        gain = inverse(pt.eye(base.shape[0]) - base)[0] @ added(step)
        return SHARPNESS * pt.log(abs(perron_root(gain)) + 1e-9)

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        step, log_det = self.inner.place(u, p)
        excess = pt.softplus(self._load(step, p))
        log_factor = -excess / (SHARPNESS * self.degree)
        value = pt.specify_shape(self.frame(p)[0] + step * pt.exp(log_factor), u.type.shape)
        return value, log_det + np.prod(u.type.shape) * log_factor - excess

    def locate(self, value: Tensor, p: Values) -> Tensor:
        step = value - self.frame(p)[0]
        load = self._load(step, p)
        room = pt.maximum(-pt.expm1(pt.minimum(load, 0.0)), 1e-13)
        u = self.inner.locate(step * room ** (-1 / (SHARPNESS * self.degree)), p)
        return pt.specify_shape(pt.switch(load < 1e-7, u, np.inf), value.type.shape)


def capped(inner: Region, frame: System, degree: int = 1) -> Region:
    """`Capped`, with the box of the inner region."""
    return Capped(
        inner.lower, inner.upper, inner.closed, inner.knee, inner=inner, frame=frame, degree=degree
    )


@dataclass(frozen=True, kw_only=True)
class Memory(Region):
    """Matrices (lags, m, m), or their diagonals, that keep a nonnegative system stable.

    `shocks(p)` is the system's matrix M without them. Entries off the diagonal are `Capped`. Then
    each diagonal entry takes a share of the most that it could be, which is 1 / inv(I - M)[i, i].
    """

    shocks: Callable[[Values], Tensor]
    unit: Callable[[Values], Tensor]

    def mapped(
        self, given: Tensor, p: Values, placing: bool, held: np.ndarray | None = None
    ) -> tuple[Tensor, Tensor]:
        """`place`, or its inverse. Entries that are flagged as `held` are values either way."""
        shape, base, log_det = given.type.shape, self.shocks(p), pt.zeros(())
        m, cells, flat = shape[1], np.indices(shape).reshape(len(shape), -1), given.ravel()
        free = np.ones(cells.shape[1], bool) if held is None else ~held.ravel()
        own, cross = (np.flatnonzero(free & ((cells[1] == cells[-1]) == k)) for k in (True, False))
        if len(kept := np.flatnonzero(~free)):
            base += pt.zeros((m, m))[cells[1, kept], cells[-1, kept]].inc(flat[kept])
        found = [flat[kept]] if len(kept) else []
        if len(cross):
            rows, columns = cells[1:, cross]
            inner = Affine(frame=lambda p, _: (0.0, self.unit(p)[rows, columns]))

            def added(step: Tensor) -> Tensor:
                return pt.zeros((m, m))[rows, columns].inc(step)

            region, part = capped(inner, lambda p: (0.0, base, added)), flat[cross]
            other, log_det = region.place(part, p) if placing else (region.locate(part, p), log_det)
            found, base = [*found, other], base + added(other if placing else part)
        gain = inverse(np.eye(m) - base)[0]
        for at, i in zip(own, cells[1, own], strict=True):
            share = flat[at] if placing else flat[at] * gain[i, i]
            value = share / gain[i, i]
            found.append((value if placing else share)[None])
            log_det -= pt.log(gain[i, i])
            gain += pt.outer(gain[:, i], gain[i]) * (value / (1 - share))  # Sherman and Morrison.
        whole = pt.concatenate(found)[np.argsort(np.r_[kept, cross, own])].reshape(shape)
        return pt.specify_shape(whole, shape), log_det

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        return self.mapped(u, p, True)

    def locate(self, value: Tensor, p: Values) -> Tensor:
        return self.mapped(value, p, False)[0]


@dataclass(frozen=True, kw_only=True)
class StableLags(Affine):
    """Matrices (lags, m, m) with the roots of det(I - sign * sum C_l L^l) outside the circle.

    Nothing lies outside: this region has a wall, which the data of growth rates keep far away.
    """

    sign: float = 1.0

    def _stable(self, value: Tensor) -> Tensor:
        lags, m, _ = value.type.shape
        first = self.sign * value.reshape((lags * m, m))
        return spectral_radius(pt.concatenate([first, np.eye(lags * m, k=m)[:, m:]], axis=1)) < 1

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        value, log_det = super().place(u, p)
        return value + pt.switch(self._stable(value), 0.0, np.nan), log_det

    def locate(self, value: Tensor, p: Values) -> Tensor:
        return pt.switch(self._stable(value), super().locate(value, p), np.inf)
