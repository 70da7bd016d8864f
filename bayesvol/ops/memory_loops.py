"""The loops of the long-memory Ops. Each takes a kernel's table: addresses, and then lengths."""

import numpy as np

from bayesvol.ops import fourier
from bayesvol.ops.elementary import Floats, floats, keep, shifted
from bayesvol.ops.fourier import combine, load, new_work
from bayesvol.ops.native import Table, jit

CALLS = (fourier,)
LEAST_WORK = 100_000  # Periods times lags, from which a transform is the quicker.


@jit
def _is_convolution(b: Floats, steps: int, lags: int) -> bool:
    """Whether no h feeds back, and the sums are long."""
    fed = False
    for t in range(steps):
        fed |= b[t] != 0
    return not fed and steps * lags > LEAST_WORK


@jit
def _convolve(w: Floats, lags: int, x: Floats, steps: int, into: Floats) -> None:
    """Every period's sum over its lags, for `lags` periods beyond the last too."""
    cut = (steps + 1) // 2
    work = new_work(cut + lags + 1, 2)
    load(work, 1, x, steps, cut, cut)
    load(work, 2, w, lags, lags, lags)
    early, late = combine(work, 1, 2, False)
    for t in range(steps + lags):
        into[t] = early[t - 1] if 0 < t < cut + lags else 0.0
        into[t] += late[t - 1 - cut] if t > cut else 0.0
    keep((work,))


@jit
def _correlate(
    w: Floats, lags: int, x: Floats, given: Floats, steps: int, on: tuple[Floats, Floats]
) -> None:
    """The pullback of `_convolve`, into the rows for w and x."""
    cut = (steps + 1) // 2
    work = new_work(cut + lags + 1, 3)
    loads = (x, steps, cut, cut), (w, lags, lags, lags), (given, steps, cut, cut + lags)
    for i in range(3):
        load(work, i + 1, *loads[i])
    for i in range(2):
        early, late = combine(work, i + 1, 3, True)
        for t in range(steps if i else lags):
            on[i][t] = early[t + 1] if t < cut or not i else late[t + 1 - cut]
    keep((work,))


@jit
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@jit
def remember(table: Table) -> None:
    steps, lags = table[9], table[10]
    memory = np.empty(steps + lags)
    sums = backwards = floats(memory.ctypes.data)
    for lane in range(table[8]):
        now, far = 8 * lane * steps, 8 * lane * lags
        c, a, b = floats(table[0] + now), floats(table[1] + now), floats(table[2] + now)
        w, owed = floats(table[3] + far), floats(table[4] + far)
        h, x, later = floats(table[5] + now), floats(table[6] + now), floats(table[7] + far)
        at_once = _is_convolution(b, steps, lags)
        if at_once:
            _convolve(w, lags, a, steps, sums)
        for i in range(0 if at_once else lags):
            backwards[i] = w[lags - 1 - i]
        for t in range(steps + lags):
            first, end = max(t - lags, 0), min(t, steps)
            if at_once:
                total = sums[t]
            else:
                total = _dot(shifted(backwards, lags - t + first), shifted(x, first), end - first)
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
        if _is_convolution(b, steps, lags):
            _correlate(w, lags, x, given, steps, (on_w, on_x))
            for t in range(steps):
                on_h[t] = given[t]
        else:
            for t in range(steps - 1, -1, -1):
                on_x[t] = total = _dot(w, shifted(on_h, t + 1), min(lags, steps - 1 - t))
                on_h[t] = given[t] + b[t] * total if b[t] else given[t]
            for i in range(lags):
                on_w[i] = _dot(x, shifted(on_h, i + 1), steps - 1 - i)
        for i in range(lags):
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
