"""What a fit of several series adds to every fit."""

import itertools
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError, warn
from bayesvol.families.margins.fits import PROPERTIES
from bayesvol.families.multivariate import spillovers
from bayesvol.families.multivariate.coupled import Coupled
from bayesvol.families.multivariate.covariances import CovarianceFit
from bayesvol.families.multivariate.influence import TwoStepCurvature
from bayesvol.forecasts.several import MultiForecast
from bayesvol.inference.covariance import Covariances, Curvature, Kind, curvature
from bayesvol.inference.records import Estimation
from bayesvol.ops.tape import Values
from bayesvol.parts.correlation import pair_labels
from bayesvol.plots.panels import heat_map
from bayesvol.problem.draws import averaged, generator, thinned
from bayesvol.problem.programs import run
from bayesvol.problem.views import trained
from bayesvol.results import restrictions
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import M
from bayesvol.results.posterior import Posterior
from bayesvol.results.tables import DRAWS, moment_table, spread_of
from bayesvol.stats import correlation, moments, serial
from bayesvol.stats.hypothesis import Test, as_table, by_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes


NO_ERRORS = "Given values for so many series have no standard errors. Fit with method='composite'."


class MultivariateFit(CovarianceFit[M]):
    """A fit of `Multivariate` or `BEKK`."""

    def diagnose(self, lags: int = 10) -> pd.DataFrame:
        """Tests of each series' standardised residuals, and of each pair's cross-products.

        The products are taken less the fitted correlation. A composite fit has only neighbours.
        """
        problem, table, tables = self._problem, super().diagnose(lags), {}
        pairs, z = np.array(np.triu_indices(problem.m, 1)), problem.observed(self._filtered[1])
        pairs = pairs[:, pairs[1] == pairs[0] + 1] if problem.pairwise else pairs
        draws = thinned(self._draws, DRAWS)
        fitted = averaged(self._shock_paths(each, pairs) for each in draws) if pairs.size else ()
        for (i, j), rho in zip(pairs.T, fitted, strict=True):
            a, b, pair = z[i], z[j], f"{problem.names[i]}, {problem.names[j]}"
            x = a * b - problem.observed(rho)
            runs = {"runs": x, "runs_abs": abs(a * b), "runs_squares": (a * b) ** 2}
            rows = {"ljung_box": serial.ljung_box(x, lags)}
            tables[pair] = serial.table(rows | {name: serial.runs(v) for name, v in runs.items()})
        return pd.concat([table, pd.concat(tables, names=["series"])]) if tables else table

    def _systems(self) -> list[Values]:
        return [self._problem.layout.unpack(theta) for theta in thinned(self._draws, DRAWS)]

    def properties(self, level: float = 0.95) -> pd.DataFrame:
        """Persistence, half-life and long-run variances.

        With spillovers, every series has the persistence and the half-life of the whole system.
        """
        if not isinstance(self._problem, Coupled):
            return super().properties(level)
        values = []
        for base, slopes, where in map(self._problem.system, self._systems()):
            total = slopes.sum(axis=0)
            rate, decay = moments.radius(total), moments.radius(moments.companion(slopes))
            far = np.linalg.solve(np.eye(len(base)) - total, base) if rate < 1 else np.inf + base
            values.append([rate, moments.half_life(decay), *far[where]])
        found, names = np.array(values).T, self._problem.names
        tables = (spread_of(found[[0, 1, 2 + i]], PROPERTIES, level) for i in range(len(names)))
        return by_series(dict(zip(names, tables, strict=True)))

    def moment_conditions(self, level: float = 0.95) -> pd.DataFrame:
        """Whether moments exist. Each condition holds where `value` is below `limit`.

        With spillovers these are the spectral radii of Hoti, Chan and McAleer (2002), taken at
        `rho`. For BEKK there is the second moment alone.
        """
        problem = self._problem
        if not isinstance(problem, Coupled):
            return super().moment_conditions(level)
        rows = [
            {"second": problem.persistence(theta)}
            | problem.higher_moments(problem.layout.unpack(theta))
            for theta in thinned(self._draws, DRAWS // 2)
        ]
        values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return moment_table(values, level, problem.model.constraints == "stationary")

    def news_impact(self, shocks: Data = None, level: float = 0.95) -> pd.DataFrame:
        """Each series' next variance after a shock of its own, for a model without spillovers."""
        if self._problem.coupled:
            raise BayesvolError(
                "A model with spillovers, or BEKK, has no curve for each series alone. For those, "
                "fit Multivariate(spillovers='none')."
            )
        return super().news_impact(shocks, level)

    def spillovers(self, level: float = 0.95, least: float | None = None) -> pd.DataFrame:
        """The effect of each series on each other's variance, and a verdict for each pair.

        `short_run` is the coefficient on the sender's squared shock (alpha + gamma / 2), and
        `long_run` that on its variance (beta). `share` is the part of the receiver's variance that
        they add up to over time, at the sample's variances and whatever their signs.

        Parameters
        ----------
        level
            An estimate has `found` an effect if `pvalue` is under 1 - level. That is the p-value
            of `lr_test` against a fit without the link. `asymptotic_pvalue` is the robust Wald
            test's, which also serves estimates that are no maximum of the likelihood. A posterior
            has found one if the share is above `least` with at least this probability.
        least
            For a posterior only: the smallest share that counts, 0.1 by default. A coefficient
            that cannot be negative is above 0 in every draw, so 0 would find every effect.
        """
        return spillovers.table(self._record, self._errors, level, least)

    def plot_spillovers(self, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
        """A heat map of the shares in `spillovers`, with a star on each effect that is found."""
        table, names = self.spillovers(level), self._problem.names
        share, found = (table[k].unstack("sender").loc[names, names] for k in ("share", "found"))
        title = "Share of the receiver's variance that the sender drives (* found)"
        return heat_map(share, found, title, ax)

    def _errors(self) -> Covariances:
        raise NotImplementedError

    def _test_zero(self, name: str) -> Test:
        draws = self._draws
        return restrictions.wald(self._problem, draws.mean(axis=0), np.cov(draws.T), name)

    def test_asymmetry(self) -> Test:
        """Test that every gamma is 0, by `wald` or on the posterior's covariance."""
        if "gamma" not in self._problem.layout.names:
            raise BayesvolError(f"{self.model} has no gamma. Fit a variance such as GJR().")
        return self._test_zero("gamma")


class MultivariateEstimate(MultivariateFit[M], Estimate[M, MultiForecast, pd.DataFrame]):
    """An `Estimate` of `Multivariate` or `BEKK`."""

    _record: Estimation

    @cached_property
    def _curvature(self) -> Covariances:
        problem, record = trained(self._problem), self._record
        if problem.pairwise and record.method == "fixed":
            raise BayesvolError(NO_ERRORS)
        if record.method in ("two-step", "composite"):
            return TwoStepCurvature(problem, record.theta)
        return curvature(problem, record.theta, record.method)

    def _errors(self) -> Covariances:
        return self._curvature

    def _variances(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        if self._problem.pairwise and self._record.method == "fixed":
            return np.full(len(self._record.theta), np.nan), NO_ERRORS
        own = self._curvature
        return (
            own.variances(kind) if isinstance(own, TwoStepCurvature) else super()._variances(kind)
        )

    def _test_zero(self, name: str) -> Test:
        return self.wald(name)

    def test_constant_correlation(self, *, seed: int | None = 0) -> pd.DataFrame:
        """The LM test of Tse (2000), and for each pair the IM test of Bera and Kim (2002).

        `asymptotic_pvalue` is each paper's own, and under fat tails all three reject too often.
        `pvalue` is the larger of that and one which allows for such tails: a bootstrap for Tse's
        test, and for the IM tests the part of their moment that no elliptical law can explain.
        Skipped periods are left out, so Tse's lag is the last period that was seen.
        """
        problem, layout = trained(self._problem), self._problem.layout
        if (
            "rho" not in layout.names
            or "dcc_alpha" in layout.names
            or self._record.method == "two-step"
            or problem.pairwise
            or problem.own_laws
            or layout.pinned[layout.values["rho"]].any()
        ):
            raise BayesvolError(
                "These tests need a joint fit of several series with free constant correlations. "
                "Fit Multivariate(correlation='constant'), with no copula, by the default method."
            )
        if self._record.method != "mle" or not self.converged or problem.model.dist != "normal":
            warn("These tests are derived for the Gaussian QMLE, so their p-values may be off.")
        own = self._curvature
        assert isinstance(own, Curvature)
        e, h = map(problem.observed, run(problem, self._record.theta, "residuals", "variance"))
        seen = problem.observed(own.scores)
        # A parameter on a bound has no first-order condition, so only moves along the bound count.
        scores = (own.jacobian(own.u)[:, ~layout.on_face(own.u)] / own.units[:, None]).T @ seen
        rho_scores, rng = seen[layout.coordinates["rho"]], generator(seed)
        tse = correlation.tse(scores, rho_scores, e)
        rows = [("tse_lm", "all", tse, correlation.tse_resampled(rho_scores, e, rng))]
        pairs = itertools.combinations(e / np.sqrt(h), 2)
        for (a, b), pair in zip(pairs, pair_labels(problem.names), strict=True):
            (plain, studentised), least = correlation.bera_kim(a, b), correlation.elliptical(a, b)
            rows.append(("bera_kim_im", pair, plain, least))
            rows.append(("bera_kim_studentised", pair, studentised, least))
        return pd.concat(
            as_table({test: row}).assign(
                pvalue=np.maximum(row[2], least), pair=pair, asymptotic_pvalue=row[2]
            )
            for test, pair, row, least in rows
        )


class MultivariatePosterior(MultivariateFit[M], Posterior[M, MultiForecast, pd.DataFrame]):
    """A `Posterior` of `Multivariate` or `BEKK`."""
