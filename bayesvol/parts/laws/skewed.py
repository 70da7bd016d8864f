"""Hansen's skewed t."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayesvol.aliases import Tensor
from bayesvol.ops import quadrature
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.laws.base import Law, Shape
from bayesvol.parts.laws.depths import stretched
from bayesvol.parts.laws.student import StudentT

T = StudentT()
_NEAR = [pt.constant(part) for part in quadrature.unit_interval(31)]
_FAR = [pt.constant(part) for part in quadrature.half_line(121)]


def _standardisers(p: Values) -> Values:
    """Hansen's a and b: b z + a is a t whose halves are stretched by 1 - skew and 1 + skew."""
    a = 2 * p.skew * T.mean_absolute(p)
    return Values(a=a, b=pt.sqrt(1 + 3 * p.skew * p.skew - a * a))


def _folded(p: Values, e: Tensor, sd: Tensor) -> Tensor:
    """The value of that t, for a shock with this standard deviation."""
    s = _standardisers(p)
    w = s.b * e + s.a * sd
    return w * pt.switch(w < 0, 1 / (1 - p.skew), 1 / (1 + p.skew))


class SkewedT(Law):
    """The law of Hansen (1994), with nu > 2 degrees of freedom and -1 < skew < 1."""

    name, title = "skew-t", "skewed t"
    shape_names = ("nu", "skew")

    def parameters(self) -> list[Parameter]:
        return [*T.parameters(), Parameter("skew", Affine(-1.0, 1.0), normal(0.0, 0.3), stage=-2)]

    def log_density(self, p: Values, e: Tensor, h: Tensor) -> Tensor:
        return pt.log(_standardisers(p).b) + T.log_density(p, _folded(p, e, pt.sqrt(h)), h)

    def depth(self, p: Values, z: Tensor) -> Tensor:
        wide = Values(nu=p.nu[..., None], skew=p.skew[..., None])
        return stretched(T.depth(p, _folded(wide, z, 1.0)), p.skew)

    def half_moments(self, p: Values, power: Tensor) -> tuple[Tensor, Tensor]:
        """By quadrature, split at the mode, where the density's curvature jumps."""
        power = pt.as_tensor(power, dtype="float64")
        wide = Values(nu=p.nu[..., None], skew=p.skew[..., None])
        s, one = _standardisers(wide), pt.constant(np.float64(1))

        def integral(side: float, z: Tensor, weights: Tensor) -> Tensor:
            terms = power[..., None] * pt.log(z) + self.log_density(wide, side * z, one)
            return (pt.exp(terms) * weights).sum(axis=-1)

        def half(side: float) -> Tensor:
            mode = pt.maximum(-side * s.a / s.b, 1e-100)
            near = integral(side, mode * _NEAR[0], mode * _NEAR[1])
            return pt.switch(power < p.nu, near + integral(side, mode + _FAR[0], _FAR[1]), np.inf)

        return half(1.0), half(-1.0)

    def negative_share(self, p: Values) -> Tensor:
        rises, falls = self.half_moments(p, 2.0)
        return falls / (rises + falls)

    def heavy(self, shape: Shape) -> bool:
        return T.heavy(shape)

    def lacks_moment(self, shape: Shape, order: int) -> np.ndarray:
        return T.lacks_moment(shape, order)

    def doubts(self, shape: Shape) -> list[str]:
        return T.doubts(shape)

    def _unfold(self, shape: Shape) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        s = evaluate(_standardisers, **self.shape(shape))
        return s.a, s.b, shape["skew"]

    def cdf(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        a, b, skew = self._unfold(shape)
        w = b * z + a
        stretch = np.where(w < 0, 1 - skew, 1 + skew)
        tail = stretch * T.cdf(shape, -abs(w) / stretch)
        return np.where(w < 0, tail, 1 - tail)

    def _quantile(
        self, shape: Shape, q: np.ndarray, ppf: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        a, b, skew = self._unfold(shape)
        left = q < (1 - skew) / 2
        stretch = np.where(left, 1 - skew, -1 - skew)
        return (stretch * ppf(np.where(left, q, q - 1) / stretch) - a) / b

    def ppf(self, shape: Shape, q: np.ndarray) -> np.ndarray:
        return self._quantile(shape, q, partial(T.ppf, shape))

    def from_scores(self, shape: Shape, scores: np.ndarray) -> np.ndarray:
        q = special.ndtr(scores).clip(max=1 - 1e-16)
        return self._quantile(shape, q, lambda own: T.from_scores(shape, special.ndtri(own)))

    def partial_mean(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        a, b, skew = self._unfold(shape)
        w = b * z + a
        stretch = np.where(w < 0, 1 - skew, 1 + skew)
        below = stretch**2 * T.partial_mean(shape, w / stretch) + a * (w >= 0)
        return (below - a * self.cdf(shape, z)) / b

    def draw(self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        a, b, skew = self._unfold(shape)
        stretch = np.where(rng.random(size) < (1 - skew) / 2, skew - 1, skew + 1)
        return (stretch * abs(T.draw(shape, size, rng)) - a) / b
