"""Refuse values that a problem does not permit."""

import numpy as np

from bayesvol.data import calendar
from bayesvol.errors import BayesvolError
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.programs import locate, sweep, unplaced


def check_values(problem: Problem, theta: np.ndarray) -> None:
    """Refuse values that break the model's constraints."""
    if isinstance(problem, Composite):
        for block in problem.blocks:
            check_values(block.problem, theta[block.at])
    layout, u = problem.layout, locate(problem.unguided(), theta)
    # On a face where a later parameter has no room left, that parameter's coordinate is 0 / 0.
    outside = ~layout.inside(u, 1e-9) & ~np.isnan(u)
    if isinstance(problem, Composite):  # What is left to check is the shared values.
        outside[: sum(block.problem.layout.free for block in problem.blocks)] = False
    outside |= problem.constrained & layout.closed & (u > layout.upper - 1e-12)
    if outside.any():
        names = [name for name in layout.names if outside[layout.coordinates[name]].any()]
        raise not_permitted(problem, names, layout.coordinate_labels(outside))
    if names := unplaced(problem.unguided(), theta):
        raise not_permitted(problem, names[:1], names[:1])


def not_permitted(problem: Problem, names: list[str], labels: list[str]) -> BayesvolError:
    """The error for values outside their region."""
    ranges = [each.permitted for each in problem.layout.parameters if each.name in names]
    fix = "Change it."
    if problem.constrained:
        fix = "Change it, or loosen the model with constraints='positive' or 'none'."
    return BayesvolError(
        f"The value of {', '.join(labels)} is outside what the model permits, given the other "
        f"values and any bounded prior. {next(filter(None, ranges), fix)}"
    )


def fixed_outside(problem: Problem, names: list[str]) -> BayesvolError:
    """`not_permitted`, for parameters whose fixed values are at fault."""
    return not_permitted(problem, names, [f"{name}, as fixed," for name in names])


def check_finite(problem: Problem, draws: np.ndarray) -> None:
    """Refuse values at which the likelihood does not exist, naming the first such date."""
    for (terms,) in sweep(problem, np.atleast_2d(draws), "loglik"):
        if not np.isfinite(terms.sum()):
            date = calendar.label(problem.index[int(np.isfinite(terms).argmin())], problem.index)
            raise BayesvolError(
                f"At these parameter values the variance is not positive and finite at {date}. "
                "Change the values, or fit with tighter constraints."
            )
