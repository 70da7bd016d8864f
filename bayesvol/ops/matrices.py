"""The linear recurrence over vectors, and the matrix algebra that goes with it.

A symmetric matrix for each period is packed: its lower triangle, row by row, with time last.
"""

import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from bayesvol.ops import matrix_loops
from bayesvol.ops.library import LoopOp, Variables, filled, like


def _on_lags(g: Variable, x: Variable, b: Variable, reverse: bool) -> Variable:
    """The gradient in a recurrence's matrices, from that in its input."""
    lags = range(1, b.type.shape[0] + 1)
    pairs = [(g[:, :-k], x[:, k:]) if reverse else (g[:, k:], x[:, :-k]) for k in lags]
    return pt.stack([now @ then.T for now, then in pairs])


class Recurrence(LoopOp):
    """x_t = u_t + sum B_l x_(t-l), from zeros, for u (m, time) and B (lags, m, m).

    Its option is whether to run backwards. The pullback is itself, reversed and transposed.
    """

    loops, loop = matrix_loops, "recur"
    shapes = (((0, 0), (0, 1)),)
    sizes = (((0, 0),), ((0, 1),), ((1, 0),))
    matched = (((0, 0), (1, 1)), ((0, 0), (1, 2)))

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        (reverse,), b, x = self.options, inputs[1], outputs[0]
        g = Recurrence(not reverse)(cotangents[0], b.mT)
        return like([g, _on_lags(g, x, b, bool(reverse))], inputs)


class GappedRecurrence(LoopOp):
    """`Recurrence` of u, B, C and `seen` (time): a period where that is 0 acts through C, not B."""

    loops, loop = matrix_loops, "recur_gapped"
    shapes, sizes = Recurrence.shapes, Recurrence.sizes
    matched = (*Recurrence.matched, *(((1, i), (2, i)) for i in range(3)), ((0, 1), (3, 0)))

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        (reverse,), (_, b, c, seen), x = self.options, inputs, outputs[0]
        g = GappedRecurrence(not reverse)(cotangents[0], b.mT, c.mT, seen)
        sides = [(g * w, x) if reverse else (g, x * w) for w in (seen, 1 - seen)]
        on_slopes = [_on_lags(*side, b, bool(reverse)) for side in sides]
        return like([g, *on_slopes, pt.zeros_like(seen)], inputs)


class Inverse(LoopOp):
    """The inverse and the log determinant. NaN unless every leading minor is positive.

    That is so for a positive definite matrix, and for I - M with M non-negative and stable.
    """

    loops, loop = matrix_loops, "invert"
    shapes = (((0, 0), (0, 1)), ())
    sizes = (((0, 0),),)
    matched = (((0, 0), (0, 1)),)

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        (g, on_log_det), back = filled(outputs, cotangents), outputs[0].T
        return like([on_log_det * back - back @ g @ back], inputs)


class Radius(LoopOp):
    """The spectral radius, and a multiple of its eigenvalue's projector.

    A positive option says that the radius is itself an eigenvalue, as it is for a non-negative
    matrix. Only then is the pullback right.
    """

    loops, loop = matrix_loops, "dominate"
    shapes = ((), ((0, 0), (0, 1)))
    sizes, matched = Inverse.sizes, Inverse.matched

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        trace = (outputs[1] * pt.eye(inputs[0].shape[0])).sum()
        return like([cotangents[0] * outputs[1].T / trace], inputs)


class Mahalanobis(LoopOp):
    """log det S_t and e_t' inv(S_t) e_t, for packed S and e (m, time)."""

    loops, loop = matrix_loops, "measure"
    shapes = (((1, 1),), ((1, 1),))
    sizes = (((0, 0),), ((1, 0),), ((1, 1),))
    matched = (((0, 1), (1, 1)),)

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        return like(_MahalanobisBack()(*inputs, *filled(outputs, cotangents)), inputs)


class _MahalanobisBack(LoopOp):
    loops, loop = matrix_loops, "measure_back"
    shapes = (((0, 0), (0, 1)), ((1, 0), (1, 1)))
    sizes, matched = Mahalanobis.sizes, Mahalanobis.matched


recurrence, inverse, mahalanobis = Recurrence(False), Inverse(), Mahalanobis()
gapped_recurrence = GappedRecurrence(False)


def perron_root(matrix: Variable) -> Variable:
    """The largest eigenvalue of a matrix that keeps a cone, such as a non-negative one."""
    return Radius(0.1)(matrix)[0]


def spectral_radius(matrix: Variable) -> Variable:
    """Of any matrix. For comparisons only: it has no gradient."""
    return Radius(0.0)(matrix)[0]
