"""A forecast of one series."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.data.inputs import match_actual
from bayesvol.errors import check_probability
from bayesvol.forecasts.events import happened
from bayesvol.forecasts.mixture import Mixture
from bayesvol.plots.fan import fan_chart
from bayesvol.results.saving import SavedWhole
from bayesvol.summary import Printable, Summary


def tail_of(level: float) -> float:
    """The probability beyond a value at risk. 0.99 and 0.01 both give 0.01."""
    return min(check_probability("level", level), 1 - level)


class Forecast(Printable, SavedWhole):
    """Simulated paths and the predictive law of each period. Made by a fit's `forecast`.

    Densities and probabilities average each path's exact conditional law. Quantiles and tail means
    are exact one step ahead, and come from the paths further out.
    """

    def __init__(
        self,
        history: pd.Series,
        index: pd.Index,
        paths: np.ndarray,
        mean: np.ndarray,
        shock_variance: np.ndarray,
        steps: Sequence[Mixture],
        exact: Mapping[int, Mixture],
        notes: Sequence[str] = (),
    ) -> None:
        # `paths` is (path, time). `steps` has one mixture over the paths for each period, and
        # `exact` replaces those that can be had without simulation error.
        self._history, self._index, self._paths = history, index, paths
        self._mean, self._shock_variance = mean, shock_variance
        self._steps, self._exact, self._notes = steps, exact, tuple(notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt this forecast."""
        return self._notes

    def _dated(self, values: Any) -> pd.Series:
        return pd.Series(values, self._index, name=self._history.name, dtype=float, copy=True)

    def _laws(self) -> list[Mixture]:
        return [self._exact.get(step, mixture) for step, mixture in enumerate(self._steps)]

    @property
    def paths(self) -> xr.DataArray:
        """The simulated values, with dimensions (path, time) and a coordinate `last_observed`."""
        coords = {"time": self._index.rename("time"), "last_observed": self._history.iloc[-1]}
        return xr.DataArray(self._paths.copy(), coords, ("path", "time"), name=self._history.name)

    @property
    def mean(self) -> pd.Series:
        """The expected value."""
        return self._dated(self._mean)

    @property
    def variance(self) -> pd.Series:
        """The outcome's variance, from shocks, the mean's dynamics and any uncertain parameters."""
        return self._dated(
            [law.variance(mean) for law, mean in zip(self._laws(), self._mean, strict=True)]
        )

    @property
    def volatility(self) -> pd.Series:
        """The root of the expected conditional variance. It continues a fit's `volatility`."""
        return self._dated(np.sqrt(self._shock_variance))

    def _quantile(self, q: float) -> np.ndarray:
        found = np.quantile(self._paths, check_probability("q", q), axis=0)
        for step, law in self._exact.items():
            found[step] = law.quantile(q)
        return found

    def quantile(self, q: float | Sequence[float]) -> Any:
        """A Series for one probability, or a DataFrame with a column for each of several."""
        if isinstance(q, Sequence | np.ndarray):
            return pd.DataFrame({each: self._quantile(each) for each in q}, self._index)
        return self._dated(self._quantile(q))

    def interval(self, level: float = 0.9) -> pd.DataFrame:
        """The central interval with this probability, as columns `lower` and `upper`."""
        tail = (1 - check_probability("level", level)) / 2
        return self.quantile([tail, 1 - tail]).set_axis(["lower", "upper"], axis=1)

    def _scored(self, actual: Any, score: Callable[[int, Mixture, float], float]) -> pd.Series:
        pairs = enumerate(zip(self._laws(), match_actual(actual, self._index), strict=True))
        return self._dated([np.nan if np.isnan(y) else score(i, law, y) for i, (law, y) in pairs])

    def logpdf(self, actual: Any) -> pd.Series:
        """The log score of each period's outcome. Higher is better."""
        return self._scored(actual, lambda step, law, y: law.logpdf(y))

    def cdf(self, actual: Any) -> pd.Series:
        """The probability of a value no greater than the outcome: its PIT."""
        return self._scored(actual, lambda step, law, y: law.cdf(y))

    def crps(self, actual: Any) -> pd.Series:
        """The continuous ranked probability score of each period's outcome. Lower is better."""
        return self._scored(actual, lambda step, law, y: law.crps(y, self._paths[:, step]))

    def value_at_risk(self, level: float = 0.99) -> pd.Series:
        """The loss exceeded with probability 1 - level, as a positive number.

        0.99 and 0.01 both mean the worst 1%. For a loss over several periods, use `cumulative`.
        """
        return -self.quantile(tail_of(level))

    def expected_shortfall(self, level: float = 0.99) -> pd.Series:
        """The mean loss beyond the value at risk, as a positive number."""
        return self._dated([self._tail_risk(level, step)[1] for step in range(len(self._index))])

    def _tail_risk(self, level: float, step: int) -> tuple[float, float]:
        """One period's value at risk and expected shortfall."""
        tail, values = tail_of(level), self._paths[:, step]
        if law := self._exact.get(step):
            return -(limit := law.quantile(tail)), -law.partial_mean(limit) / tail
        limit = np.quantile(values, tail)
        return -limit, np.maximum(limit - values, 0).mean() / tail - limit

    def cumulative(self) -> "Forecast":
        """The forecast of the sum from the first forecast period to each later one."""
        return Forecast(
            self._history.iloc[-1:] * 0.0,
            self._index,
            self._paths.cumsum(axis=1),
            self._mean.cumsum(),
            self._shock_variance.cumsum(),
            [mixture.cumulative() for mixture in self._steps],
            {step: law for step, law in self._exact.items() if step == 0},
            self._notes,
        )

    def probability(self, event: Callable[[xr.DataArray], Any]) -> Any:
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
        facts = {"Paths": f"{len(self._paths):,}"}
        return Summary(f"Forecast of {self._history.name}", facts, table, {"Warnings": self._notes})

    def plot(
        self, levels: Sequence[float] = (0.5, 0.8, 0.95), history: int = 50, ax: Any = None
    ) -> Any:
        """A fan chart of the intervals at these levels, after the last `history` observations."""
        intervals = {level: self.interval(level) for level in np.ravel(levels)}
        bands = {level: (band["lower"], band["upper"]) for level, band in intervals.items()}
        return fan_chart(self._history.tail(history), self.mean, bands, ax)
