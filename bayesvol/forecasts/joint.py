"""The predictive law of several series in one period."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.forecasts.mixture import Components, Mixture, log_total
from bayesvol.parts.laws import LAWS, Law
from bayesvol.parts.laws.base import Shape


class Joint(ABC):
    """A mixture of conditional laws."""

    @abstractmethod
    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """The components' means, (series, components), and their weights."""

    @abstractmethod
    def log_terms(self, values: np.ndarray) -> np.ndarray:
        """The log of each component's part in the density."""

    @abstractmethod
    def combined(self, weights: np.ndarray) -> Mixture:
        """The law of a weighted sum of the series."""

    @abstractmethod
    def shock_covariance(self) -> np.ndarray:
        """The expected conditional covariance."""

    @abstractmethod
    def cumulative(self) -> Self:
        """The law of the sums up to this period."""

    def logpdf(self, values: np.ndarray) -> float:
        return log_total(self.log_terms(values))

    def centre(self) -> np.ndarray:
        """The mean."""
        return np.matvec(*self.means())

    def covariance(self, mean: np.ndarray) -> np.ndarray:
        """Of the outcomes, about this mean."""
        means, weights = self.means()
        gaps = means - mean[:, None]
        return self.shock_covariance() + (gaps * weights) @ gaps.T


@dataclass(frozen=True)
class Elliptical(Joint):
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

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        return self.mean, self.weight + np.zeros(self.mean.shape[1])

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        z, matrices = ((values[:, None] - self.mean) / self.sd).T, self._correlations()
        distance = np.vecdot(z, np.matvec(np.linalg.inv(matrices), z))
        terms = self.law.joint_logpdf(self.shape, distance, len(values))
        terms = terms - np.linalg.slogdet(matrices)[1] / 2 - np.log(self.sd).sum(axis=0)
        with np.errstate(divide="ignore"):
            return terms + np.log(self.weight)

    def combined(self, weights: np.ndarray) -> Mixture:
        loads, (rows, columns) = weights[:, None] * self.sd, np.triu_indices(len(weights), 1)
        used = (weights[rows] != 0) & (weights[columns] != 0)
        cross = loads[rows[used]] * loads[columns[used]] * self.rho[used]
        variance = (loads**2).sum(axis=0) + 2 * cross.sum(axis=0)
        past = weights @ np.broadcast_to(self.past, self.mean.shape)
        parts = Components(self.law, self.shape, weights @ self.mean, variance, self.weight, past)
        return Mixture((parts,))

    def shock_covariance(self) -> np.ndarray:
        sd = self.sd * np.sqrt(self.weight)
        return np.einsum("i...,j...,...ij->...ij", sd, sd, self._correlations()).sum(axis=0)

    def cumulative(self) -> Self:
        return replace(self, mean=self.mean + self.past, past=0.0)


def normal_mixture(mean: np.ndarray, covariance: np.ndarray) -> Joint:
    """An equal mixture of normal laws, from means (draws, m) and covariances (draws, m, m)."""
    sd, (rows, columns) = (
        np.sqrt(np.diagonal(covariance, 0, 1, 2)).T,
        np.triu_indices(mean.shape[1], 1),
    )
    rho = covariance[:, rows, columns].T / (sd[rows] * sd[columns])
    return Elliptical(LAWS["normal"], {}, mean.T, sd, rho, 1 / len(mean))


@dataclass(frozen=True)
class Pooled(Joint):
    """Several joint laws, each taken with its share."""

    laws: tuple[Joint, ...]
    shares: np.ndarray

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        means, weights = zip(*(law.means() for law in self.laws), strict=True)
        return np.hstack(means), np.hstack(
            [w * own for w, own in zip(self.shares, weights, strict=True)]
        )

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        pairs = zip(self.laws, self.shares, strict=True)
        return np.concatenate([law.log_terms(values) + np.log(w) for law, w in pairs])

    def combined(self, weights: np.ndarray) -> Mixture:
        return Mixture.pooled([law.combined(weights) for law in self.laws], self.shares)

    def shock_covariance(self) -> np.ndarray:
        return np.tensordot(self.shares, [law.shock_covariance() for law in self.laws], 1)

    def cumulative(self) -> Self:
        return replace(self, laws=tuple(law.cumulative() for law in self.laws))
