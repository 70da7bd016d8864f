"""Wald and likelihood-ratio tests on estimates."""

from collections.abc import Mapping

import numpy as np

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError
from bayesvol.inference.records import Estimation
from bayesvol.parameters.layout import Layout
from bayesvol.problem.base import Problem
from bayesvol.problem.programs import locate, loglik
from bayesvol.stats.hypothesis import Test, chi_squared

type Restrictions = str | list[str] | Mapping[str, float] | tuple[Data, Data]


def _boundary(
    problem: Problem, theta: np.ndarray, tested: np.ndarray, statistic: float, df: int
) -> str:
    """A note if the null's values put a tested parameter on a face of its region."""
    layout, u = problem.layout, locate(problem, theta)
    flagged = layout.on_face(u) & tested[layout.basis().argmax(axis=0)]
    if not flagged.any():
        return ""
    note = (
        "The null is on or beyond a boundary of the permitted region "
        f"({', '.join(layout.coordinate_labels(flagged))}), so the statistic is not chi-squared."
    )
    p = layout.unpack(theta)
    for each in layout.parameters:
        if each.unidentified and (why := each.unidentified(p)):
            return f"{note} {why}"
    if flagged.sum() > 1:
        return note
    mixed = (chi_squared(statistic, df)[2] + (df > 1 and chi_squared(statistic, df - 1)[2])) / 2
    return f"{note} Under the equal mixture of Self and Liang (1987) the p-value is {mixed:.4g}."


def _linear(layout: Layout, restrictions: Restrictions) -> tuple[np.ndarray, np.ndarray]:
    """R and q of the null R theta = q."""
    import patsy

    if isinstance(restrictions, str | list):
        listed = [restrictions] if isinstance(restrictions, str) else restrictions
        if all(isinstance(text, str) for text in listed):
            restrictions = layout.expand(listed)
    try:
        found = patsy.DesignInfo(layout.labels).linear_constraint(restrictions)
    except (patsy.PatsyError, ValueError, TypeError) as error:
        raise BayesvolError(
            f"The restrictions {restrictions!r} cannot be read ({str(error).splitlines()[0]}). "
            f"Write linear ones, as in 'alpha[1] + beta[1] = 1', in {', '.join(layout.labels)}."
        ) from None
    if np.linalg.matrix_rank(found.coefs) < len(found.coefs):
        raise BayesvolError("Some restrictions repeat or contradict others. Leave those out.")
    return found.coefs, found.constants[:, 0]


def wald(
    problem: Problem, theta: np.ndarray, covariance: np.ndarray, restrictions: Restrictions
) -> Test:
    """Test linear restrictions."""
    matrix, values = _linear(problem.layout, restrictions)
    used, gap = matrix.any(axis=0), matrix @ theta - values
    spread = matrix[:, used] @ covariance[np.ix_(used, used)] @ matrix[:, used].T
    try:
        statistic = gap @ np.linalg.solve(spread, gap)
    except np.linalg.LinAlgError:
        statistic = np.nan
    note = _boundary(problem, theta - np.linalg.pinv(matrix) @ gap, used, statistic, len(gap))
    if np.isnan(statistic):
        note = f"A tested parameter has no standard error. Use a likelihood-ratio test. {note}"
    return Test("Wald test", *chi_squared(statistic, len(gap)), note.strip())


def likelihood_ratio(full: Estimation, restricted: Estimation) -> Test:
    """Test the smaller of two estimates against the larger."""
    problem, small = full.problem, restricted.problem
    if not (
        problem.index.equals(small.index) and np.array_equal(problem.data["y"], small.data["y"])
    ):
        raise BayesvolError(
            "A likelihood-ratio test needs the same data on the same dates. A mean with fewer "
            "lags starts earlier, so fit it to y without the first rows."
        )
    if (df := problem.layout.free - small.layout.free) < 1:
        raise BayesvolError(
            f"The restricted model has {small.layout.free} parameters and this one "
            f"{problem.layout.free}. Call lr_test on the larger model, with the smaller inside."
        )
    layout, known = problem.layout, restricted.params.reindex(problem.layout.labels).to_numpy()
    absent = layout.guess({each.name: each.absent for each in layout.parameters} | small.implied())
    null = np.where(np.isnan(known), absent, known)
    lower = loglik(small, restricted.theta)
    statistic = 2 * (loglik(problem, full.theta) - lower)
    notes = [_boundary(problem, null, np.isnan(known), statistic, df)]
    if not abs(loglik(problem, null) - lower) < 0.05:
        notes.append(
            "The smaller model is not the larger with some parameters held fixed. The test is "
            "valid only if it is nested in another way."
        )
    if statistic < -1e-6:
        notes.append("The larger model has the lower likelihood.")
    return Test("Likelihood-ratio test", *chi_squared(statistic, df), " ".join(notes).strip())
