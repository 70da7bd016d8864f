"""What inference returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.inference.misfit import misfits
from bayesvol.problem.base import Problem

type Method = Literal["mle", "map", "two-step", "fixed"]


@dataclass(frozen=True, eq=False)
class Estimation:
    """One vector of values, and how it was found.

    Attributes
    ----------
    noted
        The doubts that are known already.
    optima
        A row for each distinct end point: its height, whether it converged, and its values.
    unchecked
        The fit has yet to be held against its data. That waits until `doubts` is read, so a fit
        that only serves another costs nothing more.
    """

    problem: Problem
    theta: np.ndarray
    method: Method
    converged: bool
    noted: Sequence[str] = ()
    optima: np.ndarray | None = None
    unchecked: bool = False

    @cached_property
    def doubts(self) -> Sequence[str]:
        return [*misfits(self.problem, self.draws), *self.noted] if self.unchecked else self.noted

    @property
    def draws(self) -> np.ndarray:
        return self.theta[None]

    @property
    def ends(self) -> np.ndarray:
        """`optima`, with no rows if there was no search."""
        return np.empty((0, len(self.theta) + 2)) if self.optima is None else self.optima

    @property
    def params(self) -> pd.Series:
        return pd.Series(self.theta, self.problem.layout.labels)


@dataclass(frozen=True, eq=False)
class Sampling:
    """Draws (chain, draw, size), the sampler's statistics, and each value's R-hat and ESS."""

    problem: Problem
    chains: np.ndarray
    statistics: xr.Dataset
    mixing: pd.DataFrame
    converged: bool
    doubts: Sequence[str]

    @property
    def draws(self) -> np.ndarray:
        return self.chains.reshape(-1, self.chains.shape[-1])


type Record = Estimation | Sampling
