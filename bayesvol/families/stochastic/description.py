"""What the rest of the family reads of a stochastic volatility model."""

from bayesvol.aliases import Dist
from bayesvol.parts.mean import Mean
from bayesvol.problem.base import Description


class Stochastic(Description):
    """The fields of `StochasticVolatility`, which explains them."""

    mean: Mean
    leverage: bool
    dist: Dist
