"""Confidence intervals from the profile likelihood."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from bayesvol.errors import warn
from bayesvol.inference.covariance import Covariances
from bayesvol.inference.estimation import estimate
from bayesvol.inference.profile import ends
from bayesvol.inference.records import Estimation
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite


def _inflation(robust: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
    """What each likelihood ratio must be divided by to be chi-squared, whatever the true law.

    The sandwich is biased down on short samples, so it may widen an interval but not narrow it.
    A parameter with no standard error takes the largest factor of the others.
    """
    with np.errstate(all="ignore"):
        ratio = robust / ordinary
    known = np.isfinite(ratio)
    return np.maximum(np.where(known, ratio, ratio[known].max(initial=1.0)), 1.0)


def _profiler(
    problem: Problem, maxima: np.ndarray
) -> Callable[[int, float, float], tuple[float, float, bool]]:
    """`ends` for any parameter. A block finds its own lower maxima, which the whole lacks."""
    if not isinstance(problem, Composite):
        return partial(ends, problem, maxima)
    rivals = [estimate(block.problem, "mle").ends[1:, 2:] for block in problem.blocks]

    def within_block(index: int, fall: float, unit: float) -> tuple[float, float, bool]:
        pairs = zip(problem.blocks, rivals, strict=True)
        own = [pair for pair in pairs if index in pair[0].at]
        if not own:  # A second step has no likelihood to profile, so its robust error serves.
            centre = np.arctanh(value := maxima[0, index])
            reach = np.sqrt(2 * fall) * unit / (1 - value**2)
            return np.tanh(centre - reach), np.tanh(centre + reach), True
        ((block, lower),) = own
        starts = np.vstack([maxima[0, block.at], lower])
        return ends(block.problem, starts, block.at.tolist().index(index), fall, unit)

    return within_block


def profile_intervals(
    fit: Estimation, errors: Covariances, level: float, params: str | Sequence[str] | None
) -> pd.DataFrame:
    """The `lower` and `upper` ends for the chosen parameters of a maximum likelihood estimate."""
    problem, layout, theta = fit.problem, fit.problem.layout, fit.theta
    labels = layout.labels if params is None else layout.select(params)
    robust = errors.covariance("robust")[0].diagonal()
    ordinary = errors.covariance("hessian")[0].diagonal()
    if layout.free and not (robust > 0).any():
        warn(
            "There are no robust errors at this estimate, so these intervals assume that the "
            "model's law is right. See summary() for the cause."
        )
    falls = special.chdtri(1, 1 - level) / 2 * _inflation(robust, ordinary)
    units = np.sqrt(np.where(robust > 0, robust, 0.01 * np.maximum(theta**2, 1e-4)))
    others = fit.ends[:, 2:]
    profile = _profiler(problem, np.vstack([theta, others[(others != theta).any(axis=1)]]))
    # If the regimes can change places, every interval depends on that, whichever was asked for.
    ordering = layout.expand(name for name in layout.names if name in problem.ordering)
    places = {label: layout.labels.index(label) for label in (*labels, *ordering)}
    rows = [
        (theta[i], theta[i], True) if layout.pinned[i] else profile(i, falls[i], units[i])
        for i in places.values()
    ]
    table = pd.DataFrame(rows, list(places), ["lower", "upper", "settled"])
    table["settled"] &= bool(table.loc[ordering, "settled"].all())
    if doubtful := [label for label, settled in table.pop("settled").items() if not settled]:
        warn(
            f"The search for an end did not settle for {', '.join(map(str, doubtful))}, so the "
            "interval may be far too narrow, or NaN. The likelihood is irregular or has a higher "
            "maximum, or regimes change places. Use sample()."
        )
    if endless := table.index[np.isinf(table).any(axis=1)].tolist():
        warn(
            f"The data do not bound {', '.join(endless)}, so a smaller model fits about as well, "
            "and the other intervals may be too narrow."
        )
    return table.loc[labels]
