"""The grid filter's Ops."""

from collections.abc import Callable
from typing import NamedTuple

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad, grad_not_implemented
from pytensor.graph.basic import Variable

from bayesvol.aliases import Tensor
from bayesvol.ops.expressions import assignments
from bayesvol.ops.grid import backward
from bayesvol.ops.kernel import Groups, Pairs
from bayesvol.ops.library import LoopOp, Variables, like
from bayesvol.ops.scan import ScalarScan, fused

_TIME, _SHOCKS, _ROOM = (0, 0), (3, 0), (8, 0)


class Chain(NamedTuple):
    """The state's law of motion, and the standard deviation of its first value."""

    phi: Tensor
    unit: Tensor
    lean: Tensor
    spread: Tensor


def _function(head: str, scan: ScalarScan, results: list[Variable], last: str) -> str:
    names = {scan.items[0]: "z"} | {c: f"c[{i}]" for i, c in enumerate(scan.constants)}
    lines, found = assignments(names, results)
    return (
        "\n    ".join([f"@inlined\ndef {head}:", *lines, *last.format(*found).split("; ")]) + "\n"
    )


class _Pass(LoopOp):
    """Inputs: values, seen, chain, shocks, their weights, the density's constants, options."""

    loops = backward
    sizes: Groups = ((_TIME,), (_SHOCKS,), ((5, 0),))
    matched: Pairs = ((_TIME, (1, 0)), (_SHOCKS, (4, 0)))

    def __init__(self, density: ScalarScan) -> None:
        self.density = density
        self.source = "global run\n"  # A source's other names are hidden from its kernel.
        self.source += _function("density(z, c)", density, density.emitted[:1], "return {0}")


class _Forward(_Pass):
    """-> each period's log density, E exp(unit x) before it, and the grid's likely error."""

    shapes = ((_TIME,), (_TIME,), ())

    def __init__(self, density: ScalarScan) -> None:
        super().__init__(density)
        self.source += "run = library.forward.kernel(density)\ndef kernel(table):\n    run(table)"

    def pullback(
        self, inputs: Variables, outputs: Variables, cotangents: Variables
    ) -> list[Variable]:
        if not all(isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            raise NotImplementedError("Only the grid filter's log densities have a gradient.")
        found = _Backward(self.density)(*inputs, cotangents[0], pt.zeros(1))
        own = dict(
            zip((0, 2, 4, 5), like(found[:4], [inputs[i] for i in (0, 2, 4, 5)]), strict=True)
        )
        return [own.get(i, grad_not_implemented(self, i, x)) for i, x in enumerate(inputs)]


class _Backward(_Pass):
    """Also takes the log densities' cotangent, and an array as long as the last two outputs.

    Gives the gradients in the values, the chain, the weights and the constants, and then what
    `GridFilter.laws` does.
    """

    shapes = ((_TIME,), ((2, 0),), (_SHOCKS,), ((5, 0),), (), (_TIME,), (_TIME,), *[(_ROOM,)] * 2)
    sizes = (*_Pass.sizes, (_ROOM,))
    matched = (*_Pass.matched, (_TIME, (7, 0)))

    def __init__(self, density: ScalarScan) -> None:
        super().__init__(density)
        slopes = grad(density.emitted[0], [density.items[0], *density.constants])
        sums = "".join(f"on[{i}] += weight * {{{i + 1}}}; " for i in range(len(slopes) - 1))
        self.source += _function("slope(z, c, weight, on)", density, slopes, sums + "return {0}")
        self.source += "run = library.kernel(density, slope)\ndef kernel(table):\n    run(table)"


class GridFilter:
    """The filter of one series, as symbolic results.

    Parameters
    ----------
    log_density
        Of z, elementwise. It may use outer scalars, and they get gradients.
    values, seen
        (time,): u, and 0 where a period is skipped.
    shocks
        Nodes and weights that stand for z in a skipped period.
    fineness
        Above 1, the grid is finer and wider than it needs to be.
    """

    def __init__(
        self,
        log_density: Callable[[Tensor], Tensor],
        values: Tensor,
        seen: Tensor,
        chain: Chain,
        shocks: tuple[Tensor, Tensor],
        fineness: Tensor = 1.0,
    ) -> None:
        node = fused(log_density, values).owner
        self._density, self._fineness = node.op, fineness
        constants = pt.stack([*node.inputs[1:], 0.0])
        self._inputs = (values, seen, pt.stack(list(chain)), *shocks, constants)

    def _options(self, variances: Tensor = 0.0) -> Tensor:
        return pt.stack([self._fineness, variances])

    def terms(self) -> tuple[Tensor, Tensor]:
        """Each period's log predictive density, and the error in their sum if that is not tiny."""
        terms, _, error = _Forward(self._density)(*self._inputs, self._options())
        return terms, error

    def variances(self, cap: Tensor) -> Tensor:
        """E exp(unit x), given the past, with x at most `cap` deviations above its mean."""
        return _Forward(self._density)(*self._inputs, self._options(cap))[1]

    def laws(self, room: Tensor, smoothed: bool) -> list[Tensor]:
        """The grid's spacing, each period's first node and count of nodes, and their probabilities.

        Those are given the past, or if `smoothed` all the data. They lie end to end in an array as
        long as `room`, which is left unset if it is too short.
        """
        cotangent = pt.zeros_like(self._inputs[0]) + float(smoothed)
        found = _Backward(self._density)(*self._inputs, self._options(), cotangent, room)
        return [*found[4:7], found[7 + smoothed]]
