"""The grid, and how mass moves over it in one period. Node j stands for x = spacing * j."""

import math
from typing import NamedTuple

import numpy as np

from bayesvol.ops.elementary import Floats, exp, floats, shifted
from bayesvol.ops.grid import vectors
from bayesvol.ops.grid.vectors import BLOCK, WIDTH, add_geometric, add_scaled
from bayesvol.ops.native import Table, jit

CALLS = (vectors,)

NODES, BAND = 32_768, 4096  # The furthest node from 0, and the furthest move of an innovation.
FURTHEST = 600.0  # In log variance. Beyond it a float would overflow.
ROW, ROWS = 2 * (NODES + BAND) + 144, 12  # One row is spare, to align the others.


class Inputs(NamedTuple):
    """What an Op is given."""

    values: Floats
    seen: Floats
    steps: int
    phi: float
    unit: float
    lean: float
    spread: float
    shocks: Floats
    weights: Floats
    nodes: int  # Of the shocks.
    constants: Floats
    fineness: float
    variances: float  # 0 for none, or the `cap` of `GridFilter.variances`.


class Work(NamedTuple):
    """Scratch rows, each with its node 0 in the middle.

    `shrink` is exp(-unit x / 2), and `bell` the innovation's density at whole numbers of nodes.
    A node's move is centred just above node `below`. Its band's weights are `size` * `ratio`^k *
    `bell`. Bands and windows are whole aligned vectors, since overlapping ones stall a processor.
    """

    predicted: Floats
    filtered: Floats
    z: Floats
    shrink: Floats
    bell: Floats
    size: Floats
    ratio: Floats
    below: Floats
    node: Floats  # j itself. Turning integers into floats would keep a loop from being vectorised.
    to: Floats  # Where a node is expected to move.
    bands: Floats  # Without a lean, a node's weights never change. They are kept here.


@jit
def read(table: Table, lengths: int) -> Inputs:
    chain, options = floats(table[2]), floats(table[6])
    given = floats(table[0]), floats(table[1]), table[lengths], chain[0], chain[1], chain[2]
    shocks = chain[3], floats(table[3]), floats(table[4]), table[lengths + 1], floats(table[5])
    return Inputs(*(given + shocks + (options[0], options[1])))


@jit
def rows(memory: np.ndarray) -> Work:
    at, step = (np.int64(memory.ctypes.data) + 4 * ROW + 63) & -64, 8 * ROW
    first = floats(at), floats(at + step), floats(at + 2 * step), floats(at + 3 * step)
    rest = floats(at + 4 * step), floats(at + 5 * step), floats(at + 6 * step)
    last = floats(at + 7 * step), floats(at + 8 * step), floats(at + 9 * step)
    return Work(*(first + rest + last + (floats(at + 10 * step),)))


@jit
def edge(given: Inputs, spacing: float) -> int:
    """The furthest node that any mass may move to."""
    return int(min(NODES, FURTHEST / (given.unit * spacing + 1e-9)))


@jit
def half_band(reach: float, spacing: float) -> int:
    """How many nodes each way cover an innovation of this size."""
    return min(max(math.ceil((reach / spacing + 0.5) * 2 / WIDTH) * WIDTH // 2, WIDTH), BAND)


@jit
def whole(first: int, end: int) -> tuple[int, int]:
    """A range of nodes, widened to whole vectors."""
    return first & -BLOCK, (end + BLOCK - 1) & -BLOCK


@jit
def band_start(below: int, half: int) -> int:
    """The first of a band's 2 half + WIDTH nodes."""
    return (below - half) & -WIDTH


@jit
def unseen_shocks(given: Inputs, t: int) -> int:
    """How many values of z a period's move must be averaged over. 0 if it needs no average."""
    return given.nodes if given.seen[t] == 0 and given.lean != 0 else 0


@jit
def centre(given: Inputs, spacing: float, j: float, z: float) -> float:
    """Where node j is expected to move, in nodes."""
    return given.phi * j + (given.lean / spacing * z if given.lean else 0.0)


@jit
def aim(
    given: Inputs, work: Work, spacing: float, half: int, first: int, end: int, shock: float
) -> tuple[int, int]:
    """Set each node's move, and return the range that the moves reach.

    A normal density at whole steps from a fraction is a geometric series times `bell`, so a node
    costs two exponentials however wide its band. `shock` is added to z.
    """
    limit, square, least, most = edge(given, spacing), spacing * spacing, 1.0 * NODES, -1.0 * NODES
    low, high = whole(first, end)
    for j in range(low, high):
        node = work.node[j]
        to = centre(given, spacing, node, work.z[j] + shock)
        inside = (abs(to) < limit) & (node >= first) & (node < end)
        work.to[j] = to if inside else np.nan
    for j in range(low, high):
        work.below[j] = below = np.floor(work.to[j])
        part, start = work.to[j] - below, np.floor((below - half) / WIDTH) * WIDTH
        work.size[j], work.ratio[j] = -square * part * (part / 2 + (below - start)), square * part
    for j in range(low, high):
        work.size[j] = exp(work.size[j])
    for j in range(low, high):
        work.ratio[j] = exp(work.ratio[j])
    for j in range(first, end):
        below = work.below[j]
        if below != below:  # It would leave the grid.
            work.size[j], work.ratio[j], work.below[j] = 0.0, 1.0, 0.0
        least, most = below if below < least else least, below if below > most else most
    return band_start(int(min(least, most)), half), band_start(int(most), half) + 2 * half + WIDTH


@jit
def band(work: Work, half: int, j: int) -> tuple[int, Floats, int]:
    """Of the move that `aim` set: its first node, `bell` from there on, and its length."""
    below = int(work.below[j])
    at = band_start(below, half)
    return at, shifted(work.bell, at - below), 2 * half + WIDTH


@jit
def in_turn(first: int, end: int, i: int) -> int:
    """Nodes from each half of a range by turns. Neighbours would wait on each other's sums."""
    return first + (i >> 1) + (end - first + 1) // 2 * (i & 1)


@jit
def scatter(work: Work, half: int, first: int, end: int, scale: float) -> None:
    """Add `filtered`, times the scale, to `predicted` along the moves that `aim` set."""
    for i in range(end - first):
        j = in_turn(first, end, i)
        at, bell, length = band(work, half, j)
        into, size = shifted(work.predicted, at), work.size[j] * work.filtered[j] * scale
        if half == WIDTH:  # The usual band, which is unrolled.
            add_geometric(into, bell, 3 * WIDTH, size, work.ratio[j])
        else:
            add_geometric(into, bell, length, size, work.ratio[j])


@jit
def keep_bands(given: Inputs, work: Work, spacing: float, half: int, wanted: int) -> int:
    """Fill `bands` for the nodes up to about this far from 0. Returns how far it got."""
    count = min(wanted, ROW // 2 // (2 * half + WIDTH) - WIDTH, edge(given, spacing))
    for j in range(-count - WIDTH, count + WIDTH):
        work.node[j] = j
    aim(given, work, spacing, half, -count, count, 0.0)
    for j in range(-count, count):
        _, bell, length = band(work, half, j)
        for k in range(length):
            work.bands[j * length + k] = 0.0
        add_geometric(shifted(work.bands, j * length), bell, length, work.size[j], work.ratio[j])
    return count


@jit
def move_by_bands(given: Inputs, work: Work, half: int, first: int, end: int) -> tuple[int, int]:
    """`move`, for nodes whose bands are kept."""
    length = 2 * half + WIDTH
    one = band_start(math.floor(given.phi * first), half)
    other = band_start(math.floor(given.phi * (end - 1)), half)
    low, high = min(one, other), max(one, other) + length
    for j in range(low, high):
        work.predicted[j] = 0.0
    for i in range(end - first):
        j = in_turn(first, end, i)
        into = shifted(work.predicted, band_start(math.floor(given.phi * j), half))
        if half == WIDTH:
            add_scaled(into, shifted(work.bands, j * length), 3 * WIDTH, work.filtered[j])
        else:
            add_scaled(into, shifted(work.bands, j * length), length, work.filtered[j])
    return low, high


@jit
def move(
    given: Inputs, work: Work, spacing: float, half: int, first: int, end: int, t: int, cut: float
) -> tuple[int, int]:
    """Predict the period after t from `filtered`, and return the range of its nodes."""
    count, low, high = unseen_shocks(given, t), 0, 0
    for k in range(max(count, 1)):
        shock, weight = (given.shocks[k], given.weights[k]) if count else (0.0, 1.0)
        if weight >= cut:
            least, most = aim(given, work, spacing, half, first, end, shock)
            low, high = (least, least) if low == high else (low, high)
            for j in range(least, low):
                work.predicted[j] = 0.0
            for j in range(high, most):
                work.predicted[j] = 0.0
            low, high = min(low, least), max(high, most)
            scatter(work, half, first, end, weight)
    return low, high
