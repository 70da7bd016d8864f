"""Leave-future-out cross-validation, through ArviZ."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayesvol.errors import BayesvolError, check_choice, check_count, warn
from bayesvol.inference.records import Sampling
from bayesvol.inference.sampling import sample, settings_of
from bayesvol.problem.base import Problem, bind
from bayesvol.problem.views import head, trained
from bayesvol.progress import bar
from bayesvol.results import pointwise
from bayesvol.results.groups import inference_data
from bayesvol.stats.forecasts import total_error

if TYPE_CHECKING:
    from arviz_stats.utils import ELPDData

ORIGINS = 250  # By default, at most this many last periods are predicted.


def first_origin(count: int, least: int | None, horizon: int, usable: int | None = None) -> int:
    """How many of `count` observations the first fit sees."""
    least = count - min((usable or count) // 2, ORIGINS) if least is None else least
    if check_count("min_observations", least, 2) + check_count("horizon", horizon, 1) > count:
        raise BayesvolError(
            f"min_observations={least} and horizon={horizon} leave nothing to predict among "
            f"{count} observations. Lower one of them."
        )
    return least


def _only(found: "ELPDData", kept: np.ndarray) -> "ELPDData":
    """The result at some of its origins."""
    elpd, p = found.elpd_i[kept], found.p_lfo_i[kept]
    return replace(
        found,
        elpd=float(elpd.sum()),
        p=float(p.sum()),
        n_data_points=len(elpd),
        elpd_i=elpd,
        p_lfo_i=p,
        pareto_k=None if found.pareto_k is None else found.pareto_k[kept],
    )


def lfo(
    post: Sampling,
    first: int,
    stop: int,
    horizon: int,
    method: str,
    rng: np.random.Generator,
    progress: bool,
) -> "ELPDData":
    """Predict rows `first` to `stop` of the sample, each from the rows before it.

    A run of `horizon` periods that holds a skipped one is not scored.
    """
    import arviz as az

    check_choice("method", method, ("approx", "exact"))
    problem, unmixed = trained(post.problem), []
    if first <= problem.skip:
        raise BayesvolError(f"min_observations must be above the model's {problem.skip} lags.")
    # ArviZ sees only the predicted terms and one before them, which keeps its arrays small.
    seen = np.flatnonzero(problem.seen) + problem.skip
    places = np.r_[first - 1, seen[(seen >= first) & (seen < stop)]]
    ends = places[horizon:]
    whole_runs = ends - places[1 : len(ends) + 1] == horizon - 1
    if not whole_runs.any():
        raise BayesvolError(
            f"Every run of {horizon} periods after the first {first} holds a skipped one, so there "
            "is nothing to predict. Lower horizon or min_observations."
        )
    rows, shown = places - problem.skip, bar(None, "LFO", progress, stop - first)

    def terms(fitted: Problem, chains: np.ndarray, at: np.ndarray) -> xr.Dataset:
        return pointwise.dataset(pointwise.terms(fitted, chains, at), problem.index[at])

    class Refits(az.SamplingWrapper):  # type: ignore[name-defined]
        def sel_observations(self, idx: np.ndarray) -> tuple[int, np.ndarray]:
            return int(places[idx[0]]), rows[idx]

        def sample(self, train: int) -> Sampling:
            shown.update(train - first - shown.n)
            self.fit = sample(head(problem, train), settings_of(post), rng)
            unmixed.append(not self.fit.converged)
            return self.fit

        def get_inference_data(self, fit: Sampling) -> xr.DataTree:
            return inference_data(fit)

        def log_likelihood__i(self, later: np.ndarray, idata: xr.DataTree) -> xr.DataArray:
            whole = bind(problem.model, problem.sample, self.fit.problem.train)
            return terms(whole, self.fit.chains, later)["y"]

    data = xr.DataTree.from_dict({"log_likelihood": terms(problem, post.chains, rows)})
    with shown:
        found = az.lfo_cv(data, Refits(None), 1, horizon, pointwise=True, method=method)
    if any(unmixed):
        warn(
            f"{sum(unmixed)} of {len(unmixed)} refits for LFO did not converge. Sample more draws."
        )
    found = found if whole_runs.all() else _only(found, whole_runs)
    error = total_error(found.elpd_i.to_numpy(), horizon)  # ArviZ's takes the terms as independent.
    return replace(found, se=error, min_observations=first, refits=places[found.refits])
