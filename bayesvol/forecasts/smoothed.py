"""A law with a density, made from residuals by smoothing their normal Q-Q plot."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from bayesvol.aliases import Numbers, Tensor
from bayesvol.errors import warn
from bayesvol.forecasts.mixture import Mixture
from bayesvol.forecasts.pareto import Pareto, excesses
from bayesvol.ops.tape import Values
from bayesvol.parts.laws.base import Law, Shape

KNOTS = np.linspace(-8.0, 8.0, 321)  # Saved laws hold their values at these normal scores.
EDGES = np.linspace(-9.0, 0.0, 181)  # The scores that bound the cells of one half of a law.
FLOOR = 1e-3  # The least slope of the plot, so that equal residuals have a finite density.


def log_bell(scores: np.ndarray) -> np.ndarray:
    """The standard normal's log density."""
    return -(scores**2 + np.log(2 * np.pi)) / 2


@dataclass(frozen=True, eq=False)
class Smoothed(Law):
    """A rising function of a normal score, which has `values` at the knots and is straight between.

    Attributes
    ----------
    reach
        The residuals say nothing of tails with less probability than this.
    """

    values: np.ndarray
    reach: float = 0.0

    name, title = "smoothed", "smoothed empirical"

    @cached_property
    def _lines(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each piece's intercept and slope, and the constant in its partial mean."""
        slope = np.diff(self.values) / np.diff(KNOTS)
        level, inner = self.values[:-1] - slope * KNOTS[:-1], KNOTS[1:-1]
        jumps = np.diff(slope) * np.exp(log_bell(inner)) - np.diff(level) * special.ndtr(inner)
        return level, slope, np.append(0.0, jumps.cumsum())

    @property
    def mean(self) -> float:
        return self._lines[0][-1] + self._lines[2][-1]

    def located(self, z: Numbers) -> tuple[np.ndarray, np.ndarray]:
        """The normal scores of these values, and their pieces."""
        (level, slope, _), at = self._lines, np.searchsorted(self.values[1:-1], z)
        return (z - level[at]) / slope[at], np.asarray(at)

    def logpdf(self, shape: Shape, e: Numbers, h: Numbers = 1.0) -> np.ndarray:
        scores, at = self.located(e / (sd := np.sqrt(h)))
        return log_bell(scores) - np.log(self._lines[1][at] * sd)

    def cdf(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        return special.ndtr(self.located(z)[0])

    def ppf(self, shape: Shape, q: np.ndarray) -> np.ndarray:
        return self.from_scores(shape, special.ndtri(q))

    def partial_mean(self, shape: Shape, z: np.ndarray) -> np.ndarray:
        (level, slope, constant), (scores, at) = self._lines, self.located(z)
        bell = np.exp(log_bell(scores))
        return constant[at] + level[at] * special.ndtr(scores) - slope[at] * bell

    def from_scores(self, shape: Shape, scores: np.ndarray) -> np.ndarray:
        (level, slope, _), at = self._lines, np.searchsorted(KNOTS[1:-1], scores)
        return level[at] + slope[at] * scores

    def draw(self, shape: Shape, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        return self.from_scores(shape, rng.standard_normal(size))

    def half_moments(self, p: Values, power: Tensor) -> tuple[Tensor, Tensor]:
        raise NotImplementedError("This law is in no likelihood, so it has no symbolic form.")


def check_reach(law: Mixture, q: float) -> None:
    """Warn if this quantile lies beyond the residuals that the law was made from."""
    if any(isinstance(c.law, Smoothed) and min(q, 1 - q) + 1e-12 < c.law.reach for c in law.parts):
        warn(
            f"A tail of {100 * min(q, 1 - q):g}% lies beyond the most extreme residual, so "
            "shocks='empirical' says little of it. Use shocks='evt', a longer sample or a less "
            "extreme level."
        )


@lru_cache(maxsize=4)
def _kernel(width: float) -> np.ndarray:
    """(knots, cells). It keeps a straight plot straight, with the same slope."""
    centres, keep = (EDGES[1:] + EDGES[:-1]) / 2, np.sqrt(1 - width**2)
    weights = np.exp(log_bell((np.append(centres, -centres[::-1]) - keep * KNOTS[:, None]) / width))
    weights[weights < 1e-30] = 0.0
    return weights / weights.sum(axis=1, keepdims=True) / keep


def _onward(ordered: np.ndarray, tail: Pareto | None) -> float:
    """The scale of the exponential tail that carries on a law which would otherwise end."""
    return excesses(ordered).mean() if not tail or tail.shape < 0 else 0.0


def _lower_cells(ordered: np.ndarray, tail: Pareto | None) -> np.ndarray:
    """The mean of the quantile function over each cell below the median."""
    n, q = len(ordered), special.ndtr(EDGES)
    area = np.interp(
        np.maximum(q, tail.share) if tail else q,
        np.arange(n + 1) / n,
        np.append(0.0, ordered.cumsum()) / n,
    )
    cells = np.diff(area)
    if tail:
        inside = np.minimum(q, tail.share)
        cells += np.diff(inside * tail.mean_below(inside))
    beyond = np.minimum(q, 0.5 / n)
    cells -= _onward(ordered, tail) * np.diff(beyond * (1 + np.log(0.5 / n / beyond)))
    return cells / np.diff(q)


@dataclass(frozen=True, eq=False)
class Margin:
    """One series of residuals in rising order, with Pareto tails or without."""

    ordered: np.ndarray
    pareto: bool

    @cached_property
    def tails(self) -> list[Pareto]:
        """The lower tail, and that of the residuals' negatives."""
        sides = (self.ordered, -self.ordered[::-1]) if self.pareto else ()
        return [*map(Pareto.fitted, sides)]

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of what is drawn."""
        x = self.ordered
        if not self.pareto:
            return x.mean(), x.std()
        (low, high), k = self.tails, len(excesses(x))
        (a, a2), (b, b2), body = low.moments(x[:k]), high.moments(x[-k:]), x[k:-k]
        mean = (body.sum() + k * (a - b)) / len(x)
        return mean, np.sqrt((body @ body + k * (a2 + b2)) / len(x) - mean**2)

    def quantile(self, q: np.ndarray) -> np.ndarray:
        """With no smoothing: a residual itself, or a value from a Pareto tail."""
        found = self.ordered[(q * len(self.ordered)).astype(int)]
        for sign, beyond, tail in zip((1, -1), (q, 1 - q), self.tails, strict=False):
            inside = beyond < tail.share
            found[inside] = sign * tail.quantile(beyond[inside])
        return found

    @cached_property
    def law(self) -> Smoothed:
        """Of the residuals less their mean, over their standard deviation."""
        x, (mean, sd) = self.ordered, self.moments
        low, high = self.tails or (None, None)
        cells = np.append(_lower_cells(x, low), -_lower_cells(-x[::-1], high)[::-1])
        values = _kernel(round(0.5 * len(x) ** -0.2, 2)) @ (cells - mean)
        for sign, side, tail in zip((1, -1), (x, -x[::-1]), self.tails, strict=False):
            q = special.ndtr(sign * KNOTS)  # Pareto tails are smooth, so they take over.
            exact = tail.quantile(q) - _onward(side, tail) * np.log(0.5 / len(x) / q).clip(0)
            values += (2 - q / (tail.share / 2)).clip(0, 1) * (sign * exact - mean - values)
        values = (1 - FLOOR) * np.maximum.accumulate(values) / sd + FLOOR * KNOTS
        return Smoothed(values - Smoothed(values).mean, 0.0 if self.pareto else 1 / len(x))
