"""The Ops in JAX. This is imported only when PyTensor prepares a graph for JAX.

A scan becomes `jax.lax.scan`. Every other Op calls its own kernel on the host, and has its own
pullback as its derivative.
"""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import CustomVJPPrimal, SymbolicZero
from pytensor.compile.mode import JAX
from pytensor.gradient import DisconnectedType, NullType
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.link.jax.dispatch import jax_funcify

from bayesvol.ops.kernel import KernelOp
from bayesvol.ops.scan import ScalarScan

type Arrays = Sequence[jax.Array]
type Form = Callable[..., jax.Array | Arrays]


def _function(inputs: Sequence[Variable], outputs: Sequence[Variable]) -> Callable[..., Arrays]:
    graph = FunctionGraph(list(inputs), list(outputs), clone=True)
    JAX.optimizer.rewrite(graph)
    return jax_funcify(graph)


def _returning(function: Callable[..., Arrays]) -> Form:
    """PyTensor wants a lone output bare."""

    def form(*inputs: jax.Array) -> jax.Array | Arrays:
        outputs = function(*(jnp.asarray(each, jnp.float64) for each in inputs))
        return outputs[0] if len(outputs) == 1 else outputs

    return form


@jax_funcify.register(ScalarScan)
def _scan(op: ScalarScan, node: Apply, **options: object) -> Form:
    step = _function([*op.items, *op.state, *op.constants], [*op.emitted, *op.following])
    first, second, count = len(op.items), len(op.items) + len(op.state), len(op.emitted)

    def lane(*inputs: jax.Array) -> Arrays:
        def body(state: Arrays, items: Arrays) -> tuple[Arrays, Arrays]:
            found = [jnp.asarray(v, jnp.float64) for v in step(*items, *state, *inputs[second:])]
            return found[count:], found[:count]

        if not op.state:
            return jax.vmap(lambda *items: body([], items)[1])(*inputs[:first])
        final, emitted = jax.lax.scan(
            body, [*inputs[first:second]], inputs[:first], reverse=op.reverse
        )
        return [*emitted, *final]

    lanes: Callable[..., Arrays] = lane
    for _ in range(op.lanes):
        lanes = jax.vmap(lanes)
    return _returning(lanes)


@jax_funcify.register(KernelOp)
def _on_host(op: KernelOp, node: Apply, **options: object) -> Form:
    def host(*arrays: jax.Array) -> list[np.ndarray | None]:
        cells: list[list[np.ndarray | None]] = [[None] for _ in node.outputs]
        op.perform(node, [*map(np.asarray, arrays)], cells)
        return [cell[0] for cell in cells]

    @jax.custom_vjp
    def call(*inputs: jax.Array) -> Arrays:
        shapes = op.output_shapes([each.shape for each in inputs])
        kinds = [jax.ShapeDtypeStruct(shape, jnp.float64) for shape in shapes]
        return jax.pure_callback(host, kinds, *inputs, vmap_method="sequential")

    def forward(*given: CustomVJPPrimal) -> tuple[Arrays, Arrays]:
        outputs = call(*(inputs := [each.value for each in given]))
        return outputs, [*inputs, *outputs]

    def backward(
        kept: Arrays, given: Sequence[jax.Array | SymbolicZero]
    ) -> tuple[jax.Array | None, ...]:
        inputs, outputs = ([v.type() for v in side] for side in (node.inputs, node.outputs))
        used = [i for i, each in enumerate(given) if not isinstance(each, SymbolicZero)]
        seeds = [v.type() if i in used else DisconnectedType()() for i, v in enumerate(outputs)]
        found = enumerate(op.pullback(inputs, outputs, seeds))
        known = {i: g for i, g in found if not isinstance(g.type, NullType | DisconnectedType)}
        function = _function([*inputs, *outputs, *(seeds[i] for i in used)], [*known.values()])
        values = dict(zip(known, function(*kept, *(given[i] for i in used)), strict=True))
        return tuple(map(values.get, range(len(inputs))))

    call.defvjp(forward, backward, symbolic_zeros=True)
    return _returning(call)
