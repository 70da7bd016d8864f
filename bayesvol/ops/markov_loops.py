"""The loops of the hidden Markov Ops. Each takes a kernel's table: addresses, and then lengths."""

import numpy as np
from numba import carray

from bayesvol.ops.elementary import exp, floats, log
from bayesvol.ops.native import Table, jit


@jit
def _chain(table: Table, lengths: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first three inputs of every Op here but `walk`: edges, weights and a (states, time)."""
    count, columns, n, steps = (
        table[lengths],
        table[lengths + 1],
        table[lengths + 2],
        table[lengths + 3],
    )
    ends, edges = floats(table[0]), np.empty((2, count), np.uint32)
    for k in range(count):
        edges[0, k], edges[1, k] = ends[k], ends[count + k]
    return edges, carray(floats(table[1]), (count, columns)), carray(floats(table[2]), (n, steps))


@jit
def forward(table: Table) -> None:
    edges, weights, density = _chain(table, 7)
    (n, steps), varies = density.shape, weights.shape[1] > 1
    start, loglik = floats(table[3]), floats(table[4])
    predicted, ratio = carray(floats(table[5]), (n, steps)), carray(floats(table[6]), (n, steps))
    ahead, now = np.empty(n), np.empty(n)
    for t in range(steps):
        for i in range(n):
            ahead[i] = 0.0 if t else start[i]
        for k in range(edges.shape[1] if t else 0):
            ahead[edges[1, k]] += now[edges[0, k]] * weights[k, t * varies]
        top, total = -np.inf, 0.0
        for i in range(n):
            top = density[i, t] if (ahead[i] > 0) & (density[i, t] > top) else top
        for i in range(n):
            gap = density[i, t] - top
            now[i] = exp(200.0 if gap > 200 else gap)  # Only an impossible state is above the top.
            total += ahead[i] * now[i]
        loglik[t], total = top + log(total), 1 / total
        for i in range(n):
            predicted[i, t], ratio[i, t] = ahead[i], now[i] * total
            now[i] *= ahead[i] * total


@jit
def backward(table: Table, steered: bool) -> None:
    out = 6 if steered else 5  # The inputs then end with the predicted probabilities' cotangent.
    edges, weights, predicted = _chain(table, out + 3)
    (n, steps), varies = predicted.shape, weights.shape[1] > 1
    ratio, given = carray(floats(table[3]), (n, steps)), floats(table[4])
    on_weights, pushed = carray(floats(table[out]), weights.shape), floats(table[5])
    on_density, on_ahead = carray(floats(table[out + 1]), (n, steps)), floats(table[out + 2])
    on_now, now = np.zeros(n), np.empty(n)
    for k in range(weights.size):
        floats(table[out])[k] = 0.0
    for t in range(steps - 1, -1, -1):
        common = given[t]
        for i in range(n):
            common -= on_now[i] * predicted[i, t] * ratio[i, t]
        for i in range(n):
            on_ahead[i] = (on_now[i] + common) * ratio[i, t]
            on_density[i, t], on_now[i] = on_ahead[i] * predicted[i, t], 0.0
            now[i] = predicted[i, max(t - 1, 0)] * ratio[i, max(t - 1, 0)]
        for i in range(n if steered else 0):
            on_ahead[i] += pushed[i * steps + t]
        for k in range(edges.shape[1] if t else 0):
            on_weights[k, t * varies] += on_ahead[edges[1, k]] * now[edges[0, k]]
            on_now[edges[0, k]] += on_ahead[edges[1, k]] * weights[k, t * varies]


@jit
def viterbi(table: Table) -> None:
    edges, weights, density = _chain(table, 5)
    (n, steps), varies = density.shape, weights.shape[1] > 1
    start, path = floats(table[3]), floats(table[4])
    came, best, ahead, state = np.zeros((steps, n), np.int32), np.empty(n), np.empty(n), 0
    for t in range(steps):
        for i in range(n):
            ahead[i] = -np.inf if t else log(start[i])
        for k in range(edges.shape[1] if t else 0):
            value = best[edges[0, k]] + log(weights[k, t * varies])
            if value > ahead[edges[1, k]]:
                ahead[edges[1, k]], came[t, edges[1, k]] = value, edges[0, k]
        for i in range(n):
            best[i] = ahead[i] + density[i, t]
    for i in range(n):
        state = i if best[i] > best[state] else state
    for t in range(steps - 1, -1, -1):
        path[t], state = state, came[t, state]


@jit
def retrace(table: Table) -> None:
    edges, weights, filtered = _chain(table, 5)
    (n, steps), varies = filtered.shape, weights.shape[1] > 1
    shape, chance, state = (table[9], steps), np.empty(n), 0
    uniform, paths = carray(floats(table[3]), shape), carray(floats(table[4]), shape)
    for path in range(shape[0]):
        for t in range(steps - 1, -1, -1):
            last, total = t == steps - 1, 0.0
            for i in range(n):
                chance[i] = filtered[i, t] if last else 0.0
            for k in range(0 if last else edges.shape[1]):
                if edges[1, k] == state:
                    chance[edges[0, k]] = filtered[edges[0, k], t] * weights[k, (t + 1) * varies]
            for i in range(n):
                total += chance[i]
            total *= uniform[path, t]
            for i in range(n):
                if chance[i] > 0 and total >= 0:
                    state, total = i, total - chance[i]
            paths[path, t] = state


@jit
def walk(table: Table) -> None:
    n, draws, columns, count, steps = table[4], table[5], table[6], table[7], table[8]
    matrix, first = carray(floats(table[0]), (n, n, draws, columns)), floats(table[1])
    uniform, paths = (
        carray(floats(table[2]), (count, steps)),
        carray(floats(table[3]), (count, steps)),
    )
    for path in range(count):
        state = int(first[path])
        for t in range(steps):
            left, origin = uniform[path, t], state
            for j in range(n):
                chance = matrix[origin, j, path % draws, t * (columns > 1)]
                if chance > 0 and left >= 0:
                    state, left = j, left - chance
            paths[path, t] = state
