"""The predictive law of several series in one period."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy import special

from bayesvol.aliases import Numbers
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.parts.laws import Law
from bayesvol.parts.laws.base import Shape


class Joint(Protocol):
    """A mixture of conditional laws. `mean` is (series, components)."""

    @property
    def mean(self) -> np.ndarray: ...
    @property
    def weight(self) -> Numbers: ...
    def logpdf(self, values: np.ndarray) -> float: ...
    def combined(self, weights: np.ndarray) -> Mixture: ...
    def shock_covariance(self) -> np.ndarray: ...
    def cumulative(self) -> Self: ...


@dataclass(frozen=True)
class Elliptical:
    """A mixture of multivariate normal or t laws.

    `mean`, `sd` and `past` are (series, components), and `rho` is (pairs, components or 1).
    """

    law: Law
    shape: Shape
    mean: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    weight: Numbers
    past: Numbers = 0.0

    def _correlations(self) -> np.ndarray:
        """(components or 1, series, series)."""
        m = len(self.mean)
        matrices = np.zeros((self.rho.shape[1], m, m))
        matrices[:, *np.triu_indices(m, 1)] = self.rho.T
        return matrices + matrices.mT + np.eye(m)

    def logpdf(self, values: np.ndarray) -> float:
        z, matrices = ((values[:, None] - self.mean) / self.sd).T, self._correlations()
        distance = np.vecdot(z, np.matvec(np.linalg.inv(matrices), z))
        terms = self.law.joint_logpdf(self.shape, distance, len(values))
        terms = terms - np.linalg.slogdet(matrices)[1] / 2 - np.log(self.sd).sum(axis=0)
        return float(special.logsumexp(terms, b=self.weight))

    def combined(self, weights: np.ndarray) -> Mixture:
        """The law of a weighted sum of the series."""
        loads, (rows, columns) = weights[:, None] * self.sd, np.triu_indices(len(weights), 1)
        used = (weights[rows] != 0) & (weights[columns] != 0)
        cross = loads[rows[used]] * loads[columns[used]] * self.rho[used]
        variance = (loads**2).sum(axis=0) + 2 * cross.sum(axis=0)
        past = weights @ np.broadcast_to(self.past, self.mean.shape)
        parts = Components(self.law, self.shape, weights @ self.mean, variance, self.weight, past)
        return Mixture((parts,))

    def shock_covariance(self) -> np.ndarray:
        """The expected conditional covariance."""
        sd = self.sd * np.sqrt(self.weight)
        return np.einsum("i...,j...,...ij->...ij", sd, sd, self._correlations()).sum(axis=0)

    def cumulative(self) -> Self:
        """The law of the sums up to this period."""
        return replace(self, mean=self.mean + self.past, past=0.0)


@dataclass(frozen=True)
class Pooled:
    """Several joint laws, each taken with its share."""

    laws: tuple[Joint, ...]
    shares: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        return np.hstack([law.mean for law in self.laws])

    @property
    def weight(self) -> np.ndarray:
        pairs = zip(self.laws, self.shares, strict=True)
        return np.hstack([w * law.weight * np.ones(law.mean.shape[1]) for law, w in pairs])

    def logpdf(self, values: np.ndarray) -> float:
        return float(special.logsumexp([law.logpdf(values) for law in self.laws], b=self.shares))

    def combined(self, weights: np.ndarray) -> Mixture:
        return Mixture.pooled([law.combined(weights) for law in self.laws], self.shares)

    def shock_covariance(self) -> np.ndarray:
        return np.tensordot(self.shares, [law.shock_covariance() for law in self.laws], 1)

    def cumulative(self) -> Self:
        return replace(self, laws=tuple(law.cumulative() for law in self.laws))
