"""What the business-cycle model knows of recessions, as bounds and priors, and its clock."""

import numpy as np
import pandas as pd

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.dates import MONTHS_IN, frequency, is_dated, month_numbers
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Dims, Parameter
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine, scaled

# Mean lengths in months, of a recession and of an expansion.
SHORTEST, USUAL, LONGEST = np.array([[6, 36], [12, 72], [24, np.inf]])
ERA = 120  # The usual months of calm or of turbulence.
CYCLES, ERAS = 10.0, 2.0  # How many spells the priors are worth.
# In units of `least_fall`: the usual fall, the doubt about each mean, and about a decade's drift.
FALL, MEAN_DOUBT, DRIFT_DOUBT = 2.0, 0.5, 0.2
DECADE = 120


def _months(index: pd.Index) -> int:
    """The length of a period. Rows without dates are quarters."""
    kind = frequency(index) if is_dated(index) else "quarterly"
    if kind not in MONTHS_IN:
        raise BayesvolError(
            f"business_cycle() needs monthly, quarterly or annual data, and y is "
            f"{kind or 'irregular'}. Resample the levels, as with y.resample('QE').mean(), before "
            "taking growth rates."
        )
    return MONTHS_IN[kind]


class Cycle:
    """The cycle's bounds and priors in the periods and units of one training sample.

    Attributes
    ----------
    clock
        Decades from the middle of the training sample. It stops at that sample's end.
    """

    def __init__(self, index: pd.Index, train: int, robust: Numbers, min_stay: float) -> None:
        self.months = _months(index[:train])
        months = month_numbers(index) if is_dated(index) else self.months * np.arange(len(index))
        first, last = months[0], months[train - 1]
        self.clock = (np.minimum(months, last) - (first + last) / 2) / DECADE
        # Growth is in proportion to a period's length, and noise to the root of it.
        self.least_fall = np.asarray(robust * np.sqrt(min(self.months / 3, 1)))
        least, most = (1 - 1 / np.maximum(m / self.months, 1) for m in (SHORTEST, LONGEST))
        if min_stay >= most[0]:
            raise BayesvolError(
                f"min_stay={min_stay} makes recessions last over two years on average, which "
                f"business_cycle() rules out. Keep it below {most[0]:.3g}, or use two_chain()."
            )
        self.data = {
            "clock": self.clock,
            "least_fall": self.least_fall,
            "stay_limits": np.array([np.maximum(least, min_stay), most]),
        }

    def _stay(self, months: Numbers) -> np.ndarray:
        return 1 - 1 / np.maximum(np.divide(months, self.months), 1.25)

    def _stay_prior(self, months: Numbers, spells: float) -> Prior:
        stay = self._stay(months)
        return Prior("Beta", alpha=spells * stay / (1 - stay), beta=spells)

    def usual(self, centre: Numbers) -> dict[str, np.ndarray]:
        """The values on which the priors centre, given the mean of growth."""
        return {
            "mu": np.array([centre - FALL * self.least_fall, centre]),
            "growth_stay": self._stay(USUAL),
            "volatility_stay": self._stay(np.full(2, ERA)),
        }

    def drift(self, lanes: Dims) -> Parameter:
        """The change in growth over a decade."""
        prior = normal(0.0, DRIFT_DOUBT * self.least_fall)
        return Parameter("drift", scaled(lambda p: DRIFT_DOUBT * p.scale), prior, lanes)

    def informed(self, each: Parameter, centre: Numbers) -> Parameter:
        """A parameter of the two-chain model, with the cycle's region and prior if it has any."""
        if each.name == "mu":
            lower = np.reshape([-np.inf, 0.0], (2, *[1] * np.ndim(centre)))
            return each.changed(
                region=Affine(lower, knee=0.25, frame=_apart, by_row=True),
                prior=normal(self.usual(centre)["mu"], MEAN_DOUBT * self.least_fall),
                permitted="The first mean is the recession's, and must be the lower.",
            )
        if each.name == "growth_stay":
            region = Affine(0.0, 1.0, frame=_within_limits)
            return each.changed(region=region, prior=self._stay_prior(USUAL, CYCLES))
        if each.name == "volatility_stay":
            return each.changed(prior=self._stay_prior(ERA, ERAS))
        return each

    def unguided(self) -> dict[str, np.ndarray]:
        """The arrays that lift the bounds, for values that a user gives."""
        return {"least_fall": 0 * self.least_fall, "stay_limits": np.array([[0.0] * 2, [1.0] * 2])}


def _apart(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
    return (rows[0] + p.least_fall if rows else p.centre), p.scale


def _within_limits(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
    return p.stay_limits[0], p.stay_limits[1] - p.stay_limits[0]
