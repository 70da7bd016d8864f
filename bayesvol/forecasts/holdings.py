"""What a joint forecast says to someone who holds the series."""

import numpy as np
from scipy import linalg, optimize

from bayesvol.errors import BayesvolError, warn
from bayesvol.forecasts.joint import Given
from bayesvol.forecasts.mixture import log_total
from bayesvol.forecasts.records import JointPredictive, tail_of
from bayesvol.forecasts.single import NOISY


def least_variance(record: JointPredictive, long_only: bool) -> np.ndarray:
    """Weights that sum to 1: for the first period, or for the whole of a sum."""
    if record.summed and len(record.index) > 1:
        covariance = record.moment("outcomes")[-1]
    else:
        covariance = record.law(0).covariance(record.law(0).centre())
    try:
        root = linalg.cholesky(covariance, lower=True)
    except ValueError:
        raise BayesvolError(
            "The forecast's covariance is singular or not finite, so no one portfolio has the "
            "least variance. Leave out series that others determine, or raise paths=."
        ) from None
    aim = linalg.solve_triangular(root, np.ones(len(root)), lower=True)
    # The least w'Cw - 2 sum(w) has the best proportions, with or without a floor at 0.
    found = optimize.nnls(root.T, aim)[0] if long_only else linalg.solve_triangular(root.T, aim)
    return found / found.sum()


def shortfall_parts(record: JointPredictive, weights: np.ndarray, level: float) -> np.ndarray:
    """(time, series): each holding's mean loss where the portfolio is beyond its value at risk."""
    whole, exact = record.combined(weights, ""), record.closed.laws
    risks, shortfalls = np.transpose([whole.tail_risk(level, t) for t in range(len(record.index))])
    found = np.zeros((len(risks), len(weights)))
    for t, law in enumerate(exact):
        found[t] = law.tail_parts(weights, -risks[t])
    for laws in record.later_laws() if len(exact) < len(risks) else ():
        for t in range(len(exact), len(risks)):
            found[t] += laws[t].tail_parts(weights, -risks[t])
    found /= -tail_of(level)
    # Where a law has no closed form they miss the total slightly, so the gap is shared by size.
    shares = abs(found) / abs(found).sum(axis=1, keepdims=True)
    return found + shares * (shortfalls - found.sum(axis=1))[:, None]


def _quantile(parts: list[Given], series: int, q: float, near: float, sd: float) -> list[float]:
    """With its standard error, if the components were independent paths."""
    logs = np.concatenate([part.log_weight for part in parts])
    shares, step = np.exp(logs - log_total(logs)), 8 * sd

    def gaps(y: float) -> np.ndarray:
        return shares * (np.concatenate([part.cdf(series, y) for part in parts]) - q)

    while gaps(near - step).sum() > 0 or gaps(near + step).sum() < 0:
        step *= 4
    found = optimize.brentq(lambda y: gaps(y).sum(), near - step, near + step, xtol=1e-9 * step)
    density = (gaps(found + sd / 2) - gaps(found - sd / 2)).sum() / sd
    return [found, np.linalg.norm(gaps(found)) / density]


def conditional_risks(record: JointPredictive, given: int, level: float) -> np.ndarray:
    """(time, other series): their values at risk, if one series is at its own."""
    rows, tail = np.arange(record.history.shape[1]), tail_of(level)
    own, first, found = record.combined(1.0 * (rows == given), ""), record.law(0), []
    centre, sd = first.centre(), np.sqrt(first.shock_covariance().diagonal())
    for t in range(len(record.index)):
        parts = record.law(t).given(given, own.quantile(tail, t))
        found.append([_quantile(parts, i, tail, centre[i], sd[i]) for i in rows[rows != given]])
    values, errors = np.moveaxis(np.array(found), -1, 0)
    shares = (errors / abs(values - np.delete(centre, given)))[len(record.closed.laws) :]
    if shares.size and (worst := shares.max()) > NOISY:
        warn(
            f"Few paths lie near the given series' value at risk, so the simulation error of covar "
            f"is up to {worst:.0%} of it. Raise paths=, or lower level."
        )
    return -values
