"""A point estimate."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError, check_choice, check_probability, warn
from bayesvol.results import saving
from bayesvol.results.fit import Fit
from bayesvol.results.intervals import profile_intervals
from bayesvol.results.protocol import Bound
from bayesvol.results.restrictions import likelihood_ratio, wald
from bayesvol.stats.hypothesis import Test
from bayesvol.summary import Summary

SHORT = 500  # Below this, 95% intervals for beta covered under 85% of the time in simulations.
KINDS = ("robust", "hessian", "opg")
METHODS = {
    "mle": "(quasi-)maximum likelihood",
    "map": "posterior mode",
    "fixed": "given values",
    "two-step": "two-step quasi-maximum likelihood",
}


class Estimate(Fit):
    """The (Q)MLE, the posterior mode, or given values. Made by a model's `fit` and `fix`."""

    def __init__(
        self,
        problem: Bound,
        theta: np.ndarray,
        method: str,
        converged: bool,
        doubts: Sequence[str],
        optima: np.ndarray | None = None,
    ) -> None:
        super().__init__(problem, theta[None], doubts)
        self._theta, self._method, self.converged = theta, method, converged
        self._optima = np.empty((0, len(theta) + 2)) if optima is None else optima

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct points at which searches ended, best first.

        `loglik` includes the log prior at a posterior mode. A search tries other starts only if
        its first end is doubtful. Given values and two-step estimates have no rows.
        """
        columns = ["loglik", "converged", *self._problem.layout.labels]
        return pd.DataFrame(self._optima, columns=columns).astype({"converged": bool})

    @cached_property
    def _terms(self) -> np.ndarray:
        return self._problem.run(self._theta, "loglik")[0]

    @property
    def loglik(self) -> float:
        """The log-likelihood, with its constants."""
        return float(self._terms.sum())

    @property
    def aic(self) -> float:
        """-2 loglik + 2 k, for k free parameters."""
        return -2 * self.loglik + 2 * self._problem.layout.free

    @property
    def bic(self) -> float:
        """-2 loglik + k log(nobs)."""
        return -2 * self.loglik + self._problem.layout.free * float(np.log(self.nobs))

    @cached_property
    def _curvature(self) -> Any:
        return self._problem.curvature(self._theta, self._method)

    def _covariance(self, kind: str) -> np.ndarray:
        check_choice("kind", kind, KINDS)
        matrix, reason = self._curvature.covariance(kind)
        if reason:
            warn(reason)
        return matrix

    def cov(self, kind: str = "robust") -> pd.DataFrame:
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

    def std_errors(self, kind: str = "robust") -> pd.Series:
        """The square roots of the diagonal of `cov`."""
        return pd.Series(_errors(self._covariance(kind)), self._problem.layout.labels, name=kind)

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
        check_maximum(self, "interval")
        return profile_intervals(self, check_probability("level", level), params)

    def wald(self, restrictions: Any, kind: str = "robust") -> Test:
        """Test linear restrictions, with the covariance of that kind.

        Parameters
        ----------
        restrictions
            Text such as ``"alpha[1] + beta[1] = 1"``, a parameter's name to test that all its
            elements are 0, a list of those, a dict of values by label, or a pair (R, q) for
            R params = q.
        """
        return wald(self._problem, self._theta, self._covariance(kind), restrictions)

    def lr_test(self, restricted: "Estimate") -> Test:
        """The likelihood-ratio test of a smaller model, nested in this one, on the same dates."""
        for fit in (self, restricted):
            check_maximum(fit, "lr_test")
        return likelihood_ratio(self, restricted)

    def save(self, path: Any) -> None:
        """Write the model, the data and the estimates to a netCDF file, for `bayesvol.load`."""
        own = {"values": self._theta, "method": self._method, "optima": self._optima}
        saving.write(path, "Estimate", self._content() | own)

    def summary(self) -> Summary:
        """The estimates with ordinary (Hessian) and robust errors and t-ratios."""
        table = pd.DataFrame({"estimate": self.params})
        for prefix, kind in (("", "hessian"), ("robust_", "robust")):
            matrix, reason = self._curvature.covariance(kind)
            table[f"{prefix}std_error"] = _errors(matrix)
            table[f"{prefix}t"] = table["estimate"] / table[f"{prefix}std_error"]
        status = ", converged" if self.converged else ", NOT converged"
        facts = {
            "Method": METHODS[self._method] + status * (self._method != "fixed"),
            "Log-likelihood": f"{self.loglik:.3f}",
            "AIC, BIC": f"{self.aic:.2f}, {self.bic:.2f}",
        }
        doubts = [*self._doubts, *filter(None, [reason])]
        if self._problem.train < SHORT and "beta" in self._problem.layout.names:
            doubts.append(
                f"With under {SHORT} observations, the errors of omega and beta are too small, "
                "even the robust ones. Use interval() on a maximum likelihood fit."
            )
        return self._summary(facts, table, self._method == "map", doubts)


def check_maximum(fit: Any, what: str) -> None:
    """Refuse anything but a maximum likelihood estimate on its own sample."""
    if getattr(fit, "_method", None) != "mle" or fit._problem.train < len(fit._problem.sample.y):
        raise BayesvolError(
            f"{what} needs maximum likelihood estimates, not a mode, two-step estimates, given "
            "values or an update. Use fit(y)."
        )


def _errors(matrix: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(matrix.diagonal(), 0.0))
