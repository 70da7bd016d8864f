"""A generalised Pareto law for the lower tail of some residuals (McNeil and Frey 2000)."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bayesvol.errors import BayesvolError

PART = 10  # A tail holds one residual in this many.
LEAST_SHAPE = -0.5  # Below this, maximum likelihood is irregular (Smith 1985).


def excesses(ordered: np.ndarray) -> np.ndarray:
    """How far each residual of the lower tail lies below the first that is not in it."""
    count = len(ordered) // PART
    return ordered[count] - ordered[:count]


class Pareto(NamedTuple):
    """The tail below `threshold`, which has the probability `share`."""

    threshold: float
    share: float
    shape: float
    scale: float

    @classmethod
    def fitted(cls, ordered: np.ndarray) -> Self:
        """By maximum likelihood, which is a search over shape / scale alone (Grimshaw 1993)."""
        gaps, low, high = excesses(ordered), -8.1, 12.0
        if not np.median(gaps) > 0:
            raise BayesvolError(
                "Most of the residuals in a tail are equal, so no Pareto law fits them. Use "
                "shocks='empirical'."
            )
        for _ in range(4):
            grid = np.linspace(low, high, 32)
            ratios = np.expm1(grid) / gaps[0]
            shapes = np.log1p(ratios[:, None] * gaps).mean(axis=1)
            costs = np.where(shapes < LEAST_SHAPE, np.inf, np.log(shapes / ratios) + shapes)
            at = int(costs.argmin())
            low, high = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
        if (shape := shapes[at]) >= 1:
            raise BayesvolError(
                f"A Pareto tail of the residuals has shape {shape:.2f}. At 1 or more it has no "
                "mean, and so no expected shortfall. Look for wrong values in the data, or use "
                "shocks='empirical'."
            )
        return cls(ordered[len(gaps)], len(gaps) / len(ordered), shape, shape / ratios[at])

    @property
    def has_variance(self) -> bool:
        return self.shape < 0.5

    def quantile(self, q: np.ndarray) -> np.ndarray:
        """At probabilities up to `share`."""
        return self.threshold - self.scale * special.boxcox(self.share / q, self.shape)

    def mean_below(self, q: np.ndarray) -> np.ndarray:
        """The mean of the values below that quantile."""
        return self.threshold - (self.threshold - self.quantile(q) + self.scale) / (1 - self.shape)

    def moments(self, own: np.ndarray) -> tuple[float, float]:
        """The tail's mean and mean square. With no variance, it takes its `own` residuals'."""
        excess = self.scale / (1 - self.shape)
        variance = excess**2 / (1 - 2 * self.shape) if self.has_variance else own.var()
        return self.threshold - excess, (self.threshold - excess) ** 2 + variance
