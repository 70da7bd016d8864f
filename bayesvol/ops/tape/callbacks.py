"""Tapes behind the C functions that nutpie calls, so that chains never wait for Python's lock."""

from collections.abc import Sequence

import numpy as np
from numba import types

from bayesvol.ops import native
from bayesvol.ops.tape import loops
from bayesvol.ops.tape.program import Tape

_FLOATS, _TABLE = types.CPointer(types.float64), types.CPointer(types.int64)

# Rows of the table are a cache line long. The first holds the runner, the number of sets of tapes,
# and the tapes in a set. Each later row is a tape: a lock and the last user, used in a set's first
# row, then the addresses of its calls, point, value and gradient, and the gradient's stride.
# A thread is known by the address of `value`, on its own stack, and returns to the set that it used
# last, which is still in its processor's cache.
DENSITY = """def kernel(count, point, gradient, value, table):
    user, slot, nearest, size = address_of(value), 0, 2**62, 8 * table[2]
    for i in range(table[1]):
        gap = abs(table[9 + size * i] - user) if table[9 + size * i] else 2**19
        if gap < nearest:
            slot, nearest = i, gap
    while exchange(address_of(table) + 8 * (8 + size * slot), 1):
        slot = (slot + 1) % table[1]
    first, top, total, check = 8 + size * slot, -np.inf, 0.0, 0.0
    table[first + 1] = user
    for at in range(first, first + size, 8):
        for i in range(count):
            floats(table[at + 3])[i] = point[i]
        call(table[0], table[at + 2])
        if top < floats(table[at + 4])[0] < np.inf:
            top = floats(table[at + 4])[0]
    for i in range(count):
        gradient[i] = 0.0
    for at in range(first, first + size, 8):
        share = math.exp(floats(table[at + 4])[0] - top)
        if 1e-100 < share <= 1.0:
            total += share
            for i in range(count):
                gradient[i] += share * floats(table[at + 5])[i * table[at + 6]]
    exchange(address_of(table) + 8 * first, 0)
    value[0] = top + math.log(total)
    for i in range(count):
        gradient[i] /= total
        check += gradient[i]
    return 0 if abs(check + value[0]) < np.inf else 4
"""
KEEP = """def kernel(count, kept, point, draw, table):
    for i in range(count):
        draw[i] = point[i]
    return 0
"""


class Callbacks:
    """The log of a sum of densities, with its gradient, from a tape for each term's log.

    Give a set of tapes for each thread that may call it. A term that is not finite counts as 0.

    Attributes
    ----------
    density
        Returns 0, or nutpie's code for a point that the sampler should step back from.
    keep
        Records a draw as it is.
    table
        The last argument of both.
    """

    def __init__(self, sets: Sequence[Sequence[Tape]], name: str) -> None:
        self.tapes = [tape for tapes in sets for tape in tapes]
        self.table = np.zeros((len(self.tapes) + 1, 8), np.int64)
        self.table[0, :3] = native.compiled(loops.RUN).address, len(sets), len(sets[0])
        for row, tape in zip(self.table[1:], self.tapes, strict=True):
            addresses = map(native.address, [tape.inputs[name], *tape.outputs])
            row[2:7] = tape.calls, *addresses, tape.outputs[1].strides[0] // 8
        count = types.int64
        self.density = native.compiled(DENSITY, None, count(count, *[_FLOATS] * 3, _TABLE))
        self.keep = native.compiled(KEEP, None, count(count, count, _FLOATS, _FLOATS, _TABLE))
