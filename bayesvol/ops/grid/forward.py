"""The forward pass, and the search for a grid on which it is exact.

The functions that take `density` return loops with that function compiled into them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba.core.dispatcher import Dispatcher

from bayesvol.ops.elementary import exp, floats, keep, log
from bayesvol.ops.grid import blocks, moves, review
from bayesvol.ops.grid.moves import Floats, Inputs, Work, centre, edge, half_band, move
from bayesvol.ops.grid.review import FURTHEST, MOVE, WINDOW
from bayesvol.ops.grid.vectors import short_exp
from bayesvol.ops.native import Table, jit, spliced

CALLS = (review, blocks)
type Density = Callable[[float, Floats], float]

TOLERANCE = 1e-4  # In the log-likelihood.
# No finer grid is tried beyond these. Work is counted in weights, in all and for each period.
MOST_PASSES, MOST_NODES, MOST_WORK = 16, 15_000_000, (5e8, 5e4)


class Record(NamedTuple):
    """What a pass writes.

    A row of `windows` has a period's first node, the end of its nodes, and its move's half band.
    `laws` holds their predicted and filtered probabilities end to end, as far as it has room.
    """

    terms: Floats
    variances: Floats
    moments: np.ndarray
    windows: np.ndarray
    laws: np.ndarray


@jit
def new_record(steps: int, terms: Floats, variances: Floats, room: int) -> Record:
    windows = np.empty((steps, 3), np.int64)
    return Record(terms, variances, np.empty((steps, 5)), windows, np.empty((2, room)))


@jit
def _describe(
    given: Inputs, work: Work, spacing: float, first: int, end: int, into: Floats
) -> None:
    """Write a row of the moments that `review` reads."""
    origin = 1.0 * ((first + end) // 2)
    aim = centre(given, spacing, origin, 0.0)
    x = xx = y = yy = xy = 0.0
    first, end = moves.whole(first, end)
    for j in range(first, end):
        gap, to = work.node[j] - origin, centre(given, spacing, work.node[j], work.z[j]) - aim
        mass = work.filtered[j]
        x, xx, xy = x + mass * gap, xx + mass * gap * gap, xy + mass * gap * to
        y, yy = y + mass * to, yy + mass * to * to
    into[0], into[2] = (x + origin) * spacing, (y + aim) * spacing
    into[1], into[3] = max(xx - x * x, 0.0) * spacing**2, (yy - y * y) * spacing**2
    into[4] = (xy - x * y) * spacing**2


@jit
def _next_variance(
    given: Inputs, work: Work, spacing: float, first: int, end: int, t: int
) -> float:
    """From the filtered law, so that no tail of the move is lost."""
    total, cut = 0.0, math.exp(-(WINDOW**2) / 2)
    for j in range(first, end):
        grown = exp(given.unit * spacing * centre(given, spacing, work.node[j], work.z[j]))
        total += work.filtered[j] * grown if work.filtered[j] > cut else 0.0
    factor = 0.0 if moves.unseen_shocks(given, t) else 1.0
    for k in range(moves.unseen_shocks(given, t)):
        factor += given.weights[k] * exp(given.unit * given.lean * given.shocks[k])
    return total * factor * math.exp(given.unit**2 / 2)


@jit
def _capped_variance(given: Inputs, work: Work, spacing: float, low: int, high: int) -> float:
    """From the predicted law. With fat tails and a lean, the plain sum has no limit."""
    mean = square = total = 0.0
    for j in range(low, high):
        mean, square = mean + work.predicted[j] * j, square + work.predicted[j] * j * j
    most = mean + given.variances * math.sqrt(max(square - mean * mean, 0.0))
    for j in range(low, high):
        total += work.predicted[j] * exp(given.unit * spacing * min(j, most))
    return total


def _observer(density: Density) -> Dispatcher:
    @jit
    def observe(given: Inputs, work: Work, spacing: float, low: int, high: int, t: int) -> float:
        """Set `z` and `filtered`, and return the period's log density."""
        value, step, total, top = given.values[t], given.unit * spacing / 2, 0.0, 0.0
        if given.seen[t] == 0:
            for j in range(low, high):
                work.z[j], work.filtered[j] = 0.0, work.predicted[j]
                total += work.predicted[j]
        else:
            for j in range(low, high):
                work.z[j] = z = value * work.shrink[j]
                work.size[j] = density(z, given.constants) - step * work.node[j]
            for j in range(low, high):
                size = 0.0 if work.size[j] < -700 else short_exp(work.size[j])
                work.filtered[j] = mass = work.predicted[j] * size
                total += mass
            if not 1e-30 < total < 1e30:
                total, top = 0.0, -np.inf
                for j in range(low, high):
                    work.size[j] += log(work.predicted[j])
                    top = max(top, work.size[j])
                for j in range(low, high):
                    work.filtered[j] = exp(work.size[j] - top)
                    total += work.filtered[j]
        for j in range(low, high):
            work.filtered[j] *= 1 / total
        return top + log(total)

    return observe


def sweeper(density: Density) -> Dispatcher:
    observe = _observer(density)

    @spliced
    def sweep(given: Inputs, work: Work, spacing: float, reach: np.ndarray, record: Record) -> int:
        """One pass over the periods. Returns how many nodes it used, or 0 if it lost all mass."""
        for k in range(half_band(reach[1].max(), spacing) + moves.WIDTH + 1):
            work.bell[k] = work.bell[-k] = spacing * exp(-((spacing * k) ** 2) / 2) / math.tau**0.5
        width = given.spread / spacing
        high = int(min(max(reach[1, 0], reach[0, 0]) * width + 1, edge(given, spacing))) + 1
        (low, high), known, used = moves.whole(-high, high), 0, 0
        usual, banded, asked = half_band(reach[1].min(), spacing), 0, 0
        for j in range(low, high):
            work.predicted[j] = exp(-((j / width) ** 2) / 2) / (width * math.tau**0.5)
        record.variances[0] = exp((given.unit * given.spread) ** 2 / 2)
        for t in range(given.steps):
            while known < max(1 - low, high):
                work.shrink[known] = exp(-given.unit * spacing * known / 2)
                work.node[known], work.node[-known] = known, -known
                work.shrink[-known], known = 1 / work.shrink[known], known + 1
            record.terms[t] = observe(given, work, spacing, low, high, t)
            if not abs(record.terms[t]) < np.inf:
                for later in range(t, given.steps):
                    record.terms[later] = record.variances[later] = np.nan
                return 0
            first, end, cut = low, high, exp(-(reach[0, t] ** 2) / 2)
            while work.filtered[first] < cut:
                first += 1
            while work.filtered[end - 1] < cut:
                end -= 1
            half = half_band(reach[1, min(t + 1, given.steps - 1)], spacing)
            record.windows[t, 0], record.windows[t, 1], record.windows[t, 2] = low, high, half
            if used + high - low <= record.laws.shape[1]:
                for j in range(low, high):
                    record.laws[0, used + j - low] = work.predicted[j]
                    record.laws[1, used + j - low] = work.filtered[j] * (first <= j < end)
            used += high - low
            _describe(given, work, spacing, first, end, floats(record.moments.ctypes.data + 40 * t))
            if t + 1 < given.steps:
                if given.variances == np.inf:
                    record.variances[t + 1] = _next_variance(given, work, spacing, first, end, t)
                if not given.lean and asked < known:
                    asked = 2 * known
                    banded = moves.keep_bands(given, work, spacing, usual, asked)
                if half == usual and max(-first, end) <= banded:
                    low, high = moves.move_by_bands(given, work, half, first, end)
                else:
                    low = high = 0
                    if given.lean and given.seen[t] and half == blocks.HALF:
                        low, high = blocks.move_by_blocks(given, work, spacing, first, end)
                    if low == high:
                        low, high = move(given, work, spacing, half, first, end, t, cut)
                if 0 < given.variances < np.inf:
                    record.variances[t + 1] = _capped_variance(given, work, spacing, low, high)
        return used

    return sweep


def solver(density: Density) -> Dispatcher:
    sweep = sweeper(density)

    @jit
    def first_spacing(given: Inputs) -> float:
        """Under one innovation, and under the width of the density's flank in log variance.

        It moves in steps, so that it has no slope in the parameters.
        """
        peak, c = density(0.0, given.constants), given.constants
        steep = log((peak - density(4.0, c)) / (peak - density(2.0, c))) / math.log(4.0)
        precision = 1 + 4 * (given.unit * (steep if steep > 1 else 1.0)) ** 2
        return 2 ** (-math.ceil(8 * math.log2(precision) + 0.01) / 16) / given.fineness

    @spliced
    def solve(
        given: Inputs, work: Work, record: Record, whole: bool
    ) -> tuple[float, float, Record]:
        """Pass until the grid suffices. Returns its spacing, any doubt of the sum, and the record.

        If that is to be `whole`, one with enough room for the laws takes its place.
        """
        spacing, before, passes = first_spacing(given), np.nan, 0
        reach = np.empty((2, given.steps))
        reach[0], reach[1] = WINDOW + given.fineness - 1, 7.5 * spacing if spacing > 0.87 else MOVE
        reach[1, 0] = WINDOW
        while True:
            used, tried = sweep(given, work, spacing, reach, record), reach.copy()
            passes, total, spent = passes + 1, 0.0, 0.0
            if not used:  # The far tails may hold some mass that survives.
                if before == before or reach.min() == FURTHEST:
                    return spacing, np.inf, record
                reach[:] = FURTHEST
                continue
            for t in range(given.steps):
                total += record.terms[t]
                spent += (record.windows[t, 1] - record.windows[t, 0]) * 2 * record.windows[t, 2]
            short, error = review.review(given, spacing, record.moments, reach)
            more = spent < MOST_WORK[0] + MOST_WORK[1] * given.steps
            more &= passes < MOST_PASSES and used < MOST_NODES
            if short and more and (reach != tried).any():
                continue
            odd = review.widen_odd(record.moments, reach)
            error = abs(total - before) if before == before else np.inf if odd else error
            if more and not short and error >= TOLERANCE:
                before, spacing = total, spacing / 1.4
            elif whole and used > record.laws.shape[1]:
                record = new_record(given.steps, record.terms, record.variances, used)
                reach, passes = tried, passes - 1
            else:
                return spacing, np.inf if short else error, record

    return solve


def kernel(density: Density) -> Dispatcher:
    solve = solver(density)

    @spliced
    def run(table: Table) -> None:
        given, memory = moves.read(table, 10), np.empty(moves.ROWS * moves.ROW)
        record = new_record(given.steps, floats(table[7]), floats(table[8]), 0)
        floats(table[9])[0] = solve(given, moves.rows(memory), record, False)[1]
        keep((memory,))

    return run
