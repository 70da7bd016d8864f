"""Leave-future-out cross-validation, through ArviZ."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayesvol.errors import BayesvolError, check_choice, check_count, warn
from bayesvol.progress import bar
from bayesvol.results import pointwise
from bayesvol.stats.forecasts import total_error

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


def lfo(
    post: Any, first: int, stop: int, horizon: int, method: str, rng: Any, progress: bool
) -> Any:
    """Predict rows `first` to `stop` of the sample, each from the rows before it."""
    import arviz as az

    check_choice("method", method, ("approx", "exact"))
    problem, unmixed = post._trained, []
    if first <= problem.skip:
        raise BayesvolError(f"min_observations must be above the model's {problem.skip} lags.")
    # ArviZ sees only the predicted terms and one before them, which keeps its arrays small.
    rows, shown = (
        np.arange(first - 1, stop) - problem.skip,
        bar(None, "LFO", progress, stop - first),
    )

    def terms(fitted: Any, chains: np.ndarray, at: np.ndarray) -> xr.Dataset:
        return pointwise.dataset(pointwise.terms(fitted, chains, at), problem.index[at])

    class Refits(az.SamplingWrapper):  # type: ignore[name-defined]
        def sel_observations(self, idx: np.ndarray) -> tuple[int, np.ndarray]:
            return first - 1 + idx[0], rows[idx]

        def sample(self, train: int) -> Any:
            shown.update(train - first - shown.n)
            self.fit = problem.head(train).sample_like(post, rng)
            unmixed.append(not self.fit.converged)
            return self.fit

        def get_inference_data(self, fit: Any) -> xr.DataTree:
            return fit.idata

        def log_likelihood__i(self, later: np.ndarray, idata: xr.DataTree) -> xr.DataArray:
            whole = problem.model._problem(problem.sample, self.fit._problem.train)
            return terms(whole, self.fit._chains, later)["y"]

    data = xr.DataTree.from_dict({"log_likelihood": terms(problem, post._chains, rows)})
    with shown:
        found = az.lfo_cv(data, Refits(None), 1, horizon, pointwise=True, method=method)
    if any(unmixed):
        warn(
            f"{sum(unmixed)} of {len(unmixed)} refits for LFO did not converge. Sample more draws."
        )
    error = total_error(found.elpd_i.to_numpy(), horizon)  # ArviZ's takes the terms as independent.
    return replace(found, se=error, min_observations=first, refits=found.refits + first - 1)
