"""The loops of the matrix Ops. Each takes a kernel's table: addresses, and then lengths."""

import numpy as np
from numba import carray

from bayesvol.ops.elementary import floats, log
from bayesvol.ops.native import Table, jit

BLOCK = 64  # Periods that are factorised side by side.
SQUARINGS = 45


@jit
def recur(table: Table, reverse: bool) -> None:
    m, n, lags = table[3], table[4], table[5]
    u, x = carray(floats(table[0]), (m, n)), carray(floats(table[2]), (m, n))
    b = carray(floats(table[1]), (lags, m, m))
    for step in range(n):
        t = n - 1 - step if reverse else step
        for i in range(m):
            total = u[i, t]
            for lag in range(min(lags, step)):
                s = t + lag + 1 if reverse else t - lag - 1
                for j in range(m):
                    total += b[lag, i, j] * x[j, s]
            x[i, t] = total


@jit
def recur_gapped(table: Table, reverse: bool) -> None:
    m, n, lags = table[5], table[6], table[7]
    u, x = carray(floats(table[0]), (m, n)), carray(floats(table[4]), (m, n))
    b, c = carray(floats(table[1]), (lags, m, m)), carray(floats(table[2]), (lags, m, m))
    seen = floats(table[3])
    for step in range(n):
        t = n - 1 - step if reverse else step
        for i in range(m):
            total = u[i, t]
            for lag in range(min(lags, step)):
                s = t + lag + 1 if reverse else t - lag - 1
                slopes = b if seen[min(s, t)] else c
                for j in range(m):
                    total += slopes[lag, i, j] * x[j, s]
            x[i, t] = total


@jit
def invert(table: Table) -> None:
    m, log_det = table[3], 0.0
    given, a = floats(table[0]), floats(table[1])
    for i in range(m * m):
        a[i] = given[i]
    for k in range(m):
        pivot = a[k * m + k] if a[k * m + k] > 0 else np.nan
        log_det += log(pivot)
        a[k * m + k] = 1.0
        for j in range(m):
            a[k * m + j] /= pivot
        for i in range(m):
            if i != k:
                factor, a[i * m + k] = a[i * m + k], 0.0
                for j in range(m):
                    a[i * m + j] -= factor * a[k * m + j]
    floats(table[2])[0] = log_det


@jit
def dominate(table: Table, shift: float) -> None:
    """Square a matrix until only its largest eigenvalue's projector is left."""
    m = table[3]
    given, out = carray(floats(table[0]), (m, m)), carray(floats(table[2]), (m, m))
    a, log_root, lift = np.empty((m, m)), 0.0, 1e-100
    for i in range(m):
        for j in range(m):
            out[i, j] = given[i, j]
        lift += shift * abs(given[i, i]) / m
    for i in range(m):
        out[i, i] += lift
    for step in range(SQUARINGS):
        size = 1e-300
        for i in range(m):
            for j in range(m):
                size += abs(out[i, j])
        log_root += log(size) * 0.5**step
        for i in range(m):
            for j in range(m):
                a[i, j], out[i, j] = out[i, j] / size, 0.0
        for i in range(m):
            for k in range(m):
                for j in range(m):
                    out[i, j] += a[i, k] * a[k, j]
    floats(table[1])[0] = np.exp(log_root) - lift


@jit
def _factor(
    s: np.ndarray, e: np.ndarray, first: int, count: int, root: np.ndarray, w: np.ndarray
) -> None:
    """For a block of periods, the packed Cholesky factors with inverted diagonals, and L^-1 e."""
    for i in range(e.shape[0]):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            other = j * (j + 1) // 2
            for t in range(count):
                root[row + j, t] = s[row + j, first + t]
            for k in range(j):
                for t in range(count):
                    root[row + j, t] -= root[row + k, t] * root[other + k, t]
            if j < i:
                for t in range(count):
                    root[row + j, t] *= root[other + j, t]
        for t in range(count):
            root[row + i, t] = 1 / np.sqrt(root[row + i, t])
            w[i, t] = e[i, first + t]
        for k in range(i):
            for t in range(count):
                w[i, t] -= root[row + k, t] * w[k, t]
        for t in range(count):
            w[i, t] *= root[row + i, t]


@jit
def measure(table: Table) -> None:
    size, m, n = table[4], table[5], table[6]
    s, e = carray(floats(table[0]), (size, n)), carray(floats(table[1]), (m, n))
    log_det, distance = floats(table[2]), floats(table[3])
    root, w = np.empty((size, BLOCK)), np.empty((m, BLOCK))
    for first in range(0, n, BLOCK):
        count = min(BLOCK, n - first)
        _factor(s, e, first, count, root, w)
        for t in range(first, first + count):
            log_det[t], distance[t] = 0.0, 0.0
        for i in range(m):
            for t in range(count):
                log_det[first + t] -= 2 * log(root[i * (i + 3) // 2, t])
                distance[first + t] += w[i, t] * w[i, t]


@jit
def measure_back(table: Table) -> None:
    size, m, n = table[6], table[7], table[8]
    s, e = carray(floats(table[0]), (size, n)), carray(floats(table[1]), (m, n))
    on_log_det, on_distance = floats(table[2]), floats(table[3])
    ds, de = carray(floats(table[4]), (size, n)), carray(floats(table[5]), (m, n))
    root, w, total = np.empty((size, BLOCK)), np.empty((m, BLOCK)), np.empty(BLOCK)
    for first in range(0, n, BLOCK):
        count = min(BLOCK, n - first)
        _factor(s, e, first, count, root, w)
        for i in range(m):  # Invert the factor in place, and turn w into S^-1 e.
            row = i * (i + 1) // 2
            for j in range(i):
                total[:] = 0.0
                for k in range(j, i):
                    for t in range(count):
                        total[t] -= root[row + k, t] * root[k * (k + 1) // 2 + j, t]
                for t in range(count):
                    root[row + j, t] = total[t] * root[row + i, t]
                    w[j, t] += root[row + j, t] * w[i, t]
            for t in range(count):
                w[i, t] *= root[row + i, t]
        for i in range(m):
            for t in range(count):
                de[i, first + t] = 2 * on_distance[first + t] * w[i, t]
            for j in range(i + 1):
                total[:] = 0.0
                for k in range(i, m):
                    row = k * (k + 1) // 2
                    for t in range(count):
                        total[t] += root[row + i, t] * root[row + j, t]
                twice, row = 1.0 + (j < i), i * (i + 1) // 2
                for t in range(count):
                    spread = on_distance[first + t] * w[i, t] * w[j, t]
                    ds[row + j, first + t] = twice * (on_log_det[first + t] * total[t] - spread)
