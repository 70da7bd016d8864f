"""A graph ready to be run on arrays of any length."""

import ctypes
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache, partial, singledispatch

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort

from bayesvol.aliases import Tensor
from bayesvol.ops import native
from bayesvol.ops.tape import loops
from bayesvol.ops.tape.linker import Linked
from bayesvol.ops.tape.recorder import Recorder, Value, new

IDLE_BYTES = 100_000_000  # The most memory that one thread's idle tapes may hold.
IDLE_TAPES = 1000
FEW_ROWS, ROWS_AT_ONCE = 8, 256  # An interrupt waits for the second.


class Tape:
    """Calls and buffers for one set of input shapes. Not to be shared between threads.

    Write into `inputs`, call `run`, and read `outputs`, which the next run overwrites.
    """

    def __init__(self, program: "Program", shapes: Sequence[tuple[int, ...]]) -> None:
        recorder = Recorder()
        inputs = [new(shape) for shape in shapes]
        values = dict(zip(program.inputs.values(), inputs, strict=True))

        def value(variable: Variable) -> Value:
            return Value(variable.data) if isinstance(variable, Constant) else values[variable]

        for node, arguments in program.nodes:
            results = recorder.record(node, [value(argument) for argument in arguments])
            values.update(zip(node.outputs, results, strict=True))
        outputs = [value(variable) for variable in program.outputs]
        self._linked = Linked(recorder.calls, inputs, outputs)
        self.nbytes, self.calls = self._linked.nbytes, self._linked.table
        self.inputs = {name: v.array for name, v in zip(program.inputs, inputs, strict=True)}
        self.outputs = [np.asarray(output.array) for output in outputs]
        runner = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(native.compiled(loops.RUN).address)
        self.run: Callable[[], None] = partial(runner, self.calls)
        self.run.memory = self._linked  # type: ignore[attr-defined]

    def load(self, arrays: Mapping[str, ArrayLike]) -> "Tape":
        """Copy each input from the array of its name."""
        for name, buffer in self.inputs.items():
            buffer[...] = arrays[name]
        return self

    def sweep(self, name: str, rows: np.ndarray) -> Iterator[list[np.ndarray]]:
        """Run with each row as the input of that name, and yield the outputs."""
        buffer = self.inputs.get(name, np.empty(rows.shape[1:]))
        for row in rows:
            buffer[...] = row
            self.run()
            yield self.outputs

    def gather(self, name: str, rows: np.ndarray) -> list[np.ndarray]:
        """What `sweep` yields, with a first axis of rows, and with few returns to Python."""
        found = [np.empty((len(rows), *each.shape)) for each in self.outputs]
        plain = all(each.flags.c_contiguous and each.dtype == float for each in self.outputs)
        if len(rows) < FEW_ROWS or name not in self.inputs or not plain:
            for i, outputs in enumerate(self.sweep(name, rows)):
                for whole, output in zip(found, outputs, strict=True):
                    whole[i] = output
            return found
        buffer, kernel = self.inputs[name], native.compiled(loops.EACH_ROW).ctypes
        rows = np.ascontiguousarray(rows, float).reshape(len(rows), buffer.size)
        for first in range(0, len(rows), ROWS_AT_ONCE):
            part = rows[first : first + ROWS_AT_ONCE]
            table = [len(part), native.compiled(loops.RUN).address, self.calls]
            table += [native.address(buffer), buffer.size, native.address(part), len(found)]
            for whole, output in zip(found, self.outputs, strict=True):
                table += [native.address(output), output.size, native.address(whole[first:])]
            kernel(np.array(table, np.int64).ctypes.data_as(kernel.argtypes[0]))
        return found

    def function(self, name: str) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """A tape whose outputs are a value and its gradient, as a function of one input."""
        buffer, run, (value, gradient) = self.inputs[name], self.run, self.outputs

        def function(point: np.ndarray) -> tuple[float, np.ndarray]:
            buffer[...] = point
            run()
            return float(value), gradient.copy()

        return function


class _Idle(threading.local):
    """This thread's tapes, least recently used first."""

    def __init__(self) -> None:
        self.tapes: OrderedDict[Hashable, Tape] = OrderedDict()

    def add(self, key: Hashable, tape: Tape) -> None:
        self.tapes[key] = tape
        held = sum(tape.nbytes for tape in self.tapes.values())
        while held > IDLE_BYTES or len(self.tapes) > IDLE_TAPES:
            held -= self.tapes.popitem(last=False)[1].nbytes


_idle = _Idle()


class Program:
    """A graph from named inputs to outputs, with repeated work merged and unused inputs dropped.

    An input may be any variable of the graph: what lies above it is cut off.
    """

    def __init__(self, inputs: Mapping[str, Variable], outputs: Sequence[Tensor]) -> None:
        outputs = [pt.as_tensor(output) for output in outputs]
        first: dict[Hashable, Apply | Constant] = {}
        same: dict[Variable, Variable] = {}
        self.nodes: list[tuple[Apply, list[Variable]]] = []

        def canonical(variable: Variable) -> Variable:
            if isinstance(variable, Constant) and getattr(variable, "ndim", None) == 0:
                return first.setdefault((variable.type, variable.data.tobytes()), variable)
            return same.get(variable, variable)

        for node in toposort(outputs, blockers=inputs.values()):
            for variable in (*node.inputs, *node.outputs):  # Stack traces outweigh the graph.
                vars(variable.tag).pop("trace", None)
            arguments = [canonical(variable) for variable in node.inputs]
            twin = first.setdefault((node.op, *arguments), node)
            if twin is node:
                self.nodes.append((node, arguments))
            same.update(zip(node.outputs, twin.outputs, strict=True))
        self.outputs = [canonical(output) for output in outputs]
        used = {*self.outputs, *(v for _, arguments in self.nodes for v in arguments)}
        self.inputs = {name: variable for name, variable in inputs.items() if variable in used}

    def tape(self, arrays: Mapping[str, ArrayLike], private: bool = False) -> Tape:
        """A tape loaded with the arrays. Unless `private`, later calls may hand it out again."""
        shapes = tuple(np.shape(arrays[name]) for name in self.inputs)
        if private:
            return Tape(self, shapes).load(arrays)
        key = (self, shapes)
        if (tape := _idle.tapes.get(key)) is None:
            _idle.add(key, tape := Tape(self, shapes))
        else:
            _idle.tapes.move_to_end(key)
        return tape.load(arrays)

    def __call__(self, arrays: Mapping[str, ArrayLike]) -> list[np.ndarray]:
        """Run once, and return copies of the outputs."""
        tape = self.tape(arrays)
        tape.run()
        return [np.array(output, dtype=float) for output in tape.outputs]


class Values(dict[str, Tensor]):
    """Named tensors or arrays that also read as attributes: `p.alpha`."""

    def __getattr__(self, name: str) -> Tensor:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


@singledispatch
def hidden_state(option: object) -> Hashable:
    """Whatever decides an option's graph that its equality does not see. A class registers it."""
    return ()


@lru_cache(maxsize=512)
def _traced(
    function: Callable[..., Tensor],
    options: tuple[Hashable, ...],
    ranks: tuple[tuple[str, int], ...],
    states: tuple[Hashable, ...],
) -> tuple[Program, list[str] | None]:
    inputs = Values({name: pt.tensor(shape=(None,) * n, dtype="float64") for name, n in ranks})
    result = function(*options, Values(inputs))
    if isinstance(result, Mapping):
        return Program(inputs, list(result.values())), list(result)
    return Program(inputs, [result]), None


def evaluate(function: Callable[..., Tensor], *options: Hashable, **arrays: ArrayLike) -> Tensor:
    """Compute `function(*options, values)`, written in PyTensor, on NumPy arrays.

    The function returns a tensor or a dict of them, which gives an array or `Values` of arrays.
    Its graph is built once for each set of options, their `hidden_state` and the ranks, so it must
    depend on nothing else.
    """
    ranks = tuple([(name, np.ndim(array)) for name, array in arrays.items()])
    program, names = _traced(function, options, ranks, tuple(map(hidden_state, options)))
    results = program(arrays)
    return results[0] if names is None else Values(zip(names, results, strict=True))
