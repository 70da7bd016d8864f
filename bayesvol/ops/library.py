"""Ops whose kernel is one call to a loop written by hand."""

from collections.abc import Sequence
from types import ModuleType

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Variable

from bayesvol.ops.kernel import KernelOp

type Variables = Sequence[Variable]


class LoopOp(KernelOp):
    """Calls `loop(table, *options)` in the module `loops`. Lengths are never part of the code."""

    loops: ModuleType
    loop: str

    def __init__(self, *options: bool | float) -> None:
        self.options = options
        arguments = ", ".join(["table", *map(repr, options)])
        self.source = f"def kernel(table):\n    library.{self.loop}({arguments})"

    @property
    def library(self) -> ModuleType:
        return self.loops


def filled(outputs: Variables, cotangents: Variables) -> list[Variable]:
    """The cotangents, with zeros for outputs that are not used."""
    return [
        pt.zeros_like(output) if isinstance(given.type, DisconnectedType) else given
        for output, given in zip(outputs, cotangents, strict=True)
    ]


def like(gradients: Variables, inputs: Variables) -> list[Variable]:
    """Give each gradient the static shape of its input."""
    return [pt.specify_shape(g, x.type.shape) for g, x in zip(gradients, inputs, strict=True)]
