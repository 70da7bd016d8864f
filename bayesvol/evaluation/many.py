"""One model on many series."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesvol.data.frames import as_frame
from bayesvol.errors import BayesvolError, check_choice, warn
from bayesvol.evaluation import running
from bayesvol.evaluation.backtest import sampler_settings
from bayesvol.families.base import Model, check_type
from bayesvol.progress import bar
from bayesvol.results.fit import generator

BATCH = 8  # Estimates in one task.


class Fits(dict[str, Any]):
    """The fits by series. `failures` holds the reason for each series that has none."""

    failures: dict[str, str]

    @property
    def params(self) -> pd.DataFrame:
        """The parameters, with a row for each series."""
        return pd.DataFrame({name: fit.params for name, fit in self.items()}).T

    @property
    def converged(self) -> pd.Series:
        """For every series, whether it has a fit that converged."""
        flags = {name: fit.converged for name, fit in self.items()}
        return pd.Series(flags | dict.fromkeys(self.failures, False), dtype=bool)

    def __repr__(self) -> str:
        failed = [f"{name} failed: {why}" for name, why in self.failures.items()]
        return "\n".join([repr(self.params.assign(converged=self.converged)), *failed])


def _fit_each(
    model: Model,
    frame: pd.DataFrame,
    given: dict[str, Any],
    method: str,
    settings: Any,
    seed: list[int],
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in frame:
        try:
            problem = model._bind(frame[name], **given)
            if method == "posterior":
                found[name] = model._sample(problem, settings, np.random.default_rng(seed))
            else:
                found[name] = model._estimate(problem, method)
        except Exception as error:  # One failure must not end the batch.
            found[name] = running.reason(error)
    return found


def fit_many(
    model: Any,
    frame: Any,
    *,
    method: str = "qmle",
    x: Any = None,
    variance_x: Any = None,
    transition_x: Any = None,
    seed: int | None = None,
    sampler: Mapping[str, Any] | None = None,
    executor: Any = None,
    progress: bool = True,
    missing: str = "raise",
) -> Fits:
    """Fit a model to each column by itself. A column that fails does not stop the rest.

    `method` is "qmle", "map" or "posterior". `sampler` and `executor` are as in `backtest`.

    Returns
    -------
    Fits
        A dict of fits by series, which also has `params`, `converged` and `failures`.
    """
    check_type("model", model, Model, "Univariate()")
    check_choice("method", method, ("qmle", "mle", "map", "posterior"))
    settings, method = sampler_settings(method, sampler), method.removeprefix("q")
    if method == "mle" and isinstance(model.priors, tuple):
        raise BayesvolError("The model has priors, which the QMLE would ignore. Use method='map'.")
    given = model._given(x=x, variance_x=variance_x, transition_x=transition_x) | {
        "missing": missing
    }
    frame, base = as_frame(frame), int(generator(seed).integers(2**63))
    size = 1 if method == "posterior" else BATCH
    tasks = {
        i: partial(
            _fit_each, model, frame.iloc[:, i : i + size], given, method, settings, [base, i]
        )
        for i in range(0, frame.shape[1], size)
    }
    results = running.run(tasks, executor, spread=method != "posterior")
    found = {
        k: v for _, part in bar(results, "Fits", progress, len(tasks)) for k, v in part.items()
    }
    fits = Fits({name: found[name] for name in frame if not isinstance(found[name], str)})
    fits.failures = {name: found[name] for name in frame if name not in fits}
    if fits.failures:
        warn(f"No fit for {', '.join(fits.failures)}. The reasons are in failures.")
    if doubted := [name for name, fit in fits.items() if fit.warnings]:
        warn(f"The fits of {', '.join(doubted)} have warnings. See each one's summary.")
    return fits
