"""The known terms of a mean, as rows of one design matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.data import calendar
from bayesvol.data.dates import MONTHS_IN, period_numbers
from bayesvol.data.drivers import read_driver
from bayesvol.data.inputs import Sample, future_regressors
from bayesvol.errors import BayesvolError
from bayesvol.parameters.parameter import Dims
from bayesvol.parts.dated import shift_dummies, shift_labels
from bayesvol.parts.mean import Mean


class Term(NamedTuple):
    """A parameter's dimensions, and the (size, time) rows that it multiplies."""

    dims: Dims
    rows: np.ndarray


def regressor_names(sample: Sample, what: str) -> list[str]:
    """The columns of `x` or `variance_x`. There may be none."""
    return list(sample.regressors[what].columns) if what in sample.regressors else []


def regressor_rows(sample: Sample, what: str) -> np.ndarray:
    """(columns, time) values of `x` or `variance_x`."""
    if what not in sample.regressors:
        return np.empty((0, len(sample.y)))
    return np.ascontiguousarray(sample.regressors[what].to_numpy().T)


@dataclass(frozen=True)
class Future:
    """Forecast dates, and the values of each kind of regressor on them, as (columns, steps).

    `driver` is a slow series with any later values that the user supposes.
    """

    index: pd.Index
    regressors: Mapping[str, np.ndarray]
    driver: pd.DataFrame | None = None

    @classmethod
    def read(cls, sample: Sample, index: pd.Index, given: Mapping[str, Data]) -> Self:
        """Check a user's values, by kind, against the sample's regressors, and align them."""
        regressors = {
            kind: future_regressors(given.get(kind), regressor_names(sample, kind), index, kind).T
            for kind in dict.fromkeys([*given, *sample.regressors])
            if kind in sample.regressors or given[kind] is not None
            if kind not in ("driver", "realised")  # The model holds one, and simulates the other.
        }
        if (driver := given.get("driver")) is not None:
            driver = read_driver(driver, sample.aside["driver"])
        return cls(index, regressors, driver)

    def rows(self, kind: str) -> np.ndarray:
        """(columns, steps) values of one kind. There may be no columns."""
        return self.regressors.get(kind, np.empty((0, len(self.index))))


def _clock(past: pd.Index, index: pd.Index) -> np.ndarray:
    """The trend: months or quarters since the sample began, or else rows."""
    kind = calendar.frequency(past)
    if kind in MONTHS_IN:
        return period_numbers(index, kind) - period_numbers(past[:1], kind)[0] + 1.0
    return np.arange(1.0, len(index) + 1) + (0 if index is past else len(past))


def known_terms(mean: Mean, sample: Sample, index: pd.Index, x: np.ndarray) -> dict[str, Term]:
    """Seasons, trend, shifts and regressors on the sample's own index, or on later dates."""
    past, terms = sample.y.index, {}
    if mean.seasonal:
        codes, labels = calendar.seasons(index, like=past)
        terms["season"] = Term({"period": labels}, 1.0 * (codes == np.arange(len(labels))[:, None]))
    if mean.trend:
        terms["trend"] = Term({}, _clock(past, index)[None])
    if mean.breaks:
        labels = shift_labels(mean.breaks, past[mean.lags :])
        terms["shift"] = Term({"break": labels}, shift_dummies(mean.breaks, index))
    if len(x):
        terms["x"] = Term({"regressor": regressor_names(sample, "x")}, x)
    return terms


def least_squares(rows: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and residuals, whatever the rows' sizes. A y of two axes has a series a row."""
    if not len(rows):
        return np.empty((*y.shape[:-1], 0)), y
    if len(rows) == 1 and (size := rows[0] @ rows[0]):  # Most means are a constant alone.
        found = y @ rows.T / size
        return found, y - found * rows[0]
    norms = np.sqrt((rows * rows).sum(axis=1))
    unit = rows / np.where(norms > 0, norms, 1.0)[:, None]
    found = np.linalg.lstsq(unit @ unit.T, unit @ y.T, rcond=1e-14)[0].T
    return found / np.where(norms > 0, norms, 1.0), y - found @ unit


def check_independent(rows: np.ndarray, labels: list[str], where: str) -> None:
    """Name the terms that the data cannot tell apart."""
    if not len(rows):
        return
    norms = np.sqrt((rows * rows).sum(axis=1))
    tied = norms == 0
    if len(rows) > 1 and not tied.any():
        directions, sizes, _ = np.linalg.svd(rows / norms[:, None], full_matrices=False)
        tied = (sizes[-1] < 1e-9) & (abs(directions[:, -1]) > 1e-6)
    if tied.any():
        names = ", ".join(np.array(labels)[tied])
        raise BayesvolError(
            f"The terms for {names} in the {where} are constant, identical or collinear in the "
            "sample, so they cannot be estimated. Leave one of them out."
        )
