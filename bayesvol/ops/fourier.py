"""Convolutions by the fast Fourier transform, inside a kernel, where no library can be called.

A work array has rows in pairs, for real and imaginary parts. The first pair holds the roots of
unity. A real series is cut in two, and its halves are the two parts of one complex series.
Transforms are left in bit-reversed order, which products do not mind.
"""

import math

import numpy as np

from bayesvol.ops.elementary import Floats, floats, shifted
from bayesvol.ops.native import jit

PAD = 24  # Rows that lie a power of two apart would share their places in the cache.


@jit
def parts(work: np.ndarray, pair: int) -> tuple[Floats, Floats]:
    real = shifted(floats(work.ctypes.data), 2 * pair * work.shape[1])
    return real, shifted(real, work.shape[1])


@jit
def new_work(least: int, pairs: int) -> np.ndarray:
    """For transforms of at least this length. A stage of span s has its roots from place s on."""
    size = 2
    while size < least:
        size *= 2
    work = np.empty((2 * pairs + 2, size + PAD))
    (re, im), span = parts(work, 0), 1
    re[1], im[1] = 1.0, 0.0
    while 2 * span < size:
        c, s = math.cos(math.pi / (2 * span)), -math.sin(math.pi / (2 * span))
        for j in range(span, 2 * span):
            re[2 * j], im[2 * j] = re[j], im[j]
            re[2 * j + 1], im[2 * j + 1] = re[j] * c - im[j] * s, re[j] * s + im[j] * c
        span *= 2
    return work


@jit
def _stage(work: np.ndarray, pair: int, span: int, inverse: bool) -> None:
    (re, im), (cos, sin) = parts(work, pair), parts(work, 0)
    for block in range((work.shape[1] - PAD) // (2 * span)):
        for j in range(span):
            a, c, s = 2 * span * block + j, cos[span + j], sin[span + j]
            x, y, u, v = re[a], im[a], re[a + span], im[a + span]
            if inverse:
                u, v = u * c + v * s, v * c - u * s
                re[a + span], im[a + span] = x - u, y - v
            else:
                re[a + span], im[a + span] = (x - u) * c - (y - v) * s, (x - u) * s + (y - v) * c
            re[a], im[a] = x + u, y + v


@jit
def _transform(work: np.ndarray, pair: int, inverse: bool) -> None:
    size = work.shape[1] - PAD
    span = 1 if inverse else size // 2
    while 1 <= span < size:
        if span == 1:  # Short spans are spelt out, so that their loops are unrolled.
            _stage(work, pair, 1, inverse)
        elif span == 2:
            _stage(work, pair, 2, inverse)
        elif span == 4:
            _stage(work, pair, 4, inverse)
        else:
            _stage(work, pair, span, inverse)
        span = 2 * span if inverse else span // 2


@jit
def load(work: np.ndarray, pair: int, series: Floats, length: int, cut: int, count: int) -> None:
    """Transform `count` values from the start of a series, and as many from the cut on."""
    re, im = parts(work, pair)
    for i in range(work.shape[1] - PAD):
        re[i] = im[i] = 0.0
    for i in range(min(count, length)):
        re[i] = series[i]
    for i in range(min(count, length - cut)):
        im[i] = series[cut + i]
    _transform(work, pair, False)


@jit
def combine(work: np.ndarray, into: int, other: int, lagged: bool) -> tuple[Floats, Floats]:
    """Replace a transform by its series' convolution with another's.

    If `lagged`, it is instead the sums of this series' conjugate times the other's later values.
    """
    (re, im), (u, v), size = parts(work, into), parts(work, other), work.shape[1] - PAD
    for i in range(size):
        x, y = re[i] / size, (-im[i] if lagged else im[i]) / size
        re[i], im[i] = x * u[i] - y * v[i], x * v[i] + y * u[i]
    _transform(work, into, True)
    return re, im
