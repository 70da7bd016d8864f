"""One part of a backtest: a run of origins for one model."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, collected
from bayesvol.evaluation.origin import Plan, scored_forecast
from bayesvol.evaluation.running import reason
from bayesvol.evaluation.select import Selection
from bayesvol.evaluation.targets import NO_WEIGHTS, PORTFOLIO
from bayesvol.families.base import Model, estimated
from bayesvol.inference import sampling
from bayesvol.inference.records import Estimation, Record, Sampling
from bayesvol.inference.reweighting import Carried
from bayesvol.parts.variance.identity import Marks, marks, users_variances
from bayesvol.problem.base import Problem, bind, is_single, takes
from bayesvol.problem.cache import own_marks

type Candidate = Model | Callable[[Data], Model | Selection]
type Part = dict[str, list[list[str | float]]]


def rows_of(sample: Sample, rows: slice, model: Model | None = None) -> Sample:
    """Some rows, with only the regressors that a model takes."""
    cut = sample.rows(rows)
    regressors, aside = (
        {kind: frame for kind, frame in each.items() if not model or kind in takes(model)}
        for each in (cut.regressors, cut.aside)
    )
    return Sample(cut.y, regressors, (), aside)


def _trimmed(seen: np.ndarray, first: int, stop: int) -> slice:
    """A window without the skipped periods at its ends, as `fit` would take it."""
    if not len(rows := first + np.flatnonzero(seen[first:stop])):
        raise BayesvolError("Every period of the window is skipped. Use a longer window.")
    return slice(int(rows[0]), int(rows[-1]) + 1)


def _modelled(model: Model, sample: Sample, plan: Plan) -> Sample:
    """A single-series model sees a portfolio's own values."""
    if not is_single(model):
        return sample
    if callable(plan.portfolio):
        raise BayesvolError(f"The model {NO_WEIGHTS}")
    return plan.scored(sample)


def _pieces(model: Model, sample: Sample) -> list[Sample]:
    """A single-series model takes several series one by one."""
    if is_single(model) and sample.y.shape[1] > 1:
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


def _sampled(
    problem: Problem, plan: Plan, carried: dict[int, Carried], key: int, rng: np.random.Generator
) -> Sampling:
    """By reweighting the carried draws if that will do, and otherwise afresh."""
    if key in carried and (found := carried[key].to(problem, rng)):
        return found
    carried.pop(key, None)
    post = sampling.sample(problem, plan.sampler, rng)
    if plan.reweight and Carried.suits(post):
        carried[key] = Carried(post)
    return post


def _fit(model: Model, piece: Sample, plan: Plan, earlier: Record | None) -> Record:
    if plan.method == "posterior":
        return estimated(model, piece, "mle")  # Fixed values are their own posterior.
    same = isinstance(earlier, Estimation) and earlier.problem.model == model
    if earlier and same and (before := own_marks(earlier.problem)):
        same = set(before) == set(marks_of(model))
    return estimated(model, piece, plan.method, earlier.draws[0] if earlier and same else None)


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
    carried: dict[int, Carried] = {}
    observed = seen_rows(sample.y)

    @contextmanager
    def recorded(places: range, names: pd.Index) -> Iterator[None]:
        with collected() as heard:
            try:
                yield
            except Exception as error:  # A user's function may raise anything.
                lost = [PORTFOLIO] if plan.portfolio else names
                found["failures"] += [[at, name, reason(error)] for at in places for name in lost]
        found["doubts"] += [[places[0], text] for text in heard]

    for refit in origins[:: plan.refit_every]:
        first = 0 if plan.scheme == "expanding" else refit + 1 - plan.window - offset
        served, pieces = range(refit, min(refit + plan.refit_every, origins.stop)), []
        with recorded(served, sample.y.columns):
            rows = _trimmed(observed, first, refit + 1 - offset)
            model = _model(given, window := rows_of(sample, rows))
            own = _modelled(model, sample, plan)
            same = own is sample and not (sample.regressors or sample.aside)
            pieces = _pieces(model, window if same else rows_of(own, rows, model))
        for i, piece in enumerate(pieces):
            earlier, rng = fits.pop(i, None), np.random.default_rng([seed, refit, i, 0])
            with recorded(served, piece.y.columns):
                if plan.method == "posterior" and (problem := bind(model, piece)).layout.free:
                    fits[i] = _sampled(problem, plan, carried, i, rng)
                else:
                    fits[i] = _fit(model, piece, plan, earlier)
                found["doubts"] += [[refit, text] for text in fits[i].doubts]
            for origin in served if i in fits else ():
                now, rng = origin + 1 - offset, np.random.default_rng([seed, origin, i, 1])
                seen = piece if now == rows.stop else rows_of(own, slice(rows.start, now), model)
                ahead = rows_of(own, slice(now, now + max(plan.horizons)), model)
                with recorded(range(origin, origin + 1), piece.y.columns):
                    found["rows"] += [
                        [origin, *row] for row in scored_forecast(fits[i], seen, ahead, plan, rng)
                    ]
    return found
