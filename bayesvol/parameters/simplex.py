"""The region of a transition matrix."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.parameters.regions import Region


def own_first(k: int) -> np.ndarray:
    """(k, k): for each row, its own column and then the others."""
    return np.array([[i, *(j for j in range(k) if j != i)] for i in range(k)])


@dataclass(frozen=True)
class Simplex(Region):
    """Rows that sum to 1. Each coordinate is a share of what is left, starting at the diagonal."""

    def shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape[0], shape[1] - 1

    def basis(self, shape: tuple[int, ...]) -> np.ndarray:
        k = shape[0]
        moves = np.eye(k * k)[own_first(k) + k * np.arange(k)[:, None]]
        return (moves[:, :-1] - moves[:, -1:]).reshape(-1, k * k).T

    def place(self, u: Tensor, p: Values) -> tuple[Tensor, Tensor]:
        k = u.type.shape[0]
        left = pt.log(1 - u) @ np.tri(k, k - 1, -1).T
        shares = pt.exp(left) * pt.concatenate([u, np.ones((k, 1))], axis=1)
        value = shares[np.arange(k)[:, None], own_first(k).argsort()]
        return pt.specify_shape(value, (k, k)), left[:, :-1].sum()

    def locate(self, value: Tensor, p: Values) -> Tensor:
        k = value.type.shape[0]
        shares = value[np.arange(k)[:, None], own_first(k)]
        u = (shares / (shares @ np.tri(k)))[:, :-1]
        summed = abs(value.sum(axis=1, keepdims=True) - 1) < 1e-6
        return pt.specify_shape(pt.switch(summed, u, np.inf), (k, k - 1))
