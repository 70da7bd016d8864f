"""What a problem with a `Mean` knows of the lags at the end of its sample."""

import numpy as np

from bayesvol.parts.mean_equation import MeanEquation
from bayesvol.problem.base import Problem
from bayesvol.problem.programs import sweep

BURN_IN = 500


def padded(rows: np.ndarray, length: int) -> np.ndarray:
    """Known terms (terms, time), with their first values repeated back over a burn-in."""
    return np.pad(rows, ((0, 0), (length - rows.shape[1], 0)), mode="edge")


class Lagged(Problem):
    """A problem whose graph gives `filled`: y with its conditional mean in skipped periods."""

    mean: MeanEquation

    def last_values(self, draws: np.ndarray) -> np.ndarray:
        """The values that the mean's lags reach: (*series, one or all draws, lags)."""
        first = self.mean.values.shape[-1] - self.skip
        known = self.mean.values[..., None, first:]
        if not self.skip or self.seen[-self.skip :].all():
            return known
        start = self.mean.values[..., : self.skip]
        runs = sweep(self, draws, "filled")
        return np.stack([np.concatenate([start, y], -1)[..., first:] for (y,) in runs], axis=-2)

    def last_shocks(self, e: np.ndarray) -> np.ndarray:
        """Of one draw's residuals, those that the moving average reaches: (*series, lags)."""
        ma, e = self.mean.mean.ma, np.where(self.seen, e, 0.0) if self.gapped else e
        last = e[..., e.shape[-1] - min(ma, e.shape[-1]) :]
        return np.concatenate([np.zeros((*e.shape[:-1], ma - last.shape[-1])), last], -1)
