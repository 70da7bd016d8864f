"""Tapes behind the C functions that nutpie calls, so that chains never wait for Python's lock."""

from collections.abc import Sequence

import numpy as np
from numba import types

from bayesvol.ops import native
from bayesvol.ops.tape import loops
from bayesvol.ops.tape.program import Tape

_FLOATS, _TABLE = types.CPointer(types.float64), types.CPointer(types.int64)

# The table holds the runner and the number of tapes. Then, for each tape: a lock, its last user,
# and the addresses of its calls, its point, its value and its gradient. Rows are a cache line long.
# A thread is known by the address of `value`, on its own stack, and returns to the tape that it
# used last, which is still in its processor's cache.
DENSITY = """def kernel(count, point, gradient, value, table):
    user, slot, nearest = address_of(value), 1, 2**62
    for i in range(1, table[1] + 1):
        gap = abs(table[8 * i + 1] - user) if table[8 * i + 1] else 2**19
        if gap < nearest:
            slot, nearest = i, gap
    while exchange(address_of(table) + 64 * slot, 1):
        slot = slot % table[1] + 1
    at = 8 * slot
    table[at + 1] = user
    for i in range(count):
        floats(table[at + 3])[i] = point[i]
    call(table[0], table[at + 2])
    value[0] = check = floats(table[at + 4])[0]
    for i in range(count):
        gradient[i] = floats(table[at + 5])[i * table[at + 6]]
        check += gradient[i]
    exchange(address_of(table) + 64 * slot, 0)
    return 0 if abs(check) < np.inf else 4
"""
KEEP = """def kernel(count, kept, point, draw, table):
    for i in range(count):
        draw[i] = point[i]
    return 0
"""


class Callbacks:
    """A log density with its gradient, from like tapes: one for each thread that may call it.

    Attributes
    ----------
    density
        Returns 0, or nutpie's code for a point that the sampler should step back from.
    keep
        Records a draw as it is.
    table
        The last argument of both.
    """

    def __init__(self, tapes: Sequence[Tape], name: str) -> None:
        self.tapes, self.table = tapes, np.zeros((len(tapes) + 1, 8), np.int64)
        self.table[0, :2] = native.compiled(loops.RUN).address, len(tapes)
        for row, tape in zip(self.table[1:], tapes, strict=True):
            addresses = map(native.address, [tape.inputs[name], *tape.outputs])
            row[2:7] = tape.calls, *addresses, tape.outputs[1].strides[0] // 8
        count = types.int64
        self.density = native.compiled(DENSITY, None, count(count, *[_FLOATS] * 3, _TABLE))
        self.keep = native.compiled(KEEP, None, count(count, count, _FLOATS, _FLOATS, _TABLE))
