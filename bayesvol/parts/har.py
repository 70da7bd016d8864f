"""A heterogeneous autoregression: an autoregression whose lags share a few coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.matrices import spectral_radius
from bayesvol.ops.tape import Values
from bayesvol.parameters.regions import Affine, Region


def averaging(windows: Sequence[int]) -> np.ndarray:
    """(windows, lags): the weight of each lag in each window's mean."""
    sizes = np.array(windows)[:, None]
    return (np.arange(max(windows)) < sizes) / sizes


@dataclass(frozen=True, kw_only=True)
class _Stationary(Affine):
    """The coefficients add up to less than 1. If some are negative, that may not be enough."""

    windows: Sequence[int]

    def locate(self, value: Tensor, p: Values) -> Tensor:
        lags = max(self.windows)
        columns = averaging(self.windows).T @ value.reshape((len(self.windows), -1))
        radii = [
            spectral_radius(
                pt.concatenate([columns[:, i : i + 1], np.eye(lags, k=1)[:, 1:]], axis=1)
            )
            for i in range(np.prod(value.type.shape[1:], dtype=int))
        ]
        return pt.switch(pt.all(pt.stack(radii) < 1), super().locate(value, p), np.inf)


def stationary(windows: Sequence[int], lanes: int) -> Region:
    """The last coordinate is the sum of the coefficients."""
    upper = np.r_[[np.inf] * (len(windows) - 1), 1.0].reshape(-1, *[1] * lanes)

    def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
        return (-sum(rows) if len(rows) == len(windows) - 1 else 0.0), 1.0

    return _Stationary(upper=upper, frame=frame, by_row=True, windows=windows)
