"""Correlations inside the sample, for one date or for some pairs, without all the others."""

import numpy as np

from bayesvol.aliases import Tensor
from bayesvol.families.multivariate.bound import Dependent
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.matrix_regions import correlation_matrix, pair_positions, unit_diagonal
from bayesvol.parts.dcc import Rule
from bayesvol.problem.draws import batches
from bayesvol.problem.programs import run


def _given(problem: Dependent, theta: np.ndarray) -> Values:
    """What a rule reads."""
    known = problem.layout.unpack(theta) | problem.arrays
    names = ("dcc_alpha", "dcc_gamma", "dcc_beta", "weights", "seen")
    return Values({name: known[name] for name in names if name in known})


def state_at(problem: Dependent, theta: np.ndarray, t: int) -> tuple[np.ndarray, np.ndarray]:
    """Q in period t, which may be the first after the sample, and its intercept."""
    target = correlation_matrix(problem.layout.unpack(theta).get("rho", np.empty(0)), np)
    if (rule := problem.correlation.rule) is None:
        return target, 0 * target
    return rule.at(_given(problem, theta), target, run(problem, theta, "news")[0], t)


def matrix_at(problem: Dependent, theta: np.ndarray, t: int) -> np.ndarray:
    """R_t."""
    if problem.model.correlation is None:
        return correlation_matrix(run(problem, theta, "correlation")[0][:, t], np)
    return unit_diagonal(state_at(problem, theta, t)[0])


def _between(rule: Rule, p: Values) -> Tensor:
    return rule.between(p, p.first, p.second, p.rho)


def pair_paths(problem: Dependent, theta: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """(pairs, time): the correlations of the series whose places are the columns of (2, pairs)."""
    at, rule = pair_positions(problem.m)[*pairs], problem.correlation.rule
    if problem.model.correlation is None:
        return run(problem, theta, "correlation")[0][at]
    rho = problem.layout.unpack(theta).rho[at]
    if rule is None:
        return rho[:, None] + np.zeros(len(problem.index))
    (x,), p = run(problem, theta, "news"), _given(problem, theta)
    return np.vstack(
        [
            evaluate(_between, rule, first=x[pairs[0, i]], second=x[pairs[1, i]], rho=rho[i], **p)
            for i in batches(np.arange(len(at)), x.shape[1], 500_000)
        ]
    )
