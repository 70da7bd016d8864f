"""A posterior sample."""

from functools import cached_property
from typing import TYPE_CHECKING, Literal, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol import saving
from bayesvol.aliases import FilePath
from bayesvol.errors import check_count, warn
from bayesvol.inference.forward import draw_priors
from bayesvol.inference.records import Sampling
from bayesvol.limits import check_size
from bayesvol.problem.base import Problem
from bayesvol.problem.draws import generator, thinned
from bayesvol.problem.views import dated, trained
from bayesvol.results import future, pointwise
from bayesvol.results.checks import predictive_check
from bayesvol.results.fit import F, Fit, M, T
from bayesvol.results.groups import as_dataset, inference_data
from bayesvol.summary import Summary

if TYPE_CHECKING:
    from arviz_stats.utils import ELPDData


PRIOR_DRAWS = 500


def _sampler_facts(statistics: xr.Dataset) -> dict[str, str]:
    """What ran, and how it did."""
    used, sizes = statistics.attrs, statistics.sizes
    name = {
        "nuts": "NUTS",
        "independence": "Independence sampler",
        "both": "Independence sampler and NUTS",
    }[used["method"]]
    facts = {"Method": f"{name}, {sizes['chain']} chains of {sizes['draw']:,} draws"}
    if "handed_over" in used:
        facts["Method"] += ", after the independence sampler handed over"
        facts["Handed over"] = used["handed_over"]
    if "accepted" in statistics:
        rate, stay = float(statistics["accepted"].mean()), used["longest_stay"]
        facts["Accepted"] = f"{rate:.0%} of proposals, with at most {stay} draws at one point"
    if "diverging" in statistics:
        facts["Divergences"] = f"{int(statistics['diverging'].sum()):,}"
    return facts


class Posterior(Fit[M, F, T]):
    """Draws from the posterior. Made by a model's `sample`."""

    _record: Sampling

    @cached_property
    def _trained(self) -> Problem:
        return trained(self._problem)

    @cached_property
    def idata(self) -> xr.DataTree:
        """ArviZ's groups: posterior, sample_stats, log_prior, log_likelihood and observed_data.

        The log-likelihood has one term for each period of the training sample, and is computed
        when it is first read.
        """
        return inference_data(self._record)

    def loo(self) -> "ELPDData":
        """PSIS-LOO on the one-step terms, as ArviZ's result, in bounded memory.

        Warns, with dates, where Pareto k is high.
        """
        rows = np.flatnonzero(self._trained.seen)
        result = pointwise.loo(self._record, rows)
        if reason := pointwise.explain_pareto_k(result, self._trained.index[rows]):
            warn(reason)
        return result

    def lfo(
        self,
        horizon: int = 1,
        *,
        min_observations: int | None = None,
        method: Literal["approx", "exact"] = "approx",
        seed: int | None = None,
        progress: bool = True,
    ) -> "ELPDData":
        """Leave-future-out: the log density of each next `horizon` values, given only the past.

        Parameters
        ----------
        min_observations
            What the first fit sees. By default the last 250 observations are predicted, or the last
            half if that is fewer.
        method : {"approx", "exact"}
            Sample again only when importance weights fail (Buerkner, Gabry and Vehtari 2020), or
            at every origin.
        """
        count = self._problem.train
        first = future.first_origin(count, min_observations, horizon)
        return future.lfo(self._record, first, count, horizon, method, generator(seed), progress)

    def predictive(
        self, seed: int | None = None, series: str | None = None, prior: bool = False
    ) -> xr.DataTree:
        """`idata` with a posterior_predictive group: each period drawn given the observed past.

        Parameters
        ----------
        series
            Keep one of several. ArviZ's LOO-PIT needs that, since each period has one likelihood.
        prior
            Add a group of 500 draws from the priors, to plot them against the posterior. That is
            slow where the constraints leave them little room, as with many lags.
        """
        at = self._at(series)
        rng, idata, problem = generator(seed), self.idata.copy(), self._trained
        observed = idata.observed_data["y"]
        check_size("values in the draws", len(self._draws) * observed.size)
        values = np.array([problem.replicate(theta, rng)[problem.seen] for theta in self._draws])
        drawn = observed.expand_dims(dict(idata.posterior.to_dataset()[["chain", "draw"]].coords))
        idata["posterior_predictive"] = drawn.copy(data=values.reshape(drawn.shape)).to_dataset()
        if prior:
            found = problem.canonical(draw_priors(problem, PRIOR_DRAWS, rng))
            idata["prior"] = as_dataset(problem.layout, found[None])
        if series is not None and "series" in observed.dims:
            for group in ("observed_data", "posterior_predictive"):
                idata[group] = idata[group].to_dataset().isel(series=at, drop=True)
        return idata

    def sensitivity(self) -> xr.DataTree:
        """`idata` as ArviZ's plots of prior sensitivity need it.

        They use the name `alpha` themselves, so that parameter becomes `alpha_`. They also need
        two variables, so a lone parameter gets its square beside it.
        """
        idata = self.idata.copy()
        for group in ("posterior", "log_prior"):
            own = idata[group].to_dataset()
            idata[group] = own.rename({"alpha": "alpha_"} if "alpha" in own else {})
        if len(own := idata["posterior"].to_dataset()) == 1:
            idata["posterior"] = own.assign({f"{name} squared": own[name] ** 2 for name in own})
        return idata

    def loo_pit(self, seed: int | None = None) -> T:
        """Leave-one-out PITs, through ArviZ. They are uniform if the model is right."""
        found = pointwise.loo_pit(self._trained, self._record.chains, generator(seed))
        return cast("T", dated(self._trained, found.reshape(self._trained.data["y"].shape)))

    def predictive_check(self, draws: int = 500, seed: int | None = None) -> pd.DataFrame:
        """Compare the shocks' kurtosis and volatility clustering with simulated samples'.

        Clustering is the autocorrelation of squares. `pvalue` is the share of samples with a
        value at least as high as the data's, so one near 0 or 1 speaks against the model.
        """
        chosen = thinned(self._draws, check_count("draws", draws, 2))
        return predictive_check(self._trained, chosen, generator(seed))

    def save(self, path: FilePath, log_likelihood: bool | None = None) -> None:
        """Write the model, the data and the draws to a netCDF file, for `bayesvol.load` or ArviZ.

        Parameters
        ----------
        log_likelihood
            Store the pointwise terms, which ArviZ needs for LOO and `bayesvol.load` does not. By
            default they are stored if they take under 50 MB.
        """
        saving.writer(self, path, log_likelihood)

    def summary(self) -> Summary:
        """Means, 95% intervals, R-hat, effective sample sizes, the sampler and the priors."""
        low, high = np.quantile(self._draws, [0.025, 0.975], axis=0)
        table = pd.DataFrame(
            {"mean": self.params, "sd": self._draws.std(axis=0, ddof=1), "2.5%": low, "97.5%": high}
        )
        facts = _sampler_facts(self._record.statistics) | {
            "Verdict": "the chains converged"
            if self.converged
            else "do not trust this run: see the warnings",
        }
        if (used := self._record.statistics.attrs)["modes"] > 1:
            facts["Modes"] = (
                f"{used['modes']}, with {used['main_share']:.0%} of draws at the main one"
            )
        return self._summary(facts, table.join(self._record.mixing), True, self.warnings)
