"""The keywords of `fit`, `fix` and `sample`, for families whose result depends on the data."""

from collections.abc import Mapping
from typing import Literal, TypedDict

import pandas as pd

from bayesvol.aliases import Data, Missing
from bayesvol.problem.base import SampleMethod

type FitMethod = Literal["qmle", "mle", "map", "two-step", "composite"]
type Params = Mapping[str, Data] | pd.Series


class DataOptions(TypedDict, total=False):
    x: Data
    variance_x: Data
    transition_x: Data
    realised: Data
    missing: Missing


class FitOptions(DataOptions, total=False):
    method: FitMethod
    initial: Params | None
    seed: int | None


class Sampler(TypedDict, total=False):
    method: SampleMethod | None
    draws: int
    tune: int
    chains: int
    target_accept: float


class SampleOptions(DataOptions, Sampler, total=False):
    seed: int | None
    progress: bool
