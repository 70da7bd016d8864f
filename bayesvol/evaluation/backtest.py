"""Forecast the past, one origin after another."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Date, FilePath, Missing
from bayesvol.data.calendar import spans
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample, covered, prepare
from bayesvol.errors import BayesvolError, check_choice, check_count, warn
from bayesvol.evaluation import running, targets
from bayesvol.evaluation.assembly import assembled
from bayesvol.evaluation.checkpoint import Checkpoint
from bayesvol.evaluation.options import check_measures, sampler_settings
from bayesvol.evaluation.origin import Plan
from bayesvol.evaluation.scores import Backtest
from bayesvol.evaluation.windows import Candidate, marks_of, rows_of, run_part
from bayesvol.families.base import Model, check_method, plain_method
from bayesvol.families.countries.model import CrossCountry
from bayesvol.families.options import FitMethod, Sampler
from bayesvol.forecasts.events import Event
from bayesvol.forecasts.records import tail_of
from bayesvol.limits import check_size
from bayesvol.problem.base import Description, driver_lags, is_single, takes
from bayesvol.problem.draws import generator
from bayesvol.progress import bar

CHAINED = 25  # Refits that share a task, so that each can start from the one before.
CARRIED = 250  # Likewise for posteriors, whose draws often last for dozens of refits.

# To mypy, models of unlike families have only `Description` in common.
type Candidates = Mapping[str, Candidate | Description]


def _checked_models(given: Candidates, sample: Sample, plan: Plan) -> dict[str, Candidate]:
    method = plan.method
    listed = given.items() if isinstance(given, Mapping) else ()
    models: dict[str, Candidate] = {
        name: m for name, m in listed if isinstance(m, Model) or callable(m)
    }
    if not models or len(models) < len(given):
        raise BayesvolError("models must be a dict of models, or of functions that return one.")
    for name in sample.regressors:
        if not any(
            not isinstance(model, Model) or name in takes(model) for model in models.values()
        ):
            raise BayesvolError(f"None of the models takes {name}. Leave it out.")
    if "realised" in sample.regressors:
        check_measures(sample.regressors["realised"].columns, plan.scored(sample).y.columns)
    for name, model in models.items():
        for kind, given_as in (("driver", "variance_x"), ("realised", "realised")):
            lacking = kind not in sample.regressors | sample.aside
            if lacking and isinstance(model, Model) and kind in takes(model):
                raise BayesvolError(f"{name} needs {given_as}=. Give it, or leave the model out.")
        if method == "mle" and isinstance(getattr(model, "priors", None), tuple):
            raise BayesvolError(f"{name} has priors, which the QMLE ignores. Use method='map'.")
        if method != "posterior" and isinstance(model, Model) and method != "fixed":
            check_method(name, model, method)
        if is_single(model) and callable(plan.portfolio):
            raise BayesvolError(f"{name} {targets.NO_WEIGHTS}")
    return models


def _origins(index: pd.Index, plan: Plan, between: tuple[Date, Date] | None) -> range:
    first, stop = plan.window - 1, len(index) - min(plan.horizons)
    if between is not None:
        if np.array(between, object).shape != (2,):
            raise BayesvolError("origins must be the first and the last date to forecast from.")
        rows = np.flatnonzero(spans([between], index)).tolist()
        if not rows:
            raise BayesvolError(
                f"No date of the data lies from {between[0]} to {between[1]}. Change origins."
            )
        if rows[0] < first:
            raise BayesvolError(
                f"The origin {between[0]} has no full window before it. Start later."
            )
        first, stop = rows[0], min(rows[-1] + 1, stop)
    if first >= stop or first + max(plan.horizons) >= len(index):
        raise BayesvolError(
            f"window={plan.window} and horizon {max(plan.horizons)} leave nothing to forecast "
            f"among {len(index):,} observations. Shorten one of them."
        )
    return range(first, stop)


def _cautions(future_x: str | None, sample: Sample, horizon: int) -> list[str]:
    """Check `future_x=`. Left out, it may let forecasts read what came after their origin."""
    check_choice("future_x", future_x, (None, "actual", "held"))
    kinds = [kind for kind in sample.regressors if kind != "realised"]
    if future_x is not None and not kinds:
        raise BayesvolError(f"future_x={future_x!r} needs regressors. Give some, or leave it out.")
    if future_x is not None or not kinds or horizon == 1:
        return []
    return [
        f"Forecasts beyond one step read the actual later values of {', '.join(kinds)}"
        ", which leaks the future into their scores, even at a lag of one. Use future_x='held', or "
        "future_x='actual' if the values are known in advance, as calendar dummies are."
    ]


def backtest(
    models: Candidates,
    y: Data,
    *,
    window: int,
    scheme: Literal["rolling", "expanding"] = "rolling",
    horizons: int | Sequence[int] = (1,),
    method: FitMethod | Literal["posterior"] = "qmle",
    refit_every: int = 1,
    paths: int = 5000,
    seed: int | None = None,
    origins: tuple[Date, Date] | None = None,
    level: float = 0.99,
    cumulative: bool = False,
    portfolio: Data = None,
    proxy: Data = None,
    event: Event | None = None,
    x: Data = None,
    variance_x: Data = None,
    transition_x: Data = None,
    realised: Data = None,
    future_x: Literal["actual", "held"] | None = None,
    sampler: Sampler | None = None,
    reweight: bool | None = None,
    executor: running.Where = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
    missing: Missing = "raise",
) -> Backtest:
    """Fit each model to the data up to each origin, forecast, and score the forecasts.

    Parameters
    ----------
    models
        By name: models, or functions from a training window to a model. A single-series model
        takes the columns of a DataFrame one by one.
    window
        The observations in each window, or with ``scheme="expanding"`` in the first.
    method : {"qmle", "map", "two-step", "composite", "posterior"}
        How to fit. `sampler` is a dict of options for the posterior, such as ``{"draws": 500}``
        or ``{"method": "independence"}``. A search starts from the last window's estimate.
    reweight
        For the posterior, and on by default: weight an earlier window's draws to suit the present
        one, and sample again only when the weights fail. False samples afresh at every refit.
    refit_every
        Between refits, new observations are taken in as by `update`.
    origins
        The first and last date to forecast from. By default, all that have a full window.
    level
        Of the value at risk and the expected shortfall.
    cumulative
        Score the sum of the periods up to each horizon, as for a ten-day value at risk.
    portfolio
        Score a weighted sum of the series: weights, by name or in order, or a function from each
        origin's `MultiForecast` to them. A single-series model needs fixed weights, and is fitted
        to the portfolio's own past.
    proxy
        For `qlike`: each period's measured variance, on that period's date and in the squared
        units of `y`, with a column for each scored series. By default, the squared error.
    event
        A function of the paths, such as `two_negatives`, whose probability and outcome to record.
        The paths are of what is scored: the sums, or the portfolio, if those are asked for.
    x, variance_x, transition_x
        Each model gets those that it takes. The first forecast period reads its own row, so lag
        any regressor that is not known at the origin. If any model has `MIDAS`, `variance_x` is its
        driver and goes to no other. A forecast reads only periods that ended before its first day.
    realised
        For `RealisedGARCH`, with a column for each series. A forecast reads none of its later rows.
    future_x : {"actual", "held"}
        The regressors in later forecast periods. "held" keeps each at its value for the first.
        "actual" reads the later rows, which is fair only if they are known in advance, as calendar
        dummies are. Left out, it is "actual", with a warning if a horizon is beyond 1.
    executor
        A `concurrent.futures` executor, a Dask client, or "serial". By default a large job uses
        this machine's cores. The results are the same under all of them.
    checkpoint
        A folder for the finished parts. Run the same call again to resume.
    missing : {"raise", "drop", "skip"}
        A skipped period counts in windows and horizons. It is not scored, nor is a sum with it.
    """
    check_choice("scheme", scheme, ("rolling", "expanding"))
    steps = sorted({check_count("horizons", h, 1) for h in np.ravel(horizons).tolist() or [0]})
    if event is not None and not callable(event):
        raise BayesvolError(
            "event must be a function of the paths, such as bayesvol.two_negatives."
        )
    check_choice("reweight", reweight, (None, True, False))
    if reweight is not None and method != "posterior":
        raise BayesvolError("reweight= is for method='posterior'. Leave it out.")
    check_choice("cumulative", cumulative, (False, True))
    lags = max(map(driver_lags, models.values()), default=0) if isinstance(models, Mapping) else 0
    given = {"x": x, "driver" if lags else "variance_x": variance_x, "transition_x": transition_x}
    sample = covered(prepare(y, given | {"realised": realised}, missing), lags)
    plan = Plan(
        check_count("window", window, 2),
        scheme,
        tuple(steps),
        method if method == "posterior" else plain_method(method),
        check_count("refit_every", refit_every, 1),
        check_count("paths", paths, 2),
        1 - tail_of(level),
        event,
        sampler_settings(method, sampler),
        future_x == "held",
        cumulative,
        targets.checked_portfolio(portfolio, sample.y),
        method == "posterior" and reweight is not False,
    )
    cautions = _cautions(future_x, sample, steps[-1])
    candidates = _checked_models(models, sample, plan)
    check_size("values in a forecast", paths * steps[-1] * sample.y.shape[1])
    span, seeded = _origins(sample.y.index, plan, origins), seed is not None
    needed = targets.scored_rows(span, plan.horizons, cumulative, seen_rows(sample.y))
    if proxy is not None:
        proxy = targets.checked_proxy(proxy, y, sample.y, plan.portfolio, needed)
    seed, store = int(generator(seed).integers(2**63)), None
    if checkpoint is not None:
        job = {
            "data": (sample.y, sample.regressors, sample.aside),
            "models": dict(models),
            "portfolio": plan.portfolio,
            "settings": (replace(plan, portfolio=None), span),
        }
        seed = (store := Checkpoint(checkpoint, job, seed, seeded)).seed

    tasks, owners = {}, {}
    for i, (name, model) in enumerate(candidates.items()):
        chained = CHAINED if isinstance(model, Model) else CHAINED // 5
        if method == "posterior":
            chained = (
                max(CARRIED // refit_every, 1)
                if plan.reweight and not isinstance(model, CrossCountry)
                else 1
            )
        size, sent = refit_every * chained, marks_of(model)
        for start in span[::size]:
            own = range(start, min(start + size, span.stop))
            offset = 0 if scheme == "expanding" else start + 1 - window
            rows = rows_of(sample, slice(offset, own.stop + steps[-1]))
            tasks[key := f"part-{i}-{start}"] = partial(
                run_part, model, sent, rows, offset, own, plan, seed
            )
            owners[key] = name
    done = {key: part for key in tasks if store and (part := store.read(key))}
    left = {
        key: tasks[key]
        for key in sorted(tasks, key=lambda k: int(k.split("-")[2]))
        if key not in done
    }
    with closing(running.run(left, executor, spread=method != "posterior")) as results:
        for key, part in bar(results, "Backtest", progress, len(left)):
            done[key] = part
            if store:
                store.write(key, part)
    parts = {key: (owners[key], done[key]) for key in tasks}
    result = assembled(parts, sample, span, plan, proxy, cautions)
    for note in result.warnings:
        warn(note)
    return result
