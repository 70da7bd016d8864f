"""What forecasts of one series and of several share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesvol import saving
from bayesvol.aliases import Data, FilePath
from bayesvol.data.align import match_actual
from bayesvol.data.dates import listing
from bayesvol.errors import warn
from bayesvol.forecasts.mixture import log_total, rests_on_few
from bayesvol.forecasts.records import JointPredictive, Predictive
from bayesvol.summary import Printable


class Outlook[R: (Predictive, JointPredictive)](Printable):
    """The face that a forecast's record shows to users."""

    def __init__(self, record: R) -> None:
        self._record: R = record

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt this forecast."""
        return tuple(self._record.notes)

    def _matched(self, actual: Data, names: Sequence[str] | None = None) -> np.ndarray:
        """The outcomes on the forecast's dates. No sum from the origin can be dated before it."""
        record = self._record
        found = match_actual(actual, record.index, names)
        if record.summed and len(record.index) > 1 and isinstance(actual, pd.Series | pd.DataFrame):
            last = record.history.index[-1]
            if actual.index.dtype == record.index.dtype and (actual.index < last).any():
                warn(
                    "This forecast is of sums, but the outcomes begin before it does, so they "
                    "look like single periods. Give actual.loc[forecast.mean.index].cumsum()."
                )
        return found

    def _checked_densities(self, terms: Sequence[np.ndarray | None]) -> list[float]:
        """Each period's log density from its terms, with a warning where few paths carry it."""
        record = self._record
        few = [
            own is not None and not record.is_exact(t) and rests_on_few(own)
            for t, own in enumerate(terms)
        ]
        if any(few):
            warn(
                f"A few paths carry the density at {listing(record.index[few], record.index)}, so "
                "it is noisy, and most often too low. Raise paths=, or compare by crps."
            )
        return [np.nan if own is None else log_total(own) for own in terms]

    def save(self, path: FilePath) -> None:
        """Write the paths and the predictive laws to a netCDF file, for `bayesvol.load`."""
        saving.writer(self, path, None)


def predictive[R: (Predictive, JointPredictive)](forecast: Outlook[R]) -> R:
    """What a forecast holds."""
    return forecast._record  # noqa: SLF001 - Hidden from users, not from the package.
