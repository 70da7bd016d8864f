"""Judge the models out of sample, and forecast from those that the data cannot tell apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bayesvol.aliases import Missing
from bayesvol.data.units import like
from bayesvol.errors import BayesvolError, collected
from bayesvol.evaluation.backtest import backtest
from bayesvol.evaluation.pool import pool
from bayesvol.evaluation.scores import Backtest
from bayesvol.evaluation.targets import PORTFOLIO
from bayesvol.families.base import Model
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.single import Forecast
from bayesvol.problem.base import SampleMethod, bind, is_single, prepared
from bayesvol.progress import bar
from bayesvol.reporting.plan import Plan
from bayesvol.results.fit import Fit
from bayesvol.stats import calibration

CONFIDENCE, SIZE, PATHS = 0.9, 0.05, 2**14
FAILED = 0.2  # A model that has no forecast at this share of the origins is left out.


@dataclass(frozen=True)
class Job:
    """Checked data, and the user's choices. With several series, `weights` make the portfolio."""

    y: pd.DataFrame
    weights: np.ndarray | None
    plan: Plan
    horizon: int
    level: float
    seed: int
    missing: Missing
    progress: bool

    @property
    def target(self) -> pd.Series:
        """What is forecast."""
        if self.weights is None:
            return self.y.iloc[:, 0]
        return like((self.y @ self.weights).rename(PORTFOLIO), self.y)


@dataclass(frozen=True)
class Analysis:
    """`verdicts` has a row for each model, best first, and `fits` has the chosen ones.

    `verdict` is the record of those together, over `periods` forecasts.
    """

    backtest: Backtest
    verdicts: pd.DataFrame
    verdict: pd.Series
    periods: int
    fits: dict[str, Fit]
    forecast: Forecast
    doubts: list[str]


def _backtest(job: Job, models: dict[str, Model], doubts: list[str]) -> Backtest:
    with collected():  # Its warnings are read from the result.
        found = backtest(
            models,
            job.y,
            window=len(job.y) - job.plan.origins,
            scheme="expanding",
            method=job.plan.method,
            refit_every=job.plan.refit_every,
            paths=1000,
            level=job.level,
            portfolio=job.weights,
            seed=job.seed,
            progress=job.progress,
            missing=job.missing,
        )
    failures = found.failures.groupby("model", sort=False)["reason"]
    lost = failures.first()[failures.size() > FAILED * job.plan.origins]
    if len(lost) == len(models):
        raise BayesvolError(f"No model could forecast these data. {lost.index[0]}: {lost.iloc[0]}")
    if lost.empty:
        return found
    doubts += [f"{name} is left out, since it failed: {why}" for name, why in lost.items()]
    return _backtest(job, {k: model for k, model in models.items() if k not in lost}, doubts)


def _verdicts(bt: Backtest, seed: int) -> pd.DataFrame:
    with collected():  # A p-value that cannot be had is shown as such.
        table = bt.scores()[["log_score"]].join(bt.coverage(seed=seed))
        if len(table) > 1:
            table = table.join(bt.confidence_set(level=CONFIDENCE, seed=seed))
    table = table if len(table) > 1 else table.assign(pvalue=np.nan, included=True)
    return table.droplevel(["series", "horizon"]).sort_values("log_score", ascending=False)


def _fitted(job: Job, model: Model) -> Fit:
    """A model of one series is sampled, so that its forecast allows for uncertain parameters."""
    y = job.target if is_single(model) else job.y
    if y.ndim > 1 and y.shape[1] > 1:
        return model.fit(y, method=job.plan.method, seed=job.seed, missing=job.missing)
    problem = bind(model, prepared(model, y, {}, job.missing))
    if not problem.layout.free:
        return model.fit(y, missing=job.missing)
    method: SampleMethod = "nuts" if job.plan.slow else "independence"
    return model.sample(y, method=method, seed=job.seed, progress=False, missing=job.missing)


def _forecast(job: Job, fit: Fit) -> Forecast:
    found = fit.forecast(job.horizon, paths=PATHS, seed=job.seed)
    if isinstance(found, MultiForecast):
        return found[job.y.columns[0]] if job.weights is None else found.portfolio(job.weights)
    return found


def _record(job: Job, rows: pd.DataFrame) -> tuple[np.ndarray, pd.Series]:
    """The PITs of the equal pool of the models in some rows of a backtest, and its verdicts."""
    wide = rows.pivot(index="origin", columns="model", values=["pit", "log_score"]).dropna()
    pits, scores, tail = wide["pit"].to_numpy().mean(axis=1), wide["log_score"], 1 - job.level
    tests = calibration.kupiec, calibration.independence, calibration.shortfall
    verdict = {test.__name__: test(pits, tail)[2] for test in tests} | {
        "log_score": logsumexp(scores, axis=1, b=1 / scores.shape[1]).mean(),
        "exceedances": (pits < tail).sum(),
        "expected": tail * len(pits),
    }
    return pits, pd.Series(verdict)


def _missed(job: Job, pits: np.ndarray, verdict: pd.Series) -> list[str]:
    """What the backtest holds against the chosen forecast."""
    tail, found = 1 - job.level, []
    hits, due = verdict["exceedances"], verdict["expected"]
    if verdict["kupiec"] < SIZE:
        found.append(
            f"Out of sample, outcomes fell below the forecast's {100 * tail:g}% quantile "
            f"{hits:.0f} times where {due:.1f} were due. So it "
            f"{'under' if hits > due else 'over'}states that risk."
        )
    if verdict["independence"] < SIZE:
        found.append("Out of sample, the worst misses came in clusters: the forecast is slow.")
    if verdict["shortfall"] < SIZE:
        deep = calibration.shortfall(pits, tail)[0] > 0
        found.append(
            f"Out of sample, outcomes went {'further' if deep else 'less far'} into the lower "
            f"tail than forecast. So the expected shortfall may be too "
            f"{'small' if deep else 'large'}."
        )
    if calibration.uniformity(pits, seed=0)[2] < SIZE:
        found.append("Out of sample, the outcomes did not follow the shape of the forecasts.")
    if round(due, 6) < 5:
        found.append(
            f"Only {len(pits):,} periods were forecast, so the backtest says little of the tail."
        )
    return found


def analysed(job: Job) -> Analysis:
    """Every warning on the way becomes one of the doubts."""
    doubts: list[str] = []
    bt = _backtest(job, job.plan.models, doubts)
    verdicts = _verdicts(bt, job.seed)
    chosen, fits, forecasts = list(verdicts.index[verdicts["included"]]), {}, []
    for name in bar(chosen, "Final fits", job.progress):
        with collected() as heard:
            fits[name] = _fitted(job, job.plan.models[name])
            forecasts.append(_forecast(job, fits[name]))
        doubts += [f"{name}: {text}" for text in heard]
    pits, verdict = _record(job, bt.table[bt.table["model"].isin(chosen)])
    for name, own in bt.doubts[bt.doubts["model"].isin(chosen)].groupby("model", sort=False):
        count, last = own["origin"].nunique(), own["doubt"].iloc[-1]
        doubts.append(
            f"{name!s} had warnings at {count} of its refits in the backtest. The last: {last}"
        )
    doubts += [text for text in bt.warnings if "has no forecast" in text]
    forecast = pool(forecasts) if len(forecasts) > 1 else forecasts[0]
    if not job.plan.slow and forecast.value_at_risk(job.level).iloc[0] <= 0:
        doubts.append(
            "The value at risk is no loss at all, so these may not be returns. If they are prices, "
            "use growth=True. If they are gross returns, subtract 1."
        )
    doubts = _missed(job, pits, verdict) + doubts
    return Analysis(bt, verdicts, verdict, len(pits), fits, forecast, doubts)
