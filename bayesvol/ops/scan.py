"""A scan over a scalar step, whose pullback is the same scan run backwards.

Time is the last axis of a sequence. Any axes before it are lanes: independent recursions, such as
the series of a panel or the paths of a forecast. One kernel serves every number of lanes.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.elemwise import DimShuffle, Elemwise

from bayesvol.aliases import Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops import native
from bayesvol.ops.expressions import assignments, scalar_name
from bayesvol.ops.kernel import KernelOp

Step = Callable[[list[Variable], list[Variable]], tuple[Sequence[Tensor], Sequence[Tensor]]]

# These are cheaper to store for the backward pass than to compute again.
COSTLY = {"Exp", "Log", "Pow", "Sqrt", "Log1p"}


class ScalarScan(KernelOp):
    """Loop a graph of scalars over time.

    The Op's inputs are the sequences, the initial state and the constants. Its outputs are the
    emitted sequences and the final state.

    Parameters
    ----------
    items, state, constants
        The step's scalar inputs: one element of each sequence, the state, and the constants.
    emitted, following
        The step's scalar outputs: one element of each emitted sequence, and the next state.
    lanes
        How many axes precede time.
    reverse
        Run from the last period to the first.
    sums
        How many of the state's last entries are only running sums.
    """

    def __init__(
        self,
        items: Sequence[Variable],
        state: Sequence[Variable],
        constants: Sequence[Variable],
        emitted: Sequence[Variable],
        following: Sequence[Variable],
        lanes: int,
        reverse: bool = False,
        sums: int = 0,
    ) -> None:
        self.items, self.state, self.constants = list(items), list(state), list(constants)
        self.emitted, self.following = list(emitted), list(following)
        self.lanes, self.reverse, self.sums = lanes, reverse, sums
        lane_axes = tuple((0, axis) for axis in range(lanes))
        self.shapes = ((*lane_axes, (0, lanes)),) * len(emitted) + (lane_axes,) * len(state)
        self.sizes = (lane_axes, ((0, lanes),))
        ranks = [lanes + 1] * len(items) + [lanes] * (len(state) + len(constants))
        self.matched = tuple(((0, a), (i, a)) for i, n in enumerate(ranks) if i for a in range(n))
        self.source = self._source()

    def _source(self) -> str:
        groups = {"x": self.items, "s": self.state, "c": self.constants}
        names = {v: f"{g}{i}" for g, group in groups.items() for i, v in enumerate(group)}
        body, results = assignments(names, self.emitted + self.following, self.state)
        ins, n_items, n_emitted = list(names.values()), len(self.items), len(self.emitted)
        n, state = len(ins) + len(results), [names[v] for v in self.state]
        out = [f"p{i}" for i in range(len(ins), n)]
        step = [
            f"at = first + {'steps - 1 - t' if self.reverse else 't'}",
            *(f"{name} = p{i}[at]" for i, name in enumerate(ins[:n_items])),
            *body,
            *(f"{out[i]}[at] = {results[i]}" for i in range(n_emitted)),
            *(f"next_{s} = {r}" for s, r in zip(state, results[n_emitted:], strict=True)),
            *(f"{s} = next_{s}" for s in state),
        ]
        lane = [
            "first = lane * steps",
            *(f"{name} = p{i}[lane]" for i, name in enumerate(ins) if i >= n_items),
            "for t in range(steps):",
            *("    " + line for line in step),
            *(f"{p}[lane] = {s}" for p, s in zip(out[n_emitted:], state, strict=True)),
        ]
        lines = [
            *(f"p{i} = floats(table[{i}])" for i in range(n)),
            f"steps = table[{n + 1}]",
            f"for lane in range(table[{n}]):",
            *("    " + line for line in lane),
        ]
        # Running sums vectorise if they may be reordered. A true recursion only slows down.
        fed = set(ancestors(self.emitted + self.following[: len(self.state) - self.sums], names))
        header = native.IN_ORDER if fed.intersection(self.state) else ""
        return header + "def kernel(table):\n    " + "\n    ".join(lines)

    @cached_property
    def _recorder(self) -> "ScalarScan":
        """This scan, also emitting any state that the backward pass needs and it does not keep."""
        extra = [s for s in self.state if s not in self.emitted]
        if not extra:
            return self
        inputs = (self.items, self.state, self.constants)
        return ScalarScan(*inputs, self.emitted + extra, self.following, self.lanes, self.reverse)

    def pullback(
        self,
        inputs: Sequence[Variable],
        outputs: Sequence[Variable],
        cotangents: Sequence[Variable],
    ) -> list[Variable]:
        n_items, n_state, n_emitted = len(self.items), len(self.state), len(self.emitted)
        given = [not isinstance(c.type, DisconnectedType) for c in cotangents]
        used = [i for i in range(n_emitted) if given[i]]
        seeds = [pt.dscalar() for _ in used]
        adjoint = [pt.dscalar() for _ in self.state]
        sums = [pt.dscalar() for _ in self.constants]
        results = [self.emitted[i] for i in used] + self.following
        total = pt.add(0.0, *(r * c for r, c in zip(results, seeds + adjoint, strict=True)))
        wrt = self.items + self.state + self.constants
        grads = grad(total, wrt, disconnected_inputs="ignore")

        recorder = self._recorder
        recorded = outputs if recorder is self else recorder(*inputs, return_list=True)
        kept = dict(zip(recorder.emitted, recorded, strict=False))
        kept = {v: trace for v, trace in kept.items() if v.owner or v in self.state}
        backward = ScalarScan(
            [*self.items, *kept, *seeds],
            adjoint + sums,
            self.constants,
            grads[:n_items],
            grads[n_items : n_items + n_state]
            + [s + g for s, g in zip(sums, grads[n_items + n_state :], strict=True)],
            self.lanes,
            not self.reverse,
            len(sums),
        )
        zero = pt.zeros(tuple(inputs[0].shape)[:-1], dtype="float64")
        final = [c if ok else zero for c, ok in zip(cotangents, given, strict=True)][n_emitted:]
        found = backward(
            *inputs[:n_items],
            *kept.values(),
            *(cotangents[i] for i in used),
            *final,
            *[zero] * len(sums),
            *inputs[n_items + n_state :],
            return_list=True,
        )
        return [pt.specify_shape(g, x.type.shape) for g, x in zip(found, inputs, strict=True)]


def scan(
    step: Step, sequences: Sequence[Tensor], initial: Sequence[Tensor] = ()
) -> tuple[list[Variable], list[Variable]]:
    """Run `step(items, state) -> (emitted, next state)` over time.

    The step is ordinary elementwise PyTensor code. It may use any outer variable that is a scalar
    or has the lanes' shape. Whatever depends on those alone is computed once, outside the loop.

    Parameters
    ----------
    sequences
        One or more tensors of one shape, (*lanes, time).
    initial
        The state before the first period. Each entry broadcasts to the lanes.

    Returns
    -------
    emitted, final
        Tensors of shape (*lanes, time), and the state after the last period.
    """
    sequences = [pt.as_tensor(sequence) for sequence in sequences]
    if not sequences or sequences[0].ndim == 0:
        raise BayesvolError("A scan needs at least one sequence, with time as its last axis.")
    lanes = sequences[0].ndim - 1
    if any(sequence.ndim != lanes + 1 for sequence in sequences):
        raise BayesvolError("The sequences of a scan must all have one shape, (*lanes, time).")
    lane_type = pt.TensorType("float64", shape=sequences[0].type.shape[:-1])
    items, state = [lane_type() for _ in sequences], [lane_type() for _ in initial]
    emitted, following = step(list(items), list(state))
    if len(following) != len(state):
        raise BayesvolError(
            f"The step returns a state of {len(following)} entries but is given {len(state)}. "
            "Return one for each initial value."
        )
    results = [pt.as_tensor(value).astype("float64") for value in (*emitted, *following)]
    if state and (early := _independent(results, items, state)):
        sequences, items = sequences + _loop(early, [], items, [], sequences, [])[0], items + early
    return _loop(results[: len(emitted)], results[len(emitted) :], items, state, sequences, initial)


def _independent(
    results: list[Variable], items: list[Variable], state: list[Variable]
) -> list[Variable]:
    """The last costly values that need no state. In a loop of their own they are vectorised."""
    varying, waiting, found = set(items), set(state), []
    for node in toposort(results):
        if waiting.intersection(node.inputs):
            waiting.update(node.outputs)
        elif varying.intersection(node.inputs):
            varying.update(node.outputs)
            if isinstance(node.op, Elemwise) and scalar_name(node) in COSTLY:
                found.append(node.outputs[0])
    needed = set(ancestors(results, found))
    return [variable for variable in found if variable in needed]


def _loop(
    emitted: list[Variable],
    following: list[Variable],
    items: list[Variable],
    state: list[Variable],
    sequences: Sequence[Variable],
    initial: Sequence[Tensor],
) -> tuple[list[Variable], list[Variable]]:
    """Apply the Op for a step whose graph is written on the lanes."""
    results, lanes = emitted + following, sequences[0].ndim - 1
    inner = {outer: pt.dscalar() for outer in items + state}
    constants: dict[Variable, Variable] = {}

    def scalar(outer: Variable) -> Variable:
        if outer in inner:
            return inner[outer]
        padded = outer.owner and isinstance(outer.owner.op, DimShuffle)
        root = outer.owner.inputs[0] if padded else outer
        if isinstance(root, Constant) and root.ndim == 0:
            return root
        return constants.setdefault(outer, pt.dscalar())

    costly = []
    for node in toposort(results, blockers=items):
        if any(variable in inner for variable in node.inputs):
            if not isinstance(node.op, Elemwise):
                raise BayesvolError(f"A step must be elementwise, but this one uses {node.op}.")
            inner[node.outputs[0]] = node.op(*map(scalar, node.inputs))
            if scalar_name(node) in COSTLY:
                costly.append(inner[node.outputs[0]])
    scalars = [scalar(result) for result in results]
    wanted, inner_state = scalars[: len(emitted)], [inner[s] for s in state]
    kept = [v for v in inner_state + costly if v not in wanted]
    inputs = ([inner[x] for x in items], inner_state, list(constants.values()))
    op = ScalarScan(*inputs, wanted + kept, scalars[len(emitted) :], lanes)
    shape = tuple(sequences[0].shape)[:-1]
    fixed = [pt.as_tensor(value) for value in (*initial, *constants)]
    if any(value.ndim > lanes for value in fixed):
        raise BayesvolError(
            f"A scan's initial state and outer variables may have {lanes} axes at most, like its "
            "lanes. Pass whatever varies over time as a sequence."
        )
    fixed = [pt.broadcast_to(value, shape) if lanes else value for value in fixed]
    outputs = op(*sequences, *fixed, return_list=True)
    return outputs[: len(emitted)], outputs[len(wanted + kept) :]


def fused(function: Callable[..., Tensor], *sequences: Tensor) -> Variable:
    """Apply an elementwise function to sequences in one compiled loop: a scan with no state."""
    return scan(lambda items, _: ([function(*items)], []), sequences)[0][0]
