"""The predictive law of one period: a mixture of exact conditional laws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.parts.laws import Law
from bayesvol.parts.laws.base import Shape

BLOCKS = 8  # At least this many runs of consecutive paths show a simulation's error.
MANY = 500  # With more components, their own quantiles cost more than Newton's method does.
FEW = 20  # With fewer effective paths, a density's standard error is above a fifth of it.


def log_total(terms: np.ndarray) -> float:
    """The log of the sum of terms that are given by their logs."""
    top = terms.max()
    return float(top + np.log(np.exp(terms - top).sum())) if np.isfinite(top) else float(top)


def rests_on_few(terms: np.ndarray) -> bool:
    """Whether a few of these log terms carry their sum, by Kish's effective number."""
    return not 2 * log_total(terms) - log_total(2 * terms) >= np.log(min(FEW, len(terms) / 4))


@dataclass(frozen=True)
class Components:
    """Shifted and scaled copies of one law. Each array broadcasts to the shape of `mean`.

    Attributes
    ----------
    weight
        Each component's share of the whole mixture.
    past
        The sum of the component's path over the earlier forecast periods.
    """

    law: Law
    shape: Shape
    mean: np.ndarray
    variance: np.ndarray
    weight: Numbers
    past: Numbers = 0.0

    def standardise(self, value: float) -> np.ndarray:
        return (value - self.mean) / np.sqrt(self.variance)

    def total(self, values: Numbers) -> float:
        """The weighted sum of one value per component."""
        return float((self.weight * values + np.zeros(self.mean.shape)).sum())


@dataclass(frozen=True)
class Mixture:
    """One or more sets of components, whose weights together sum to 1."""

    parts: tuple[Components, ...]

    @classmethod
    def pooled(cls, laws: Sequence["Mixture"], shares: np.ndarray) -> "Mixture":
        """Several mixtures, each taken with its share."""
        pairs = zip(laws, shares, strict=True)
        return cls(tuple(replace(c, weight=w * c.weight) for law, w in pairs for c in law.parts))

    def centre(self) -> np.ndarray:
        """The mean, shaped as a joint law's is. So are the next two."""
        return np.array([sum(part.total(part.mean) for part in self.parts)])

    def shock_covariance(self) -> np.ndarray:
        """The expected conditional variance."""
        return np.array([[sum(part.total(part.variance) for part in self.parts)]])

    def covariance(self, mean: np.ndarray) -> np.ndarray:
        """The expected squared distance from this mean."""
        return self.shock_covariance() + sum(c.total((c.mean - mean) ** 2) for c in self.parts)

    def log_terms(self, value: float) -> np.ndarray:
        """The log of each component's part in the density."""
        with np.errstate(divide="ignore"):
            terms = [
                np.log(c.weight) + c.law.logpdf(c.shape, value - c.mean, c.variance)
                for c in self.parts
            ]
        return np.concatenate([term.ravel() for term in terms])

    def logpdf(self, value: float) -> float:
        return log_total(self.log_terms(value))

    def cdf_error(self, value: float) -> float:
        """The standard error of `cdf` over simulated paths, from runs of them.

        A run of 2^k Sobol points is even by itself, but less so than the whole. So this errs high.
        """
        variance = 0.0
        for c in (part for part in self.parts if part.mean.size > 1):
            terms = np.ravel(c.weight * c.law.cdf(c.shape, c.standardise(value)))
            size = 1 << max(len(terms) // BLOCKS, 1).bit_length() - 1
            runs = terms[: len(terms) // size * size].reshape(-1, size).sum(axis=1)
            variance += runs.var(ddof=1) * len(terms) / size
        return float(np.sqrt(variance))

    def cdf(self, value: float) -> float:
        total = sum(
            part.total(part.law.cdf(part.shape, part.standardise(value))) for part in self.parts
        )
        return float(np.minimum(total, 1.0))

    def _polished(self, q: float, value: float, close: float = 3e-4) -> float | None:
        """Newton's method on the log of the tail's probability, which is nearly straight."""
        side, tail = (1, q) if q < 0.5 else (-1, 1 - q)
        for _ in range(6):
            below, density = self.cdf(value), np.exp(self.logpdf(value))
            if not ((mass := below if q < 0.5 else 1 - below) > 0 and density > 0):
                break
            value += side * (gap := np.log(tail / mass)) * mass / density
            if abs(gap) < close:
                return float(value)
        return None

    def quantile(self, q: float, near: float | None = None) -> float:
        """Solve cdf = q: from a value near it, or between the components' own quantiles."""
        if near is not None and (found := self._polished(q, near)) is not None:
            return found
        if len(self.parts) == 1 and (c := self.parts[0]).mean.size > MANY:
            first = {name: np.ravel(value)[0] for name, value in c.shape.items()}
            near = c.total(c.mean + np.sqrt(c.variance) * c.law.ppf(first, np.asarray(q)))
            if (found := self._polished(q, near, 1e-7)) is not None:
                return found
        own = [c.mean + np.sqrt(c.variance) * c.law.ppf(c.shape, np.asarray(q)) for c in self.parts]
        low, high = min(each.min() for each in own), max(each.max() for each in own)
        if low == high or not self.cdf(low) < q < self.cdf(high):
            return float(low if low == high or self.cdf(low) >= q else high)
        from scipy.optimize import brentq

        # A component of no weight may be vastly wider than the rest, so the search is in logs.
        wide = [c.variance + 0 * each for c, each in zip(self.parts, own, strict=True)]
        spreads, places = (np.concatenate(each, axis=None) for each in (wide, own))
        at = spreads.argmin()
        centre, unit = places[at], max(np.sqrt(spreads[at]), 1e-100 * (high - low))
        ends = np.arcsinh((np.array([low, high]) - centre) / unit) + np.array([-1e-6, 1e-6])
        found = brentq(lambda x: self.cdf(centre + unit * np.sinh(x)) - q, *ends, xtol=1e-12)
        return float(centre + unit * np.sinh(found))

    def partial_mean(self, value: float) -> float:
        """E Y [Y < value]."""
        total = 0.0
        for c in self.parts:
            z = c.standardise(value)
            total += c.total(
                c.mean * c.law.cdf(c.shape, z)
                + np.sqrt(c.variance) * c.law.partial_mean(c.shape, z)
            )
        return total

    def crps(self, value: float, sample: Callable[[], np.ndarray]) -> float:
        """E |Y - value| - E |Y - Y'| / 2. With several components, a sample gives the last term."""
        distance = 0.0
        for c in self.parts:
            z = c.standardise(value)
            own = z * (2 * c.law.cdf(c.shape, z) - 1) - 2 * c.law.partial_mean(c.shape, z)
            distance += c.total(np.sqrt(c.variance) * own)
        c, *others = self.parts
        if others or c.mean.size > 1:
            n = len(values := np.sort(sample()))
            return distance - values @ np.arange(1.0 - n, n, 2) / (n * (n - 1))
        return distance - np.sqrt(c.variance).item() * c.law.mean_difference(c.shape) / 2

    def cumulative(self) -> "Mixture":
        """The law of the sum up to this period."""
        return Mixture(
            tuple(replace(part, mean=part.mean + part.past, past=0.0) for part in self.parts)
        )
