"""Volatility impulse responses (Hafner and Herwartz 2006)."""

import numpy as np

from bayesvol.families.multivariate.bekk import BEKKProblem
from bayesvol.families.multivariate.coupled import Coupled, SpilloverProblem
from bayesvol.forecasts.shocks import scores
from bayesvol.ops.tape import Values
from bayesvol.parts.correlation import correlated, packed_positions, products
from bayesvol.problem.programs import run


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
    drawn = scores(np.random.default_rng(0), paths, horizon + 1, problem.m, extra=1)
    shape = problem.path_shape(theta[None], paths)
    z = correlated(p.rho, problem.law.joint_from_scores(shape, drawn[:-1], drawn[-1]))
    shocked = z.copy()
    shocked[..., 0] = (e[:, t] / np.sqrt(h[:, t]))[:, None]
    roots = (np.sqrt(problem.after(p, e, h, t, own)) for own in (shocked, z))
    with_shock, without = (np.einsum("int,jnt->tij", sd, sd) / paths for sd in roots)
    return (with_shock - without)[:, *np.triu_indices(problem.m, 1)] * p.rho.T


def response(problem: Coupled, theta: np.ndarray, t: int, horizon: int, paths: int) -> np.ndarray:
    """(horizon, series and then any pairs): what period t's shock adds to later covariances."""
    if isinstance(problem, BEKKProblem):
        return _bekk(problem, theta, t, horizon)
    assert isinstance(problem, SpilloverProblem)
    e, h = run(problem, theta, "residuals", "variance")
    found = _variances(problem, problem.layout.unpack(theta), e[:, t], h[:, t], horizon)
    if problem.model.correlation != "constant" or problem.m == 1:
        return found
    return np.hstack([found, _covariances(problem, theta, t, horizon, paths)])
