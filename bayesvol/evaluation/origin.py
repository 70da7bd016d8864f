"""The forecast from one origin of a backtest, and its scores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bayesvol.data.align import read_weights
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, warn
from bayesvol.evaluation.targets import PORTFOLIO, Portfolio
from bayesvol.forecasts.base import predictive
from bayesvol.forecasts.events import Event, happened
from bayesvol.forecasts.mixture import log_total, rests_on_few
from bayesvol.forecasts.records import JointPredictive, Predictive
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.single import Forecast
from bayesvol.inference.records import Method, Record, Settings
from bayesvol.parts.design import Future, regressor_rows
from bayesvol.problem.draws import thinned
from bayesvol.problem.views import extended

SCORES = (
    *("actual", "mean", "log_score", "crps", "pit", "value_at_risk", "expected_shortfall"),
    *("joint_log_score", "event_probability", "event", "variance"),
)
NOISY = "The log score is noisy"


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
    cumulative: bool
    portfolio: Portfolio
    reweight: bool

    def scored(self, sample: Sample) -> Sample:
        """The sample, with the portfolio in place of the series if its weights are fixed."""
        if not isinstance(self.portfolio, tuple):
            return sample
        return replace(sample, y=(sample.y @ np.array(self.portfolio)).to_frame(PORTFOLIO))


def _future(ahead: Sample, held: bool) -> Future:
    rows = {kind: regressor_rows(ahead, kind) for kind in ahead.regressors}
    if held:
        rows = {kind: v[:, :1].repeat(v.shape[1], axis=1) for kind, v in rows.items()}
    return Future(ahead.y.index, rows)


def _log_score(fc: Predictive | JointPredictive, terms: np.ndarray, step: int, name: str) -> float:
    if not fc.is_exact(step) and rests_on_few(terms):
        warn(f"{NOISY} for {name} at horizon {step + 1}: a few paths carry the density.")
    return log_total(terms)


def _scored(fc: Predictive, actual: np.ndarray, step: int, joint: float, plan: Plan) -> list[float]:
    """In the order of `SCORES`."""
    law, y = fc.law(step), actual[step]
    log_score = _log_score(fc, law.log_terms(y), step, str(fc.history.name))
    scores = [y, fc.moment("mean")[step, 0], log_score, fc.crps(y, step), law.cdf(y)]
    if np.isnan(scores).any():
        raise BayesvolError("The forecast is not finite.")
    chance = outcome = np.nan
    if plan.event is not None and not np.isnan(actual[:step]).any():
        paths = Forecast(fc).paths[:, : step + 1]
        both = (paths, paths[:1].copy(data=actual[None, : step + 1]))
        chance, outcome = (happened(plan.event, v).reshape(len(v), -1)[:, -1].mean() for v in both)
    variance = fc.moment("outcomes")[step, 0, 0]
    return [*scores, *fc.tail_risk(plan.level, step), joint, chance, outcome, variance]


def scored_forecast(
    fit: Record, seen: Sample, ahead: Sample, plan: Plan, rng: np.random.Generator
) -> Iterator[list[str | float]]:
    """Rows of series, horizon and scores."""
    problem, names = fit.problem, list(fit.problem.sample.y.columns)
    if len(seen.y) > problem.train:
        problem = extended(problem, replace(seen, y=seen.y[names]))
    if plan.event is not None and not seen_rows(seen.y)[-1]:  # An event may read the origin.
        plan = replace(plan, event=None)
    face = problem.forecast(
        thinned(fit.draws, plan.paths), _future(ahead, plan.held), plan.paths, rng
    )
    actual = (ahead.y if len(names) == ahead.y.shape[1] else ahead.y[names]).to_numpy()
    if plan.portfolio and isinstance(face, MultiForecast):
        given = plan.portfolio(face) if callable(plan.portfolio) else plan.portfolio
        weights = read_weights(given, names)
        face = Forecast(predictive(face).combined(weights, PORTFOLIO))
        names, actual = [PORTFOLIO], actual @ weights[:, None]
    if plan.cumulative:
        face, actual = face.cumulative(), actual.cumsum(axis=0)
    steps = [h - 1 for h in plan.horizons if h <= len(actual) and not np.isnan(actual[h - 1, 0])]
    joint = dict.fromkeys(steps, np.nan)
    if isinstance(face, MultiForecast) and len(names) > 1:
        fc = predictive(face)
        joint = {t: _log_score(fc, fc.law(t).log_terms(actual[t]), t, "all series") for t in steps}
    for name, outcomes in zip(names, actual.T, strict=True):
        own = predictive(face if isinstance(face, Forecast) else face[name])
        for step in steps:
            yield [name, step + 1, *map(float, _scored(own, outcomes, step, joint[step], plan))]
