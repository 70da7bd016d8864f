"""Compiled loops that date breaks in a mean and test them, in many series at once.

A series is cut at `edges`: 0, the number of observations before each break, and its length.
"""

import math

import numpy as np
from numba import carray

from bayesvol.ops.native import jit

GRID = 60  # A quick search tries about this many dates, and then moves each break to its best.
REACH = 6  # A quick long-run variance stops after this many bandwidths. Later weights are tiny.


@jit
def _best_cut(sums: np.ndarray, start: int, end: int, least: int) -> int:
    best, found = -1.0, start + least
    for cut in range(start + least, end - least + 1):
        gain = (sums[cut] - sums[start]) ** 2 / (cut - start)
        gain += (sums[end] - sums[cut]) ** 2 / (end - cut)
        if gain > best:
            best, found = gain, cut
    return found


@jit
def _search(sums: np.ndarray, least: int, gap: int, edges: np.ndarray) -> None:
    """Dynamic programming over `gap` dates in every `least`. Row k of `edges` gets k breaks."""
    n, most = len(sums) - 1, len(edges) - 1
    count = ((n - 2 * least + 1) * gap - 1) // least + 1
    dates = np.empty(count + 1, np.int64)
    best, previous = np.empty((count + 1, most + 1)), np.empty((count + 1, most + 1), np.int64)
    for j in range(count + 1):
        dates[j] = end = least + j * least // gap if j < count else n
        best[j, 0] = sums[end] ** 2 / end
        for k in range(1, most + 1):
            best[j, k], previous[j, k] = -np.inf, 0
        for i in range(count if j == count else (j - gap + 1) * (most > 1)):
            start = dates[i]
            gain = (sums[end] - sums[start]) ** 2 / (end - start)
            for k in range(most):
                if best[i, k] + gain > best[j, k + 1]:
                    best[j, k + 1], previous[j, k + 1] = best[i, k] + gain, i
    for k in range(most + 1):
        edges[k, 0], edges[k, k + 1], j = 0, n, count
        for i in range(k, 0, -1):
            j = previous[j, i]
            edges[k, i] = dates[j]
        for i in range(1, (k + 1) * (gap < least)):
            edges[k, i] = _best_cut(sums, edges[k, i - 1], edges[k, i + 1], least)


@jit
def _product(x: np.ndarray, y: np.ndarray, count: int) -> float:
    total = 0.0
    for t in range(count):
        total += x[t] * y[t]
    return total


@jit
def _slope(x: np.ndarray, n: int) -> float:
    return min(_product(x[1:], x, n - 1) / max(_product(x, x, n - 1), 1e-300), 1 - 1e-9)


@jit
def _long_run_variance(e: np.ndarray, quick: int) -> float:
    """Prewhitened, with the quadratic-spectral kernel and the AR(1) bandwidth of Andrews (1991).

    It overwrites e.
    """
    n, first = len(e) - 1, _slope(e, len(e))
    for t in range(n):
        e[t] = e[t + 1] - first * e[t]
    total, second = _product(e, e, n), _slope(e, n)
    if total < 1e-22 * n:
        return 0.0
    bandwidth = 1.3221 * (4 * second**2 / (1 - second) ** 4 * n) ** 0.2 + 1e-12
    for lag in range(1, int(min(n, 2 + REACH * bandwidth)) if quick else n):
        x = 6 * np.pi / 5 * lag / bandwidth
        weight = 3 * (math.sin(x) / x - math.cos(x)) / x**2 if x > 1e-4 else 1.0
        total += 2 * weight * _product(e[lag:], e, n - lag)
    return total / (n - 1) / (1 - first) ** 2


@jit
def _wald(y: np.ndarray, sums: np.ndarray, edges: np.ndarray, e: np.ndarray, quick: int) -> float:
    """The statistic for equal means, for each break, with a HAC variance for each segment."""
    k, total, centre, squares = len(edges) - 2, 0.0, 0.0, 0.0
    for i in range(k + 1):
        part = y[edges[i] : edges[i + 1]]
        mean = (sums[edges[i + 1]] - sums[edges[i]]) / len(part)
        for t in range(len(part)):
            e[t] = part[t] - mean
        weight = len(part) / max(_long_run_variance(e[: len(part)], quick), 1e-12)
        squares += (mean - centre) ** 2 * weight * total / (total + weight)
        total += weight
        centre += (mean - centre) * weight / total
    return squares * (1 - (k + 1) / (edges[k + 1] - edges[0])) / k


@jit
def run(sizes: np.ndarray, data: np.ndarray, cuts: np.ndarray, out: np.ndarray) -> None:
    """The arguments are addresses of the arrays that `partition.search` makes."""
    rows, n, least, most, quick, tests = sizes[0], sizes[1], sizes[2], sizes[3], sizes[4], sizes[5]
    series, statistics = carray(data, (rows, n)), carray(out, (rows, 2, most))
    edges = carray(cuts, (rows + 1, most + 1, most + 2))
    sums, scratch, three = np.empty(n + 1), np.empty(n), np.empty(3, np.int64)
    gap = min(GRID * least // n + 1, least) if quick else least
    for row in range(rows):
        y, sums[0] = series[row], 0.0
        for t in range(n):
            sums[t + 1] = sums[t] + y[t]
        _search(sums, least, gap, edges[row])
        for k in range(most * tests):
            held, greatest = edges[rows if quick else row, k], -1.0
            for i in range(-1, k + 1):
                if i < 0:
                    cut = edges[row, k + 1, : k + 3]
                elif held[i + 1] - held[i] >= 2 * least:
                    cut, three[0], three[2] = three, held[i], held[i + 1]
                    three[1] = _best_cut(sums, held[i], held[i + 1], least)
                else:
                    continue
                value = _wald(y, sums, cut, scratch, quick)
                if i < 0:
                    statistics[row, 0, k] = value
                elif value > greatest:
                    statistics[row, 1, k] = greatest = value
