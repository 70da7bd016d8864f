"""The t copula: each series' shock is mapped to the t value that has the same probability."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from bayesvol.aliases import Tensor
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.parameter import Parameter
from bayesvol.parts.laws.base import Law, Shape
from bayesvol.parts.laws.depths import student_value
from bayesvol.parts.laws.student import StudentT

T = StudentT()
ORDERS = 12  # Of the polynomial that turns the copula's correlation into the shocks'.


@dataclass(frozen=True)
class Copula:
    """Joins series that each follow `law` with a shape of their own. `copula_nu` is the t's.

    Linked values x have a t law with variance 1. Shapes have a first axis of series.
    """

    law: Law

    def parameters(self) -> list[Parameter]:
        return [T.parameters()[0].changed(name="copula_nu", stage=0)]

    def linked(self, p: Values, depth: Tensor) -> Tensor:
        """x, from each shock's depth in its own law."""
        return student_value(p.copula_nu, depth)

    def apart(self, p: Values, x: Tensor) -> Tensor:
        """The log density that x, (series, ...), would have if the series were independent."""
        shape = Values(nu=p.copula_nu)
        return fused(lambda x: T.joint_log_density(shape, x * x, 1), x).sum(axis=0)

    def from_shocks(self, shape: Shape, nu: np.ndarray, z: np.ndarray) -> np.ndarray:
        """x from z, (series, components). Shapes and nu have a last axis of components, or 1."""
        return evaluate(_linked, self, z=z[..., None], copula_nu=nu, **shape)[..., 0]

    def to_shocks(self, shape: Shape, nu: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The inverse, for shapes and nu that broadcast against x."""
        tail = T.cdf({"nu": nu}, -abs(x)).clip(1e-300)
        return self.law.from_scores(shape, -np.sign(x) * special.ndtri(tail))

    def polynomial(self, shape: Shape, nu: np.ndarray, m: int) -> np.ndarray:
        """(powers, m, m): the shocks' correlations as polynomials in the copula's, at one draw.

        Given the t's mixing variable, each shock is a function of a normal score. So this is the
        mean of Mehler's expansion, in Hermite polynomials, over that variable.
        """
        (scores, weights), (mixing, shares) = map(hermite_e.hermegauss, (48, 20))
        x = T.joint_from_scores({"nu": nu}, scores, mixing[:, None])
        z = self.to_shocks({k: v[:, None, None] for k, v in shape.items()}, nu, x[None])
        basis = hermite_e.hermevander(scores, ORDERS - 1) / np.sqrt(
            special.factorial(np.arange(ORDERS))
        )
        loads = np.broadcast_to(z * weights @ basis, (m, len(mixing), ORDERS))
        found = np.einsum("isk,jsk,s->kij", loads, loads, shares)
        sd = np.sqrt(found.sum(axis=0).diagonal())
        return found / np.outer(sd, sd)


def _linked(copula: Copula, p: Values) -> Tensor:
    return copula.linked(p, copula.law.depth(p, p.z))


def pearson(coefficients: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """The shocks' correlations, from some entries of `polynomial` and the copula's correlations."""
    return np.polynomial.polynomial.polyval(rho, coefficients, tensor=False)
