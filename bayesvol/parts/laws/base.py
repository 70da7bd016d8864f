"""What every law of the standardised shocks provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.quadrature import unit_interval
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.parameter import Parameter

type Shape = Mapping[str, np.ndarray]  # A law's parameters by name, as arrays that broadcast.

NU_RANGE = "nu lies between 2 and 500 for a t law, and between 0.5 and 20 for the GED."


@dataclass(frozen=True)
class Law(ABC):
    """A distribution with mean 0 and variance 1.

    Methods that take `p` are symbolic. Those that take `shape` work on NumPy arrays.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    shape_names: ClassVar[tuple[str, ...]] = ()
    rough: ClassVar[bool] = False  # The density may have a cusp.

    def parameters(self) -> list[Parameter]:
        """The law's own parameters."""
        return []

    def log_density(self, p: Values, e: Tensor, h: Tensor) -> Tensor:
        """The log density of a shock e with variance h. Elementwise."""
        return self.joint_log_density(p, e * e / h, 1) - 0.5 * pt.log(h)

    @abstractmethod
    def half_moments(self, p: Values, power: Tensor) -> tuple[Tensor, Tensor]:
        """E |z|^power [z > 0] and E |z|^power [z < 0]."""

    def joint_log_density(self, p: Values, distance: Tensor, dimensions: int) -> Tensor:
        """Of uncorrelated shocks at a squared distance from 0, if the law has a joint form."""
        raise NotImplementedError

    def depth(self, p: Values, z: Tensor) -> Tensor:
        """The signed -log(2 P) of the tail beyond z, (*lanes, time). Shapes have those lanes."""
        raise NotImplementedError

    def joint_logpdf(self, shape: Shape, distance: np.ndarray, dimensions: int) -> np.ndarray:
        """`joint_log_density` on arrays."""
        return evaluate(
            _joint_log_density, self, dimensions, distance=distance, **self.shape(shape)
        )

    def draw_joint(
        self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        """Uncorrelated draws from the joint form, with the series on the first axis."""
        return self.draw(shape, size, rng)

    def given(self, shape: Shape, z: np.ndarray) -> tuple[Shape, Numbers]:
        """In the joint form, the others' shape and variance once one uncorrelated shock is z."""
        return shape, 1.0

    def mixing_moments(self, shape: Shape, count: int) -> np.ndarray:
        """The first moments of the factor by which the joint form scales a normal's variance."""
        return np.ones(count)

    def heavy(self, shape: Shape) -> bool | np.ndarray:
        """Whether the tails are heavier than exponential."""
        return False

    def lacks_moment(self, shape: Shape, order: int) -> bool | np.ndarray:
        """Whether E |z|^order is infinite."""
        return False

    def doubts(self, shape: Shape) -> list[str]:
        """Reasons to doubt a fit that ends at one value of the parameters."""
        return []

    def negative_share(self, p: Values) -> Tensor:
        """E z^2 [z < 0]."""
        return 0.5

    def mean_absolute(self, p: Values) -> Tensor:
        """E |z|."""
        return pt.add(*self.half_moments(p, 1.0))

    @abstractmethod
    def cdf(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        """P(Z <= z)."""

    @abstractmethod
    def ppf(self, shape: Shape, q: np.ndarray) -> np.ndarray:
        """The inverse of `cdf`."""

    @abstractmethod
    def partial_mean(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        """E Z [Z < z]."""

    @abstractmethod
    def draw(self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Random draws."""

    @abstractmethod
    def from_scores(self, shape: Shape, scores: np.ndarray) -> np.ndarray:
        """The draws that have the probabilities of these normal scores, to about four digits."""

    def joint_from_scores(self, shape: Shape, scores: np.ndarray, mixing: np.ndarray) -> np.ndarray:
        """Uncorrelated draws from the joint form, given one more score for all the series."""
        return scores

    def mean_difference(self, shape: Shape) -> float:
        """E |Z - Z'| for two independent draws, at one value of the parameters."""
        nodes, weights = unit_interval(97)
        return -4 * float(self.partial_mean(shape, self.ppf(shape, nodes)).ravel() @ weights)

    def logpdf(self, shape: Shape, e: Numbers, h: Numbers = 1.0) -> np.ndarray:
        """`log_density` on arrays."""
        return evaluate(_log_density, self, e=e, h=h, **self.shape(shape))

    def shape(self, values: Shape) -> dict[str, np.ndarray]:
        """Pick this law's parameters out of a model's."""
        return {name: values[name] for name in self.shape_names}


def at_limit(nu: np.ndarray, least: float, near: float) -> list[str]:
    """A warning if nu is within `near` of the least that a law permits."""
    if not nu < least + near:
        return []
    return [
        f"nu is {nu:.3g}, at its lower limit of {least:g}: the law cannot match the data's peak "
        "or tails, so the volatility and the value at risk may be far off. Repeated values and "
        "wrong prices cause this. Remove them, or use dist='normal'."
    ]


def _log_density(law: Law, p: Values) -> Tensor:
    return law.log_density(p, p.e, p.h)


def _joint_log_density(law: Law, dimensions: int, p: Values) -> Tensor:
    return law.joint_log_density(p, p.distance, dimensions)


def over_time(shape: Shape) -> Shape:
    """With a last axis of length 1, to broadcast over periods or nodes."""
    return {name: value[..., None] for name, value in shape.items()}
