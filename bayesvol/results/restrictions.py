"""Wald and likelihood-ratio tests on estimates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError, warn
from bayesvol.inference.covariance import Covariances
from bayesvol.inference.records import Estimation
from bayesvol.parameters.layout import Layout
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.programs import loglik
from bayesvol.results.nesting import (
    ENDLESS,
    SAME,
    Null,
    constrained,
    embedded,
    regimes,
)
from bayesvol.results.pvalues import RATIO, boundary_note, judged, on_boundary, spread_along
from bayesvol.stats.hypothesis import Test, chi_squared

type Restrictions = str | list[str] | Mapping[str, float] | tuple[Data, Data]

WALD = "Wald test"
REGIMES = (
    "The models have different numbers of regimes. Under the null the extra regimes' parameters "
    "are not identified, so the ratio has no standard law. Compare BIC or forecasts instead."
)
NOT_NESTED = (
    "The smaller model is not the larger with some parameters held fixed. The test is valid only "
    "if it is nested in another way."
)
MISFIT = 1.5  # Robust variances this many times the ordinary ones, on average, show a wrong law.
FAT_AND_SHORT = (
    "The shocks do not follow the fitted law, and the sample is too short to allow for that fully, "
    "so the test rejects a little too often. Fit both models with dist='t'."
)
LOWER = (
    "The larger model has the lower likelihood, so its fit is not the maximum or its constraints "
    "exclude the smaller. Fit it again with initial= or looser constraints."
)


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
    if layout.pinned.any() and np.linalg.matrix_rank(found.coefs @ layout.basis()) < len(
        found.coefs
    ):
        fixed = np.array(layout.labels)[layout.pinned & found.coefs.any(axis=0)]
        raise BayesvolError(
            f"The restrictions test {', '.join(fixed)}, which the model fixes. Leave that out, or "
            "use lr_test on the model in which it is free."
        )
    return found.coefs, found.constants[:, 0]


def _projected(theta: np.ndarray, matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The nearest values at which R theta = q."""
    null = theta - np.linalg.pinv(matrix) @ (matrix @ theta - values)
    return np.where(abs(null) < 1e-12 * abs(theta), 0.0, null)


def wald(
    problem: Problem, theta: np.ndarray, covariance: np.ndarray, restrictions: Restrictions
) -> Test:
    """Test linear restrictions by the chi-squared law."""
    matrix, values = _linear(problem.layout, restrictions)
    gap, df = matrix @ theta - values, len(matrix)
    if (spread := spread_along(matrix, covariance)) is None:
        why = "A tested parameter has no standard error. Use lr_test, between two joint fits."
        return Test(WALD, np.nan, df, np.nan, why)
    flagged = on_boundary(problem, _projected(theta, matrix, values), matrix.any(axis=0))
    note = boundary_note(problem.layout, flagged, "So the p-value errs on the high side.")
    return Test(WALD, *chi_squared(gap @ np.linalg.solve(spread, gap), df), note * any(flagged))


def can_refit(fit: Estimation) -> bool:
    """Whether the values are the maximum of one likelihood, on the whole of its sample."""
    problem = fit.problem
    whole = problem.train == len(problem.sample.y)
    return fit.method == "mle" and whole and not isinstance(problem, Composite)


def refitted(fit: Estimation, errors: Covariances, restrictions: Restrictions) -> Test:
    """The robust likelihood-ratio test of linear restrictions."""
    problem = fit.problem
    matrix, values = _linear(problem.layout, restrictions)
    spread = spread_along(matrix, errors.covariance("opg")[0])
    if spread is None:  # Only the penalty's scale rests on it.
        spread = 0.01 * np.diag((abs(matrix) @ abs(fit.theta) + abs(values)) ** 2 + 1e-8)
    theta = constrained(fit, matrix, values, spread)
    if np.isnan(theta).any():
        why = "The fit under the null failed. Fit the smaller model, and use lr_test."
        return Test(RATIO, np.nan, len(matrix), np.nan, why)
    statistic = 2 * (loglik(problem, fit.theta) - loglik(problem, theta))
    null = Null(_projected(theta, matrix, values), matrix, True)
    return judged(fit, errors, null, statistic, len(matrix))


def robust_wald(fit: Estimation, errors: Covariances, restrictions: Restrictions) -> Test:
    """The Wald test, with a p-value no smaller than the likelihood ratio's where there is one.

    The Wald statistic measures the gap by the errors at the estimate. Those of a variance's
    coefficients are smallest just where the estimate has strayed.
    """
    test = wald(fit.problem, fit.theta, errors.covariance("robust")[0], restrictions)
    if np.isnan(test.pvalue):
        return test
    if can_refit(fit):
        ratio = refitted(fit, errors, restrictions)
        test = replace(test, pvalue=float(np.maximum(test.pvalue, ratio.pvalue)), note=ratio.note)
    layout = fit.problem.layout
    used = _linear(layout, restrictions)[0].any(axis=0)
    for each in layout.parameters:
        doubt = each.errors_doubt and each.errors_doubt(fit.problem.train)
        if doubt and used[layout.values[each.name]].any():
            warn(doubt := f"A test of {each.name} rejects too often here. {doubt}")
            return replace(test, note=f"{test.note} {doubt}".strip())
    return test


def _check_comparable(problem: Problem, small: Problem) -> None:
    if not (
        problem.index.equals(small.index)
        and np.array_equal(
            problem.blanked(problem.data["y"]), small.blanked(small.data["y"]), equal_nan=True
        )
    ):
        raise BayesvolError(
            "A likelihood-ratio test needs the same data on the same dates. A mean with fewer "
            "lags starts earlier, so fit it to y without the first rows."
        )
    if not np.array_equal(problem.data.get("measure", []), small.data.get("measure", [])):
        raise BayesvolError(
            "One likelihood is also of a realised measure that the other lacks, so they have no "
            "ratio. Use compare, which takes the terms of y alone."
        )
    if problem.layout.free <= small.layout.free:
        raise BayesvolError(
            f"The restricted model has {small.layout.free} parameters and this one "
            f"{problem.layout.free}. Call lr_test on the larger model, with the smaller inside."
        )


def _thin_evidence(problem: Problem, errors: Covariances) -> bool:
    """Whether the p-value leans on a sandwich that the sample is too short to measure."""
    parameters = problem.layout.parameters
    if not any(each.errors_doubt and each.errors_doubt(problem.train) for each in parameters):
        return False
    robust, plain = errors.covariance("robust")[0], errors.covariance("hessian")[0]
    known = plain.diagonal() > 0
    if not known.any():
        return False
    ratios = np.linalg.lstsq(plain[known][:, known], robust[known][:, known])[0].diagonal()
    return bool(ratios.mean() > MISFIT)


def likelihood_ratio(full: Estimation, restricted: Estimation, errors: Covariances) -> Test:
    """Test the smaller of two estimates against the larger, whose covariances are `errors`."""
    problem, small = full.problem, restricted.problem
    _check_comparable(problem, small)
    df = problem.layout.free - small.layout.free
    statistic = 2 * (loglik(problem, full.theta) - loglik(small, restricted.theta))
    if regimes(full) != regimes(restricted):
        return Test(RATIO, statistic, df, np.nan, REGIMES)
    null = embedded(problem, restricted)
    if null.nested and statistic < -2 * SAME and (null.theta < ENDLESS).all():
        return Test(RATIO, statistic, df, np.nan, LOWER)
    doubts = [NOT_NESTED] * (not null.nested)
    if not (full.converged and restricted.converged):
        doubts.append("A fit did not converge, so the ratio may not be that of the maxima.")
    if _thin_evidence(problem, errors):
        doubts.append(FAT_AND_SHORT)
    for doubt in doubts:
        warn(doubt)
    test = judged(full, errors, null, statistic, df)
    return replace(test, note=" ".join([*doubts, test.note]).strip())
