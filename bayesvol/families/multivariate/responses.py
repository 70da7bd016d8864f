"""Volatility impulse responses (Hafner and Herwartz 2006)."""

import numpy as np

from bayesvol.families.multivariate.bekk import BEKKProblem
from bayesvol.families.multivariate.coupled import Coupled, SpilloverProblem
from bayesvol.forecasts.shocks import scores
from bayesvol.ops.tape import Values
from bayesvol.parts.correlation import correlated, packed_positions, products
from bayesvol.problem.programs import run

BATCH = 1024  # Paths.


def _carried_on(direct: np.ndarray, slopes: np.ndarray, horizon: int) -> np.ndarray:
    """(horizon, entries): the effects of a surprise that enters through each lag in turn."""
    found = np.zeros((horizon, direct.shape[1]))
    found[: len(direct)] = direct[:horizon]
    for t in range(horizon):
        for lag, slope in enumerate(slopes[:t], 1):
            found[t] += slope @ found[t - lag]
    return found


def _bekk(problem: BEKKProblem, theta: np.ndarray, t: int, horizon: int) -> np.ndarray:
    (e, h), p = run(problem, theta, "residuals", "covariance"), problem.layout.unpack(theta)
    direct = problem.on_shocks(p) @ (products(e[:, t], problem.m) - h[:, t])
    found, where = (
        _carried_on(direct[None], problem.system(p)[1], horizon),
        packed_positions(problem.m),
    )
    return found[:, np.r_[where.diagonal(), where[np.triu_indices(problem.m, 1)]]]


def _variances(
    problem: SpilloverProblem, p: Values, e: np.ndarray, h: np.ndarray, horizon: int
) -> np.ndarray:
    """A shock is as likely to be a fall as a rise, and the step is linear in its square."""
    spill, sd = problem.spill, np.sqrt(h)
    wide = Values({name: p[name][..., None] for name in spill.names if name != "beta"})
    shocks = np.stack([e, sd, -sd], axis=1)
    steps = [problem.shock_terms(wide, i, shocks) for i in range(spill.p)]
    return _carried_on(np.array(steps) @ [1.0, -0.5, -0.5], problem.system(p)[1], horizon)


def _covariances(
    problem: SpilloverProblem, theta: np.ndarray, t: int, horizon: int, paths: int
) -> np.ndarray:
    """rho E sqrt(h_i h_j) has no closed form, so paths with and without the shock give it."""
    (e, h), p = run(problem, theta, "residuals", "variance"), problem.layout.unpack(theta[None])
    rng, total = np.random.default_rng(0), np.zeros((horizon, problem.m, problem.m))
    for _ in range(count := max(paths // BATCH, 1)):
        drawn = scores(rng, BATCH, horizon + 1, problem.m, extra=1)
        shape = problem.path_shape(theta[None], BATCH)
        z = correlated(p.rho, problem.law.joint_from_scores(shape, drawn[:-1], drawn[-1]))
        for sign in (-1, 1):
            sd = np.sqrt(problem.after(p, e, h, t, z)).transpose(2, 0, 1)
            total += sign * sd @ sd.mT / (BATCH * count)
            z[..., 0] = (e[:, t] / np.sqrt(h[:, t]))[:, None]
    return total[:, *np.triu_indices(problem.m, 1)] * p.rho.T


def response(problem: Coupled, theta: np.ndarray, t: int, horizon: int, paths: int) -> np.ndarray:
    """(horizon, series and then any pairs): what period t's shock adds to later covariances.

    With no paths, the pairs that would need them are left out.
    """
    if isinstance(problem, BEKKProblem):
        return _bekk(problem, theta, t, horizon)
    assert isinstance(problem, SpilloverProblem)
    e, h = run(problem, theta, "residuals", "variance")
    found = _variances(problem, problem.layout.unpack(theta), e[:, t], h[:, t], horizon)
    if not paths or problem.m == 1:
        return found
    return np.hstack([found, _covariances(problem, theta, t, horizon, paths)])
