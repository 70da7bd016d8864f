"""What results need from a model that is bound to data."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Protocol

import numpy as np
import pandas as pd

from bayesvol.data.inputs import Sample


class Law(Protocol):
    """A law of standardised shocks, whose parameters come in `shape`."""

    name: ClassVar[str]

    def logpdf(self, shape: Mapping[str, Any], e: Any, h: Any = 1.0) -> np.ndarray: ...
    def cdf(self, shape: Mapping[str, Any], z: np.ndarray) -> np.ndarray: ...
    def ppf(self, shape: Mapping[str, Any], q: np.ndarray) -> np.ndarray: ...
    def partial_mean(self, shape: Mapping[str, Any], z: np.ndarray) -> np.ndarray: ...
    def mean_difference(self, shape: Mapping[str, Any]) -> float: ...


class Bound(Protocol):
    """The face that `inference.problem.Problem` shows to results."""

    model: Any
    sample: Sample
    train: int
    skip: int
    data: dict[str, Any]

    @property
    def index(self) -> pd.Index: ...
    @property
    def layout(self) -> Any: ...
    def sweep(
        self, draws: np.ndarray, *names: str, graph: Callable[..., Any] | None = None
    ) -> Iterator[list[np.ndarray]]: ...
    def run(self, theta: np.ndarray, *names: str) -> list[np.ndarray]: ...
    def dated(self, values: np.ndarray) -> Any: ...
    def doubts(self, theta: np.ndarray) -> list[str]: ...
    def curvature(self, theta: np.ndarray, method: str) -> Any: ...
    def head(self, rows: int) -> Any: ...
    def extended(self, new: Any, missing: str, **regressors: Any) -> Any: ...
    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray: ...
    def forecast(
        self,
        draws: np.ndarray,
        index: pd.Index,
        paths: int,
        rng: np.random.Generator,
        **regressors: Any,
    ) -> Any: ...
