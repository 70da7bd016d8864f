"""Constant and dynamic correlations of standardised shocks z, (series, time)."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Data, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.matrices import inverse, mahalanobis, perron_root
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import Correlations, correlation_matrix, pair_positions
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior
from bayesvol.parts.dcc import Rule, implied_falls, sample_falls

UNDERSTATED = (
    "The errors of rho take the sample's mean of joint falls as known, so they are too small: by "
    "about a quarter in simulations."
)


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

    rule: Rule | None = None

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

    def news(self, p: Values, z: Tensor) -> Tensor:
        """The shocks whose correlations `rho` holds."""
        return z

    def between(self, p: Values, first: Tensor, second: Tensor, rho: Tensor) -> Tensor:
        """The correlations of some pairs, from each side's `news`, (pairs, time), and their rho."""
        return rho[:, None] + pt.zeros_like(first)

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


def _packed(rho: Tensor, m: int) -> Tensor:
    """The correlation matrix."""
    xp = np if isinstance(rho, np.ndarray) else pt
    return xp.concatenate([rho, xp.ones_like(rho[:1])])[pair_positions(m)[np.tril_indices(m)]]


class Dynamic(Constant):
    """Q_t follows a `Rule`, and is scaled to R_t. `shocks` gives z from the earlier parameters."""

    rule: Rule

    def __init__(
        self, names: Sequence[str], rule: Rule, shocks: Callable[[Values], Tensor]
    ) -> None:
        super().__init__(names)
        self.rule, self.shocks = rule, shocks

    def parameters(self) -> list[Parameter]:
        (rho,) = super().parameters()
        if self.rule.asymmetric and self.rule.sampled:
            rho = rho.changed(errors_doubt=lambda rows: UNDERSTATED)
        return [rho, *self.rule.parameters(self._bound)]

    def _bound(self, p: Values) -> Tensor:
        """A simulation takes the N that R implies, so that must leave room as the sample's does."""
        if "falls_bound" not in p:
            matrix = correlation_matrix(p.rho)
            own = np.eye(self.m)
            falls = [implied_falls(matrix - own) * (1 - own) + own / 2]
            if self.rule.sampled:
                falls.append(sample_falls(self.rule.sides(self.shocks(p))[1], p.weights))
            roots = [perron_root(inverse(matrix)[0] @ each) for each in falls]
            p["falls_bound"] = pt.maximum(roots[0], roots[-1])
        return p.falls_bound

    def news(self, p: Values, z: Tensor) -> Tensor:
        return self.rule.news(p, z)

    def between(self, p: Values, first: Tensor, second: Tensor, rho: Tensor) -> Tensor:
        return self.rule.between(p, first, second, rho)

    def measure(self, p: Values, z: Tensor) -> Values:
        """A search in which x is fixed gives its packed `products`, to save making them."""
        outer = [products(each, self.m) for each in self.rule.sides(self.news(p, z))]
        if "products" in p:
            outer = [p.products[i] for i in range(len(outer))]
        q, last, level = self.rule.path(p, _packed(p.rho, self.m), outer)
        variances, correlation = normalised(q, self.m)
        log_det, distance = mahalanobis(q, z * pt.sqrt(variances))
        log_det -= pt.log(variances).sum(axis=0)
        state = pt.stack([last, level])
        return Values(log_det=log_det, distance=distance, correlation=correlation, state=state)

    def correlate(
        self, p: Values, w: np.ndarray, state: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """With no state this starts from R, and keeps none of the correlations."""
        rule, z, target = self.rule, np.empty(w.shape), _packed(p.rho, self.m)
        if state is None:
            q, level = target, rule.level(p, target, implied_falls(target, np))
        else:
            q, level = state
        rho = np.empty((len(p.rho) * (state is not None), *w.shape[1:]))
        for t in range(w.shape[-1]):
            variances, now = normalised(q, self.m)
            rho[..., t] = now[: len(rho)]
            z[..., t : t + 1] = correlated(now, w[..., t : t + 1])
            sides = rule.sides(rule.scaled(z[..., t], np.sqrt(variances)))
            q = rule.step(p, level, [products(each, self.m) for each in sides], q)
        return z, rho
