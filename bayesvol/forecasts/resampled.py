"""Shocks that are drawn from a fit's own standardised residuals, and the laws that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy import special

from bayesvol.aliases import Numbers
from bayesvol.errors import BayesvolError, check_choice
from bayesvol.forecasts.joint import Joint
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.forecasts.pareto import PART
from bayesvol.forecasts.records import Simulation
from bayesvol.forecasts.smoothed import Margin
from bayesvol.parameters.matrix_regions import correlation_matrix

Shocks = Literal["law", "empirical", "evt"]

LEAST = {"empirical": 30, "evt": 100}  # Residuals.
STEADY = 250  # With fewer residuals, a Pareto shape's standard error is above 0.2.


def check_shocks(shocks: Shocks) -> None:
    """Refuse an unknown value of the option."""
    check_choice("shocks", shocks, ("law", *LEAST))


def named(shocks: Shocks) -> str:
    """What the option adds to a model's name."""
    drawn = {"empirical": "its residuals", "evt": "its residuals with Pareto tails"}
    return "" if shocks == "law" else f", forecast from {drawn[shocks]}"


def roots(rho: np.ndarray) -> np.ndarray:
    """(count, series, series): the Cholesky factors of correlations (pairs, count)."""
    return np.linalg.cholesky(correlation_matrix(rho, np).T) if len(rho) else np.ones((1, 1, 1))


@dataclass(frozen=True, eq=False)
class Residuals:
    """Rows of standardised residuals, (series, periods), in the order of their sums."""

    rows: np.ndarray
    pareto: bool

    @classmethod
    def checked(cls, z: np.ndarray, shocks: Shocks) -> Self:
        """From (*series, time), if there are enough."""
        m, n = (z := np.atleast_2d(z)).shape
        if n < (least := max(LEAST[shocks], 2 * m)):
            raise BayesvolError(
                f"shocks={shocks!r} needs at least {least} residuals, but there are {n}. Give a "
                "longer sample, or use shocks='law'."
            )
        if not (np.isfinite(z).all() and np.linalg.matrix_rank(z - z[:, :1]) == m):
            raise BayesvolError(
                "The residuals are constant, collinear or not finite, so they cannot be drawn as "
                "shocks. Check the data and the values, or use shocks='law'."
            )
        return cls(z[:, z.sum(axis=0).argsort()], shocks == "evt")

    @cached_property
    def margins(self) -> list[Margin]:
        return [Margin(np.sort(own), self.pareto) for own in self.rows]

    @cached_property
    def _ranks(self) -> np.ndarray:
        return self.rows.argsort(axis=1, kind="stable").argsort(axis=1)

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of what is drawn."""
        mean, sd = np.array([margin.moments for margin in self.margins]).T
        return mean, np.outer(sd, sd) * np.corrcoef(self.rows)

    @property
    def heavy(self) -> bool:
        """Whether a tail is heavier than exponential."""
        return any(tail.shape > 0 for margin in self.margins for tail in margin.tails)

    @property
    def notes(self) -> list[str]:
        """Reasons to doubt the Pareto tails."""
        found, n = [], self.rows.shape[1]
        if self.pareto and n < STEADY:
            found.append(
                f"With fewer than {STEADY} residuals, each Pareto tail rests on fewer than "
                f"{STEADY // PART}, so its shape is very uncertain. Give a longer sample."
            )
        if not all(tail.has_variance for margin in self.margins for tail in margin.tails):
            found.append(
                "A Pareto tail of the residuals has a shape of 0.5 or more, so it has no variance. "
                "The variances and volatilities shown understate it, and the expected shortfall is "
                "very uncertain. Rely on quantiles, or use shocks='empirical'."
            )
        return found

    def from_scores(self, scores: np.ndarray) -> np.ndarray:
        """(series, *shape): a whole row for each normal score."""
        n = self.rows.shape[1]
        within, at = np.modf(special.ndtr(scores) * n * (1 - 1e-15))
        if not self.pareto:
            return self.rows[:, at.astype(int)]
        levels = (self._ranks[:, at.astype(int)] + within.clip(1e-9, 1 - 1e-9)) / n
        return np.array([own.quantile(q) for own, q in zip(self.margins, levels, strict=True)])

    def along(self, direction: np.ndarray) -> tuple[Margin, np.ndarray]:
        """The rows' weighted sums, and the weights, which may be scaled."""
        if len(used := np.flatnonzero(direction)) == 1 and direction[used[0]] > 0:
            return self.margins[used[0]], np.sign(direction)
        return Margin(np.sort(direction @ self.rows), self.pareto), direction

    def logpdf(self, u: np.ndarray) -> np.ndarray:
        """Of (series, points): the smoothed margins, joined by a normal copula."""
        total, scores = np.zeros(u.shape[1]), np.empty(u.shape)
        for i, margin in enumerate(self.margins):
            mean, sd = margin.moments
            total += margin.law.logpdf({}, u[i] - mean, sd**2)
            scores[i] = margin.law.located((u[i] - mean) / sd)[0]
        precision = self._copula
        excess = (precision @ scores - scores) * scores
        return total + (np.linalg.slogdet(precision)[1] - excess.sum(axis=0)) / 2

    @cached_property
    def _copula(self) -> np.ndarray:
        """The inverse correlation matrix of the ranks' normal scores."""
        scores = special.ndtri((self._ranks + 0.5) / self.rows.shape[1])
        return np.linalg.inv(np.atleast_2d(np.corrcoef(scores)))


@dataclass(frozen=True)
class Resampled(Joint):
    """A mixture of the laws of mean + M diag(sd) L u, where u is a row of the residuals.

    `mean`, `sd` and `past` are (series, components). L L' has the correlations `rho`, (pairs,
    components), and M is `multiplier`, (components or 1, series, series). None is the identity.
    """

    residuals: Residuals
    mean: np.ndarray
    sd: np.ndarray
    weight: Numbers
    past: Numbers = 0.0
    rho: np.ndarray | None = None
    multiplier: np.ndarray | None = None

    def _loads(self, weights: np.ndarray) -> np.ndarray:
        """(components, sums, series): how weighted sums, (sums, series), answer u."""
        loads = weights if self.multiplier is None else weights @ self.multiplier
        loads = loads * self.sd.T[:, None]
        return loads if self.rho is None else loads @ roots(self.rho)

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        shifts = self._loads(np.eye(len(self.mean))) @ self.residuals.moments[0]
        return self.mean + shifts.T, self.weight + np.zeros(self.mean.shape[1])

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        loads = self._loads(np.eye(len(values)))
        u = np.linalg.solve(loads, (values - self.mean.T)[..., None])[..., 0].T
        with np.errstate(divide="ignore"):
            return self.residuals.logpdf(u) - np.linalg.slogdet(loads)[1] + np.log(self.weight)

    def combined(self, weights: np.ndarray) -> Mixture:
        """Each component has its own mean and variance, and the shape of the typical one."""
        loads, (centre, covariance) = self._loads(weights[None])[:, 0], self.residuals.moments
        size = np.sqrt(np.vecdot(loads @ covariance, loads))
        margin, typical = self.residuals.along((self.weight / size) @ loads)
        (own, sd), scale = margin.moments, size / np.sqrt(typical @ covariance @ typical)
        mean = weights @ self.mean + loads @ centre + scale * (own - typical @ centre)
        past = weights @ np.broadcast_to(self.past, self.mean.shape)
        return Mixture((Components(margin.law, {}, mean, (scale * sd) ** 2, self.weight, past),))

    def shock_covariance(self) -> np.ndarray:
        loads = self._loads(np.eye(len(self.mean))) * np.sqrt(self.weight).reshape(-1, 1, 1)
        return np.tensordot(loads @ self.residuals.moments[1], loads, ((0, 2), (0, 2)))

    def cumulative(self) -> Self:
        return replace(self, mean=self.mean + self.past, past=0.0)


def resampled[L: (Mixture, Joint)](paths: np.ndarray, laws: Sequence[L]) -> Simulation[L]:
    """Residuals need not have mean 0, so the laws give the mean."""
    return Simulation(paths, laws, np.array([law.centre() for law in laws]))
