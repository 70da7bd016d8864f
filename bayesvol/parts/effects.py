"""Matrices of effects between series, which means and variances share."""

from bayesvol.aliases import Tensor
from bayesvol.parameters.parameter import Dims


def square(lanes: Dims) -> Dims:
    """The dimensions of a matrix of effects between series."""
    return {"receiver": lanes["series"], "sender": lanes["series"]}


def ratios(scale: Tensor) -> Tensor:
    """(receiver, sender): the units of an effect of one series on another."""
    return scale[:, None] / scale
