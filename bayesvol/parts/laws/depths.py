"""Probabilities of the laws as graphs, for a likelihood that needs them with their gradients.

A value's depth is -log(2 P) for the probability P of the tail beyond it, with a minus sign below
the median. It keeps its digits far out in both tails. Shapes have the lanes of the values, whose
last axis is time.

For the t law with v degrees of freedom, the depth is r^2 / 2 with r^2 = v log(1 + t^2 / v), plus a
rest that is analytic in the bounded s = t / sqrt(1 + t^2 / v). Polynomials in log(1 + s / 2) and
log v give that rest, and likewise the inverse, to about nine digits.
"""

from collections.abc import Callable
from functools import cache
from types import ModuleType

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev
from scipy import special

from bayesvol.aliases import Tensor
from bayesvol.ops.quadrature import half_line
from bayesvol.ops.scan import fused

REACH = 60.0  # Beyond this, the normal law's rest is held.
TERMS, DEGREE_TERMS = 20, 20
FEWEST_DEGREES, MOST_DEGREES = 2.0, 500.0  # Beyond the most, a t cannot be told from the normal.
SLOPE = np.sqrt(2 / np.pi)  # Of a normal law's depth at 0.
SPLIT = 3.0  # Where the incomplete gamma function's series gives way to its continued fraction.


def _place(s: Tensor, top: Tensor) -> Tensor:
    """From 0 to 1, as s goes from 0 to `top`."""
    return pt.log(1 + s / 2) * (1 / pt.log(1 + top / 2))


def _guess(share: Tensor, nu: Tensor, xp: ModuleType = pt) -> Tensor:
    """Nearly s, where `share` is 1 - exp(-2 depth / v)."""
    return xp.sqrt(nu * share + SLOPE**2) - SLOPE


def _rest(r: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    """The depth less r^2 / 2, by quadrature of r's density. `inverse` is 1 / v."""
    nodes, weights = half_line(241)

    def tail(r: np.ndarray) -> np.ndarray:
        r = r[..., None]
        s = nodes / (1 + r)
        density = np.exp(-r * s - s * s / 2) / np.sqrt(
            special.exprel(-((r + s) ** 2) * inverse[..., None])
        )
        return (density / (1 + r)) @ weights

    return -np.log(tail(r) / tail(0 * r))


def _factor(guess: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """t over guess exp(depth / v), by Newton's method."""
    depth = -nu / 2 * np.log1p(-guess * (guess + 2 * SLOPE) / nu)
    r = np.sqrt(2 * depth + SLOPE**2) - SLOPE
    for _ in range(8):
        here, there = (x * x / 2 + _rest(x, 1 / nu) for x in (r, r + 1e-5))
        r = r - (here - depth) * 1e-5 / (there - here)
    return np.sqrt(nu * np.expm1(r * r / nu)) / guess * np.exp(-depth / nu)


def _interpolation(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Chebyshev's nodes, the map from values there to his series, and from that to powers."""
    nodes, powers = chebyshev.chebpts1(count), np.zeros((count, count))
    for k, unit in enumerate(np.eye(count)):
        powers[: k + 1, k] = chebyshev.cheb2poly(unit)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, count - 1)), powers


@cache
def _table(backward: bool, normal: bool) -> np.ndarray:
    """(powers of the place, powers of log v), each taken on -1 to 1."""
    x, x_series, x_powers = _interpolation(TERMS)
    v, v_series, v_powers = _interpolation(1 if normal else DEGREE_TERMS)
    place, nu = (
        (x[:, None] + 1) / 2,
        FEWEST_DEGREES * (MOST_DEGREES / FEWEST_DEGREES) ** ((v + 1) / 2),
    )
    top = REACH if normal else _guess(1.0, nu, np) if backward else np.sqrt(nu)
    s = 2 * np.expm1(place * np.log1p(top / 2))
    if backward:
        values = _factor(s, nu)
    elif normal:
        values = _rest(s, 0 * nu) / place
    else:
        values = _rest(np.sqrt(-nu * np.log1p(-s * s / nu)), 1 / nu) / place
    return x_powers @ (x_series @ values @ v_series.T) @ v_powers.T


def _polynomial(backward: bool, nu: Tensor | None) -> Callable[[Tensor], Tensor]:
    """A function of the place. None stands for the normal law."""
    table = _table(backward, nu is None)
    coefficients = table[:, 0]
    if nu is not None:
        v = 2 * pt.log(nu / FEWEST_DEGREES) / np.log(MOST_DEGREES / FEWEST_DEGREES) - 1
        powers = [pt.ones_like(v)]
        for _ in range(DEGREE_TERMS - 1):
            powers.append(powers[-1] * v)
        stacked = pt.stack(powers)
        coefficients = (table.reshape(*table.shape, *[1] * v.ndim) * stacked).sum(axis=1)
    listed = [coefficients[k] for k in range(TERMS)]

    def horner(place: Tensor) -> Tensor:
        total, x = listed[-1], 2 * place - 1
        for each in listed[-2::-1]:
            total = total * x + each
        return total

    return horner


def _side(x: Tensor) -> Tensor:
    return pt.switch(x < 0, -1.0, np.float64(1))


def student_depth(nu: Tensor | None, z: Tensor) -> Tensor:
    """Of a t law with variance 1, or with None of the normal."""
    rest = _polynomial(False, nu)

    def depth(z: Tensor) -> Tensor:
        if nu is None:
            bulk, place = z * z / 2, _place(pt.minimum(_side(z) * z, REACH), np.float64(REACH))
        else:
            spread = 1 + z * z * (1 / (nu - 2))
            bulk = nu / 2 * pt.log(spread)
            place = _place(_side(z) * z * pt.sqrt(nu / (nu - 2) / spread), pt.sqrt(nu))
        return _side(z) * (bulk + place * rest(place))

    return fused(depth, z)


def student_value(nu: Tensor, depth: Tensor) -> Tensor:
    """The inverse of `student_depth`."""
    factor = _polynomial(True, nu)

    def value(depth: Tensor) -> Tensor:
        growth = pt.exp(pt.minimum(_side(depth) * depth * (1 / nu), 150.0))
        guess = _guess(1 - 1 / (growth * growth), nu)
        size = guess * growth * factor(_place(guess, _guess(1.0, nu)))
        return _side(depth) * size * pt.sqrt(1 - 2 / nu)

    return fused(value, depth)


def stretched(depth: Tensor, skew: Tensor) -> Tensor:
    """The depth once a law's halves have the probabilities (1 - skew) / 2 and (1 + skew) / 2."""

    def moved(depth: Tensor) -> Tensor:
        side = _side(depth)
        own = side * depth - pt.log(1 + side * skew)
        return side * pt.switch(own < 0, pt.log(2 - pt.exp(-own)), own)

    return fused(moved, depth)


def power_depth(nu: Tensor, x: Tensor) -> Tensor:
    """Of the law with a density proportional to exp(-|x|^nu): an incomplete gamma function."""
    a = 1 / nu
    log_gamma = pt.gammaln(a)

    def depth(x: Tensor) -> Tensor:
        log_size = pt.log(x * x + 1e-300) / 2
        t = pt.exp(nu * log_size)
        near, far = pt.minimum(t, SPLIT), pt.maximum(t, SPLIT)
        series, fraction = 1.0, 0.0
        for k in range(22, 0, -1):
            series = 1 + series * near * (1 / (a + k))
        for k in range(14, 0, -1):
            fraction = k * (k - a) / (far + (2 * k + 1 - a) - fraction)
        inside = pt.exp(pt.minimum(log_size, a * np.log(SPLIT)) - near - log_gamma) * nu * series
        outside = far - log_size + log_gamma + pt.log(far + 1 - a - fraction)
        return _side(x) * pt.switch(t < SPLIT, -pt.log(1 - inside), outside)

    return fused(depth, x)
