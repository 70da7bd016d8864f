"""The pointwise log-likelihood of a posterior, computed on demand and in chunks."""

import itertools
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from bayesvol.data.dates import listing
from bayesvol.errors import BayesvolError
from bayesvol.inference.records import Sampling
from bayesvol.problem.base import Problem
from bayesvol.problem.draws import batches
from bayesvol.problem.programs import sweep
from bayesvol.problem.views import time_coordinate, trained
from bayesvol.progress import bar
from bayesvol.stats.importance import leave_one_out, tail_length

if TYPE_CHECKING:
    from arviz_stats.utils import ELPDData

CHUNK = 5_000_000  # How many terms are in memory at once.
SPOOLED = 50  # How many such chunks are on disk at once: 2 GB.


def terms(
    problem: Problem, draws: np.ndarray, rows: np.ndarray | slice | int = slice(None)
) -> np.ndarray:
    """log p(y_t | the past, draw) for draws (..., size), with the chosen rows on a last axis."""
    flat = draws.reshape(-1, draws.shape[-1])
    shape = np.arange(len(problem.index))[rows].shape
    if isinstance(rows, np.ndarray) and len(rows) > 1 and (np.diff(rows) == 1).all():
        rows = slice(rows[0], rows[-1] + 1)  # A slice is far quicker to copy.
    found = np.empty((len(flat), *shape))
    for i, (loglik,) in enumerate(sweep(problem, flat, problem.compared) if len(flat) else ()):
        found[i] = loglik[rows]
    return found.reshape(draws.shape[:-1] + shape)


class _Lazy(BackendArray):
    """Computes whichever part of the (chain, draw, time) array is read."""

    def __init__(self, problem: Problem, draws: np.ndarray) -> None:
        self.problem, self.draws = problem, draws
        self.shape, self.dtype = (*draws.shape[:2], problem.nobs), np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        def read(key: tuple[int | slice, ...]) -> np.ndarray:
            return terms(
                self.problem, self.draws[key[:2]], np.flatnonzero(self.problem.seen)[key[2]]
            )

        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, read
        )


def dataset(values: np.ndarray | indexing.MemoryCachedArray, index: pd.Index) -> xr.Dataset:
    """Terms (chain, draw, time), as ArviZ takes them."""
    coords = {
        "chain": range(values.shape[0]),
        "draw": range(values.shape[1]),
        "time": time_coordinate(index),
    }
    return xr.Dataset({"y": xr.Variable(("chain", "draw", "time"), values)}, coords)


def lazy_log_likelihood(problem: Problem, draws: np.ndarray) -> xr.Dataset:
    """ArviZ's log_likelihood group. It takes no memory until it is read."""
    values = indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_Lazy(problem, draws)))
    return dataset(values, problem.index[problem.seen])


def by_time(
    compute: Callable[[np.ndarray, np.ndarray], np.ndarray],
    draws: np.ndarray,
    rows: np.ndarray,
    depth: int = 1,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Chunks of the rows, each with its values for every draw: (chain, draw, time, depth).

    `compute(draws, rows)` runs through the whole sample whichever rows it is asked for. So that it
    need not run again for every chunk, its results wait in a temporary file. Each chunk's
    values are overwritten by the next's.
    """
    flat = draws.reshape(-1, draws.shape[-1])
    chunks = batches(rows, len(flat) * depth, CHUNK)
    if len(chunks) == 1:
        yield rows, compute(flat, rows).reshape(*draws.shape[:2], -1, depth)
        return

    # One buffer serves all chunks, since ArviZ's trees keep each alive until a garbage collection.
    buffer = np.empty(len(flat) * len(chunks[0]) * depth)

    def spooled(group: tuple[np.ndarray, ...]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        edges = np.cumsum([0, *map(len, group)])
        with tempfile.TemporaryFile() as file:
            for batch in np.array_split(range(len(flat)), min(len(group), len(flat))):
                values = compute(flat[batch], np.concatenate(group))
                for first, last in itertools.pairwise(edges):
                    file.seek(8 * depth * (first * len(flat) + batch[0] * (last - first)))
                    file.write(np.ascontiguousarray(values[:, first:last]).data)
            file.seek(0)
            for chunk in group:
                file.readinto(values := buffer[: len(flat) * len(chunk) * depth])
                yield chunk, values.reshape(*draws.shape[:2], -1, depth)

    groups = map(spooled, itertools.batched(chunks, SPOOLED))
    try:
        yield from bar(itertools.chain.from_iterable(groups), "LOO", total=len(chunks))
    except OSError as error:
        raise BayesvolError(
            f"LOO needs up to 2 GB of temporary disk space ({error}). Set TMPDIR to a folder that "
            "has it, or use fewer draws."
        ) from None


def loo_pit(problem: Problem, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """ArviZ's leave-one-out PITs, (series, time), a chunk of time at once."""
    import arviz as az

    observed = np.atleast_2d(problem.data["y"])

    def compute(part: np.ndarray, rows: np.ndarray) -> np.ndarray:
        drawn = np.array([problem.replicate(theta, rng)[rows] for theta in part])
        return np.dstack([terms(problem, part, rows), drawn])

    found = np.full(observed.shape, np.nan)
    posterior = xr.Dataset({"theta": (("chain", "draw", "parameter"), draws)})
    for rows, values in by_time(compute, draws, np.flatnonzero(problem.seen), 1 + len(found)):
        loglik, *drawn = (dataset(v, problem.index[rows]) for v in np.moveaxis(values, -1, 0))
        for i, own in enumerate(drawn):
            groups = {
                "posterior": posterior,
                "log_likelihood": loglik,
                "posterior_predictive": own,
                "observed_data": xr.Dataset({"y": ("time", observed[i, rows])}, {"time": own.time}),
            }
            found[i, rows] = az.loo_pit(xr.DataTree.from_dict(groups))["y"]
    return found


def loo(post: Sampling, rows: np.ndarray) -> "ELPDData":
    """What `arviz.loo` gives on the chosen rows of the training sample, a chunk of time at once."""
    from arviz_stats.base import array_stats
    from arviz_stats.utils import ELPDDataLOO

    problem, draws, count = trained(post.problem), post.chains, len(post.draws)
    ess = array_stats.ess(np.moveaxis(draws, -1, 0)[~problem.layout.pinned], method="mean")
    efficiency = float(np.nanmean(ess) / count) if len(draws) > 1 else 1.0
    if not efficiency > 0 or tail_length(count, efficiency) < 5:
        raise BayesvolError(
            f"LOO needs at least 25 draws that vary, but has {count}. Raise draws=."
        )
    chunks = by_time(partial(terms, problem), draws, rows)
    found = [leave_one_out(values.reshape(count, -1), efficiency) for _, values in chunks]
    elpd, fitted, k = np.hstack(found)
    total, error, penalty, _ = array_stats.loo_summary(elpd, fitted - elpd)
    good_k, coords = (
        min(1 - 1 / np.log10(count), 0.7),
        {"time": time_coordinate(problem.index[rows])},
    )
    return ELPDDataLOO(
        elpd=float(total),
        se=float(error),
        p=float(penalty),
        n_samples=count,
        n_data_points=len(rows),
        scale="log",
        warning=bool((k > good_k).any()),
        good_k=good_k,
        elpd_i=xr.DataArray(elpd, coords, name="y"),
        pareto_k=xr.DataArray(k, coords, name="y"),
        approx_posterior=False,
    )


def explain_pareto_k(result: "ELPDData", index: pd.Index) -> str | None:
    """What a high Pareto k means, with its dates. None if every k is fine."""
    high = ~(result.pareto_k.to_numpy() <= result.good_k)
    if not high.any():
        return None
    return (
        f"Pareto k is above {result.good_k:.2f} at {listing(index[high], index)}. The posterior "
        "leans so hard on those observations that LOO cannot say how it would do without them, "
        "and is too hopeful. They are often outliers: a law with fatter tails may help."
    )
