"""A point estimate."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from bayesvol import saving
from bayesvol.aliases import FilePath
from bayesvol.errors import BayesvolError, check_choice, check_probability, warn
from bayesvol.inference.covariance import Covariances, Kind, covariances
from bayesvol.inference.intervals import profile_intervals
from bayesvol.inference.records import Estimation
from bayesvol.limits import check_size
from bayesvol.problem.base import Problem
from bayesvol.problem.programs import loglik
from bayesvol.results.fit import F, Fit, M, T, record_of
from bayesvol.results.restrictions import Restrictions, likelihood_ratio, robust_wald, wald
from bayesvol.stats.hypothesis import Test
from bayesvol.summary import Summary

KINDS = ("robust", "hessian", "opg")
METHODS = {
    "mle": "(quasi-)maximum likelihood",
    "map": "posterior mode",
    "fixed": "given values",
    "two-step": "two-step quasi-maximum likelihood",
    "composite": "composite likelihood of neighbouring pairs, with a shrunk target",
}


class Estimate(Fit[M, F, T]):
    """The (Q)MLE, the posterior mode, or given values. Made by a model's `fit` and `fix`."""

    _record: Estimation

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct points at which searches ended, best first.

        `loglik` includes the log prior at a posterior mode. A search tries other starts only if
        its first end is doubtful. Given values and estimates in steps have no rows.
        """
        columns = ["loglik", "converged", *self._problem.layout.labels]
        return pd.DataFrame(self._record.ends, columns=columns).astype({"converged": bool})

    @cached_property
    def _loglik(self) -> float:
        return loglik(self._problem, self._record.theta)

    @property
    def loglik(self) -> float:
        """The log-likelihood, with its constants. A composite one is the sum over its pairs."""
        return self._loglik

    @property
    def aic(self) -> float:
        """-2 loglik + 2 k, for k free parameters."""
        check_whole(self._problem)
        return criterion("aic", self.loglik, self._problem.layout.free, self.nobs)

    @property
    def bic(self) -> float:
        """-2 loglik + k log(nobs)."""
        check_whole(self._problem)
        return criterion("bic", self.loglik, self._problem.layout.free, self.nobs)

    @cached_property
    def _curvature(self) -> Covariances:
        return covariances(self._problem, self._record.theta, self._record.method)

    def _covariance(self, kind: Kind) -> np.ndarray:
        check_choice("kind", kind, KINDS)
        check_size("covariances of estimates", self._problem.layout.size**2)
        matrix, reason = self._curvature.covariance(kind)
        if reason:
            warn(reason)
        return matrix

    def _variances(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        """The covariance's diagonal, and the reason for any NaN in it."""
        matrix, reason = self._curvature.covariance(kind)
        return matrix.diagonal(), reason

    def cov(self, kind: Kind = "robust") -> pd.DataFrame:
        """The covariance of the estimates.

        Parameters
        ----------
        kind : {"robust", "hessian", "opg"}
            With H the negative Hessian and G the summed outer products of the scores:
            inv(H) G inv(H) (Bollerslev and Wooldridge 1992), inv(H), or inv(G). At a posterior
            mode, H includes the priors.
        """
        labels = self._problem.layout.labels
        return pd.DataFrame(self._covariance(kind), labels, labels)

    def std_errors(self, kind: Kind = "robust") -> pd.Series:
        """The square roots of the diagonal of `cov`."""
        check_choice("kind", kind, KINDS)
        variances, reason = self._variances(kind)
        if reason:
            warn(reason)
        return pd.Series(_errors(variances), self._problem.layout.index, name=kind)

    def interval(
        self, level: float = 0.95, params: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Robust profile likelihood intervals, as columns `lower` and `upper`.

        They keep to the permitted region, and cover better on short samples than intervals from
        standard errors. Each end takes a search of its own, so name `params` in a large model.

        Parameters
        ----------
        params
            Names such as ``"alpha"``, or labels such as ``"alpha[1]"``. The default is all.
        """
        fit = maximum(self, "interval")
        return profile_intervals(fit, self._curvature, check_probability("level", level), params)

    def wald(self, restrictions: Restrictions, kind: Kind = "robust") -> Test:
        """Test linear restrictions, with the covariance of that kind.

        For a maximum likelihood estimate, the robust test also fits the model under the null. Its
        p-value is the larger of the Wald statistic's, `asymptotic_pvalue`, and `lr_test`'s.

        Parameters
        ----------
        restrictions
            Text such as ``"alpha[1] + beta[1] = 1"``, a parameter's name to test that all its
            elements are 0, a list of those, a dict of values by label, or a pair (R, q) for
            R params = q.
        """
        covariance = self._covariance(kind)
        if kind == "robust":
            return robust_wald(self._record, self._curvature, restrictions)
        return wald(self._problem, self._record.theta, covariance, restrictions)

    def lr_test(self, restricted: "Estimate") -> Test:
        """The likelihood-ratio test of a smaller model, nested in this one, on the same dates.

        The p-value allows for shocks that do not follow the fitted law, and for a null on a
        boundary. It is NaN, with the reason in `note`, where the null leaves parameters
        unidentified, as fewer regimes do. `asymptotic_pvalue` is the plain chi-squared one.
        """
        full, small = maximum(self, "lr_test"), maximum(restricted, "lr_test")
        return likelihood_ratio(full, small, self._curvature)

    def save(self, path: FilePath) -> None:
        """Write the model, the data and the estimates to a netCDF file, for `bayesvol.load`."""
        saving.writer(self, path, None)

    def summary(self) -> Summary:
        """The estimates with ordinary (Hessian) and robust errors and t-ratios."""
        table = pd.DataFrame({"estimate": self.params})
        kinds: dict[str, Kind] = {"": "hessian", "robust_": "robust"}
        for prefix, kind in kinds.items():
            variances, reason = self._variances(kind)
            table[f"{prefix}std_error"] = _errors(variances)
            table[f"{prefix}t"] = table["estimate"] / table[f"{prefix}std_error"]
        status = ", converged" if self.converged else ", NOT converged"
        problem, method = self._problem, self._record.method
        facts = {"Method": METHODS[method] + status * (method != "fixed")}
        if problem.pairwise:
            facts["Composite log-likelihood"] = f"{self.loglik:.3f}, summed over the pairs"
        else:
            facts["Log-likelihood"] = f"{self.loglik:.3f}"
            facts["AIC, BIC"] = f"{self.aic:.2f}, {self.bic:.2f}"
        own = (e.errors_doubt(problem.train) for e in problem.layout.parameters if e.errors_doubt)
        doubts = [*self.warnings, *filter(None, [reason, *own])]
        return self._summary(facts, table, self._record.method == "map", doubts)


def check_whole(problem: Problem) -> None:
    """Refuse a likelihood that is no density of the data."""
    if problem.pairwise:
        raise BayesvolError(
            "A composite likelihood counts most series twice and most pairs not at all, so it has "
            "no AIC or BIC and cannot be ranked. Compare the models with backtest."
        )


def criterion(name: str, loglik: float, parameters: int, nobs: int) -> float:
    """Akaike's, "aic", or Schwarz's, "bic"."""
    return -2 * loglik + parameters * (2 if name == "aic" else float(np.log(nobs)))


def maximum(fit: object, what: str) -> Estimation:
    """The record of a maximum likelihood estimate on its own sample. Refuses anything else."""
    record = record_of(fit) if isinstance(fit, Fit) else None
    if not (
        isinstance(record, Estimation)
        and record.method == "mle"
        and record.problem.train == len(record.problem.sample.y)
    ):
        raise BayesvolError(
            f"{what} needs maximum likelihood estimates, not a mode, estimates in steps, given "
            "values or an update. Use fit(y)."
        )
    return record


def _errors(variances: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(variances, 0.0))
