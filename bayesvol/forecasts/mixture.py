"""The predictive law of one period: a mixture of exact conditional laws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.parts.laws import Law
from bayesvol.parts.laws.base import Shape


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
        return float((self.weight * values * np.ones(self.mean.shape)).sum())


@dataclass(frozen=True)
class Mixture:
    """One or more sets of components, whose weights together sum to 1."""

    parts: tuple[Components, ...]

    @classmethod
    def pooled(cls, laws: Sequence["Mixture"], shares: np.ndarray) -> "Mixture":
        """Several mixtures, each taken with its share."""
        pairs = zip(laws, shares, strict=True)
        return cls(tuple(replace(c, weight=w * c.weight) for law, w in pairs for c in law.parts))

    def variance(self, mean: float) -> float:
        """The expected squared distance from the mean."""
        return sum(part.total(part.variance + (part.mean - mean) ** 2) for part in self.parts)

    def logpdf(self, value: float) -> float:
        with np.errstate(divide="ignore"):
            terms = [
                np.log(c.weight) + c.law.logpdf(c.shape, value - c.mean, c.variance)
                for c in self.parts
            ]
        return float(np.logaddexp.reduce(np.concatenate([term.ravel() for term in terms])))

    def cdf(self, value: float) -> float:
        total = sum(
            part.total(part.law.cdf(part.shape, part.standardise(value))) for part in self.parts
        )
        return float(np.minimum(total, 1.0))

    def quantile(self, q: float) -> float:
        """Solve cdf = q, between the components' own least and greatest quantiles."""
        own = [c.mean + np.sqrt(c.variance) * c.law.ppf(c.shape, np.asarray(q)) for c in self.parts]
        low, high = min(each.min() for each in own), max(each.max() for each in own)
        if low == high or not self.cdf(low) < q < self.cdf(high):
            return float(low if low == high or self.cdf(low) >= q else high)
        from scipy.optimize import brentq

        return brentq(lambda value: self.cdf(value) - q, low, high, xtol=1e-12 * (high - low))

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

    def crps(self, value: float, sample: np.ndarray) -> float:
        """E |Y - value| - E |Y - Y'| / 2. With several components, a sample gives the last term."""
        mean = sum(part.total(part.mean) for part in self.parts)
        distance = mean - 2 * self.partial_mean(value) + value * (2 * self.cdf(value) - 1)
        c, *others = self.parts
        if others or c.mean.size > 1:
            n = len(sample)
            return distance - np.sort(sample) @ np.arange(1.0 - n, n, 2) / (n * (n - 1))
        return distance - np.sqrt(c.variance).item() * c.law.mean_difference(c.shape) / 2

    def cumulative(self) -> "Mixture":
        """The law of the sum up to this period."""
        return Mixture(
            tuple(replace(part, mean=part.mean + part.past, past=0.0) for part in self.parts)
        )
