"""Constant and dynamic correlations of standardised shocks z, (series, time)."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Data, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.matrices import inverse, mahalanobis
from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.matrix_regions import Correlations, correlation_matrix, pair_positions
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import reserved
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine


def pair_labels(names: Sequence[str]) -> list[str]:
    """One label for each pair of series: "DAX, SMI"."""
    return [f"{a}, {b}" for a, b in itertools.combinations(names, 2)]


def packed_positions(m: int) -> np.ndarray:
    """(m, m): where each entry of a symmetric matrix lies in its packed lower triangle."""
    high, low = np.maximum(*np.indices((m, m))), np.minimum(*np.indices((m, m)))
    return high * (high + 1) // 2 + low


def products(z: Tensor, m: int) -> Tensor:
    """The packed outer products of (m, ...)."""
    rows, columns = np.tril_indices(m)
    return z[rows] * z[columns]


def normalised(packed: Tensor, m: int) -> tuple[Tensor, Tensor]:
    """The variances, and the correlations by pair, of packed covariances."""
    where, (rows, columns) = packed_positions(m), np.triu_indices(m, 1)
    variances = packed[where.diagonal()]
    sd = np.sqrt(variances) if isinstance(packed, np.ndarray) else pt.sqrt(variances)
    return variances, packed[where[rows, columns]] / (sd[rows] * sd[columns])


def correlated(rho: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Give uncorrelated draws (series, paths, time) the correlations (pairs, paths or 1)."""
    root = np.linalg.cholesky(correlation_matrix(rho, np).T)
    return np.swapaxes(root @ np.swapaxes(w, 0, 1), 0, 1)


class Pairs(Parameter):
    """A value for each pair of series, which a user may also give as the whole matrix."""

    def read(self, value: Data) -> np.ndarray:
        if np.ndim(value) == 2 and len(value) * (len(value) - 1) // 2 == self.size:
            matrix = np.asarray(value, dtype=float)
            value = matrix[np.triu_indices(len(matrix), 1)]
            if not np.allclose(correlation_matrix(value, np), matrix):
                raise BayesvolError(f"{self.name} must be symmetric, with 1 on its diagonal.")
        return super().read(value)


class Constant:
    """R_t = R (Bollerslev 1990)."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names, self.m = names, len(names)

    def parameters(self) -> list[Parameter]:
        prior = Prior("LKJCorr", eta=2.0)
        return [Pairs("rho", Correlations(), prior, {"pair": pair_labels(self.names)})]

    def measure(self, p: Values, z: Tensor) -> Values:
        """`log_det` of R_t, the `distance` z' inv(R_t) z, each pair's `correlation`, a `state`."""
        precision, log_det = inverse(correlation_matrix(p.rho))
        distance, correlation = (
            (precision @ z * z).sum(axis=0),
            p.rho[:, None] + pt.zeros_like(z[0]),
        )
        return Values(log_det=log_det, distance=distance, correlation=correlation, state=p.rho)

    def correlate(
        self, p: Values, w: np.ndarray, state: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """z from uncorrelated draws (series, paths, time), and its correlations."""
        return correlated(p.rho, w), p.rho[..., None]


class Alone(Constant):
    """One series has no correlations."""

    def parameters(self) -> list[Parameter]:
        return []

    def measure(self, p: Values, z: Tensor) -> Values:
        return Values(log_det=0.0, distance=z[0] * z[0], correlation=z[:0], state=z[:0, 0])

    def correlate(
        self, p: Values, w: np.ndarray, state: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        return w, np.empty((0, 1, 1))


def _target(m: int, p: Values) -> Tensor:
    return pt.concatenate([p.rho, pt.ones_like(p.rho[:1])])[pair_positions(m)[np.tril_indices(m)]]


def _step(p: Values, target: Tensor, product: Tensor, q: Tensor) -> Tensor:
    return (1 - p.dcc_alpha - p.dcc_beta) * target + p.dcc_alpha * product + p.dcc_beta * q


def _advance(m: int, p: Values) -> Tensor:
    return _step(p, p.target, products(p.z, m), p.q)


class Dynamic(Constant):
    """Q_t = (1 - a - b) R + a z z' + b Q_(t-1) from Q_1 = R, scaled to R_t (Engle 2002)."""

    def parameters(self) -> list[Parameter]:
        rest = Affine(0.0, 1.0, True, frame=lambda p, rows: (0.0, 1 - p.dcc_alpha))
        first = replace(rest, frame=lambda p, rows: (0.0, 1 - reserved(p, "dcc_beta", None)))
        return [
            *super().parameters(),
            Parameter("dcc_alpha", first, normal(0.03, 0.1), guess=0.02),
            Parameter("dcc_beta", rest, normal(0.9, 0.25), guess=0.93),
        ]

    def measure(self, p: Values, z: Tensor) -> Values:
        target, outer = _target(self.m, p), p.get("products", products(z, self.m))

        def step(items: list[Tensor], q: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            """At a skipped period z is 0, and Q stands for z z'."""
            product = items[0] + items[1] * q[0] if "seen" in p else items[0]
            return q, [_step(p, target, product, q[0])]

        gaps = [1 - p.seen + pt.zeros_like(outer)] if "seen" in p else []
        (q,), (state,) = scan(step, [outer, *gaps], [target])
        variances, correlation = normalised(q, self.m)
        log_det, distance = mahalanobis(q, z * pt.sqrt(variances))
        log_det -= pt.log(variances).sum(axis=0)
        return Values(log_det=log_det, distance=distance, correlation=correlation, state=state)

    def correlate(
        self, p: Values, w: np.ndarray, state: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        target = evaluate(_target, self.m, rho=p.rho)
        own = {"target": target, "dcc_alpha": p.dcc_alpha, "dcc_beta": p.dcc_beta}
        q, z = target if state is None else state, np.empty(w.shape)
        rho = np.empty((len(p.rho), *w.shape[1:]))
        for t in range(w.shape[-1]):
            rho[..., t] = now = normalised(q, self.m)[1]
            z[..., t : t + 1] = correlated(now, w[..., t : t + 1])
            q = evaluate(_advance, self.m, z=z[..., t], q=q, **own)
        return z, rho
