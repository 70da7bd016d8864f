"""The base of every Op here: one compiled kernel that serves each way of running a graph."""

import importlib
import math
from collections.abc import Sequence
from types import ModuleType

import numba
import numpy as np
import pytensor.tensor as pt
from numba.core.ccallback import CFunc
from numba.core.dispatcher import Dispatcher
from pytensor.compile.mode import optdb
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import graph_rewriter
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from bayesvol.aliases import Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops import native

Axis = tuple[int, int]  # (which input, which of its axes)
type Groups = tuple[tuple[Axis, ...], ...]
type Pairs = tuple[tuple[Axis, Axis], ...]
MISMATCH = (
    "The arrays of a recursion differ in their lengths. Give them the same lanes and periods."
)


class KernelOp(Op):
    """An Op on contiguous float64 arrays, computed by the kernel in `source`.

    The kernel's table holds the inputs' addresses, the outputs' addresses, and then one integer
    for each entry of `sizes`.

    Attributes
    ----------
    shapes
        For each output, the input axes whose lengths make its shape.
    sizes
        Groups of input axes. The kernel is given the product of each group's lengths.
    matched
        Pairs of input axes that must be equally long, since a kernel checks no bounds.
    """

    __props__ = ("source", "shapes", "sizes")
    source: str
    shapes: Groups
    sizes: Groups
    matched: Pairs = ()

    @property
    def library(self) -> ModuleType | None:
        """The module whose loops the kernel calls, if any."""
        return None

    def __str__(self) -> str:
        return type(self).__name__

    def make_node(self, *inputs: Tensor) -> Apply:
        tensors = [pt.as_tensor(value).astype("float64") for value in inputs]
        static = self.output_shapes([tensor.type.shape for tensor in tensors])
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=shape) for shape in static])

    def output_shapes[Length](self, shapes: Sequence[Sequence[Length]]) -> list[tuple[Length, ...]]:
        """The outputs' shapes, given the inputs'."""
        return [tuple(shapes[i][axis] for i, axis in axes) for axes in self.shapes]

    def infer_shape(
        self, node: Apply, shapes: Sequence[Sequence[Variable]]
    ) -> list[tuple[Variable, ...]]:
        return self.output_shapes(shapes)

    def counts(self, inputs: Sequence[np.ndarray]) -> list[int]:
        """The integers that follow the addresses in the kernel's table."""
        if any(inputs[i].shape[a] != inputs[j].shape[b] for (i, a), (j, b) in self.matched):
            raise BayesvolError(f"{MISMATCH} Their shapes are {[x.shape for x in inputs]}.")
        return [math.prod(inputs[i].shape[axis] for i, axis in axes) for axes in self.sizes]

    def kernel(self) -> CFunc:
        """The compiled kernel."""
        return native.compiled(self.source, self.library)

    def perform(
        self,
        node: Apply,
        inputs: Sequence[np.ndarray],
        output_storage: list[list[np.ndarray | None]],
    ) -> None:
        arrays = [np.asarray(value, dtype=float, order="C") for value in inputs]
        outputs = [np.empty(shape) for shape in self.output_shapes([a.shape for a in arrays])]
        entries = [*map(native.address, arrays + outputs), *self.counts(arrays)]
        kernel = self.kernel().ctypes
        kernel(np.array(entries, dtype=np.int64).ctypes.data_as(kernel.argtypes[0]))
        for cell, output in zip(output_storage, outputs, strict=True):
            cell[0] = output


@graph_rewriter
def _offer_to_jax(fgraph: FunctionGraph) -> None:
    """This changes nothing. It runs before a graph goes to JAX, so JAX loads no sooner."""
    importlib.import_module("bayesvol.ops.jax_forms")


optdb.register(
    "bayesvol_jax_forms",
    _offer_to_jax,
    "jax",
    use_db_name_as_tag=False,
    position=0,
    overwrite_existing=True,
)


@register_funcify_and_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **kwargs: object) -> tuple[Dispatcher, str]:
    """Wrap the kernel for PyTensor's numba back end, which is what `pm.sample` runs."""
    inputs = [f"a{i}" for i in range(len(node.inputs))]
    outputs = [f"b{i}" for i in range(len(node.outputs))]

    def lengths(axes: tuple[Axis, ...]) -> list[str]:
        return [f"a{i}.shape[{axis}]" for i, axis in axes]

    lines = [
        f"a{i} = np.ascontiguousarray(x{i})" if variable.ndim else f"a{i} = np.full(1, x{i}.item())"
        for i, variable in enumerate(node.inputs)
    ]
    if op.matched:
        differ = " | ".join(f"({' != '.join(lengths(pair))})" for pair in op.matched)
        lines += [f"if {differ}:", f"    raise BayesvolError({MISMATCH!r})"]
    for name, axes in zip(outputs, op.shapes, strict=True):
        lines.append(f"{name} = np.empty(({''.join(f'{n}, ' for n in lengths(axes))}))")
    entries = [f"np.int64({name}.ctypes.data)" for name in inputs + outputs]
    entries += [" * ".join(["1", *lengths(axes)]) for axes in op.sizes]
    lines += [
        f"inner(np.array(({', '.join(entries)},)))",
        f"keep(({', '.join(inputs)},))",
        f"return {', '.join(outputs)}",
    ]
    arguments = ", ".join(f"x{i}" for i in range(len(inputs)))
    source = f"def kernel({arguments}):\n    " + "\n    ".join(lines)
    inner = native.jit(native.define(op.source, op.library), op.source)
    function = native.define(source, inner=inner, BayesvolError=BayesvolError)
    wrapper = numba.njit(function, no_cpython_wrapper=True)
    return wrapper, native.fingerprint(source + op.source, op.library)
