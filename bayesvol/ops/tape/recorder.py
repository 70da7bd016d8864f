"""Record the kernel calls that compute a graph for given input shapes.

Each variable is a NumPy view of a buffer, so slicing, transposing and broadcasting happen here
once and cost nothing when the tape runs. So does all arithmetic on shapes and constants.
"""

import ctypes
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import reduce
from types import EllipsisType
from typing import NamedTuple

import numpy as np
from numba.core.ccallback import CFunc
from pytensor.graph.basic import Apply
from pytensor.tensor.subtensor import indices_from_subtensor

from bayesvol.aliases import Tensor
from bayesvol.ops import native
from bayesvol.ops.expressions import FORMULAS, VARIADIC, scalar_name
from bayesvol.ops.kernel import KernelOp
from bayesvol.ops.tape import loops


class Value(NamedTuple):
    """A view, and the buffer that it looks into. A constant has no buffer."""

    array: np.ndarray
    buffer: np.ndarray | None = None

    def view(self, change: Callable[[np.ndarray], np.ndarray]) -> "Value":
        return Value(change(np.asarray(self.array)), self.buffer)


class _Callback:
    """A Python function with an address, so that a tape can call it as it does a kernel."""

    def __init__(self, function: Callable[[Sequence[int]], None]) -> None:
        self.pointer = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_int64))(function)
        self.address = ctypes.c_size_t.from_buffer(self.pointer).value


class Call(NamedTuple):
    """One kernel call. `counts` is None for a strided kernel, else it follows the addresses."""

    kernel: CFunc | _Callback
    operands: list[Value]
    written: list[Value]
    counts: list[int] | None = None


def new(shape: Sequence[int]) -> Value:
    """A fresh buffer."""
    buffer = np.empty(shape)
    return Value(buffer, buffer)


def _floats(value: Value) -> Value:
    return value if value.buffer is not None else Value(np.asarray(value.array, dtype=float))


def _spread(value: Value, shape: Sequence[int]) -> Value:
    same = np.shape(value.array) == tuple(shape)
    return value if same else value.view(lambda array: np.broadcast_to(array, shape))


def _trial(shape: tuple[int, ...]) -> np.ndarray:
    """An input to learn an Op's output shapes from: positive, and positive definite if square."""
    square = len(shape) > 1 and shape[-1] == shape[-2]
    return np.ones(shape) + np.eye(shape[-1]) if square else np.ones(shape)


def _perform(node: Apply, arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
    cells: list[list[Tensor]] = [[None] for _ in node.outputs]
    node.op.perform(node, list(arrays), cells)
    return [cell[0] for cell in cells]


class Recorder:
    """Turns nodes into `calls`. A method named after an Op's class records that Op."""

    def __init__(self) -> None:
        self.calls: list[Call] = []

    def record(self, node: Apply, inputs: list[Value]) -> list[Value]:
        """Record one node and return its outputs."""
        names = [kind.__name__ for kind in type(node.op).__mro__]
        if names[0] in ("Shape", "Shape_i"):
            inputs = [Value(inputs[0].array)]
        if all(value.buffer is None for value in inputs) and not isinstance(node.op, KernelOp):
            with np.errstate(all="ignore"):
                return [Value(array) for array in _perform(node, [v.array for v in inputs])]
        for name in names:
            if hasattr(self, name) and (result := getattr(self, name)(node, *inputs)) is not None:
                return result if isinstance(result, list) else [result]
        return self.through_python(node, inputs)

    def strided(self, source: str, target: Value, *inputs: Value) -> Value:
        operands = [target, *map(_floats, inputs)]
        self.calls.append(Call(native.compiled(source), operands, [target]))
        return target

    def copy(self, source: Value, target: Value | None = None) -> Value:
        target = new(np.shape(source.array)) if target is None else target
        return self.strided(loops.elementwise("Identity", 1), target, source)

    def contiguous(self, value: Value) -> Value:
        if value.buffer is None:
            return Value(np.asarray(value.array, dtype=float, order="C"))
        return value if value.array.flags.c_contiguous else self.copy(value)

    def apply(self, name: str, *inputs: Value) -> Value:
        shape = np.broadcast_shapes(*(np.shape(value.array) for value in inputs))
        if name in ("Add", "Mul"):
            for one, other in (inputs, inputs[::-1]):
                if one.buffer is None and np.all(one.array == (name == "Mul")):
                    return _spread(other, shape)
        if name in ("Identity", "Second"):
            return _spread(inputs[-1], shape)
        return self.strided(loops.elementwise(name, len(inputs)), new(shape), *inputs)

    def indexed(self, source: str, target: Value, values: Value, positions: np.ndarray) -> Value:
        at = Value(np.ascontiguousarray(positions, dtype=np.int64))
        operands = [target, self.contiguous(values), at]
        self.calls.append(Call(native.compiled(source), operands, [target], [at.array.size]))
        return target

    def through_python(self, node: Apply, inputs: list[Value]) -> list[Value]:
        """Call back into the Op's `perform`. Slow, but it lets any prior's density run."""
        live = [self.contiguous(value) for value in inputs if value.buffer is not None]

        def perform(arrays: list[np.ndarray]) -> list[np.ndarray]:
            rest = iter(arrays)
            pairs = zip(inputs, node.inputs, strict=True)
            given = [v.array if v.buffer is None else next(rest).astype(x.dtype) for v, x in pairs]
            with np.errstate(all="ignore"):
                return _perform(node, given)

        outputs = [new(np.shape(a)) for a in perform([_trial(v.array.shape) for v in live])]
        shapes = [value.array.shape for value in live + outputs]

        def kernel(table: Sequence[int]) -> None:
            pointers = [
                ctypes.cast(table[i], ctypes.POINTER(ctypes.c_double)) for i in range(len(shapes))
            ]
            arrays = [
                np.ctypeslib.as_array(p, (*s, 1))[..., 0]
                for p, s in zip(pointers, shapes, strict=True)
            ]
            # No exception can cross the compiled caller, so a failure must leave NaN behind.
            for target in arrays[len(live) :]:
                target[...] = np.nan
            with suppress(np.linalg.LinAlgError):
                for target, result in zip(arrays[len(live) :], perform(arrays), strict=True):
                    target[...] = result

        self.calls.append(Call(_Callback(kernel), live + outputs, outputs, []))
        return outputs

    def KernelOp(self, node: Apply, *inputs: Value) -> list[Value]:
        operands = [self.contiguous(value) for value in inputs]
        arrays = [value.array for value in operands]
        outputs = [new(shape) for shape in node.op.output_shapes([a.shape for a in arrays])]
        counts = node.op.counts(arrays)
        self.calls.append(Call(node.op.kernel(), operands + outputs, outputs, counts))
        return outputs

    def Elemwise(self, node: Apply, *inputs: Value) -> Value | None:
        name = scalar_name(node)
        if name == "Cast" and node.inputs[0].dtype == "bool":
            return inputs[0]
        if name in VARIADIC:
            return reduce(lambda a, b: self.apply(name, a, b), inputs)
        return self.apply(name, *inputs) if name in FORMULAS else None

    def CAReduce(self, node: Apply, x: Value) -> Value | None:
        name = scalar_name(node)
        if name not in VARIADIC:
            return None
        axes = tuple(range(x.array.ndim)) if node.op.axis is None else node.op.axis
        total = new([1 if axis in axes else n for axis, n in enumerate(x.array.shape)])
        if total.array.shape == x.array.shape:
            total = x
        else:
            neutral = {"Mul": 1.0, "AND": 1.0, "Maximum": -np.inf, "Minimum": np.inf}.get(name, 0.0)
            self.strided(loops.accumulate(name), self.copy(Value(np.array(neutral)), total), x)
        return total.view(lambda array: array.squeeze(axes))

    def Dot(self, node: Apply, a: Value, b: Value) -> Value:
        a, b = a.view(lambda x: x[..., None]), b.view(lambda x: x[..., None, :, :])
        shape = np.broadcast_shapes(a.array.shape, b.array.shape)
        total = self.copy(Value(np.array(0.0)), new((*shape[:-2], 1, shape[-1])))
        return self.strided(loops.MULTIPLY_ADD, total, a, b).view(lambda x: x[..., 0, :])

    def Blockwise(self, node: Apply, *inputs: Value) -> Value | None:
        return self.Dot(node, *inputs) if type(node.op.core_op).__name__ == "Dot" else None

    def DimShuffle(self, node: Apply, x: Value) -> Value:
        op, order = node.op, [*node.op.shuffle, *node.op.drop]
        kept: tuple[EllipsisType | int, ...] = (..., *[0] * len(op.drop))
        return x.view(lambda a: np.expand_dims(a.transpose(order)[kept], tuple(op.augment)))

    def SpecifyShape(self, node: Apply, x: Value, *ignored: Value) -> Value:
        return x

    # A prior's hyperparameters are checked when it is made, so its checks are skipped here.
    CheckAndRaise = ViewOp = ScalarFromTensor = TensorFromScalar = SpecifyShape

    def Alloc(self, node: Apply, x: Value, *shape: Value) -> Value:
        return _spread(x, [int(n.array) for n in shape])

    def Reshape(self, node: Apply, x: Value, shape: Value) -> Value:
        return self.contiguous(x).view(lambda array: array.reshape(shape.array))

    def Join(self, node: Apply, *parts: Value) -> Value:
        axis = node.op.axis
        shape = list(parts[0].array.shape)
        ends = np.cumsum([part.array.shape[axis] for part in parts])
        shape[axis] = ends[-1]
        joined = new(shape)
        for part, room in zip(parts, np.split(joined.array, ends[:-1], axis), strict=True):
            self.copy(part, Value(room, joined.buffer))
        return joined

    def Split(self, node: Apply, x: Value, sizes: Value) -> list[Value]:
        parts = np.split(x.array, np.cumsum(sizes.array)[:-1], node.op.axis)
        return [Value(part, x.buffer) for part in parts]

    def MakeVector(self, node: Apply, *parts: Value) -> Value:
        vector = new([len(parts)])
        for i, part in enumerate(parts):
            self.copy(part, Value(vector.array[i, ...], vector.buffer))
        return vector

    def _index(self, node: Apply, indices: Sequence[Value]) -> tuple[slice | np.ndarray, ...]:
        if any(index.buffer is not None for index in indices):
            raise NotImplementedError(f"The indices of {node.op} must be constants.")
        return indices_from_subtensor([index.array for index in indices], node.op.idx_list)

    def Subtensor(self, node: Apply, x: Value, *indices: Value) -> Value:
        index = [i if isinstance(i, slice) else int(i) for i in self._index(node, indices)]
        return x.view(lambda array: array[(*index, ...)])

    def IncSubtensor(self, node: Apply, x: Value, y: Value, *indices: Value) -> Value:
        result = self.copy(x)
        part = self.Subtensor(node, result, *indices)
        if node.op.set_instead_of_inc:
            self.copy(y, part)
        else:
            self.strided(loops.accumulate("Add"), part, y)
        return result

    def _positions(self, node: Apply, x: Value, indices: Sequence[Value]) -> np.ndarray:
        return np.arange(x.array.size).reshape(x.array.shape)[self._index(node, indices)]

    def AdvancedSubtensor(self, node: Apply, x: Value, *indices: Value) -> Value:
        at = self._positions(node, x, indices)
        return self.indexed(loops.GATHER, new(at.shape), x, at)

    def AdvancedIncSubtensor(self, node: Apply, x: Value, y: Value, *indices: Value) -> Value:
        at = self._positions(node, x, indices)
        if node.op.ignore_duplicates and not node.op.set_instead_of_inc:
            sums = self.apply("Add", self.indexed(loops.GATHER, new(at.shape), x, at), y)
            return self.indexed(loops.SCATTER, self.copy(x), sums, at)
        source = loops.SCATTER if node.op.set_instead_of_inc else loops.SCATTER_ADD
        return self.indexed(source, self.copy(x), _spread(y, at.shape), at)
