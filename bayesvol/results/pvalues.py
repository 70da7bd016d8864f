"""The p-value of a likelihood ratio, from an estimate's covariances and its null."""

import numpy as np

from bayesvol.inference.covariance import Covariances
from bayesvol.inference.records import Estimation
from bayesvol.parameters.layout import Layout
from bayesvol.problem.base import Problem
from bayesvol.problem.programs import locate
from bayesvol.results.nesting import Null, unidentified
from bayesvol.stats.hypothesis import Test
from bayesvol.stats.ratios import floored, ratio_pvalue

RATIO = "Likelihood-ratio test"


def on_boundary(problem: Problem, null: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """Which of the tested values the null puts on or beyond a face of their region."""
    layout, found = problem.layout, np.zeros(len(null), bool)
    found[layout.basis().argmax(axis=0)] = layout.on_face(locate(problem, null))
    return found & tested


def boundary_note(layout: Layout, flagged: np.ndarray, consequence: str) -> str:
    names = ", ".join(np.array(layout.labels)[flagged])
    return f"The null is on or beyond a boundary of the permitted region ({names}). {consequence}"


def spread_along(matrix: np.ndarray, covariance: np.ndarray) -> np.ndarray | None:
    """The covariance of R theta, if it is positive definite. Other values may have none."""
    used = matrix.any(axis=0)
    found = matrix[:, used] @ covariance[np.ix_(used, used)] @ matrix[:, used].T
    if not (np.isfinite(found).all() and (found.diagonal() > 0).all()):
        return None
    sd = np.sqrt(found.diagonal())
    return found if np.linalg.eigvalsh(found / np.outer(sd, sd))[0] > 1e-12 else None


def _ratio_pvalue(
    statistic: float, df: int, null: Null, errors: Covariances, sides: np.ndarray
) -> float:
    """From the tested values' own errors, or failing those the largest factor of the others."""
    robust, plain = (errors.covariance(kind)[0] for kind in ("robust", "hessian"))
    shape = None
    if null.nested:
        wide, narrow = spread_along(null.matrix, robust), spread_along(null.matrix, plain)
        if wide is not None and narrow is not None:
            return ratio_pvalue(statistic, floored(wide, narrow), narrow, sides)
        shape = spread_along(null.matrix, errors.covariance("opg")[0])
    if shape is None:
        shape, sides = np.eye(df), np.zeros(df)
    known = plain.diagonal() > 0
    if not known.any():
        return np.nan if statistic > 1e-6 else 1.0
    factor = max(1.0, *robust.diagonal()[known] / plain.diagonal()[known])
    return ratio_pvalue(statistic, factor * shape, shape, sides)


def judged(full: Estimation, errors: Covariances, null: Null, statistic: float, df: int) -> Test:
    """A likelihood ratio with its p-value, or with the reason why it has none."""
    problem, notes, sides = full.problem, [], np.zeros(df)
    if null.nested:
        if why := unidentified(problem, full.theta, null.theta):
            return Test(RATIO, statistic, df, np.nan, why)
        if (flagged := on_boundary(problem, null.theta, null.matrix.any(axis=0))).any():
            alone = (null.matrix != 0).sum(axis=1) == 1
            way = flagged * np.where(null.theta > full.theta + 1e-9, -1, 1)
            sides = np.sign(null.matrix @ way) * alone
            effect = "allows for that" if sides.any() else "errs on the high side"
            notes.append(boundary_note(problem.layout, flagged, f"The p-value {effect}."))
    if np.isnan(pvalue := _ratio_pvalue(statistic, df, null, errors, sides)):
        notes.append("The larger model has no standard errors, which the p-value needs.")
    return Test(RATIO, statistic, df, pvalue, " ".join(notes))
