"""Check the data and the options, do the work, and write the page."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, FilePath, Missing
from bayesvol.data import units
from bayesvol.data.align import read_weights
from bayesvol.data.files import atomic
from bayesvol.data.frames import as_frame
from bayesvol.data.growth import growth as growth_of
from bayesvol.data.inputs import prepare
from bayesvol.errors import BayesvolError, check_choice, check_count, collected, warn
from bayesvol.families.base import Model
from bayesvol.forecasts.records import tail_of
from bayesvol.problem.base import Description, takes
from bayesvol.problem.draws import generator
from bayesvol.reporting.analysis import Job, analysed
from bayesvol.reporting.page import rendered
from bayesvol.reporting.plan import are_levels, planned
from bayesvol.summary import some


class Options(NamedTuple):
    """The keywords of `report`."""

    growth: bool | None
    portfolio: Data
    horizon: int | None
    level: float | None
    seed: int | None
    progress: bool
    missing: Missing


def report(
    y: Data,
    path: FilePath,
    models: Mapping[str, Description] | None = None,
    *,
    growth: bool | None = None,
    portfolio: Data = None,
    horizon: int | None = None,
    level: float | None = None,
    seed: int | None = None,
    progress: bool = True,
    missing: Missing = "raise",
) -> Path:
    """Judge some models out of sample, and write what the best say as one HTML file.

    Parameters
    ----------
    y
        Prices or levels, or returns or growth rates: one series or several.
    models
        By name. By default, a few that suit the data's frequency and number.
    growth
        Whether to turn `y` into growth in percent. By default that is done if it looks like levels,
        and the report stops to ask if it cannot tell.
    portfolio
        For several series: the weights, by name or in order. Equal by default.
    horizon
        By default ten days, or for monthly and quarterly data a year.
    level
        Of the value at risk. By default 0.99, or for monthly and slower data 0.9.
    seed
        By default one is drawn. The page gives it.

    Returns
    -------
    pathlib.Path
        Where the page is. If it lists reasons for doubt, a warning says so.
    """
    options = {"growth": growth, "horizon": horizon, "level": level}

    def code(job: Job) -> str:
        given: dict[str, object] = {
            name: value for name, value in options.items() if value is not None
        }
        given |= (
            {} if portfolio is None or job.weights is None else {"portfolio": job.weights.tolist()}
        )
        given |= {"seed": job.seed} | ({} if missing == "raise" else {"missing": missing})
        listed = [f"# y holds {some(list(job.y.columns))}: see the data, above."]
        listed += [f"# models[{name!r}] is {model!r}" for name, model in (models or {}).items()]
        words = [repr(Path(path).name), *["models"] * bool(models)]
        words += [f"{name}={value!r}" for name, value in given.items()]
        lines = ["import bayesvol as bv", "", *listed]
        return "\n".join([*lines, f"bv.report(y, {', '.join(words)})"])

    chosen = Options(growth, portfolio, horizon, level, seed, progress, missing)
    return written(y, path, models, chosen, code)


def _checked_models(models: Mapping[str, Description] | None) -> dict[str, Model] | None:
    if models is None:
        return None
    listed = models.items() if isinstance(models, Mapping) else ()
    found = {str(name): model for name, model in listed if isinstance(model, Model)}
    if not found or not len(found) == len(set(found.values())) == len(models):
        raise BayesvolError("models must be a dict of different models, as in {'a': Univariate()}.")
    for name, model in found.items():
        if {"driver", "realised"} & set(takes(model)):
            raise BayesvolError(
                f"{name} needs a realised measure or a driver, and a report takes none. Leave it "
                "out, or judge it with backtest."
            )
    return found


def _prepared(y: Data, growth: bool | None, missing: Missing) -> tuple[pd.DataFrame, list[str]]:
    """The series to model, and what was done to get them."""
    check_choice("growth", growth, (None, True, False))
    if growth or (growth is None and are_levels(as_frame(y))):
        y = growth_of(y)
    sample = prepare(y, {}, missing)
    frame = units.marked(sample.y) if units.UNITS in sample.y.attrs else sample.y
    notes = ["Levels were turned into growth: 100 times the log difference."] * bool(sample.y.attrs)
    digest = hashlib.sha256(np.ascontiguousarray(frame.round(8)).tobytes()).hexdigest()[:16]
    return frame, [*notes, *sample.notes, f"The modelled values' SHA-256 begins {digest}."]


def written(
    y: Data,
    path: FilePath,
    models: Mapping[str, Description] | None,
    options: Options,
    code: Callable[[Job], str],
    earlier: Sequence[str] = (),
) -> Path:
    """`report`. `code` says how to reproduce it, and `earlier` holds the warnings so far."""
    growth, portfolio, horizon, level, seed, progress, missing = options
    if not (path := Path(path).expanduser()).parent.is_dir() or path.is_dir():
        raise BayesvolError(f"Cannot write {path}. Name a file in a folder that exists.")
    with collected() as doubts:
        frame, notes = _prepared(y, growth, missing)
    plan, m = planned(frame, _checked_models(models)), frame.shape[1]
    if portfolio is not None and m == 1:
        raise BayesvolError("portfolio= needs several series. Give more, or leave it out.")
    if isinstance(portfolio, str) or callable(portfolio):
        raise BayesvolError("A report's portfolio= needs fixed weights, one for each series.")
    weights = read_weights(np.ones(m) / m if portfolio is None else portfolio, list(frame.columns))
    if abs(weights.sum() - 1) > 0.011:
        doubts.append(
            f"The portfolio's weights sum to {weights.sum():.4g}, not 1, and are used as given. "
            "So the figures are no percentages of its value, unless the rest is cash or debt."
        )
    job = Job(
        frame,
        weights if m > 1 else None,
        plan,
        plan.horizon if horizon is None else check_count("horizon", horizon, 1),
        (0.9 if plan.slow else 0.99) if level is None else 1 - tail_of(level),
        int(generator(None).integers(10**6)) if seed is None else check_count("seed", seed),
        missing,
        progress,
    )
    page, count = rendered(job, analysed(job), notes, [*earlier, *doubts], code(job))
    with atomic(path) as draft:
        draft.write_text(page, encoding="utf-8")
    if count:
        warn(f"The report lists {count} {'reason' if count == 1 else 'reasons'} for doubt.")
    return path
