"""The predictive law of several series in one period."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.errors import BayesvolError
from bayesvol.forecasts.mixture import Components, Mixture, log_total
from bayesvol.parameters.matrix_regions import correlation_matrix, pair_positions
from bayesvol.parts.laws import LAWS, Law
from bayesvol.parts.laws.base import Shape

NUDGE = 0.02  # The share by which a holding moves, where a slope has no closed form.


class Given(NamedTuple):
    """Components, once one series' value is known: their log weights, and each series' cdf."""

    log_weight: np.ndarray
    cdf: Callable[[int, float], np.ndarray]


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

    def tail_parts(self, weights: np.ndarray, limit: float) -> np.ndarray:
        """E w_i Y_i [w'Y < limit] for each series: the slopes of the mean gap below the limit."""

        def gap(own: np.ndarray) -> float:
            law = self.combined(own)
            return law.partial_mean(limit) - limit * law.cdf(limit)

        moves = NUDGE * np.diag(weights)
        changes = [gap(weights + move) - gap(weights - move) if move.any() else 0 for move in moves]
        return np.array(changes) / (2 * NUDGE)

    def given(self, series: int, value: float) -> list[Given]:
        """The law of the other series, if this one takes this value."""
        raise BayesvolError(
            "covar needs the law of each series given another, and this forecast's has no closed "
            "form. Use shocks='law', and for countries dist='normal'."
        )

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


def tail_loads(part: Components, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Weights on a series' mean and on its covariance with `part`, for its mean in that tail."""
    z = part.standardise(limit)
    beyond = part.law.partial_mean(part.shape, z) / np.sqrt(part.variance)
    return part.weight * part.law.cdf(part.shape, z), part.weight * beyond


class Spherical(Joint):
    """A mixture of multivariate normal or t laws. Arrays are (series, components)."""

    law: Law
    shape: Shape
    mean: np.ndarray
    sd: np.ndarray
    weight: Numbers
    past: Numbers

    @abstractmethod
    def covariances(self, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """(rows, components): of some series with a weighted sum."""

    @abstractmethod
    def measured(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """z' inv(R) z and log det R, for each component's correlation matrix."""

    def _variance(self, weights: np.ndarray, used: np.ndarray) -> np.ndarray:
        return weights[used] @ self.covariances(weights, used)

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        return self.mean, self.weight + np.zeros(self.mean.shape[1])

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        distance, log_det = self.measured((values[:, None] - self.mean) / self.sd)
        terms = self.law.joint_logpdf(self.shape, distance, len(values))
        with np.errstate(divide="ignore"):
            return terms - log_det / 2 - np.log(self.sd).sum(axis=0) + np.log(self.weight)

    def combined(self, weights: np.ndarray) -> Mixture:
        own = weights[used := np.flatnonzero(weights)]
        variance = (own @ self.sd[used]) ** 2 if len(used) == 1 else self._variance(weights, used)
        mean, past = own @ self.mean[used], own @ np.broadcast_to(self.past, self.mean.shape)[used]
        return Mixture((Components(self.law, self.shape, mean, variance, self.weight, past),))

    def tail_parts(self, weights: np.ndarray, limit: float) -> np.ndarray:
        on_mean, on_covariance = tail_loads(self.combined(weights).parts[0], limit)
        covariances = self.covariances(weights, np.arange(len(weights)))
        return weights * (self.mean * on_mean + covariances * on_covariance).sum(axis=1)

    def given(self, series: int, value: float) -> list[Given]:
        rows = np.arange(len(self.mean))
        log_weight = self.combined(unit := 1.0 * (rows == series)).log_terms(value)
        z = (value - self.mean[series]) / self.sd[series]
        along = self.covariances(unit, rows) / self.sd[series]
        law, (shape, factor) = self.law, self.law.given(self.shape, z)
        mean, sd = self.mean + along * z, np.sqrt(abs(self.sd**2 - along**2) * factor)
        return [Given(log_weight, lambda i, y: law.cdf(shape, (y - mean[i]) / sd[i]))]

    def cumulative(self) -> Self:
        return replace(self, mean=self.mean + self.past, past=0.0)  # type: ignore[type-var]


@dataclass(frozen=True)
class Elliptical(Spherical):
    """With its correlations `rho`, (pairs, components or 1)."""

    law: Law
    shape: Shape
    mean: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    weight: Numbers
    past: Numbers = 0.0

    def covariances(self, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        used, entries = np.flatnonzero(weights), np.vstack([self.rho, np.ones(self.rho.shape[1])])
        loads, at = weights[used, None] * self.sd[used], pair_positions(len(weights))[rows][:, used]
        if entries.shape[1] == 1:
            return self.sd[rows] * (entries[at, 0] @ loads)
        return self.sd[rows] * np.array([(entries[own] * loads).sum(axis=0) for own in at])

    def measured(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        matrices = correlation_matrix(self.rho, np).T
        distance = np.vecdot(z.T, np.matvec(np.linalg.inv(matrices), z.T))
        return distance, np.linalg.slogdet(matrices)[1]

    def shock_covariance(self) -> np.ndarray:
        sd, matrices = self.sd * np.sqrt(self.weight), correlation_matrix(self.rho, np)
        if matrices.shape[-1] == 1:
            return sd @ sd.T * matrices[..., 0]
        return np.einsum("in,jn,ijn->ij", sd, sd, matrices)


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

    def tail_parts(self, weights: np.ndarray, limit: float) -> np.ndarray:
        return self.shares @ np.array([law.tail_parts(weights, limit) for law in self.laws])

    def given(self, series: int, value: float) -> list[Given]:
        pairs = zip(self.laws, np.log(self.shares), strict=True)
        return [Given(own + w, cdf) for law, w in pairs for own, cdf in law.given(series, value)]

    def cumulative(self) -> Self:
        return replace(self, laws=tuple(law.cumulative() for law in self.laws))
