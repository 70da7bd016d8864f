"""The forward pass's exact pullback. With a cotangent of ones it is also the smoother."""

from collections.abc import Callable

import numpy as np
from numba.core.dispatcher import Dispatcher

from bayesvol.ops.elementary import floats, keep
from bayesvol.ops.grid import forward, moves
from bayesvol.ops.grid.forward import Density
from bayesvol.ops.grid.moves import Floats, Inputs, Work, shifted
from bayesvol.ops.grid.vectors import sum_geometric
from bayesvol.ops.native import Table, jit, spliced

CALLS = (forward,)
type Slope = Callable[[float, Floats, float, Floats], float]

USUAL_NODES = 128  # In a period.


@jit
def _gather(
    given: Inputs,
    work: Work,
    spacing: float,
    half: int,
    first: int,
    end: int,
    shock: float,
    later: tuple[int, int],
    found: np.ndarray,
) -> None:
    """The cotangent in `predicted`, summed along each node's move, and its slope in the centre."""
    least, most = moves.aim(given, work, spacing, half, first, end, shock)
    for j in range(least, later[0]):
        work.predicted[j] = 0.0
    for j in range(later[1], most):
        work.predicted[j] = 0.0
    for j in range(first, end):
        at, bell, length = moves.band(work, half, j)
        row = shifted(work.predicted, at)
        total, moment = sum_geometric(row, bell, length, work.size[j], work.ratio[j])
        part = moves.centre(given, spacing, j, work.z[j] + shock) - at
        found[0, j - first] = total = total if work.size[j] else 0.0
        found[1, j - first] = spacing * (moment - part * total) if total else 0.0


def kernel(density: Density, slope: Slope) -> Dispatcher:
    """`slope` gives the density's derivative in z, and sums up those in its constants."""
    solve = forward.solver(density)

    @spliced
    def run(table: Table) -> None:
        given, memory = moves.read(table, 18), np.empty(moves.ROWS * moves.ROW)
        work, cotangent, room = moves.rows(memory), floats(table[7]), table[21]
        on_values, on_chain = floats(table[9]), floats(table[10])
        on_weights, on_constants = floats(table[11]), floats(table[12])
        firsts, counts = floats(table[14]), floats(table[15])
        record = forward.new_record(given.steps, firsts, counts, USUAL_NODES * given.steps)
        spacing, _, record = solve(given, work, record, True)
        start = 0.0 if abs(record.terms[given.steps - 1]) < np.inf else np.nan
        for row, n in (
            (on_values, given.steps),
            (on_chain, 4),
            (on_weights, given.nodes),
            (on_constants, table[20]),
        ):
            for i in range(n):
                row[i] = start
        floats(table[13])[0], used, widest = spacing + start, 0, 0
        for t in range(0 if start else given.steps):
            firsts[t], n = record.windows[t, 0], record.windows[t, 1] - record.windows[t, 0]
            counts[t], used, widest = n, used + n, max(widest, n)
        found, sums = np.empty((2, widest)), np.empty((2, widest))
        shown, later = used <= room, (0, 0)
        on_phi = on_unit = on_lean = on_spread = 0.0
        pulled = False  # Whether any later period has a cotangent.
        for t in range(-1 if start else given.steps - 1, -1, -1):
            low, high, half = record.windows[t, 0], record.windows[t, 1], record.windows[t, 2]
            used -= high - low
            predicted = shifted(floats(record.laws.ctypes.data), used - low)
            filtered, first, end = shifted(predicted, record.laws.shape[1]), low, high
            while not filtered[first]:
                first += 1
            while not filtered[end - 1]:
                end -= 1
            for j in range(first, end):
                work.z[j] = given.values[t] * work.shrink[j] if given.seen[t] else 0.0
                sums[0, j - first] = sums[1, j - first] = 0.0
            count, common = moves.unseen_shocks(given, t), cotangent[t]
            for k in range(max(count, 1) if pulled else 0):
                shock, weight = (given.shocks[k], given.weights[k]) if count else (0.0, 1.0)
                _gather(given, work, spacing, half, first, end, shock, later, found)
                on_weight = 0.0
                for j in range(first, end):
                    on_centre = weight * filtered[j] * found[1, j - first]
                    sums[0, j - first] += weight * found[0, j - first]
                    sums[1, j - first] += on_centre
                    on_weight += filtered[j] * found[0, j - first]
                    on_phi += on_centre * spacing * j
                    on_lean += on_centre * (work.z[j] + shock)
                common -= weight * on_weight
                on_weights[k] += on_weight if count else 0.0
            for j in range(low, high):
                on_log = filtered[j] * (sums[0, j - first] + common) if first <= j < end else 0.0
                work.predicted[j] = on_log / predicted[j] if on_log else 0.0
                if shown:
                    floats(table[16])[used + j - low] = predicted[j]
                    floats(table[17])[used + j - low] = on_log
                if not t:
                    on_spread += on_log * ((spacing * j / given.spread) ** 2 - 1) / given.spread
                if on_log and given.seen[t]:
                    on_z = on_log * slope(work.z[j], given.constants, on_log, on_constants)
                    on_z += given.lean * sums[1, j - first]
                    on_values[t] += on_z * work.shrink[j]
                    on_unit -= spacing * j / 2 * (on_log + on_z * work.z[j])
            later, pulled = (low, high), pulled or cotangent[t] != 0
        for i, total in enumerate((on_phi, on_unit, on_lean, on_spread)):
            on_chain[i] += total
        keep((memory, record.laws))

    return run
