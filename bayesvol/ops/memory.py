"""A linear recursion with very many lags, and the spreading of periods' values over their days."""

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Variable

from bayesvol.ops import memory_loops
from bayesvol.ops.kernel import Axis
from bayesvol.ops.library import LoopOp, Variables, like


class _Laned(LoopOp):
    """Any axes before the last are lanes. The first input has time last, and one has lags."""

    loops = memory_loops
    outputs: tuple[int, ...]  # The input that each output is shaped like.
    alike: tuple[int, ...]  # Likewise, for each input.

    def __init__(self, rank: int) -> None:
        super().__init__()

        def axes(i: int) -> tuple[Axis, ...]:
            return tuple((i, axis) for axis in range(rank))

        self.rank, self.shapes = rank, tuple(map(axes, self.outputs))
        self.sizes = (axes(0)[:-1], axes(0)[-1:], axes(max(self.alike))[-1:])
        self.matched = tuple(
            ((0 if axis < rank - 1 else twin, axis), (i, axis))
            for i, twin in enumerate(self.alike)
            for axis in range(rank)
        )


class _Remember(_Laned):
    """c, a, b, w, owed -> h, x, and what is owed to the periods that follow."""

    loop, outputs, alike = "remember", (0, 0, 3), (0, 0, 0, 3, 3)

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        if not all(isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            raise NotImplementedError("Only a long memory's first result has a gradient.")
        (h, x, _), b, w = outputs, inputs[2], inputs[3]
        on_c, on_x, on_w, on_owed = _RememberBack(self.rank)(cotangents[0], x, b, w)
        return like([on_c, on_x, on_x * h, on_w, on_owed], inputs)


class _RememberBack(_Laned):
    loop, outputs, alike = "remember_back", (0, 0, 3, 3), (0, 0, 0, 3)


def remember(
    c: Variable, a: Variable, b: Variable, w: Variable, owed: Variable
) -> tuple[Variable, Variable]:
    """h_t = c_t + owed_t + sum_i w_i x_(t-i), where x = a + b h and is 0 before the first period.

    c, a and b are (*lanes, time). w and owed are (*lanes, lags), from lag 1 and the first period.
    Returns h, and `owed` for the periods that follow.
    """
    h, _, later = _Remember(c.ndim)(c, a, b, w, owed)
    return h, later


class _Spread(LoopOp):
    """(*lanes, periods) and each day's period -> (*lanes, days)."""

    loops, loop = memory_loops, "spread"

    def __init__(self, rank: int, back: bool = False) -> None:
        super().__init__(back)
        lanes = tuple((0, axis) for axis in range(rank - 1))
        self.shapes = ((*lanes, (2, rank - 1) if back else (1, 0)),)
        self.sizes = (lanes, ((2 * back, rank - 1),), ((1, 0),))
        self.matched = (((0, rank - 1), (1, 0)),) if back else ()

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        summed = _Spread(inputs[0].ndim, True)(cotangents[0], inputs[1], inputs[0])
        return like([summed, pt.zeros_like(inputs[1])], inputs)


def spread(values: Variable, periods: Variable) -> Variable:
    """`values[..., periods]`, for positions that are data. One that is out of range gives NaN."""
    return _Spread(values.ndim)(values, periods)
