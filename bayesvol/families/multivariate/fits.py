"""What a fit of several series adds to every fit."""

import itertools
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError, warn
from bayesvol.families.margins.fits import PROPERTIES, PanelFit
from bayesvol.families.multivariate import spillovers
from bayesvol.families.multivariate.coupled import Coupled
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.families.multivariate.two_step import TwoStepCurvature
from bayesvol.forecasts.several import MultiForecast
from bayesvol.inference.covariance import Covariances, Curvature, curvature
from bayesvol.inference.records import Estimation
from bayesvol.ops.tape import Values
from bayesvol.parts.correlation import pair_labels
from bayesvol.plots.panels import heat_map
from bayesvol.problem.draws import averaged, generator, thinned
from bayesvol.problem.programs import run, sweep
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


class MultivariateFit(PanelFit[M]):
    """A fit of `Multivariate` or `BEKK`."""

    _problem: MultivariateProblem

    @property
    def correlation(self) -> pd.DataFrame:
        """The conditional correlation of each pair in each period."""
        problem, draws = self._problem, thinned(self._draws, DRAWS)
        mean = averaged(rho for (rho,) in sweep(problem, draws, "correlation"))
        return pd.DataFrame(mean.T, problem.index, pair_labels(problem.names))

    def diagnose(self, lags: int = 10) -> pd.DataFrame:
        """Tests of each series' standardised residuals, and of each pair's cross-products.

        The products are taken less the fitted correlation.
        """
        table, observed = super().diagnose(lags), self._problem.observed
        z, tables = observed(self._filtered[1]), {}
        for (a, b), (pair, rho) in zip(
            itertools.combinations(z, 2), self.correlation.items(), strict=True
        ):
            x = a * b - observed(rho.to_numpy())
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
        if record.method == "two-step":
            return TwoStepCurvature(problem, record.theta)
        return curvature(problem, record.theta, record.method)

    def _errors(self) -> Covariances:
        return self._curvature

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
            or layout.pinned[layout.values["rho"]].any()
        ):
            raise BayesvolError(
                "These tests need a joint fit of several series with free constant correlations. "
                "Fit Multivariate(correlation='constant') by the default method."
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
