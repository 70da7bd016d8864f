"""Priors on a whole array at once, under their PyMC names."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.matrices import inverse
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.matrix_regions import Correlations, correlation_matrix, series_count


class Joint(NamedTuple):
    """A prior's one argument, the region it is for, its log density up to a constant, and draws."""

    argument: str
    region: str
    log_density: Callable[[Tensor, Tensor], Tensor]
    draw: Callable[[np.ndarray, tuple[int, ...], np.random.Generator], np.ndarray]


def _lkj_density(rho: Tensor, eta: Tensor) -> Tensor:
    return (eta - 1) * inverse(correlation_matrix(rho))[1]


def _from_partial(count: int, p: Values) -> Tensor:
    return Correlations().place(pt.specify_shape(p.u, (count,)), p)[0]


def _lkj_draw(eta: np.ndarray, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    m = series_count(size[-1])
    shape = eta + (m - 2 - np.triu_indices(m, 1)[0]) / 2
    partial = 2 * rng.beta(shape, shape, size) - 1
    return np.array([evaluate(_from_partial, size[-1], u=u) for u in partial])


def _dirichlet_density(rows: Tensor, a: Tensor) -> Tensor:
    return (a - 1) * pt.log(rows + 1e-300)


def _dirichlet_draw(a: np.ndarray, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    gammas = rng.gamma(a, size=size)
    return gammas / gammas.sum(axis=-1, keepdims=True)


JOINT = {
    "LKJCorr": Joint("eta", "Correlations", _lkj_density, _lkj_draw),
    "Dirichlet": Joint("a", "Simplex", _dirichlet_density, _dirichlet_draw),
}
