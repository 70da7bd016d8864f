"""The filter's pass over a sample, and the values that skipped periods take as lags."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.families.regimes.bound import Regimes
from bayesvol.families.regimes.conditional import means_differ
from bayesvol.families.regimes.simulation import autoregression
from bayesvol.ops import markov
from bayesvol.ops.matrices import inverse
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import correlation_matrix
from bayesvol.parts.variance import recursion

PASSES = 3  # Each makes the conditional means exact in one more run of skipped periods.


def _density(problem: Regimes, p: Values, e: Tensor, h: Tensor) -> Tensor:
    """(states, time), from residuals (states, series, time) and variances that broadcast."""
    if problem.m > 1:
        z, (precision, log_det) = e / pt.sqrt(h), inverse(correlation_matrix(p.rho))
        joint = problem.law.joint_log_density(p, (precision @ z * z).sum(axis=1), problem.m)
        return joint - (log_det + pt.log(h).sum(axis=1)) / 2
    if problem.variance:
        return fused(lambda e, h: problem.law.log_density(p, e, h), e[:, 0], h[:, 0])
    return fused(lambda e: problem.law.log_density(p, e, h[:, 0, 0]), e[:, 0])


def forward(problem: Regimes, p: Values, y: Tensor, chain: Values) -> Values:
    """Each full state's residuals, variances and densities, and what the filter makes of them.

    `y` is (series, time), and `chain` has the filter's other inputs.
    """
    skip, now = problem.skip, problem.chain.lagged(0)
    found = problem.emission.residuals(p, y, problem.chain, problem.exact)
    e, last = found.e[..., skip:], pt.zeros(())
    if problem.variance:
        own, model = e[np.unique(now, return_index=True)[1], 0], problem.variance.model
        first, offset = recursion.begin(model, p, own, "sample"), problem.variance.offset(p)
        _, h, carried, _ = recursion.run(model, p, own, first, offset, seen=p.get("seen"))
        h, last = h[now][:, None], pt.stack(carried)
    else:
        h = pt.square(problem.emission.by_state(p).sigma)[now][..., None]
    if problem.exact and problem.model.ar:
        density = _density(problem, p, e / found.stretch, h) - pt.log(found.stretch)
        h = h * pt.square(found.stretch)
    else:
        density = _density(problem, p, e, h)
    # The chain runs through skipped rows and those that are conditioned on, and learns nothing.
    density = density * p.seen if "seen" in p else density
    density = pt.concatenate([pt.zeros((len(now), skip)), density], axis=1) if skip else density
    loglik, ahead, ratio = markov.forward(chain.edges, chain.weights, density, chain.start)
    return Values(
        found, e=e, h=h, last=last, density=density, loglik=loglik, ahead=ahead, ratio=ratio
    )


def _expected(problem: Regimes, p: Values, y: Tensor, ahead: Tensor) -> Tensor:
    """y with each skipped value at its mean, given the states' probabilities in its period."""
    skip, ar = problem.skip, problem.model.ar
    found = problem.emission.residuals(p, y, problem.chain, problem.exact)
    chances = ahead[:, None, skip:] * (1 - p.seen)
    error, *phi = ((chances * v).sum(axis=0) for v in (found.e[..., skip:], *found.slopes))
    moves = autoregression(ar, Values(u=-error, phi=phi, past=[0.0] * ar))
    return pt.concatenate([y[:, :skip], y[:, skip:] + moves], axis=1)


def filled(problem: Regimes, p: Values, y: Tensor, chain: Values) -> Tensor:
    """y with each skipped value at its mean given the past.

    That mean needs the filter, which needs the earlier skipped values. So the means start from the
    chain's unconditional probabilities, and each pass takes those of the filter on the last means.
    The filter forgets, so beyond the first `PASSES` runs little error is left.
    """
    nothing = pt.zeros((problem.chain.full.shape[1], y.shape[1]))
    y = _expected(
        problem, p, y, markov.forward(chain.edges, chain.weights, nothing, chain.start)[1]
    )
    for _ in range(PASSES if means_differ(problem) else 0):
        y = _expected(problem, p, y, forward(problem, p, y, chain).ahead)
    return y
