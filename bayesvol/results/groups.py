"""Draws as the groups that ArviZ takes."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.inference.records import Sampling
from bayesvol.parameters.layout import Layout
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.programs import mapped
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


def _log_prior(problem: Problem, chains: np.ndarray) -> dict[str, np.ndarray]:
    """(chain, draw) for each free parameter. Blocks' terms are summed. Shared values have none."""
    if isinstance(problem, Composite):
        each = [_log_prior(block.problem, chains[..., block.at]) for block in problem.blocks]
        names = dict.fromkeys(name for own in each for name in own)
        return {name: np.sum([own[name] for own in each if name in own], axis=0) for name in names}
    terms = mapped(problem, graphs.log_priors, "theta", chains.reshape(-1, chains.shape[-1]))
    pairs = zip(problem.layout.parameters, terms.T, strict=True)
    return {e.name: own.reshape(chains.shape[:2]) for e, own in pairs if not e.is_fixed}


def inference_data(post: Sampling) -> xr.DataTree:
    """The draws, their statistics, the training sample, and its log-likelihood when read."""
    problem = trained(post.problem)
    observed = problem.observed(problem.data["y"]).T
    coords: dict[str, pd.Index | list[str]] = {"time": time_coordinate(problem.index[problem.seen])}
    coords |= {"series": list(problem.sample.y.columns)} if observed.ndim > 1 else {}
    posterior, priors = as_dataset(problem.layout, post.chains), _log_prior(problem, post.chains)
    draws = {name: posterior[name] for name in ("chain", "draw")}
    groups = {
        "posterior": posterior,
        "log_prior": xr.Dataset({k: (list(draws), v) for k, v in priors.items()}, draws),
        "sample_stats": post.statistics,
        "log_likelihood": pointwise.lazy_log_likelihood(problem, post.chains),
        "observed_data": xr.Dataset({"y": (list(coords), observed.copy())}, coords),
    }
    return xr.DataTree.from_dict(groups)
