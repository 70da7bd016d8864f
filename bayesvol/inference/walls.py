"""Whether a constraint or a default prior, and not the data, decides where a posterior lies."""

import numpy as np

from bayesvol.inference.estimation import climb, coordinates, estimate
from bayesvol.inference.misfit import central
from bayesvol.parameters.priors import support
from bayesvol.parts.variance.lasting import Lasting
from bayesvol.problem.base import Problem
from bayesvol.problem.draws import thinned
from bayesvol.problem.programs import locate, loglik
from bayesvol.problem.views import supported

# The draws' mean distance from a face, in its standard deviations and as a share of the room. The
# first is 1.32 for a normal law that is cut at its peak, and 1 for one that is cut far before it.
PILED, NEAR = 1.5, 0.1
EXCLUDED = 3.0  # In log-likelihood: what a default prior may cost before it is worth a warning.


def pressing(problem: Problem, draws: np.ndarray) -> list[str]:
    """A warning if draws pile up at the limit of stationarity, and the likelihood peaks there."""
    layout = problem.layout
    walls = np.zeros(layout.free, bool)
    for each in layout.parameters:
        if isinstance(each, Lasting):  # A user's prior may end short of the limit.
            short = each.chosen and each.prior and support(each.prior)[1] < 1
            walls[layout.coordinates[each.name]] = not short
    if not (walls := walls & np.isfinite(layout.upper)).any():
        return []
    gaps = (layout.upper - locate(problem, thinned(draws, 1000)))[:, walls]
    walls[walls.copy()] = gaps.mean(axis=0) < np.minimum(PILED * gaps.std(axis=0), NEAR)
    if not walls.any():
        return []
    peak = climb(problem, "mle", coordinates(problem, central(draws))).point
    if not (walls := walls & (peak > layout.upper - 1e-4)).any():
        return []
    return [
        f"The draws of {', '.join(layout.coordinate_labels(walls))} press on the stationarity "
        "constraint: the data favour a persistence of 1 or more. So it is the constraint that "
        "keeps the long-run variance finite. Use constraints='positive' to let the data decide."
    ]


def excluded(problem: Problem, draws: np.ndarray) -> list[str]:
    """A warning if the likelihood is clearly highest where a default prior has no mass."""
    if (narrow := supported(problem)) is problem:
        return []
    theta, layout = estimate(problem, "mle").theta, narrow.layout
    outside = ~layout.inside(locate(narrow, theta), 1e-9)
    names = [
        e.name
        for e in layout.parameters
        if e.supported and outside[layout.coordinates[e.name]].any()
    ]
    if not names:
        return []
    gain = loglik(problem, theta) - climb(narrow, "mle", coordinates(narrow, central(draws))).value
    if not gain > EXCLUDED:
        return []
    flagged = set(layout.coordinate_labels(outside)) & set(layout.expand(names))
    values = zip(layout.labels, theta, strict=True)
    where = ", ".join(f"{label} = {value:.2g}" for label, value in values if label in flagged)
    priors = ", ".join(f"{name!r}: Prior('Normal', mu=0, sigma=0.3)" for name in names)
    advice = problem.unstable(theta) or f"To allow it, give priors={{{priors}}}, or use fit()."
    return [
        f"The default prior excludes {where}, where the log-likelihood is {gain:.1f} higher than "
        f"where the draws lie. So this posterior reflects the prior there, not the data. {advice}"
    ]
