"""What forecasts of one series and of several share."""

from collections.abc import Sequence

import numpy as np

from bayesvol import saving
from bayesvol.aliases import FilePath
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
