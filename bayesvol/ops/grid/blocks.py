"""The usual move with a lean, in which neighbouring nodes land close together.

A block of them then shares one band, with a lane of each vector for each node. That takes about
half the instructions of a band for every node.
"""

import numpy as np

from bayesvol.ops.elementary import shifted
from bayesvol.ops.grid import moves
from bayesvol.ops.grid.moves import ROW, Inputs, Work, centre, edge, whole
from bayesvol.ops.grid.vectors import BLOCK, WIDTH, add_block, short_exp
from bayesvol.ops.native import jit

CALLS = (moves,)
HALF = WIDTH  # Nodes each way. In a wider band, the powers of a block's ratios could overflow.


@jit
def move_by_blocks(
    given: Inputs, work: Work, spacing: float, first: int, end: int
) -> tuple[int, int]:
    """`move` after a period that was seen. The range is empty where that one must be used."""
    square, (begin, stop) = spacing * spacing, whole(first, end)
    least, most, widest = np.inf, -np.inf, 0.0
    for j in range(begin, stop):
        work.to[j] = centre(given, spacing, work.node[j], work.z[j])
    for block in range(begin // BLOCK, stop // BLOCK):
        j = block * BLOCK
        low = high = work.to[j]
        for i in range(1, BLOCK):
            to = work.to[j + i]
            low, high = to if to < low else low, to if to > high else high
        low, high = np.floor(low), np.floor(high)
        work.below[j], work.below[j + 1] = low, high - low
        least, most = low if low < least else least, high if high > most else most
        widest = widest if high - low <= widest else high - low
        for i in range(BLOCK):
            work.ratio[j + i] = low
    limit = min(edge(given, spacing), ROW // (4 * BLOCK) - 4 * WIDTH)
    if not (widest < WIDTH and -limit < least <= most < limit):
        return 0, 0
    for j in range(begin, first):
        work.filtered[j] = 0.0
    for j in range(end, stop):
        work.filtered[j] = 0.0
    for j in range(begin, stop):
        part = work.to[j] - work.ratio[j]
        work.size[j] = short_exp(-square * part * (part / 2 + (HALF - 1))) * work.filtered[j]
        work.ratio[j] = short_exp(square * part)
    start, finish = whole(int(least) - HALF + 1, int(most) + HALF + 2)
    for j in range(start * BLOCK, finish * BLOCK):
        work.bands[j] = 0.0
    bell = shifted(work.bell, 1 - HALF)
    for block in range(begin // BLOCK, stop // BLOCK):
        j = block * BLOCK
        into = shifted(work.bands, (int(work.below[j]) - HALF + 1) * BLOCK)
        count = (int(work.below[j + 1]) + 2 * HALF + 1) & -2
        add_block(into, bell, count, shifted(work.size, j), shifted(work.ratio, j))
    for j in range(start, finish):
        total = 0.0
        for i in range(BLOCK):
            total += work.bands[j * BLOCK + i]
        work.predicted[j] = total
    return start, finish
