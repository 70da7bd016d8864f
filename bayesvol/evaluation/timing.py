"""The timing of regimes across several fits."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from bayesvol.errors import BayesvolError
from bayesvol.families.regimes.fits import Regime, RegimeFit
from bayesvol.plots.regimes import timing_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _checked(fits: Mapping[str, RegimeFit]) -> Mapping[str, RegimeFit]:
    if not (
        isinstance(fits, Mapping) and fits and all(isinstance(f, RegimeFit) for f in fits.values())
    ):
        raise BayesvolError("Give a dict of fits of MarkovSwitching, as in {'gdp': a, 'farms': b}.")
    return fits


def compare_regimes(fits: Mapping[str, RegimeFit], regime: Regime = "high growth") -> pd.DataFrame:
    """Every fit's spells in a regime, in one table in order of their starts."""
    tables = [fit.spells(regime).assign(fit=name) for name, fit in _checked(fits).items()]
    return pd.concat(tables).sort_values("start", kind="stable").set_index("fit")


def plot_regimes(fits: Mapping[str, RegimeFit], regime: Regime = "high growth") -> "Figure":
    """A figure of each fit's smoothed probability of a regime, one above the other."""
    return timing_panels({name: fit.probability(regime) for name, fit in _checked(fits).items()})
