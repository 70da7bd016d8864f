"""What inference is asked for, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.errors import check_choice, check_count, check_probability
from bayesvol.inference.misfit import misfits
from bayesvol.problem.base import Method as Method
from bayesvol.problem.base import Problem, SampleMethod


@dataclass(frozen=True)
class Settings:
    """How to sample. With no `method`, each problem has its own."""

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    target_accept: float = 0.9
    progress: bool = True
    method: SampleMethod | None = None

    def __post_init__(self) -> None:
        for name, least in (("draws", 4), ("tune", 1), ("chains", 1)):
            check_count(name, getattr(self, name), least)
        check_probability("target_accept", self.target_accept)
        check_choice("method", self.method, ("nuts", "independence", None))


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
