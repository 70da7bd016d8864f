"""Who moves whom: the connectedness of Diebold and Yilmaz (2012)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Missing
from bayesvol.data.dates import span
from bayesvol.data.inputs import prepare
from bayesvol.errors import BayesvolError, check_choice, check_count, warn
from bayesvol.limits import check_size
from bayesvol.plots.lines import lines
from bayesvol.plots.panels import heat_map
from bayesvol.progress import bar
from bayesvol.results.fit import Fit
from bayesvol.summary import Printable, Summary, some

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRINTED = 12  # With more series, the summary has a row for each in place of the whole table.


def _shares(values: np.ndarray, lags: int, horizon: int) -> tuple[np.ndarray, bool]:
    """(receiver, sender) in percent, and whether the VAR is stable."""
    from statsmodels.tsa.vector_ar.var_model import VAR

    sd, runs = values.std(axis=0), (values[i : len(values) - lags + i] for i in range(lags + 1))
    if not all(np.ptp(run, axis=0).all() for run in runs):
        return np.full((len(sd), len(sd)), np.nan), True
    fit = VAR((values - values.mean(axis=0)) / sd).fit(lags)
    parts = ((fit.ma_rep(horizon - 1) @ fit.sigma_u) ** 2).sum(axis=0) / fit.sigma_u.diagonal()
    return 100 * parts / parts.sum(axis=1, keepdims=True), bool(fit.is_stable())


@dataclass(frozen=True, repr=False, eq=False)
class Connectedness(Printable):
    """Made by `connectedness`. Shares are in percent.

    Attributes
    ----------
    table
        The share of each receiver's forecast error variance that comes from each sender. With a
        window, the rows are indexed by its last date and then the receiver.
    warnings
        Reasons to doubt the shares.
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]
    _facts: dict[str, str]
    _notes: tuple[str, ...]

    @property
    def _rolling(self) -> bool:
        return self.table.index.nlevels > 1

    @property
    def directions(self) -> pd.DataFrame:
        """What each series gives `to` the others, takes `from` them, and the `net` of those."""
        m = self.table.shape[1]
        cross = self.table.to_numpy().reshape(-1, m, m) * (1 - np.eye(m))
        to, taken = cross.sum(axis=1).ravel(), cross.sum(axis=2).ravel()
        index = self.table.index.set_names("series", level=-1 if self._rolling else None)
        return pd.DataFrame({"to": to, "from": taken, "net": to - taken}, index)

    @property
    def total(self) -> float | pd.Series:
        """The mean share that a series takes from the others. With a window, one for each date."""
        taken = self.directions["from"]
        if self._rolling:
            return taken.groupby(level=0, sort=False).mean().rename("total")
        return float(taken.mean())

    def summary(self) -> Summary:
        """The table with what each series gives and takes. With a window, the last one's."""
        m, total = self.table.shape[1], np.ravel(self.total)
        table = self.directions.tail(m)
        if m <= PRINTED:
            table = pd.concat(
                [self.table.tail(m).set_axis(table.index), table.add_suffix(" all")], axis=1
            )
        facts = self._facts | {"Total": f"{total[-1]:.2f}%"}
        if self._rolling:
            low, high = np.nanmin(total), np.nanmax(total)
            facts["Total"] += f" in the last window, and {low:.2f}% to {high:.2f}% in all"
        sections = {"Notes": self._notes, "Warnings": self.warnings}
        return Summary("Connectedness", facts, table.round(10), sections)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A heat map of the shares from other series, or with a window the total over time."""
        if isinstance(total := self.total, pd.Series):
            return lines(total.to_frame("Total"), "Connectedness, percent", None, ax)
        cross = self.table.mask(np.eye(len(self.table), dtype=bool))
        title = f"Percent of the receiver's forecast error variance (total {total:.1f}%)"
        return heat_map(cross, cross < 0, title, ax, digits=1)


def connectedness(
    volatilities: Data,
    lags: int = 4,
    horizon: int = 10,
    window: int | None = None,
    *,
    progress: bool = True,
    missing: Missing = "raise",
) -> Connectedness:
    """The generalised variance decomposition of a VAR with a constant, which no order affects.

    Parameters
    ----------
    volatilities
        A column for each series, such as a fit's `volatility`. They are used as they are, so take
        logs first to follow the paper.
    lags, horizon
        Of the VAR, and of the forecast whose errors are shared out.
    window
        Fit each run of this many rows, instead of the whole sample.
    missing : {"raise", "drop"}
        Dropping a row joins the periods around it.
    """
    check_choice("missing", missing, ("raise", "drop"))
    check_size("lags", check_count("lags", lags, 1))
    if isinstance(volatilities, Fit):
        raise BayesvolError("connectedness takes a table. Pass the fit's volatility.")
    sample = prepare(volatilities, {}, missing)
    y, (count, m) = sample.y, sample.y.shape
    size = count if window is None else check_count("window", window, 1)
    if m < 2:
        raise BayesvolError("connectedness needs two or more series. Give a column for each.")
    if size > count:
        raise BayesvolError(f"window={window} is longer than the {count:,} rows. Shorten it.")
    if size < (least := (m + 1) * (lags + 1)):
        raise BayesvolError(
            f"A VAR of {m} series with {lags} lags needs {least:,} rows, but has {size:,}. "
            "Give more rows or a longer window, or use fewer lags or series."
        )
    check_size("series: together", m)
    check_size("values in a forecast", check_count("horizon", horizon, 1) * m * m)
    check_size("values in a table", (count - size + 1) * m * m)
    values, ends = y.to_numpy(), range(size, count + 1)
    runs = (_shares(values[end - size : end], lags, horizon) for end in ends)
    shown = bar(runs, "Connectedness", progress and len(ends) > 1, len(ends))
    shares, stable = map(np.array, zip(*shown, strict=True))
    rows = pd.Index(y.columns, name="receiver")
    if window is not None:
        rows = pd.MultiIndex.from_product([y.index[size - 1 :], rows])
    table = pd.DataFrame(shares.reshape(-1, m), rows, pd.Index(y.columns, name="sender"))
    facts = {"Series": some(list(y.columns)), "Sample": f"{span(y.index)}, {count:,} rows"}
    facts["Model"] = f"VAR({lags}), {horizon} steps ahead" + f", windows of {size:,}" * bool(window)
    doubts = _doubts(shares, stable, m * lags + 1, size - lags)
    for doubt in doubts:
        warn(doubt)
    return Connectedness(table, doubts, facts, sample.notes)


def _doubts(shares: np.ndarray, stable: np.ndarray, terms: int, rows: int) -> tuple[str, ...]:
    def where(flags: np.ndarray) -> str:
        return f" in {flags.sum():,} of {len(flags):,} windows" * (len(flags) > 1)

    found = []
    if not stable.all():
        found.append(
            f"The VAR is explosive{where(~stable)}, so its shares depend heavily on the horizon. "
            "Take logs of the volatilities, or use fewer lags or more rows."
        )
    if (lost := np.isnan(shares).any(axis=(1, 2))).any():
        found.append(
            f"A series is constant{where(lost)}, so those shares are NaN. Lengthen window."
        )
    if rows < 10 * terms:
        found.append(
            f"Each equation has {terms} coefficients and only {rows} rows, so noise will pass for "
            "connectedness and the total is too high. Use fewer lags or series, or more rows."
        )
    return tuple(found)
