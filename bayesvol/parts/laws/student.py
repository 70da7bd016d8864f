"""Student's t, scaled to variance 1."""

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior
from bayesvol.parameters.regions import Reciprocal
from bayesvol.parts.laws.base import NU_RANGE, Law, Shape, at_limit
from bayesvol.parts.laws.depths import MOST_DEGREES, student_depth
from bayesvol.parts.laws.tables import Table, stretch


def _log_mixing(root: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The log of a chi-squared's quantile over nu, where `root` is nu^(-1/2)."""
    half, tail = 0.5 / root**2, special.ndtr(-abs(scores))
    both = special.gammaincinv(half, tail[scores < 0]), special.gammainccinv(half, tail[scores > 0])
    return np.log(np.hstack(both) / half)


_STRETCH = stretch(lambda u, q: special.stdtrit(1 / u, q), 1 / MOST_DEGREES, 0.5)
_MIXING = Table(_log_mixing, MOST_DEGREES**-0.5, 0.5**0.5)


class StudentT(Law):
    """Student's t with nu > 2 degrees of freedom (Bollerslev 1987)."""

    name, title = "t", "Student-t"
    shape_names = ("nu",)

    def parameters(self) -> list[Parameter]:
        prior = Prior("Gamma", alpha=2.0, beta=0.1)
        region = Reciprocal(1 / MOST_DEGREES, 0.5)
        return [Parameter("nu", region, prior, guess=8.0, stage=-2, absent=1e7, permitted=NU_RANGE)]

    def joint_log_density(self, p: Values, distance: Tensor, dimensions: int) -> Tensor:
        power, spread = (p.nu + dimensions) / 2, p.nu - 2
        constant = (
            pt.gammaln(power) - pt.gammaln(p.nu / 2) - dimensions / 2 * pt.log(np.pi * spread)
        )
        return constant - power * pt.log(1 + distance * (1 / spread))

    def draw_joint(
        self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        mixing = (shape["nu"] - 2) / rng.chisquare(shape["nu"], size[1:])
        return rng.standard_normal(size) * np.sqrt(mixing)

    def given(self, shape: Shape, z: np.ndarray) -> tuple[Shape, np.ndarray]:
        return {"nu": shape["nu"] + 1}, (shape["nu"] - 2 + z * z) / (shape["nu"] - 1)

    def mixing_moments(self, shape: Shape, count: int) -> np.ndarray:
        return 1 / np.cumprod(1 - 2 * np.arange(count) / (shape["nu"] - 2))

    def half_moments(self, p: Values, power: Tensor) -> tuple[Tensor, Tensor]:
        power = pt.as_tensor(power, dtype="float64")
        gammas = pt.gammaln((power + 1) / 2) + pt.gammaln((p.nu - power) / 2) - pt.gammaln(p.nu / 2)
        half = pt.exp(power / 2 * pt.log(p.nu - 2) + gammas) / (2 * np.sqrt(np.pi))
        return (pt.switch(power < p.nu, half, np.inf),) * 2

    def heavy(self, shape: Shape) -> bool:
        return True

    def lacks_moment(self, shape: Shape, order: int) -> np.ndarray:
        return shape["nu"] <= order

    def doubts(self, shape: Shape) -> list[str]:
        return at_limit(shape["nu"], 2.0, 0.1)

    def depth(self, p: Values, z: Tensor) -> Tensor:
        return student_depth(p.nu, z)

    def cdf(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        return special.stdtr(shape["nu"], z / _spread(shape))

    def ppf(self, shape: Shape, q: np.ndarray) -> np.ndarray:
        return special.stdtrit(shape["nu"], q) * _spread(shape)

    def partial_mean(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        return -(shape["nu"] - 2 + z * z) / (shape["nu"] - 1) * np.exp(self.logpdf(shape, z))

    def mean_difference(self, shape: Shape) -> float:
        nu = shape["nu"]
        ratio = special.beta(0.5, nu - 0.5) / special.beta(0.5, nu / 2) ** 2
        return np.asarray(4 * np.sqrt(nu - 2) / (nu - 1) * ratio).item()

    def from_scores(self, shape: Shape, scores: np.ndarray) -> np.ndarray:
        return scores * np.exp(_STRETCH(1 / shape["nu"], scores)) * _spread(shape)

    def joint_from_scores(self, shape: Shape, scores: np.ndarray, mixing: np.ndarray) -> np.ndarray:
        return scores * np.exp(-_MIXING(shape["nu"] ** -0.5, mixing) / 2) * _spread(shape)

    def draw(self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return rng.standard_t(shape["nu"], size) * _spread(shape)


def _spread(shape: Shape) -> np.ndarray:
    return np.sqrt(1 - 2 / shape["nu"])
