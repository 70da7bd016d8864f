"""Checks of a variance model that fit other models beside it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_count, warn
from bayesvol.families.margins.problem import Margins
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.inference.estimation import estimate
from bayesvol.inference.records import Estimation
from bayesvol.problem.base import bind
from bayesvol.problem.programs import loglik, run
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import Fit, record_of
from bayesvol.stats.hypothesis import two_sided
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


def _encompass(est: Estimation, rival: Estimation) -> dict[str, str | float]:
    """Add the rival's variance, on this model's scale, with a coefficient of either sign."""
    sample, model = est.problem.sample, _margins(est).model
    h = pd.Series(run(rival.problem, rival.theta, "variance")[0], rival.problem.index)
    h = h.reindex(sample.y.index).bfill()
    power = model.variance.exponent(est.problem.layout.unpack(est.theta))
    added = (np.log(h) if model.variance.logarithmic else h ** (power / 2)).rename(RIVAL)
    joined = pd.concat([sample.regressors.get("variance_x"), added], axis=1)
    wider = replace(sample, regressors=sample.regressors | {"variance_x": joined})
    start = "sample" if model.start == "unconditional" else model.start
    fit, label = _refit(est, wider, constraints="none", start=start), f"variance_x[{RIVAL}]"
    if not fit.converged:
        warn(f"{model.variance} with the rival's variance did not converge. Doubt its t-ratio.")
    statistic, _, pvalue = two_sided(fit.params[label] / Estimate(fit).std_errors()[label])
    return {
        "null": str(model.variance),
        "alternative": str(_margins(rival).model.variance),
        "coefficient": fit.params[label],
        "statistic": statistic,
        "pvalue": pvalue,
    }


def non_nested(a: Estimation, rival: object) -> pd.DataFrame:
    """The test of Ling and McAleer (2000), in both directions."""
    b = record_of(rival) if isinstance(rival, Fit) else None
    if not (
        isinstance(b, Estimation)
        and isinstance(b.problem, UnivariateProblem)
        and a.problem.index.equals(b.problem.index)
        and np.array_equal(a.problem.data["y"], b.problem.data["y"])
    ):
        raise BayesvolError("The rival must be an Estimate of the same series on the same dates.")
    own, other = (_margins(each).model.variance for each in (a, b))
    if own.logarithmic == other.logarithmic:
        raise BayesvolError(
            f"The test sets EGARCH against a model such as GARCH or GJR, not {own} "
            f"against {other}. For nested models use lr_test or wald."
        )
    return pd.DataFrame([_encompass(a, b), _encompass(b, a)]).set_index("null")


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


def weak_identification(est: Estimation, q: int) -> Identification:
    """The check of Ma, Nelson and Startz (2007)."""
    variance, q = _margins(est).model.variance, check_count("q", q, 1)
    if (variance.p, variance.q, variance.power) != (1, 1, 2):
        raise BayesvolError(f"The check is for a (1, 1) model of h, such as GARCH, not {variance}.")
    long, short = (_refit(est, variance=replace(variance, p=p, q=0)) for p in (q, 1))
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
