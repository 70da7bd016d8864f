"""Least-squares breaks in a mean, and the statistics that test them (Bai and Perron 2003)."""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple, TypedDict

import numba
import numpy as np

from bayesvol.ops import native
from bayesvol.stats import partition_loops

_SOURCE = "def kernel(sizes, data, cuts, out):\n    library.run(sizes, data, cuts, out)\n"
_SIGNATURE = numba.void(*map(numba.types.CPointer, 2 * (numba.int64, numba.float64)))


class Laws(TypedDict):
    """Each test's upper quantiles, with a row for each number of breaks."""

    sup_f: list[list[float]]
    ud_max: list[list[float]]
    wd_max: list[list[float]]


class Quantiles(NamedTuple):
    """The simulated laws by trimming, and the tail probabilities that they are tabled at."""

    tails: list[float]
    laws: dict[float, Laws]


class Partitions(NamedTuple):
    """By series: the best partitions, supF(k) and supF(k | k - 1).

    Row k of a series' `edges` holds 0, the observations before each of k breaks, and its length.
    """

    edges: np.ndarray
    sup_f: np.ndarray
    sequential: np.ndarray

    def breaks(self, k: int) -> list[int]:
        """In the first series."""
        return self.edges[0, k, 1 : k + 1].tolist()


def search(
    rows: np.ndarray, least: int, most: int, held: np.ndarray | None = None, tests: bool = True
) -> Partitions:
    """Up to `most` breaks in each row, in segments of at least `least`.

    For a bootstrap, `held` gives the edges within which one more break is sought. The search is
    then a quick one, which may fall just short of the best dates.
    """
    data = np.ascontiguousarray(rows - rows.mean(axis=1, keepdims=True), float)
    data /= np.maximum(data.std(axis=1, keepdims=True), 1e-300)
    edges = np.zeros((len(data) + 1, most + 1, most + 2), np.int64)
    edges[-1], out = 0 if held is None else held, np.full((len(data), 2, most), np.nan)
    sizes = np.array([*data.shape, least, most, held is not None, tests], np.int64)
    call = native.compiled(_SOURCE, partition_loops, _SIGNATURE).ctypes
    call(
        *(
            a.ctypes.data_as(kind)
            for a, kind in zip((sizes, data, edges, out), call.argtypes, strict=True)
        )
    )
    return Partitions(edges[:-1], out[:, 0], out[:, 1])


def quick_edges(rows: np.ndarray, least: int, most: int) -> np.ndarray:
    """The edges of a quick search, without the tests."""
    return search(rows, least, most, np.zeros(1, int), tests=False).edges


def means(rows: np.ndarray, edges: np.ndarray, breaks: int) -> np.ndarray:
    """At each date of each row, its segment's mean."""
    starts = edges[:, breaks, : breaks + 1] + rows.shape[1] * np.arange(len(rows))[:, None]
    lengths = np.diff(edges[:, breaks, : breaks + 2]).ravel()
    sums = np.add.reduceat(rows.ravel(), starts.ravel())
    return np.repeat(sums / lengths, lengths).reshape(rows.shape)


@cache
def quantiles() -> Quantiles:
    """The tables that come with the package."""
    tables = json.loads(files(__package__).joinpath("break_quantiles.json").read_text())
    tails = tables.pop("tails")
    return Quantiles(tails, {float(trim): laws for trim, laws in tables.items()})


def pvalue(statistic: float, table: list[float]) -> float:
    """Interpolated in its log, which falls about linearly beyond the table too."""
    x, logs = np.r_[0, table], np.log(np.r_[1, quantiles().tails])
    beyond = max(statistic - x[-1], 0) * (logs[-1] - logs[-5]) / (x[-1] - x[-5])
    return float(np.exp(np.interp(statistic, x, logs) + beyond))


def critical(tail: float, table: list[float]) -> float:
    """The inverse of `pvalue`, within the table."""
    return float(np.interp(-np.log(tail), -np.log(quantiles().tails), table))
