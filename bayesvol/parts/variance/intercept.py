"""The floor under a variance's intercept."""

from functools import reduce

import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values


def least_intercept(p: Values, coefficients: list[Tensor] | None = None) -> Tensor:
    """The least that omega, the shifts and the regressors add up to over the sample's range."""

    def rows(name: str) -> list[Tensor]:
        return [p[name][i] for i in range(p[name].type.shape[0])] if name in p else []

    shifts = rows("variance_shift")
    least = reduce(pt.minimum, [p.omega + sum(shifts[:i]) for i in range(len(shifts) + 1)])
    for i, c in enumerate(rows("variance_x") if coefficients is None else coefficients):
        least += pt.minimum(c * p.variance_x_low[i], c * p.variance_x_high[i])
    return least
