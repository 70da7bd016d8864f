"""One model on many series."""

from collections.abc import Mapping
from contextlib import closing
from functools import partial
from typing import Any, Literal, Unpack, overload

import numpy as np
import pandas as pd
from typing_extensions import TypeVar

from bayesvol.aliases import Data, Missing
from bayesvol.data.frames import as_frame
from bayesvol.errors import BayesvolError, check_choice, warn
from bayesvol.evaluation import running
from bayesvol.evaluation.options import check_measures, sampler_settings
from bayesvol.families.base import Model, estimated, result_of
from bayesvol.families.checks import check_type
from bayesvol.families.options import DataOptions, Sampler
from bayesvol.inference.records import Method, Record, Settings
from bayesvol.inference.sampling import sample
from bayesvol.problem.base import accepted, bind, prepared
from bayesvol.problem.draws import generator
from bayesvol.progress import bar
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import Fit
from bayesvol.results.posterior import Posterior

BATCH = 8  # Estimates in one task.


R = TypeVar("R", bound=Fit, default=Fit)


class Fits(dict[str, R]):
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
    given: Mapping[str, Data],
    missing: Missing,
    method: Method | Literal["posterior"],
    settings: Settings,
    seed: list[int],
) -> dict[str, Record | str]:
    found: dict[str, Record | str] = {}
    for name in frame.columns:
        try:
            several = name in getattr(given.get("realised"), "columns", ())
            own = {"realised": given["realised"][name]} if several else {}
            data = prepared(model, frame[name], {**given, **own}, missing)
            if method == "posterior":
                found[name] = sample(bind(model, data), settings, np.random.default_rng(seed))
            else:
                found[name] = estimated(model, data, method)
        except Exception as error:  # One failure must not end the batch.
            found[name] = running.reason(error)
    return found


class _Options(DataOptions, total=False):
    seed: int | None
    sampler: Sampler | None
    executor: running.Where
    progress: bool


@overload
def fit_many[E: Estimate](
    model: Model[E],
    frame: Data,
    *,
    method: Literal["qmle", "mle", "map"] = "qmle",
    **options: Unpack[_Options],
) -> Fits[E]: ...
@overload
def fit_many[P: Posterior](
    model: Model[Estimate, P],
    frame: Data,
    *,
    method: Literal["posterior"],
    **options: Unpack[_Options],
) -> Fits[P]: ...
def fit_many(
    model: Model,
    frame: Data,
    *,
    method: Literal["qmle", "mle", "map", "posterior"] = "qmle",
    x: Data = None,
    variance_x: Data = None,
    transition_x: Data = None,
    realised: Data = None,
    seed: int | None = None,
    sampler: Sampler | None = None,
    executor: running.Where = None,
    progress: bool = True,
    missing: Missing = "raise",
) -> Fits[Any]:
    """Fit a model to each column by itself. A column that fails does not stop the rest.

    `method` is "qmle", "map" or "posterior". `sampler` and `executor` are as in `backtest`,
    as is `realised`.

    Returns
    -------
    Fits
        A dict of fits by series, which also has `params`, `converged` and `failures`.
    """
    check_type("model", model, Model, "Univariate()")
    check_choice("method", method, ("qmle", "mle", "map", "posterior"))
    settings = sampler_settings(method, sampler)
    kind: Method | Literal["posterior"] = "mle" if method == "qmle" else method
    if kind == "mle" and isinstance(model.priors, tuple):
        raise BayesvolError("The model has priors, which the QMLE would ignore. Use method='map'.")
    given = accepted(
        model, x=x, variance_x=variance_x, transition_x=transition_x, realised=realised
    )
    frame, base = as_frame(frame), int(generator(seed).integers(2**63))
    if realised is not None and max(frame.shape[1:], np.shape(realised)[1:]) > (1,):
        given["realised"] = as_frame(realised)
        check_measures(given["realised"].columns, frame.columns)
    size = 1 if method == "posterior" else BATCH
    tasks = {
        i: partial(
            _fit_each, model, frame.iloc[:, i : i + size], given, missing, kind, settings, [base, i]
        )
        for i in range(0, frame.shape[1], size)
    }
    with closing(running.run(tasks, executor, spread=method != "posterior")) as results:
        parts = bar(results, "Fits", progress, len(tasks))
        found = {k: v for _, part in parts for k, v in part.items()}
    ended = {name: found[name] for name in frame}
    fits = Fits({name: result_of(r) for name, r in ended.items() if not isinstance(r, str)})
    fits.failures = {name: r for name, r in ended.items() if isinstance(r, str)}
    if fits.failures:
        warn(f"No fit for {', '.join(fits.failures)}. The reasons are in failures.")
    if doubted := [name for name, fit in fits.items() if fit.warnings]:
        warn(f"The fits of {', '.join(doubted)} have warnings. See each one's summary.")
    return fits
