"""Checks of the options that `backtest` and `fit_many` share."""

from typing import Literal

import pandas as pd

from bayesvol.data.frames import quoted
from bayesvol.errors import BayesvolError, check_choice
from bayesvol.families.options import FitMethod, Sampler
from bayesvol.inference.records import Settings


def sampler_settings(method: FitMethod | Literal["posterior"], options: Sampler | None) -> Settings:
    """Check `method=` and `sampler=` together."""
    check_choice("method", method, ("qmle", "mle", "map", "two-step", "composite", "posterior"))
    known = {"method", "draws", "tune", "chains", "target_accept"}
    if options is not None and (method != "posterior" or not set(options) <= known):
        raise BayesvolError(
            f"sampler= is for method='posterior', and takes {', '.join(sorted(known))}."
        )
    return Settings(**(options or {}), progress=False)


def check_measures(columns: pd.Index, series: pd.Index) -> None:
    """Refuse to let one realised measure stand for several series."""
    if max(len(columns), len(series)) > 1 and not series.isin(columns).all():
        raise BayesvolError(
            f"realised needs a column for each of {quoted(series)}, but has {quoted(columns)}."
        )
