"""Other problems, and labelled results, that follow from a problem."""

import numpy as np
import pandas as pd

from bayesvol.aliases import Dated
from bayesvol.data.inputs import Sample
from bayesvol.parameters.layout import Layout
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.kept_priors import defaults_of, with_defaults


def head[P: Problem](problem: P, rows: int) -> P:
    """The model on the first rows alone."""
    sample = problem.sample
    if rows == len(sample.y) == problem.train:
        return problem
    return type(problem)(problem.model, sample.rows(slice(rows)))


def extended[P: Problem](problem: P, sample: Sample) -> P:
    """The model on a longer sample, with the same training rows."""
    return type(problem)(problem.model, sample, problem.train)


def trained[P: Problem](problem: P) -> P:
    """The model on its training sample alone."""
    found = head(problem, problem.train)
    return found if found is problem else with_defaults(found, defaults_of(problem))


def supported[P: Problem](problem: P) -> P:
    """The problem with coordinates that cover only where the default priors lie."""
    if not any(each.supported for each in problem.layout.parameters):
        return problem
    other = object.__new__(type(problem))
    listed = [e.changed(region=e.supported or e.region) for e in problem.layout.parameters]
    vars(other).update(vars(problem), layout=Layout(listed))
    return other


def estimated_lags(problem: Problem, series: int) -> int:
    """`arma`, less the lags whose coefficients on one series' own past are fixed."""
    count = problem.arma
    if isinstance(problem, Composite):
        problem, series = problem.blocks[series].problem, 0
    for each in problem.layout.parameters:
        if each.name in ("phi", "theta") and each.fixed is not None:
            at = [
                series if k in ("series", "receiver", "sender") else slice(None) for k in each.dims
            ]
            count -= sum(not np.isnan(lag).any() for lag in each.fixed[tuple(at)])
    return count


def dated(problem: Problem, values: np.ndarray) -> Dated:
    """Label an array of shape (time,) or (series, time) with the user's dates and names."""
    columns = problem.sample.y.columns
    if values.ndim == 1:
        return pd.Series(values, problem.index, name=columns[0] if len(columns) == 1 else None)
    return pd.DataFrame(values.T, problem.index, columns)


def described_priors(problem: Problem) -> list[str]:
    """Each prior in words."""
    if isinstance(problem, Composite):
        second = [
            f"{e.name} ~ Jeffreys's prior, in a second step  (default)" for e in problem.shared
        ]
        return problem.named(described_priors(block.problem) for block in problem.blocks) + second
    return [each.describe_prior() for each in problem.layout.parameters if not each.is_fixed]


def time_coordinate(index: pd.Index) -> pd.Index:
    """The dates in a form that ArviZ can plot and netCDF can hold."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        local = index.tz_localize(None)
        index = (
            local if local.is_monotonic_increasing and local.is_unique else index.tz_convert(None)
        )
    return (index.map(str) if index.dtype == object else index).rename("time")
