"""Testing for breaks in a mean, and dating them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Missing
from bayesvol.data.inputs import prepare
from bayesvol.errors import BayesvolError, check_choice, check_count
from bayesvol.plots.diagnostics import segments
from bayesvol.stats import partition, sieve
from bayesvol.stats.shuffles import seeded
from bayesvol.summary import Printable, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

type Method = Literal["bootstrap", "asymptotic"]


def _tabled(statistic: float, law: list[float], copies: int, significance: float) -> list[float]:
    """The critical value and the p-value, for the greatest of some independent copies of a law."""
    with np.errstate(divide="ignore"):
        pvalue = -np.expm1(copies * np.log1p(-partition.pvalue(statistic, law)))
    return [partition.critical(1 - (1 - significance) ** (1 / copies), law), pvalue]


def _drawn(statistic: float, draws: np.ndarray, significance: float) -> list[float]:
    """The critical value and the p-value, from a bootstrap."""
    if np.isnan(statistic):
        return [np.nan, np.nan]
    total = len(draws) + 1
    return [np.sort(draws)[-round(significance * total)], (1 + (draws >= statistic).sum()) / total]


class BaiPerron(Printable):
    """Made by `bai_perron`.

    Attributes
    ----------
    sup_f
        By k: the statistic for k breaks against none.
    ud_max, wd_max
        The greatest of those, as they are and weighted by their asymptotic 5% critical values.
    sequential
        By k: the statistic for k breaks against k - 1. NaN if no segment has room for one more.
    dates
        The first period of each new segment, for the chosen number of breaks. There are none unless
        UDmax rejects (or WDmax, by the asymptotic method), and then as many as the sequential tests
        find.
    """

    def __init__(
        self,
        y: pd.Series,
        trim: float,
        most: int,
        significance: float,
        notes: Sequence[str] = (),
        method: Method = "bootstrap",
        seed: int | None = 0,
    ) -> None:
        self._index, y = y.index, y.dropna()
        self._y, self._significance, self._notes, values = y, significance, notes, y.to_numpy()
        least, laws, rng = int(trim * len(y)), partition.quantiles().laws[trim], seeded(seed)
        found, counts = partition.search(values[None], least, most), range(1, most + 1)
        self._breaks, self._method = [found.breaks(k) for k in range(most + 1)], method
        index = pd.RangeIndex(1, most + 1, name="breaks")
        self.sup_f = pd.Series(found.sup_f[0], index)
        self.sequential = pd.Series(found.sequential[0], index)
        usual = np.array([partition.critical(0.05, law) for law in laws["sup_f"][:most]])

        def statistics(each: partition.Partitions) -> np.ndarray:
            """(test, series)."""
            greatest = [(each.sup_f * weights).max(axis=1) for weights in (1, usual[0] / usual)]
            return np.vstack([each.sup_f.T, *greatest, each.sequential.T[1:]])

        observed = statistics(found)[:, 0]
        self.ud_max, self.wd_max = float(observed[most]), float(observed[most + 1])
        if method == "asymptotic":
            tables = [*laws["sup_f"][:most], laws["ud_max"][most - 1], laws["wd_max"][most - 1]]
            nulls = [(law, 1) for law in tables] + [(tables[0], k) for k in counts[1:]]
            rows = [
                [v, *_tabled(v, *null, significance)]
                for v, null in zip(observed, nulls, strict=True)
            ]
        else:
            edges, count = found.edges[0], round(20 / min(significance, 0.05)) - 1
            series = sieve.replicas(values, edges, least, count, rng)
            draws = statistics(partition.search(series, least, most, edges))
            rows = [
                [v, *_drawn(v, null, significance)] for v, null in zip(observed, draws, strict=True)
            ]
        names = [*(f"supF({k})" for k in counts), "UDmax", "WDmax"]
        names += [f"supF({k}|{k - 1})" for k in counts[1:]]
        self._rows = dict(zip(names, rows, strict=True))
        ud, wd, *later = (row[2] <= significance for row in rows[most:])
        self._count = int(np.cumprod([ud or (wd and method == "asymptotic"), *later]).sum())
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
        facts["P-values"] = self._method
        return Summary(
            f"Breaks in the mean of {self._y.name}", facts, table, {"Notes": self._notes}
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the data with each segment's mean."""
        segment = np.searchsorted(self._breaks[self._count], range(len(self._y)), "right")
        means = self._y.groupby(segment).transform("mean")
        return segments(self._y.reindex(self._index), means.reindex(self._index), ax)


def checked_room(
    shape: tuple[int, ...], trim: float, max_breaks: int | None, significance: float
) -> int:
    """The most breaks to look for, once the settings are known to suit data of this shape."""
    laws = partition.quantiles().laws
    check_choice("trim", trim, laws)
    check_choice("significance", significance, (0.1, 0.05, 0.025, 0.01))
    room = len(laws[trim]["sup_f"])
    most = min(5, room) if max_breaks is None else check_count("max_breaks", max_breaks, 1)
    if most > room:
        raise BayesvolError(f"trim={trim} has room for {room} breaks. Lower max_breaks or trim.")
    if shape[1] > 1 or trim * shape[0] < 4:
        raise BayesvolError(
            f"bai_perron takes one series of at least {np.ceil(4 / trim):.0f} observations, but y "
            f"has shape {shape}. Give one longer series, or raise trim."
        )
    return most


def bai_perron(
    y: Data,
    trim: float = 0.15,
    max_breaks: int | None = None,
    significance: float = 0.05,
    missing: Missing = "raise",
    *,
    method: Method = "bootstrap",
    seed: int | None = 0,
) -> BaiPerron:
    """Test for breaks in the mean of a series, and date them (Bai and Perron 2003).

    The tests allow serial correlation, and another variance in each segment. For breaks in
    volatility use `find_breaks`, since clustering in absolute returns passes for breaks here.

    Parameters
    ----------
    trim : {0.05, 0.1, 0.15, 0.2, 0.25}
        The shortest segment, as a share of the sample.
    max_breaks
        By default 5, or as many as the trimming leaves room for.
    significance : {0.1, 0.05, 0.025, 0.01}
        Of the tests that choose the number of breaks.
    missing : {"raise", "drop", "skip"}
        Skipped periods are in no segment. The allowance for serial correlation takes the
        observations on either side of them as neighbours.
    method
        The source of p-values and critical values. "bootstrap" draws 399 series (more below a
        significance of 5%) from an autoregression without breaks. "asymptotic" is the paper's, and
        finds too many breaks in a few hundred observations.
    """
    check_choice("method", method, ("bootstrap", "asymptotic"))
    sample = prepare(y, {}, missing)
    most = checked_room(sample.y.dropna().shape, trim, max_breaks, significance)
    return BaiPerron(sample.y.iloc[:, 0], trim, most, significance, sample.notes, method, seed)
