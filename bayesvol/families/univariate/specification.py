"""Checks of a variance model that fit other models beside it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_count, collected, warn
from bayesvol.families.margins.problem import Margins
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.inference.estimation import coordinates, estimate
from bayesvol.inference.records import Estimation
from bayesvol.parts.variance.base import altered
from bayesvol.problem.base import bind
from bayesvol.problem.programs import loglik, place, run, sweep
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import Fit, record_of
from bayesvol.stats.hypothesis import two_sided
from bayesvol.stats.rivals import rival_pvalue
from bayesvol.summary import Summary

RIVAL = "rival variance"
GAP = 0.25  # Autocorrelations that differ by more than this "differ a lot".
CLEAR = 4.6  # A gain in log-likelihood over ARCH(1) that leaves no doubt of persistence.


def _margins(est: Estimation) -> Margins:
    assert isinstance(est.problem, Margins)
    return est.problem


def _refit(est: Estimation, sample: Sample | None = None, **changes: object) -> Estimation:
    """The MLE of a changed model, started from this estimate."""
    model = replace(est.problem.model, priors=None, **changes)  # type: ignore[type-var]
    problem = bind(model, sample or est.problem.sample)
    known = est.params.reindex(problem.layout.labels)
    return estimate(problem, "mle", None if sample is None else known.fillna(0.0).to_numpy())


def _t_ratio(est: Estimation, rival: Estimation) -> tuple[float, float]:
    """Add the rival's variance, on this model's scale: its coefficient and robust t-ratio."""
    sample, model = est.problem.sample, _margins(est).model
    h = pd.Series(run(rival.problem, rival.theta, "variance")[0], rival.problem.index)
    h = h.reindex(sample.y.index).bfill()
    power = model.variance.exponent(est.problem.layout.unpack(est.theta))
    given = sample.regressors.get("variance_x")
    name = RIVAL + "'" * (given is not None and RIVAL in given)
    added = (np.log(h) if model.variance.logarithmic else h ** (power / 2)).rename(name)
    joined = pd.concat([given, added], axis=1)
    wider = replace(sample, regressors=sample.regressors | {"variance_x": joined})
    start = "sample" if model.start == "unconditional" else model.start
    label, subject = f"variance_x[{name}]", f"{model.variance} with the rival's variance"
    try:
        fit = _refit(est, wider, constraints="none", start=start)
    except BayesvolError:
        warn(
            f"{subject} cannot be fitted, as when that variance is constant. So its t-ratio is "
            "NaN. The p-value does not rest on it."
        )
        return np.nan, np.nan
    with collected():
        ratio = fit.params[label] / Estimate(fit).std_errors()[label]
    if not (fit.converged and np.isfinite(ratio)):
        warn(f"{subject} found no clear maximum. Doubt its t-ratio, but not the p-value.")
    return fit.params[label], ratio


def _log_variance(est: Estimation) -> tuple[np.ndarray, np.ndarray]:
    """log h, and its changes along the variance's own parameters: (parameters, time)."""
    problem = _margins(est)
    layout, u = problem.layout, coordinates(problem, est.theta)
    own = np.r_[tuple(layout.coordinates[each.name] for each in problem.variance.parameters())]
    steps = np.where(u + 1e-6 < layout.limits[1], 1e-6, -1e-6) * np.eye(len(u))[own]
    points = np.vstack([est.theta, place(problem, np.vstack([u, u + steps]))])
    with np.errstate(all="ignore"):  # A step can leave an erratic recursion with no variance.
        logs = np.array(
            [np.log(problem.observed(h)) for (h,) in sweep(problem, points, "variance")]
        )
        return logs[0], np.nan_to_num(logs[2:] - logs[1], posinf=0.0, neginf=0.0)


def bootstrapped(est: Estimation, rival: Estimation, rng: np.random.Generator) -> float:
    """The p-value of this estimate's variance, against the rival's."""
    (own, slopes), (other, rival_slopes) = _log_variance(est), _log_variance(rival)
    squares = est.problem.observed(run(est.problem, est.theta, "residuals")[0]) ** 2 / np.exp(own)
    return rival_pvalue(squares, other - own, slopes, rival_slopes, rng)


def _row(est: Estimation, rival: Estimation, rng: np.random.Generator) -> dict[str, str | float]:
    coefficient, statistic = _t_ratio(est, rival)
    return {
        "null": str(_margins(est).model.variance),
        "alternative": str(_margins(rival).model.variance),
        "coefficient": coefficient,
        "statistic": statistic,
        "pvalue": bootstrapped(est, rival, rng),
        "asymptotic_pvalue": two_sided(statistic)[2],
    }


def non_nested(a: Estimation, rival: object, rng: np.random.Generator) -> pd.DataFrame:
    """The test of Ling and McAleer (2000), in both directions."""
    b = record_of(rival) if isinstance(rival, Fit) else None
    if not (
        isinstance(b, Estimation)
        and isinstance(b.problem, UnivariateProblem)
        and a.problem.index.equals(b.problem.index)
        and np.array_equal(a.problem.seen, b.problem.seen)
        and np.array_equal(a.problem.data["y"], b.problem.data["y"])
    ):
        raise BayesvolError("The rival must be an Estimate of the same series on the same dates.")
    own, other = (_margins(each).model.variance for each in (a, b))
    if own.logarithmic == other.logarithmic or not (own.standard and other.standard):
        raise BayesvolError(
            f"The test sets EGARCH against a model such as GARCH or GJR, not {own} "
            f"against {other}. For nested models use lr_test or wald."
        )
    return pd.DataFrame([_row(a, b, rng), _row(b, a, rng)]).set_index("null")


class Identification(Summary):
    """The variance's implied autocorrelations under GARCH(1, 1) and ARCH(q), and a verdict."""

    @property
    def weak(self) -> bool:
        """Whether the GARCH model's persistence may be spurious."""
        return bool(self.sections["Warnings"])


def _implied(est: Estimation, lags: int) -> np.ndarray:
    """The autocorrelations of h. It follows an ARMA process, whose shock is e^2 - h."""
    from statsmodels.tsa.arima_process import arma_acf

    dynamics = _margins(est).dynamics(est.draws, 0)
    slopes = dynamics.slopes[:, 0]
    if dynamics.decay[0] > 0.9999:  # The limit as the variance stops being stationary.
        return np.ones(lags)
    if len(slopes) == 1:
        return slopes ** np.arange(1, lags + 1)
    return arma_acf(np.r_[1, -slopes], slopes, lags + 1)[1:] if slopes.any() else np.zeros(lags)


def uncheckable(est: Estimation) -> str | None:
    """Why `weak_identification` does not apply, if it does not."""
    problem = _margins(est)
    variance, own = problem.model.variance, {each.name for each in problem.variance.parameters()}
    if (variance.p, variance.q, variance.power) != (1, 1, 2) or not variance.standard:
        return f"The check is for a (1, 1) model of h, such as GARCH, not {variance}."
    if held := [e.name for e in problem.layout.parameters if e.name in own and e.fixed is not None]:
        return f"The check is of an estimated variance, and {held[0]} is fixed. Free it."
    return None


def weak_identification(est: Estimation, q: int) -> Identification:
    """The check of Ma, Nelson and Startz (2007)."""
    variance, q = _margins(est).model.variance, check_count("q", q, 1)
    if reason := uncheckable(est):
        raise BayesvolError(reason)
    long, short = (_refit(est, variance=altered(variance, p=p, q=0)) for p in (q, 1))
    if not (long.converged and short.converged):
        warn("An ARCH fit did not converge, so the check of identification is in doubt.")
    table = pd.DataFrame({"garch": _implied(est, q), "arch": _implied(long, q)})
    table.index = pd.RangeIndex(1, q + 1, name="lag")
    gap, gain = (
        abs(table["garch"] - table["arch"]).max(),
        loglik(est.problem, est.theta) - loglik(short.problem, short.theta),
    )
    facts = {
        "Largest gap in autocorrelation": f"{gap:.3f}",
        "Log-likelihood gain over one shock lag": f"{gain:.2f}",
    }
    doubt = f"{variance} is weakly identified: its persistence may be spurious. Prefer q=0."
    warnings = [doubt] if gap > GAP and gain < CLEAR else []
    title = f"Autocorrelations of the variance: {variance} and {_margins(long).model.variance}"
    return Identification(title, facts, table, {"Warnings": warnings})
