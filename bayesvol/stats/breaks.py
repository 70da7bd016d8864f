"""Testing for breaks in a mean, and dating them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Missing
from bayesvol.data.inputs import prepare
from bayesvol.errors import BayesvolError, check_choice, check_count
from bayesvol.plots.diagnostics import segments
from bayesvol.stats import partition
from bayesvol.summary import Printable, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BaiPerron(Printable):
    """Made by `bai_perron`.

    Attributes
    ----------
    sup_f
        By k: the statistic for k breaks against none.
    ud_max, wd_max
        The greatest of those, as they are and weighted by their 5% critical values.
    sequential
        By k: the statistic for k breaks against k - 1. NaN if no segment has room for one more.
    dates
        The first period of each new segment, for the chosen number of breaks. There are none unless
        UDmax or WDmax rejects, and then as many as the sequential tests find.
    """

    def __init__(
        self, y: pd.Series, trim: float, most: int, significance: float, notes: Sequence[str] = ()
    ) -> None:
        self._y, self._significance, self._notes, values = y, significance, notes, y.to_numpy()
        least, laws = int(trim * len(y)), partition.quantiles().laws[trim]
        self._breaks = partition.best_breaks(values, least, most)
        index = pd.RangeIndex(1, most + 1, name="breaks")
        self.sup_f = pd.Series([partition.f_statistic(values, b) for b in self._breaks[1:]], index)
        self.sequential = pd.Series(
            [partition.one_more(values, b, least) for b in self._breaks[:-1]], index
        )
        usual = np.array([partition.critical(0.05, law) for law in laws["sup_f"][:most]])
        self.ud_max, self.wd_max = (
            float(self.sup_f.max()),
            float((self.sup_f * usual[0] / usual).max()),
        )

        def row(statistic: float, law: list[float], copies: int = 1) -> list[float]:
            """Against the greatest of some independent copies of a law."""
            single = partition.pvalue(statistic, law)
            with np.errstate(divide="ignore"):
                pvalue = -np.expm1(copies * np.log1p(-single))
            return [
                statistic,
                partition.critical(1 - (1 - significance) ** (1 / copies), law),
                pvalue,
            ]

        rows = {f"supF({k})": row(v, laws["sup_f"][k - 1]) for k, v in enumerate(self.sup_f, 1)}
        rows["UDmax"] = row(self.ud_max, laws["ud_max"][most - 1])
        rows["WDmax"] = row(self.wd_max, laws["wd_max"][most - 1])
        later = {
            f"supF({k}|{k - 1})": row(v, laws["sup_f"][0], k)
            for k, v in enumerate(self.sequential.iloc[1:], 2)
        }
        self._rows = rows | later
        found = np.cumprod(
            [
                min(rows["UDmax"][2], rows["WDmax"][2]) < significance,
                *(r[2] < significance for r in later.values()),
            ]
        )
        self._count = int(found.sum())
        self.dates = tuple(y.index[self._breaks[self._count]])

    def breaks(self, k: int) -> list[int]:
        """How many observations precede each of the k least-squares breaks."""
        check_choice("k", check_count("k", k), range(len(self._breaks)))
        return list(self._breaks[k])

    def summary(self) -> Summary:
        """The tests with their critical values and p-values, and the chosen dates."""
        columns = ["statistic", f"critical {100 * self._significance:g}%", "pvalue"]
        table = pd.DataFrame(list(self._rows.values()), list(self._rows), columns)
        means = (
            f"{part.mean():.4g}" for part in np.split(self._y.to_numpy(), self._breaks[self._count])
        )
        facts = {"Breaks": ", ".join(map(str, self.dates)) or "none", "Means": ", ".join(means)}
        return Summary(
            f"Breaks in the mean of {self._y.name}", facts, table, {"Notes": self._notes}
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the data with each segment's mean."""
        segment = np.searchsorted(self._breaks[self._count], range(len(self._y)), "right")
        return segments(self._y, self._y.groupby(segment).transform("mean"), ax)


def bai_perron(
    y: Data,
    trim: float = 0.15,
    max_breaks: int | None = None,
    significance: float = 0.05,
    missing: Missing = "raise",
) -> BaiPerron:
    """Test for breaks in the mean of a series, and date them (Bai and Perron 2003).

    The tests allow serial correlation, and another variance in each segment.

    Parameters
    ----------
    trim : {0.05, 0.1, 0.15, 0.2, 0.25}
        The shortest segment, as a share of the sample.
    max_breaks
        By default 5, or as many as the trimming leaves room for.
    significance : {0.1, 0.05, 0.025, 0.01}
        Of the tests that choose the number of breaks.
    """
    laws = partition.quantiles().laws
    check_choice("trim", trim, laws)
    check_choice("significance", significance, (0.1, 0.05, 0.025, 0.01))
    room, sample = len(laws[trim]["sup_f"]), prepare(y, {}, missing)
    most = min(5, room) if max_breaks is None else check_count("max_breaks", max_breaks, 1)
    if most > room:
        raise BayesvolError(f"trim={trim} has room for {room} breaks. Lower max_breaks or trim.")
    if sample.y.shape[1] > 1 or trim * len(sample.y) < 4:
        raise BayesvolError(
            f"bai_perron takes one series of at least {np.ceil(4 / trim):.0f} observations, but y "
            f"has shape {sample.y.shape}. Give one longer series, or raise trim."
        )
    return BaiPerron(sample.y.iloc[:, 0], trim, most, significance, sample.notes)
