"""What suits some data: the models to try, the horizon, and the backtest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation

from bayesvol.data.dates import MONTHS_IN, frequency
from bayesvol.errors import BayesvolError
from bayesvol.families.base import Model
from bayesvol.families.multivariate.model import Multivariate
from bayesvol.families.options import FitMethod
from bayesvol.families.regimes.model import MarkovSwitching
from bayesvol.families.stochastic.model import StochasticVolatility
from bayesvol.families.univariate.model import Univariate
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.constant import ConstantVariance
from bayesvol.parts.variance.gjr import GJR
from bayesvol.parts.variance.igarch import EWMA

# For each frequency: what one period is called, and how many to forecast.
PERIODS = {
    "annual": ("year", 2),
    "quarterly": ("quarter", 4),
    "monthly": ("month", 12),
    "weekly": ("week", 4),
    "daily": ("day", 10),
    "business-day": ("day", 10),
}
FEWEST, LONG, MOST_ORIGINS, REFITS = 45, 750, 500, 8
# Returns lie under FAR deviations from 0, and their changes have over SMOOTH of their variance.
FAR, SMOOTH = 4.0, 0.1
JOINT, WIDE = 10, 30  # The most series for a joint fit of slow data, and for two steps.


@dataclass(frozen=True)
class Plan:
    """`slow` data are monthly or slower, and are read as growth rather than as returns."""

    period: str
    horizon: int
    slow: bool
    models: dict[str, Model]
    method: FitMethod
    origins: int

    @property
    def refit_every(self) -> int:
        return -(-self.origins // REFITS)


def _is_level(name: object, values: np.ndarray) -> bool:
    """Prices are positive and move little from row to row. Returns straddle 0 and jump about."""
    if len(values) < 3 or not np.ptp(values):
        return False
    if (values > 0).all() and np.diff(np.log(values)).var() < np.log(values).var() / 2:
        return True
    far = np.median(values) > FAR * median_abs_deviation(values, scale="normal") > 0
    if far or np.diff(values).var() < SMOOTH * values.var():
        raise BayesvolError(
            f"It is not clear whether {name!r} holds prices or levels, which must be turned into "
            "growth, or returns or rates, which must not. Say whether to turn it, with "
            "growth=True or growth=False."
        )
    return False


def are_levels(y: pd.DataFrame) -> bool:
    """Whether the series are all prices or levels. Refuses where that cannot be told."""
    flags = {name: _is_level(name, column.dropna().to_numpy()) for name, column in y.items()}
    if any(flags.values()) and not all(flags.values()):
        raise BayesvolError(
            f"{next(name for name, flag in flags.items() if flag)!r} looks like prices or levels, "
            f"and {next(name for name, flag in flags.items() if not flag)!r} does not. Give one "
            "kind, or say which they are with growth=True or growth=False."
        )
    return all(flags.values())


def _usual(kind: str | None, rows: int, m: int) -> tuple[dict[str, Model], FitMethod]:
    """Under priors, a short sample cannot push a fit to a bound."""
    ar, flat = Mean(ar=1), ConstantVariance()
    found: dict[str, Model]
    if kind in MONTHS_IN and m == 1:
        found = {
            "Constant growth": Univariate(variance=flat, dist="t"),
            "AR(1)": Univariate(ar, flat, "t"),
            "AR(1)-GARCH": Univariate(ar, dist="t"),
        }
        cycle = {"Business cycle": MarkovSwitching.business_cycle()}
        return found | (cycle if kind == "quarterly" and rows >= 100 else {}), "map"
    if m == 1:
        found = {
            "EWMA": Univariate(variance=EWMA()),
            "GARCH-t": Univariate(dist="t"),
            "Skewed GJR": Univariate(variance=GJR(), dist="skew-t"),
        }
        if rows >= LONG:
            found["Stochastic volatility"] = StochasticVolatility(leverage=True)
        return found, "qmle" if rows >= LONG else "map"
    mean, own = (ar, flat) if kind in MONTHS_IN else (Mean(), GJR())
    found = {
        "Constant correlation": Multivariate(mean, own, dist="t"),
        "DCC": Multivariate(mean, own, "dcc", dist="t"),
    }
    if rows >= LONG:
        found["Asymmetric DCC"] = Multivariate(mean, own, "adcc", dist="t")
    steps: FitMethod = "two-step" if m <= min(WIDE, rows // 10) else "composite"
    return found, "map" if rows < LONG and m <= min(JOINT, rows // 20) else steps


def planned(y: pd.DataFrame, models: dict[str, Model] | None) -> Plan:
    """The last third of the rows, and at most 500, are forecast."""
    rows, kind = len(y), frequency(y.index)
    if rows < FEWEST:
        raise BayesvolError(
            f"A report needs at least {FEWEST} returns or growth rates to judge models out of "
            f"sample, but there are {rows}. Give more, or fit one model."
        )
    usual, method = _usual(kind, rows, y.shape[1])
    if models:
        priors = any(isinstance(model.priors, tuple) for model in models.values())
        method = "map" if priors or rows < LONG else "qmle"
    period, horizon = PERIODS.get(kind or "", ("period", 10))
    return Plan(
        period, horizon, kind in MONTHS_IN, models or usual, method, min(rows // 3, MOST_ORIGINS)
    )
