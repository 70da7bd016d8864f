"""The residuals that a forecast draws its shocks from."""

import numpy as np

from bayesvol.forecasts.resampled import Residuals, Shocks
from bayesvol.problem.base import Problem
from bayesvol.problem.draws import filtered


def to_resample(problem: Problem, draws: np.ndarray, shocks: Shocks) -> Residuals | None:
    """The standardised residuals, averaged over the draws. None if shocks come from the law."""
    if shocks == "law":
        return None
    return Residuals.checked(problem.observed(filtered(problem, draws).standardised), shocks)
