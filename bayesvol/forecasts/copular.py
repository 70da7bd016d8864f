"""The predictive law of series that have laws of their own, joined by a t copula."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.forecasts.joint import Elliptical, Given, Joint
from bayesvol.forecasts.mixture import Mixture
from bayesvol.forecasts.shocks import scores
from bayesvol.forecasts.smoothed import Margin, Smoothed
from bayesvol.parameters.matrix_regions import correlation_matrix, series_count
from bayesvol.parts.copula import Copula, T, pearson
from bayesvol.parts.laws.base import Law, Shape

ROWS = 2**16


@dataclass(frozen=True, eq=False)
class Typical:
    """The shocks at a forecast's origin. Shapes are (series, draws), and `rho` is their mean."""

    law: Law
    shape: Shape
    nu: np.ndarray
    rho: np.ndarray

    @cached_property
    def polynomial(self) -> np.ndarray:
        """From the copula's correlations to the shocks', at the median shapes."""
        shape = {name: np.median(value, axis=-1) for name, value in self.shape.items()}
        return Copula(self.law).polynomial(shape, np.median(self.nu), series_count(len(self.rho)))

    @cached_property
    def rows(self) -> np.ndarray:
        """(series, rows): evenly spread shocks, which take the draws in turn. Always the same."""
        matrix, at = correlation_matrix(self.rho, np), np.arange(ROWS) % len(self.nu)
        drawn = scores(np.random.default_rng(0), ROWS, 1, len(matrix), extra=1)[..., 0]
        values, vectors = np.linalg.eigh(matrix)
        w = (vectors * np.sqrt(values)) @ vectors.T @ drawn[:-1]
        x = T.joint_from_scores({"nu": self.nu[at]}, w, drawn[-1])
        shape = {name: value[:, at] for name, value in self.shape.items()}
        return Copula(self.law).to_shocks(shape, self.nu[at], x)


@dataclass(frozen=True)
class Copular(Joint):
    """A mixture of such laws. Arrays are as in `Elliptical`, and shapes have a row for each series.

    The joint density, each series' law and the laws given one series are exact.
    """

    typical: Typical
    shape: Shape
    nu: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    weight: Numbers
    past: Numbers = 0.0

    @property
    def _copula(self) -> Copula:
        return Copula(self.typical.law)

    def _alike(self, weights: np.ndarray | None = None) -> Elliptical:
        """A t law with the same means and covariances, as far as these weights need them."""
        rho, pairs = self.rho, np.triu_indices(len(self.mean), 1)
        if weights is None or np.count_nonzero(weights) > 1:
            rho = pearson(self.typical.polynomial[:, *pairs, None], rho)
        return Elliptical(T, {"nu": self.nu}, self.mean, self.sd, rho, self.weight, self.past)

    def _linked(self) -> Elliptical:
        """The law of the t values."""
        return Elliptical(T, {"nu": self.nu}, 0 * self.mean, 1 + 0 * self.sd, self.rho, self.weight)

    def _own(self, series: int) -> Shape:
        return {name: value[series] for name, value in self.shape.items()}

    def _x(self, series: int | slice, values: Numbers) -> np.ndarray:
        rows = series if isinstance(series, slice) else [series]
        z = (values - self.mean[rows]) / self.sd[rows]
        return self._copula.from_shocks({k: v[rows] for k, v in self.shape.items()}, self.nu, z)

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        return self.mean, self.weight + np.zeros(self.mean.shape[1])

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        x, shape = self._x(slice(None), values[:, None]), {"nu": self.nu}
        distance, log_det = self._linked().measured(x)
        own = self.typical.law.logpdf(self.shape, values[:, None] - self.mean, self.sd**2)
        terms = T.joint_logpdf(shape, distance, len(x)) + (own - T.logpdf(shape, x)).sum(axis=0)
        return terms - log_det / 2 + np.log(self.weight)

    def combined(self, weights: np.ndarray) -> Mixture:
        """Of several, each component has its own mean and variance, and the typical shape."""
        (part,), used = self._alike(weights).combined(weights).parts, np.flatnonzero(weights)
        if len(used) == 1 and weights[used[0]] > 0:
            return Mixture((replace(part, law=self.typical.law, shape=self._own(used[0])),))
        loads = self._loads(weights, part.variance)
        margin = Margin(np.sort(loads @ self.typical.rows), False)
        # Under fat tails the rows' own spread is noisy, so the exact one sets the scale.
        matrix = pearson(self.typical.polynomial, correlation_matrix(self.typical.rho, np))
        values = margin.law.values * margin.moments[1] / np.sqrt(loads @ matrix @ loads)
        return Mixture((replace(part, law=Smoothed(values), shape={}),))

    def tail_parts(self, weights: np.ndarray, limit: float) -> np.ndarray:
        """Each shock has the mean that it has in as deep a tail of the typical rows."""
        (part,), rows = self.combined(weights).parts, self.typical.rows
        below = part.law.cdf(part.shape, part.standardise(limit))
        sums = rows[:, (self._loads(weights, part.variance) @ rows).argsort()].cumsum(axis=1)
        shocks = sums[:, (below * ROWS).astype(int).clip(0, ROWS - 1)] / ROWS
        return weights * ((self.mean * below + self.sd * shocks) * self.weight).sum(axis=1)

    def _loads(self, weights: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return weights * (self.sd / np.sqrt(variance)).mean(axis=1)

    def given(self, series: int, value: float) -> list[Given]:
        unit, x = 1.0 * (np.arange(len(self.mean)) == series), self._x(series, value)[0]
        rho = self._linked().covariances(unit, np.arange(len(unit)))
        shape, factor = T.given({"nu": self.nu}, x)

        def cdf(i: int, y: float) -> np.ndarray:
            return T.cdf(
                shape, (self._x(i, y)[0] - rho[i] * x) / np.sqrt((1 - rho[i] ** 2) * factor)
            )

        return [Given(self.combined(unit).log_terms(value), cdf)]

    def shock_covariance(self) -> np.ndarray:
        return self._alike().shock_covariance()

    def cumulative(self) -> Self:
        return replace(self, mean=self.mean + self.past, past=0.0)
