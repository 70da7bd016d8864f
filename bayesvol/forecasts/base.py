"""What forecasts of one series and of several share."""

from bayesvol import saving
from bayesvol.aliases import FilePath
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

    def save(self, path: FilePath) -> None:
        """Write the paths and the predictive laws to a netCDF file, for `bayesvol.load`."""
        saving.writer(self, path, None)


def predictive[R: (Predictive, JointPredictive)](forecast: Outlook[R]) -> R:
    """What a forecast holds."""
    return forecast._record  # noqa: SLF001 - Hidden from users, not from the package.
