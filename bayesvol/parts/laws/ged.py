"""The generalised error distribution."""

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior
from bayesvol.parameters.regions import Reciprocal
from bayesvol.parts.laws.base import NU_RANGE, Law, Shape, at_limit
from bayesvol.parts.laws.depths import power_depth
from bayesvol.parts.laws.tables import stretch


def _log_width(nu: Tensor, gammaln: Tensor = pt.gammaln) -> Tensor:
    """log a, where the density is proportional to exp(-|z / a|^nu)."""
    return (gammaln(1 / nu) - gammaln(3 / nu)) / 2


def _width(shape: Shape) -> np.ndarray:
    return np.exp(_log_width(shape["nu"], special.gammaln))


class GED(Law):
    """The law of Nelson (1991), with 1/2 < nu < 20. nu = 2 is the normal and nu = 1 the Laplace."""

    name, title = "ged", "GED"
    shape_names = ("nu",)
    rough = True

    def parameters(self) -> list[Parameter]:
        prior = Prior("Gamma", alpha=12.0, beta=7.0)
        region = Reciprocal(1 / 20, 2.0)
        return [Parameter("nu", region, prior, guess=1.5, stage=-2, absent=2.0, permitted=NU_RANGE)]

    def log_density(self, p: Values, e: Tensor, h: Tensor) -> Tensor:
        width = _log_width(p.nu)
        distance = pt.exp(p.nu / 2 * pt.log(e * e / h + 1e-300) - p.nu * width)
        return pt.log(p.nu / 2) - width - pt.gammaln(1 / p.nu) - distance - 0.5 * pt.log(h)

    def half_moments(self, p: Values, power: Tensor) -> tuple[Tensor, Tensor]:
        gammas = pt.gammaln((power + 1) / p.nu) - pt.gammaln(1 / p.nu)
        return (pt.exp(power * _log_width(p.nu) + gammas) / 2,) * 2

    def heavy(self, shape: Shape) -> np.ndarray:
        return shape["nu"] < 1

    def doubts(self, shape: Shape) -> list[str]:
        return at_limit(shape["nu"], 0.5, 0.02)

    def depth(self, p: Values, z: Tensor) -> Tensor:
        return power_depth(p.nu, z * pt.exp(-_log_width(p.nu))[..., None])

    def cdf(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        tail = special.gammaincc(1 / shape["nu"], abs(z / _width(shape)) ** shape["nu"]) / 2
        return np.where(z < 0, tail, 1 - tail)

    def ppf(self, shape: Shape, q: np.ndarray) -> np.ndarray:
        power, tails = 1 / shape["nu"], 2 * np.minimum(q, 1 - q)
        return np.sign(q - 0.5) * _width(shape) * special.gammainccinv(power, tails) ** power

    def partial_mean(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        nu, width = shape["nu"], _width(shape)
        half = width * special.gamma(2 / nu) / special.gamma(1 / nu) / 2
        return -half * special.gammaincc(2 / nu, abs(z / width) ** nu)

    def from_scores(self, shape: Shape, scores: np.ndarray) -> np.ndarray:
        return scores * np.exp(_STRETCH(1 / shape["nu"], scores))

    def draw(self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        power = 1 / shape["nu"]
        return _width(shape) * rng.uniform(-1, 1, size) * rng.gamma(1 + power, size=size) ** power


_STRETCH = stretch(lambda u, q: GED().ppf({"nu": 1 / u}, q), 1 / 20, 2.0)
