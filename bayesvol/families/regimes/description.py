"""What the rest of the family reads of a switching model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from bayesvol.aliases import Constraints, Dist
from bayesvol.forecasts.resampled import Shocks
from bayesvol.parts.variance.base import Variance
from bayesvol.problem.base import Description

type Form = Literal["standardised", "deviation", "intercept"]
type Switch = Literal["mean", "variance", "ar"]


@dataclass(frozen=True)
class TwoChains:
    """Which of the four states share a mean and a scale, and how the volatility chain moves.

    With `cycle`, the growth chain is held to recessions and expansions, about a trend.
    """

    means: tuple[int, ...]
    scales: tuple[int, ...]
    volatility: str = "markov"
    cycle: bool = False


class Switching(Description):
    """The fields of `MarkovSwitching`, which explains them."""

    states: int
    ar: int
    switching: Switch | Sequence[Switch] | None
    form: Form | None
    start: Literal["stationary", "conditional"] | None
    dist: Dist
    variance: Variance | None
    min_stay: float
    min_duration: int
    constraints: Constraints
    chains: TwoChains | None
    shocks: Shocks


def switches(model: Switching, part: str) -> bool:
    """Whether the mean, the variance or the AR terms differ between regimes."""
    return part in (model.switching or ())


def has_exact_start(model: Switching) -> bool:
    """Whether the first observations have a stationary density in closed form."""
    scaled = model.form == "standardised" or (
        model.form == "deviation" and not switches(model, "variance")
    )
    return not model.ar or (scaled and not switches(model, "ar") and model.dist == "normal")
