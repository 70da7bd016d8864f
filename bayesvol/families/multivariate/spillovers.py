"""Which series' volatility spills over to which."""

import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError, check_probability
from bayesvol.families.multivariate.coupled import Coupled
from bayesvol.inference.covariance import Covariances
from bayesvol.inference.records import Estimation, Record, Sampling
from bayesvol.parts.effects import ratios
from bayesvol.problem.draws import AVERAGED_DRAWS, thinned
from bayesvol.results.restrictions import can_refit, refitted
from bayesvol.stats.hypothesis import chi_squared

VERDICTS = ("none", "one way", "both ways")


def _pvalues(est: Estimation, errors: Covariances, link: tuple[int, int]) -> tuple[float, float]:
    """Of one link's coefficients: the robust likelihood ratio's, and the robust Wald test's.

    In the Wald test, those that sit at 0 give no evidence.
    """
    layout, theta = est.problem.layout, est.theta
    covariance = errors.covariance("robust")[0]
    where = layout.unpack(np.arange(layout.size))
    full = [
        e.name for e in layout.parameters if "sender" in e.dims and e.name not in ("phi", "theta")
    ]
    at = whole = np.concatenate([where[name][..., *link].ravel() for name in full])
    if not len(at := at[~layout.pinned[at]]):  # The link is fixed, so there is nothing to test.
        return (1.0, 1.0) if not theta[whole].any() else (np.nan, np.nan)
    if np.isnan(covariance[~layout.pinned][:, ~layout.pinned]).all():
        return np.nan, np.nan
    moved = at[theta[at] != 0]
    statistic = theta[moved] @ np.linalg.solve(covariance[np.ix_(moved, moved)], theta[moved])
    wald = chi_squared(statistic, len(at))[2]
    if not (len(moved) and can_refit(est)):
        return wald, wald
    return refitted(est, errors, (np.eye(layout.size)[at], np.zeros(len(at)))).pvalue, wald


def table(
    fit: Record, errors: Callable[[], Covariances], level: float, least: float | None
) -> pd.DataFrame:
    """One row for each ordered pair."""
    problem, level = fit.problem, check_probability("level", level)
    if not isinstance(problem, Coupled) or problem.model.diagonal or problem.m < 2:
        raise BayesvolError(
            f"{problem.model} has no spillovers to estimate. Fit CCMGJR(), or BEKK(), or "
            "Multivariate with spillovers='shocks' or 'full', to two or more series."
        )
    pairs = itertools.combinations(range(problem.m), 2)
    links = [link for i, j in pairs for link in ((j, i), (i, j))]
    rows, columns = np.array(links).T
    draws = thinned(fit.draws, AVERAGED_DRAWS)
    effects = np.array([problem.effects(problem.layout.unpack(theta)) for theta in draws])
    fading = np.maximum(1 - effects[:, 1, rows, rows], 0.01)
    shares = (abs(effects).sum(axis=1) / ratios(problem.mean.scale**2))[:, rows, columns] / fading
    short, long = effects.mean(axis=0)[:, rows, columns]
    names = np.array(problem.names)
    index = pd.MultiIndex.from_arrays([names[columns], names[rows]], names=["sender", "receiver"])
    found = pd.DataFrame(
        {"short_run": short, "long_run": long, "share": shares.mean(axis=0)}, index
    )
    extra: dict[str, np.ndarray] = {}
    if isinstance(fit, Sampling):
        found["probability"] = (shares > (0.1 if least is None else least)).mean(axis=0)
        found["found"] = found["probability"] >= level
    elif least is None:
        pvalues = np.array([_pvalues(fit, errors(), link) for link in links])
        found["pvalue"], extra = pvalues[:, 0], {"asymptotic_pvalue": pvalues[:, 1]}
        found["found"] = found["pvalue"] < 1 - level
    else:
        raise BayesvolError("least= is for a posterior. An estimate tests against 0.")
    verdicts = np.take(VERDICTS, found["found"].to_numpy().reshape(-1, 2).sum(axis=1).repeat(2))
    unknown = found.iloc[:, 3].isna().to_numpy().reshape(-1, 2).any(axis=1).repeat(2)
    return found.assign(verdict=np.where(unknown, "not computable", verdicts), **extra)
