"""The normal law."""

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.parts.laws.base import Law, Shape
from bayesvol.parts.laws.depths import student_depth


class Normal(Law):
    """The standard normal."""

    name, title = "normal", "normal"

    def joint_log_density(self, p: Values, distance: Tensor, dimensions: int) -> Tensor:
        return -0.5 * (dimensions * np.log(2 * np.pi) + distance)

    def half_moments(self, p: Values, power: Tensor) -> tuple[Tensor, Tensor]:
        power = pt.as_tensor(power, dtype="float64")
        half = pt.exp(power / 2 * np.log(2) + pt.gammaln((power + 1) / 2)) / (2 * np.sqrt(np.pi))
        return half, half

    def depth(self, p: Values, z: Tensor) -> Tensor:
        return student_depth(None, z)

    def cdf(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        return special.ndtr(z)

    def ppf(self, shape: Shape, q: np.ndarray) -> np.ndarray:
        return special.ndtri(q)

    def partial_mean(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        return -np.exp(self.logpdf(shape, z))

    def from_scores(self, shape: Shape, scores: np.ndarray) -> np.ndarray:
        return scores

    def draw(self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal(size)
