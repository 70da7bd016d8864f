"""Quick maps from normal scores to a law's draws, for the millions that a forecast needs."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

REACH, ROWS, COLUMNS = 8.5, 129, 512  # An even number of columns keeps 0 off the grid.


class Table:
    """A smooth function of a parameter and a score, interpolated in both. Made on first use."""

    def __init__(
        self, function: Callable[[np.ndarray, np.ndarray], np.ndarray], low: float, high: float
    ) -> None:
        self.function, self.low, self.high = function, low, high

    @cached_property
    def values(self) -> np.ndarray:
        grid = np.linspace(self.low, self.high, ROWS)[:, None], np.linspace(-REACH, REACH, COLUMNS)
        return self.function(*grid).ravel()

    def __call__(self, parameter: np.ndarray, scores: np.ndarray) -> np.ndarray:
        def cell(share: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
            place = share * (count - 1)
            index = place.astype(int).clip(0, count - 2)
            return index, place - index

        row, up = cell(np.asarray((parameter - self.low) / (self.high - self.low)), ROWS)
        column, right = cell((scores + REACH) / (2 * REACH), COLUMNS)

        def along(at: np.ndarray) -> np.ndarray:
            return self.values[at] * (1 - right) + self.values[at + 1] * right

        at = row * COLUMNS + column
        return along(at) * (1 - up) + along(at + COLUMNS) * up


def stretch(ppf: Callable[[np.ndarray, np.ndarray], np.ndarray], low: float, high: float) -> Table:
    """For a symmetric law's `ppf(1 / nu, q)`: the log of a quantile over its normal score."""
    return Table(lambda u, s: np.log(ppf(u, special.ndtr(-abs(s))) / -abs(s)), low, high)
