"""Draws as the groups that ArviZ takes."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.inference.records import Sampling
from bayesvol.parameters.layout import Layout
from bayesvol.problem.views import time_coordinate, trained
from bayesvol.results import pointwise


def as_dataset(layout: Layout, draws: np.ndarray) -> xr.Dataset:
    """Label draws of shape (chain, draw, size) by parameter and dimension."""
    variables = {}
    coords: dict[str, list[Hashable]] = {
        "chain": list(range(draws.shape[0])),
        "draw": list(range(draws.shape[1])),
    }
    for each in layout.parameters:
        values = draws[..., layout.values[each.name]].reshape(draws.shape[:2] + each.shape)
        variables[each.name] = (("chain", "draw", *each.dims), values.copy())
        coords |= {dim: list(labels) for dim, labels in each.dims.items()}
    return xr.Dataset(variables, coords)


def inference_data(post: Sampling) -> xr.DataTree:
    """The draws, their statistics, the training sample, and its log-likelihood when read."""
    problem = trained(post.problem)
    observed = problem.observed(problem.data["y"]).T
    coords: dict[str, pd.Index | list[str]] = {"time": time_coordinate(problem.index[problem.seen])}
    coords |= {"series": list(problem.sample.y.columns)} if observed.ndim > 1 else {}
    groups = {
        "posterior": as_dataset(problem.layout, post.chains),
        "sample_stats": post.statistics,
        "log_likelihood": pointwise.lazy_log_likelihood(problem, post.chains),
        "observed_data": xr.Dataset({"y": (list(coords), observed.copy())}, coords),
    }
    return xr.DataTree.from_dict(groups)
