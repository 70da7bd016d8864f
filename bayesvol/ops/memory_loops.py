"""The loops of the long-memory Ops. Each takes a kernel's table: addresses, and then lengths."""

import numpy as np
from numba import types

from bayesvol.ops.elementary import address_of, floats, keep
from bayesvol.ops.native import Table, jit

type Floats = types.CPointer


@jit
def _from(row: Floats, at: int) -> Floats:
    return floats(address_of(row) + 8 * at)


@jit
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@jit
def remember(table: Table) -> None:
    steps, lags = table[9], table[10]
    memory = np.empty(lags)
    backwards = floats(memory.ctypes.data)
    for lane in range(table[8]):
        now, far = 8 * lane * steps, 8 * lane * lags
        c, a, b = floats(table[0] + now), floats(table[1] + now), floats(table[2] + now)
        w, owed = floats(table[3] + far), floats(table[4] + far)
        h, x, later = floats(table[5] + now), floats(table[6] + now), floats(table[7] + far)
        for i in range(lags):
            backwards[i] = w[lags - 1 - i]
        for t in range(steps + lags):
            first, end = max(t - lags, 0), min(t, steps)
            total = _dot(_from(backwards, lags - t + first), _from(x, first), end - first)
            total += owed[t] if t < lags else 0.0
            if t < steps:
                h[t] = total = c[t] + total
                x[t] = a[t] + b[t] * total if b[t] else a[t]
            else:
                later[t - steps] = total
    keep((memory,))


@jit
def remember_back(table: Table) -> None:
    steps, lags = table[9], table[10]
    for lane in range(table[8]):
        now, far = 8 * lane * steps, 8 * lane * lags
        given, x, b = floats(table[0] + now), floats(table[1] + now), floats(table[2] + now)
        on_h, on_x = floats(table[4] + now), floats(table[5] + now)
        w, on_w, on_owed = floats(table[3] + far), floats(table[6] + far), floats(table[7] + far)
        for t in range(steps - 1, -1, -1):
            on_x[t] = total = _dot(w, _from(on_h, t + 1), min(lags, steps - 1 - t))
            on_h[t] = given[t] + b[t] * total if b[t] else given[t]
        for i in range(lags):
            on_w[i] = _dot(x, _from(on_h, i + 1), steps - 1 - i)
            on_owed[i] = on_h[i] if i < steps else 0.0


@jit
def spread(table: Table, back: bool) -> None:
    at, periods, days = floats(table[1]), table[4 + back], table[5 + back]
    for lane in range(table[3 + back]):
        coarse = floats(table[3 if back else 0] + 8 * lane * periods)
        fine = floats(table[0 if back else 2] + 8 * lane * days)
        for i in range(periods if back else 0):
            coarse[i] = 0.0
        for t in range(days):
            inside = 0 <= at[t] < periods
            if not back:
                fine[t] = coarse[int(at[t])] if inside else np.nan
            elif inside:
                coarse[int(at[t])] += fine[t]
