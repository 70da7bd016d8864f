"""A forecast of one series."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, overload

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.aliases import Data, Dated
from bayesvol.errors import check_probability
from bayesvol.forecasts.base import Outlook
from bayesvol.forecasts.events import Event, happened
from bayesvol.forecasts.records import Predictive, tail_of
from bayesvol.plots.fan import fan_chart
from bayesvol.progress import bar
from bayesvol.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


NOISY = 0.02  # A simulation error above this share of a value at risk's distance from the mean.


class Forecast(Outlook[Predictive]):
    """Simulated paths and the predictive law of each period. Made by a fit's `forecast`.

    Moments are exact where they have a closed form, and so are the laws of the first period and of
    Gaussian models. Other laws are mixtures of each path's exact conditional law, and give the
    densities, probabilities, quantiles and tail means. Paths are simulated when first needed.
    """

    def _dated(self, values: np.ndarray | Sequence[float]) -> pd.Series:
        return pd.Series(
            values, self._record.index, name=self._record.history.name, dtype=float, copy=True
        )

    @property
    def paths(self) -> xr.DataArray:
        """The simulated values, with dimensions (path, time) and a coordinate `last_observed`."""
        coords = {
            "time": self._record.index.rename("time"),
            "last_observed": self._record.history.iloc[-1],
        }
        return xr.DataArray(
            self._record.paths.copy(), coords, ("path", "time"), name=self._record.history.name
        )

    @property
    def mean(self) -> pd.Series:
        """The expected value."""
        return self._dated(self._record.moment("mean")[:, 0])

    @property
    def variance(self) -> pd.Series:
        """The outcome's variance, from shocks, the mean's dynamics and any uncertain parameters."""
        return self._dated(self._record.moment("outcomes")[:, 0, 0])

    @property
    def volatility(self) -> pd.Series:
        """The root of the expected conditional variance, which continues a fit's `volatility`.

        After `cumulative` it is the standard deviation of the sum.
        """
        return self._dated(np.sqrt(self._record.moment("shocks")[:, 0, 0]))

    @overload
    def quantile(self, q: float) -> pd.Series: ...
    @overload
    def quantile(self, q: Sequence[float] | np.ndarray) -> pd.DataFrame: ...
    def quantile(self, q: float | Sequence[float] | np.ndarray) -> Dated:
        """A Series for one probability, or a DataFrame with a column for each of several."""
        if isinstance(q, Sequence | np.ndarray):
            return pd.DataFrame({each: self.quantile(each) for each in q}, self._record.index)
        return self._by_period(partial(self._record.quantile, q))

    def interval(self, level: float = 0.9) -> pd.DataFrame:
        """The central interval with this probability, as columns `lower` and `upper`."""
        tail = (1 - check_probability("level", level)) / 2
        return self.quantile([tail, 1 - tail]).set_axis(["lower", "upper"], axis=1)

    def _by_period(self, result: Callable[[int], float]) -> pd.Series:
        return self._dated(
            [result(step) for step in bar(range(len(self._record.index)), "Periods")]
        )

    def _scored(self, actual: Data, score: Callable[[float, int], float]) -> pd.Series:
        y = self._matched(actual)
        return self._by_period(lambda step: np.nan if np.isnan(y[step]) else score(y[step], step))

    def logpdf(self, actual: Data) -> pd.Series:
        """The log score of each period's outcome. Higher is better.

        Warns where an outcome lies so far out that a few paths carry its density.
        """
        outcomes = enumerate(self._matched(actual))
        terms = [None if np.isnan(y) else self._record.law(t).log_terms(y) for t, y in outcomes]
        return self._dated(self._checked_densities(terms))

    def cdf(self, actual: Data) -> pd.Series:
        """The probability of a value no greater than the outcome: its PIT."""
        return self._scored(actual, lambda y, step: self._record.law(step).cdf(y))

    def crps(self, actual: Data) -> pd.Series:
        """The continuous ranked probability score of each period's outcome. Lower is better."""
        return self._scored(actual, self._record.crps)

    def value_at_risk(self, level: float = 0.99) -> pd.Series:
        """The loss exceeded with probability 1 - level, as a positive number.

        0.99 and 0.01 both mean the worst 1%. For a loss over several periods, use `cumulative`.
        """
        return -self.quantile(tail_of(level))

    def expected_shortfall(self, level: float = 0.99) -> pd.Series:
        """The mean loss beyond the value at risk, as a positive number."""
        return self._by_period(lambda step: self._record.tail_risk(level, step)[1])

    def simulation_error(self, level: float = 0.99) -> pd.Series:
        """The standard error that simulation gives each period's value at risk.

        It is 0 where the law is exact, and elsewhere errs on the high side. It leaves out the
        error from a posterior's finite draws. For a sum, call it on `cumulative()`.
        """
        return self._by_period(partial(self._record.error, level))

    def cumulative(self) -> "Forecast":
        """The forecast of the sum from the first forecast period to each later one.

        The outcomes that its scores and its plot take are such sums too.
        """
        return Forecast(self._record.cumulative())

    def probability(self, event: Event) -> float | pd.Series:
        """The share of paths on which an event happens.

        Parameters
        ----------
        event
            A function of `paths` that returns truth values: one per path, which gives a number,
            or one per path and period, which gives a Series. `two_negatives` is one such function.

        Examples
        --------
        >>> fc.probability(lambda paths: (paths < -2).any("time"))  # doctest: +SKIP
        """
        share = happened(event, self.paths).mean(axis=0)
        return self._dated(share) if share.ndim else float(share)

    def summary(self, level: float = 0.99) -> Summary:
        """The mean, volatility, 90% interval, value at risk and expected shortfall by period."""
        table = pd.DataFrame({"mean": self.mean, "volatility": self.volatility})
        table[["5%", "95%"]] = self.interval(0.9)
        percent = f"{100 * (1 - tail_of(level)):g}%"
        table[f"VaR {percent}"] = self.value_at_risk(level)
        table[f"ES {percent}"] = self.expected_shortfall(level)
        facts, notes = {"Paths": f"{self._record.count:,}"}, list(self._record.notes)
        shares = self.simulation_error(level) / abs(table[f"VaR {percent}"] + table["mean"])
        if shares.max() > NOISY:
            notes.append(
                f"The simulation error of the value at risk of {self._record.history.name} is up "
                f"to {shares.max():.1%} of it. See simulation_error(), and raise paths=."
            )
        return Summary(
            f"Forecast of {self._record.history.name}", facts, table, {"Warnings": notes}
        )

    def plot(
        self,
        levels: Sequence[float] = (0.5, 0.8, 0.95),
        history: int = 50,
        ax: "Axes | None" = None,
        *,
        actual: Data = None,
    ) -> "Axes":
        """A fan chart of the intervals at these levels, after the last `history` observations.

        `actual` adds the outcomes, which are given as for `logpdf`: as sums, after `cumulative`.
        """
        outcomes = None if actual is None else self._matched(actual)
        intervals = {level: self.interval(level) for level in np.ravel(levels)}
        bands = {level: (band["lower"], band["upper"]) for level, band in intervals.items()}
        return fan_chart(self._record.history.tail(history), self.mean, bands, ax, outcomes)
