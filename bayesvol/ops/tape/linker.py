"""Turn recorded calls into the tables that the kernels read."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bayesvol.ops import native
from bayesvol.ops.tape import loops
from bayesvol.ops.tape.recorder import Call, Value


def _needed(calls: Sequence[Call], outputs: Sequence[Value]) -> tuple[list[Call], dict[int, int]]:
    """The calls that the outputs need, and for each buffer the calls left after its last use."""
    left = {id(value.buffer): -1 for value in outputs}
    kept: list[Call] = []
    for call in reversed(calls):
        if any(id(value.buffer) in left for value in call.written):
            for value in call.operands:
                if value.buffer is not None:
                    left.setdefault(id(value.buffer), len(kept))
            kept.append(call)
    return kept[::-1], left


def _axes(operands: Sequence[Value]) -> list[tuple[int, list[int]]]:
    """The (length, strides in bytes) of a strided call's loops, innermost first."""
    shape = np.broadcast_shapes(*(value.array.shape for value in operands))
    axes: list[tuple[int, list[int]]] = []
    for back, length in enumerate(reversed(shape), start=1):
        if length == 1:
            continue
        arrays = [value.array for value in operands]
        strides = [a.strides[-back] if a.ndim >= back and a.shape[-back] > 1 else 0 for a in arrays]
        if axes and strides == [axes[-1][0] * stride for stride in axes[-1][1]]:
            axes[-1] = (axes[-1][0] * length, axes[-1][1])
        else:
            axes.append((length, strides))
    # The innermost loop should be long, and among long ones step through the least memory.
    axes.sort(key=lambda axis: (-min(axis[0], 16), sum(map(abs, axis[1]))))
    return axes or [(1, [0] * len(operands))]


class Linked:
    """The tables of a tape, and the memory that they point into.

    A buffer whose last reader has run is handed to the next value of its size, which keeps the
    working set inside the processor's cache.
    """

    def __init__(
        self, calls: Sequence[Call], inputs: Sequence[Value], outputs: Sequence[Value]
    ) -> None:
        calls, left = _needed(calls, outputs)
        pinned = {id(v.buffer): v.buffer for v in (*inputs, *outputs) if v.buffer is not None}
        storage = dict(pinned)
        free: dict[int, list[np.ndarray]] = defaultdict(list)
        self.memory: list[object] = []
        entries = [len(calls)]
        for position, call in enumerate(calls):
            addresses, finished = [], set()
            for array, buffer in call.operands:
                if buffer is None:
                    self.memory.append(array)
                    addresses.append(native.address(array))
                    continue
                key = id(buffer)
                if key not in storage:
                    storage[key] = free[buffer.size].pop() if free[buffer.size] else buffer
                offset = native.address(array) - native.address(buffer)
                addresses.append(native.address(storage[key]) + offset)
                if left[key] == len(calls) - 1 - position and key not in pinned:
                    finished.add(key)
            for key in finished:
                free[storage[key].size].append(storage[key])
            entries += self._tables(call, addresses)
        self.memory += [*storage.values(), *(call.kernel for call in calls)]
        self.table = self._store(entries)
        arrays = {id(item): item for item in self.memory if isinstance(item, np.ndarray)}
        self.nbytes = sum(array.nbytes for array in arrays.values())

    def _store(self, entries: Sequence[int]) -> int:
        table = np.array(entries, dtype=np.int64)
        self.memory.append(table)
        return native.address(table)

    def _tables(self, call: Call, addresses: list[int]) -> list[int]:
        """Store a call's tables, and return the addresses of the kernel to call and its table."""
        if call.counts is not None:
            return [call.kernel.address, self._store(addresses + call.counts)]
        (length, strides), *outer = _axes(call.operands)
        table = self._store([length, *addresses, *(stride // 8 for stride in strides)])
        entry = [call.kernel.address, table]
        repeat = native.compiled(loops.REPEAT).address
        for length, strides in outer:
            entry = [repeat, self._store([length, *entry, table + 8, len(addresses), *strides])]
        return entry
