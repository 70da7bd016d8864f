"""One part of a backtest: a run of origins for one model."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, collected
from bayesvol.evaluation.running import reason
from bayesvol.evaluation.select import Selection
from bayesvol.families.base import Model, estimated
from bayesvol.families.univariate.model import Univariate
from bayesvol.forecasts.base import predictive
from bayesvol.forecasts.events import Event, happened
from bayesvol.forecasts.records import Predictive
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.single import Forecast
from bayesvol.inference import sampling
from bayesvol.inference.records import Estimation, Method, Record
from bayesvol.inference.sampling import Settings
from bayesvol.parts.design import Future, regressor_rows
from bayesvol.parts.variance.identity import Marks, marks, users_variances
from bayesvol.problem.base import bind, takes
from bayesvol.problem.cache import own_marks
from bayesvol.problem.draws import thinned

SCORES = (
    *("mean", "log_score", "crps", "pit", "value_at_risk", "expected_shortfall"),
    *("joint_log_score", "event_probability", "event"),
)


type Candidate = Model | Callable[[Data], Model | Selection]
type Part = dict[str, list[list[str | float]]]


@dataclass(frozen=True)
class Plan:
    """A backtest's settings."""

    window: int
    scheme: str
    horizons: tuple[int, ...]
    method: Method | Literal["posterior"]
    refit_every: int
    paths: int
    level: float
    event: Event | None
    sampler: Settings
    held: bool  # Regressors stay at their values for the first forecast period.


def rows_of(sample: Sample, rows: slice, model: Model | None = None) -> Sample:
    """Some rows, with only the regressors that a model takes."""
    kept = {k: v.iloc[rows] for k, v in sample.regressors.items() if not model or k in takes(model)}
    return Sample(sample.y.iloc[rows], kept, ())


def _pieces(model: Model, sample: Sample) -> list[Sample]:
    """A single-series model takes several series one by one."""
    if isinstance(model, Univariate) and sample.y.shape[1] > 1:
        return [replace(sample, y=sample.y[[name]]) for name in sample.y]
    return [sample]


def _model(given: Candidate, window: Sample) -> Model:
    if isinstance(given, Model):
        return given
    model = given((window.y if window.y.shape[1] > 1 else window.y.iloc[:, 0]).copy())
    model = model.model if isinstance(model, Selection) else model
    if not isinstance(model, Model):
        raise BayesvolError(f"The function returned {model!r}. It must return a model.")
    return model


def marks_of(given: Candidate) -> tuple[Marks, ...]:
    """What the user's own variance models in a model compute, here and now."""
    return tuple(map(marks, users_variances(given)))


def _fit(
    model: Model, piece: Sample, plan: Plan, earlier: Record | None, rng: np.random.Generator
) -> Record:
    if plan.method == "posterior":
        return sampling.sample(bind(model, piece), plan.sampler, rng)
    same = isinstance(earlier, Estimation) and earlier.problem.model == model
    if earlier and same and (before := own_marks(earlier.problem)):
        same = set(before) == set(marks_of(model))
    return estimated(model, piece, plan.method, earlier.draws[0] if earlier and same else None)


def _future(ahead: Sample, held: bool) -> Future:
    rows = {kind: regressor_rows(ahead, kind) for kind in ahead.regressors}
    if held:
        rows = {kind: v[:, :1].repeat(v.shape[1], axis=1) for kind, v in rows.items()}
    return Future(ahead.y.index, rows)


def _scored(fc: Predictive, actual: np.ndarray, step: int, plan: Plan) -> list[float]:
    law, y = fc.law(step), actual[step]
    scores = [fc.moment("mean")[step, 0], law.logpdf(y), fc.crps(y, step), law.cdf(y)]
    chance = outcome = np.nan
    if plan.event is not None:
        paths = Forecast(fc).paths[:, : step + 1]
        both = (paths, paths[:1].copy(data=actual[None, : step + 1]))
        chance, outcome = (happened(plan.event, v).reshape(len(v), -1)[:, -1].mean() for v in both)
    return [*scores, *fc.tail_risk(plan.level, step), np.nan, chance, outcome]


def _forecast(
    fit: Record, seen: Sample, ahead: Sample, plan: Plan, rng: np.random.Generator
) -> Iterator[list[str | float]]:
    """Rows of series, horizon and scores."""
    problem, names = fit.problem, list(fit.problem.sample.y.columns)
    if len(seen.y) > problem.train:
        problem = bind(problem.model, replace(seen, y=seen.y[names]), problem.train)
    face = problem.forecast(
        thinned(fit.draws, plan.paths), _future(ahead, plan.held), plan.paths, rng
    )
    actual = (ahead.y if len(names) == ahead.y.shape[1] else ahead.y[names]).to_numpy()
    steps = [horizon - 1 for horizon in plan.horizons if horizon <= len(actual)]
    joint = {}
    if isinstance(face, MultiForecast) and len(names) > 1:
        joint = {t: predictive(face).law(t).logpdf(actual[t]) for t in steps}
    for name, outcomes in zip(names, actual.T, strict=True):
        own = predictive(face if isinstance(face, Forecast) else face[name])
        for step in steps:
            scores = _scored(own, outcomes, step, plan)
            if np.isnan(scores[:4]).any():
                raise BayesvolError("The forecast is not finite.")
            scores[SCORES.index("joint_log_score")] = joint.get(step, np.nan)
            yield [name, step + 1, *map(float, scores)]


def run_part(
    given: Candidate,
    sent: tuple[Marks, ...],
    sample: Sample,
    offset: int,
    origins: range,
    plan: Plan,
    seed: int,
) -> Part:
    """Scores, failures and doubts, each row led by its origin's place in the whole sample.

    `sample` begins at row `offset` of the whole. Each refit starts from the one before it here, so
    the result does not depend on what else is run. `sent` is the caller's `marks_of(given)`.
    """
    if marks_of(given) != sent:
        raise BayesvolError(
            "Your variance model computes something else where this part runs than where the "
            "backtest began. A worker imports your module afresh, so keep any value that you set "
            "at run time on the instance, or use executor='serial'."
        )
    found: Part = {"rows": [], "failures": [], "doubts": []}
    fits: dict[int, Record] = {}

    @contextmanager
    def recorded(places: range, names: pd.Index) -> Iterator[None]:
        with collected() as heard:
            try:
                yield
            except Exception as error:  # A user's function may raise anything.
                found["failures"] += [[at, name, reason(error)] for at in places for name in names]
        found["doubts"] += [[places[0], text] for text in heard]

    for refit in origins[:: plan.refit_every]:
        first = 0 if plan.scheme == "expanding" else refit + 1 - plan.window - offset
        served, pieces = range(refit, min(refit + plan.refit_every, origins.stop)), []
        with recorded(served, sample.y.columns):
            model = _model(given, window := rows_of(sample, slice(first, refit + 1 - offset)))
            pieces = _pieces(
                model, rows_of(window, slice(None), model) if window.regressors else window
            )
        for i, piece in enumerate(pieces):
            earlier, rng = fits.pop(i, None), np.random.default_rng([seed, refit, i, 0])
            with recorded(served, piece.y.columns):
                fits[i] = _fit(model, piece, plan, earlier, rng)
                found["doubts"] += [[refit, text] for text in fits[i].doubts]
            for origin in served if i in fits else ():
                now, rng = origin + 1 - offset, np.random.default_rng([seed, origin, i, 1])
                seen = piece if origin == refit else rows_of(sample, slice(first, now), model)
                ahead = rows_of(sample, slice(now, now + max(plan.horizons)), model)
                with recorded(range(origin, origin + 1), piece.y.columns):
                    found["rows"] += [
                        [origin, *row] for row in _forecast(fits[i], seen, ahead, plan, rng)
                    ]
    return found
