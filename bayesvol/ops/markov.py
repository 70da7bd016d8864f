"""The hidden Markov forward filter, and the other passes over a chain. They know no model.

A chain is its possible moves, `edges` (2, moves) from state to state, and their probabilities,
`weights` (moves, 1 or time). Column t is for the move into period t.
"""

from pytensor.gradient import DisconnectedType, grad_undefined
from pytensor.graph.basic import Variable

from bayesvol.ops import markov_loops
from bayesvol.ops.kernel import Groups, Pairs
from bayesvol.ops.library import LoopOp, Variables, filled, like

_STATES, _TIME = (2, 0), (2, 1)


class _Pass(LoopOp):
    loops = markov_loops
    sizes: Groups = (((1, 0),), ((1, 1),), (_STATES,), (_TIME,))
    matched: Pairs = (((0, 1), (1, 0)), (_STATES, (3, 0)))


class Filter(_Pass):
    """(edges, weights, log densities (states, time), start) -> three arrays.

    They are each period's log predictive density, the predicted probabilities, and the ratios of
    the filtered probabilities to those. Only the first two have a pullback.
    """

    loop = "forward"
    shapes = ((_TIME,), (_STATES, _TIME), (_STATES, _TIME))

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        _, steered, ratios = (not isinstance(c.type, DisconnectedType) for c in cotangents)
        if ratios:
            raise NotImplementedError("The filtered probabilities have no gradient.")
        given = filled(outputs, cotangents)[: 1 + steered]
        found = (Smoother(True) if steered else smoother)(*inputs[:2], *outputs[1:], *given)
        return [grad_undefined(self, 0, inputs[0]), *like(found, inputs[1:])]


class Smoother(_Pass):
    """(edges, weights, predicted, ratios, cotangent) -> gradients in weights, densities and start.

    With a cotangent of ones, the second is the smoothed probabilities, and the first times the
    weights is the expected number of each move. With the option True, a last input is the
    cotangent of the predicted probabilities.
    """

    loop = "backward"
    shapes = (((1, 0), (1, 1)), (_STATES, _TIME), (_STATES,))


class Viterbi(_Pass):
    """The filter's inputs -> the most likely path."""

    loop = "viterbi"
    shapes = ((_TIME,),)


class Retrace(_Pass):
    """(edges, weights, filtered, uniform draws (paths, time)) -> paths, given all the data."""

    loop = "retrace"
    shapes = (((3, 0), _TIME),)
    sizes = (*_Pass.sizes, ((3, 0),))
    matched = (((0, 1), (1, 0)), (_TIME, (3, 1)))


class Walk(LoopOp):
    """(matrices (from, to, draws, 1 or time), last states, uniform draws) -> the paths ahead."""

    loops, loop = markov_loops, "walk"
    shapes = (((2, 0), (2, 1)),)
    sizes = (((0, 0),), ((0, 2),), ((0, 3),), ((2, 0),), ((2, 1),))
    matched = (((1, 0), (2, 0)),)


forward, smoother, viterbi, retrace, walk = Filter(), Smoother(False), Viterbi(), Retrace(), Walk()
