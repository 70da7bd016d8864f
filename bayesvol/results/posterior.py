"""A posterior sample."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.errors import check_count, warn
from bayesvol.limits import check_size
from bayesvol.results import future, pointwise, saving
from bayesvol.results.checks import predictive_check
from bayesvol.results.fit import Fit, generator, thinned
from bayesvol.results.protocol import Bound
from bayesvol.summary import Summary

MOST_R_HAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005


def as_dataset(layout: Any, draws: np.ndarray) -> xr.Dataset:
    """Label draws of shape (chain, draw, size) by parameter and dimension."""
    variables = {}
    coords = {"chain": list(range(draws.shape[0])), "draw": list(range(draws.shape[1]))}
    for each in layout.parameters:
        values = draws[..., layout.values[each.name]].reshape(draws.shape[:2] + each.shape)
        variables[each.name] = (("chain", "draw", *each.dims), values.copy())
        coords |= {dim: list(labels) for dim, labels in each.dims.items()}
    return xr.Dataset(variables, coords)


class Posterior(Fit):
    """Draws from the posterior. Made by a model's `sample`."""

    def __init__(self, problem: Bound, chains: np.ndarray, statistics: xr.Dataset) -> None:
        self._chains, self._statistics = chains, statistics
        self._mixing = _mixing(chains, problem.layout.labels)
        divergent = statistics["diverging"].to_numpy()
        unmixed = _mixing_doubts(self._mixing)
        self.converged = not unmixed and bool(divergent.mean() <= MOST_DIVERGENT)
        draws = chains.reshape(-1, chains.shape[-1])
        doubts = unmixed + _divergence_doubts(divergent) + _mode_doubts(statistics.attrs)
        super().__init__(problem, draws, doubts + problem.doubts(draws.mean(axis=0)))

    @cached_property
    def _trained(self) -> Any:
        return self._problem.head(self._problem.train)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The posterior, sample_stats, log_likelihood and observed_data groups that ArviZ takes.

        The log-likelihood has one term for each period of the training sample, and is computed
        when it is first read.
        """
        problem = self._trained
        observed = problem.data["y"].T
        coords = {"time": pointwise.time_coordinate(problem.index)}
        coords |= {"series": list(problem.sample.y.columns)} if observed.ndim > 1 else {}
        groups = {
            "posterior": as_dataset(problem.layout, self._chains),
            "sample_stats": self._statistics,
            "log_likelihood": pointwise.lazy_log_likelihood(problem, self._chains),
            "observed_data": xr.Dataset({"y": (list(coords), observed.copy())}, coords),
        }
        return xr.DataTree.from_dict(groups)

    def loo(self) -> Any:
        """PSIS-LOO on the one-step terms, as ArviZ's result, in bounded memory.

        Warns, with dates, where Pareto k is high.
        """
        result = self._loo(np.arange(len(self._trained.index)))
        if reason := pointwise.explain_pareto_k(result, self._trained.index):
            warn(reason)
        return result

    def _loo(self, rows: np.ndarray) -> Any:
        from arviz_stats.base import array_stats

        ess = array_stats.ess(np.moveaxis(self._chains, -1, 0), method="mean")
        efficiency = np.nanmean(ess) / len(self._draws) if len(self._chains) > 1 else 1.0
        return pointwise.loo(self._trained, self._chains, rows, float(efficiency))

    def lfo(
        self,
        horizon: int = 1,
        *,
        min_observations: int | None = None,
        method: str = "approx",
        seed: int | None = None,
        progress: bool = True,
    ) -> Any:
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
        return future.lfo(self, first, count, horizon, method, generator(seed), progress)

    def predictive(self, seed: int | None = None) -> xr.DataTree:
        """`idata` with a posterior_predictive group: each period drawn given the observed past."""
        rng, idata = generator(seed), self.idata.copy()
        observed = idata.observed_data["y"]
        check_size("values in the draws", len(self._draws) * observed.size)
        values = np.array([self._trained.replicate(theta, rng) for theta in self._draws])
        drawn = observed.expand_dims(dict(idata.posterior.to_dataset()[["chain", "draw"]].coords))
        idata["posterior_predictive"] = drawn.copy(data=values.reshape(drawn.shape)).to_dataset()
        return idata

    def loo_pit(self, seed: int | None = None) -> Any:
        """Leave-one-out PITs, through ArviZ. They are uniform if the model is right."""
        found = pointwise.loo_pit(self._trained, self._chains, generator(seed))
        return self._trained.dated(found.reshape(self._trained.data["y"].shape))

    def predictive_check(self, draws: int = 500, seed: int | None = None) -> pd.DataFrame:
        """Compare the shocks' kurtosis and volatility clustering with simulated samples'.

        Clustering is the autocorrelation of squares. `pvalue` is the share of samples with a
        value at least as high as the data's, so one near 0 or 1 speaks against the model.
        """
        chosen = thinned(self._draws, check_count("draws", draws, 2))
        return predictive_check(self._trained, chosen, generator(seed))

    def save(self, path: Any, log_likelihood: bool | None = None) -> None:
        """Write the model, the data and the draws to a netCDF file, for `bayesvol.load` or ArviZ.

        Parameters
        ----------
        log_likelihood
            Store the pointwise terms, which ArviZ needs for LOO and `bayesvol.load` does not. By
            default they are stored if they take under 50 MB.
        """
        groups, size = self.idata.copy(), len(self._draws) * len(self._trained.index)
        if log_likelihood:
            check_size("values in the draws", size)
        elif log_likelihood is not None or 8 * size > 50e6:
            del groups["log_likelihood"]
        own = {"values": self._chains, "sampler": self._statistics.attrs}
        own["statistics"] = {name: values.to_numpy() for name, values in self._statistics.items()}
        saving.write(path, "Posterior", self._content() | own, groups)

    def summary(self) -> Summary:
        """Means, 95% intervals, R-hat, effective sample sizes and divergences, with the priors."""
        low, high = np.quantile(self._draws, [0.025, 0.975], axis=0)
        table = pd.DataFrame(
            {"mean": self.params, "sd": self._draws.std(axis=0, ddof=1), "2.5%": low, "97.5%": high}
        )
        chains, draws, _ = self._chains.shape
        facts = {
            "Method": f"NUTS, {chains} chains of {draws:,} draws",
            "Divergences": f"{int(self._statistics['diverging'].sum()):,}",
            "Verdict": "the chains converged"
            if self.converged
            else "do not trust this run: see the warnings",
        }
        if (used := self._statistics.attrs)["modes"] > 1:
            facts["Modes"] = (
                f"{used['modes']}, with {used['main_share']:.0%} of draws at the main one"
            )
        return self._summary(facts, table.join(self._mixing), True, self._doubts)


def _mixing(chains: np.ndarray, labels: list[str]) -> pd.DataFrame:
    from arviz_stats.base import array_stats

    values = np.moveaxis(chains, -1, 0)
    with np.errstate(all="ignore"):
        columns = {
            "ess_bulk": array_stats.ess(values, method="bulk"),
            "ess_tail": array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
            "r_hat": array_stats.rhat(values) if len(chains) > 1 else np.nan,
        }
    return pd.DataFrame(columns, labels)


def _mixing_doubts(table: pd.DataFrame) -> list[str]:
    def worst(flags: pd.Series) -> str:
        return ", ".join(table.index[flags][:6]) + (" and others" if flags.sum() > 6 else "")

    doubts = []
    if table["r_hat"].isna().all():
        doubts.append("R-hat cannot be computed, so convergence is unchecked. Run more chains.")
    elif (apart := ~(table["r_hat"] < MOST_R_HAT)).any():
        doubts.append(
            f"Do not trust this run: the chains disagree about {worst(apart)} (R-hat up to "
            f"{table['r_hat'].max():.3f}). Raise draws= and tune=. If they still disagree, the "
            "posterior has several modes: look at the trace."
        )
    least = table[["ess_bulk", "ess_tail"]].min(axis=1)
    if (few := ~(least >= LEAST_ESS)).any():
        doubts.append(
            f"Do not trust the means and intervals of {worst(few)}: they rest on as few as "
            f"{least.min():.0f} effective draws, and need {LEAST_ESS}. Raise draws=."
        )
    return doubts


def _mode_doubts(used: dict[str, Any]) -> list[str]:
    if used["main_share"] > 0.9:
        return []
    return [
        f"The posterior has {used['modes']} modes of real mass, with {used['main_share']:.0%} of "
        "the draws at the main one. Forecasts and probabilities weigh them all, but a parameter's "
        "mean may lie between them: look at its density."
    ]


def _divergence_doubts(divergent: np.ndarray) -> list[str]:
    if not divergent.any():
        return []
    verdict = (
        "Do not trust this run" if divergent.mean() > MOST_DIVERGENT else "Take care with the tails"
    )
    return [
        f"{verdict}: {divergent.sum()} of {divergent.size} draws diverged, so part of the "
        "posterior may be missed. Raise target_accept=, tighten the priors or simplify the model."
    ]
