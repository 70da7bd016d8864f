"""A forecast of several series."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, overload

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.aliases import Data, Dated
from bayesvol.data.align import read_weights
from bayesvol.errors import BayesvolError, check_choice, collected, warn
from bayesvol.forecasts import holdings
from bayesvol.forecasts.base import Outlook, predictive
from bayesvol.forecasts.events import Event, happened
from bayesvol.forecasts.intervals import with_interval
from bayesvol.forecasts.records import JointPredictive
from bayesvol.forecasts.single import Forecast
from bayesvol.limits import check_size
from bayesvol.plots.style import grid
from bayesvol.summary import Summary, some

if TYPE_CHECKING:
    from matplotlib.figure import Figure


PRINTED = 100  # A forecast with more rows prints only its first few series.


class MultiForecast(Outlook[JointPredictive]):
    """Joint paths and predictive laws. `fc[name]` and `portfolio` give a single-series `Forecast`.

    Results have a column for each series, except `logpdf`, which is of the joint law.
    """

    _by_draw: Callable[[], Iterable["AnyForecast"]] | None = None

    def __getstate__(self) -> dict[str, JointPredictive]:
        return {"_record": self._record}

    def __getitem__(self, name: str) -> Forecast:
        check_choice("series", name, list(self._record.history.columns))
        return Forecast(self._record.combined(1.0 * (self._record.history.columns == name), name))

    def portfolio(self, weights: Data) -> Forecast:
        """The forecast of a weighted sum. Give weights by name, or one for each series in order."""
        values = read_weights(weights, list(self._record.history.columns))
        return Forecast(self._record.combined(values, "portfolio"))

    def _each(self, result: Callable[[Forecast], Dated]) -> pd.DataFrame:
        return pd.concat(
            {name: result(self[name]) for name in self._record.history.columns}, axis=1
        )

    def _outcomes(self, actual: Data) -> pd.DataFrame:
        names = list(self._record.history.columns)
        return pd.DataFrame(self._matched(actual, names), self._record.index, names)

    def _matrices(self, values: np.ndarray) -> xr.DataArray:
        names = list(self._record.history.columns)
        coords = {"time": self._record.index.rename("time"), "series": names, "other": names}
        return xr.DataArray(values, coords, list(coords))

    @property
    def paths(self) -> xr.DataArray:
        """The simulated values, with dimensions (path, time, series)."""
        coords = {
            "time": self._record.index.rename("time"),
            "series": list(self._record.history.columns),
        }
        paths = xr.DataArray(
            np.moveaxis(self._record.paths, 0, -1).copy(), coords, ("path", *coords)
        )
        return paths.assign_coords(
            last_observed=("series", self._record.history.iloc[-1].to_numpy())
        )

    @property
    def mean(self) -> pd.DataFrame:
        """The expected values."""
        return pd.DataFrame(
            self._record.moment("mean"), self._record.index, self._record.history.columns, copy=True
        )

    @property
    def variance(self) -> pd.DataFrame:
        """The outcomes' variances."""
        return self._each(lambda fc: fc.variance)

    @property
    def volatility(self) -> pd.DataFrame:
        """The roots of the expected conditional variances."""
        return self._each(lambda fc: fc.volatility)

    @property
    def covariance(self) -> xr.DataArray:
        """The outcomes' covariances, with dimensions (time, series, other)."""
        return self._matrices(self._record.moment("outcomes").copy())

    @property
    def correlation(self) -> xr.DataArray:
        """`covariance`, scaled to correlations."""
        covariance = self.covariance.to_numpy()
        sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        return self._matrices(covariance / (sd[:, :, None] * sd[:, None]))

    def quantile(self, q: float | Sequence[float]) -> pd.DataFrame:
        """Each series' quantiles."""
        return self._each(lambda fc: fc.quantile(q))

    def interval(self, level: float = 0.9) -> pd.DataFrame:
        """Each series' central interval."""
        return self._each(lambda fc: fc.interval(level))

    def logpdf(self, actual: Data) -> pd.Series:
        """The joint log score of each period's outcomes. Higher is better."""
        outcomes = enumerate(self._outcomes(actual).to_numpy())
        terms = [
            None if np.isnan(y).any() else self._record.law(t).log_terms(y) for t, y in outcomes
        ]
        return pd.Series(self._checked_densities(terms), self._record.index, name="joint")

    def cdf(self, actual: Data) -> pd.DataFrame:
        """Each series' PIT."""
        outcomes = self._outcomes(actual)
        return self._each(lambda fc: fc.cdf(outcomes[fc.mean.name]))

    def crps(self, actual: Data) -> pd.DataFrame:
        """Each series' continuous ranked probability score."""
        outcomes = self._outcomes(actual)
        return self._each(lambda fc: fc.crps(outcomes[fc.mean.name]))

    def value_at_risk(self, level: float = 0.99) -> pd.DataFrame:
        """Each series' value at risk, as a positive loss."""
        return self._each(lambda fc: fc.value_at_risk(level))

    def expected_shortfall(self, level: float = 0.99) -> pd.DataFrame:
        """Each series' mean loss beyond its value at risk."""
        return self._each(lambda fc: fc.expected_shortfall(level))

    def simulation_error(self, level: float = 0.99) -> pd.DataFrame:
        """The standard error that simulation gives each series' value at risk."""
        return self._each(lambda fc: fc.simulation_error(level))

    def cumulative(self) -> "MultiForecast":
        """The forecast of the sums from the first forecast period to each later one."""
        found, each = MultiForecast(self._record.cumulative()), self._by_draw
        return with_draws(found, lambda: (fc.cumulative() for fc in each())) if each else found

    def _spread(
        self, value: Dated, result: Callable[[JointPredictive], np.ndarray], interval: float | None
    ) -> Dated:
        if interval is None:
            return value
        if self._by_draw is None:
            raise BayesvolError(
                "interval= needs a forecast that comes straight from a posterior, not from an "
                "estimate, a pool or a file. Use sample(y).forecast(), or leave it out."
            )
        joint = (predictive(fc) for fc in self._by_draw() if isinstance(fc, MultiForecast))
        with collected() as heard:
            found = with_interval(value, map(result, joint), interval)
        if heard:
            warn("The forecasts at single draws are noisy, so this interval is too wide.")
        return found

    @overload
    def minimum_variance(self, *, long_only: bool = False, interval: None = None) -> pd.Series: ...
    @overload
    def minimum_variance(self, *, long_only: bool = False, interval: float) -> pd.DataFrame: ...
    def minimum_variance(self, *, long_only: bool = False, interval: float | None = None) -> Dated:
        """The weights, of sum 1, with the least variance in the first period.

        After `cumulative` they are those for the sum over all the periods.

        Parameters
        ----------
        long_only
            Permit no negative weight.
        interval
            For a posterior: the probability of a central interval over its draws. The result then
            has `value`, `lower` and `upper`.
        """
        check_choice("long_only", long_only, (False, True))
        result = partial(holdings.least_variance, long_only=long_only)
        weights = pd.Series(result(self._record), self._record.history.columns, name="weight")
        return self._spread(weights, result, interval)

    def contributions(
        self, weights: Data, level: float = 0.99, *, interval: float | None = None
    ) -> pd.DataFrame:
        """Each holding's part of a portfolio's expected shortfall. The parts add up to it.

        A part is the holding's mean loss where the portfolio is beyond its value at risk (Tasche
        1999). `weights` are as in `portfolio`, and `interval` as in `minimum_variance`.
        """
        names = self._record.history.columns
        values = read_weights(weights, list(names))
        result = partial(holdings.shortfall_parts, weights=values, level=level)
        table = pd.DataFrame(result(self._record), self._record.index, names)
        return pd.DataFrame(self._spread(table, result, interval))

    def covar(
        self, given: str, level: float = 0.99, *, interval: float | None = None
    ) -> pd.DataFrame:
        """Each other series' value at risk, if the series `given` is exactly at its own.

        This is the CoVaR of Adrian and Brunnermeier (2016), as a positive loss. `interval` is as
        in `minimum_variance`.
        """
        names = self._record.history.columns
        check_choice("given", given, list(names))
        at = list(names).index(given)
        result = partial(holdings.conditional_risks, given=at, level=level)
        table = pd.DataFrame(result(self._record), self._record.index, names.delete(at))
        return pd.DataFrame(self._spread(table, result, interval))

    def probability(self, event: Event) -> float | Dated:
        """The share of paths on which an event, a function of `paths`, happens."""
        share = happened(event, self.paths).mean(axis=0)
        if share.ndim == 2:
            return pd.DataFrame(share, self._record.index, self._record.history.columns)
        return pd.Series(share, self._record.index) if share.ndim else float(share)

    def summary(self, level: float = 0.99) -> Summary:
        """Each series' table."""
        return self._summary(list(self._record.history.columns), level)

    def _printed(self) -> Summary:
        names, steps = list(self._record.history.columns), len(self._record.index)
        if len(names) * steps <= PRINTED or len(names) <= 10:
            return self.summary()
        own = self._summary(names[: max(PRINTED // 2 // steps, 1)], 0.99)
        note = f"These are the first of {len(names):,} series. summary() has them all."
        return replace(own, sections={"Abridged": [note], **own.sections})

    def _summary(self, names: Sequence[str], level: float) -> Summary:
        each = {name: self[name].summary(level) for name in names}
        table = pd.concat({name: own.table for name, own in each.items()}, names=["series"])
        notes = list(
            dict.fromkeys(note for own in each.values() for note in own.sections["Warnings"])
        )
        facts = {"Paths": f"{self._record.count:,}"}
        return Summary(f"Forecast of {some(names)}", facts, table, {"Warnings": notes})

    def plot(
        self, levels: Sequence[float] = (0.5, 0.8, 0.95), history: int = 50, *, actual: Data = None
    ) -> "Figure":
        """A figure with a fan chart for each series. `actual` adds the outcomes."""
        outcomes = {} if actual is None else dict(self._outcomes(actual))
        check_size("series in a figure", self._record.history.shape[1])
        figure, cells = grid(self._record.history.shape[1], 1, height=2.2, sharex=True)
        for name, ax in zip(self._record.history.columns, cells, strict=True):
            self[name].plot(levels, history, ax, actual=outcomes.get(name))
        for ax in cells[1:]:
            if legend := ax.get_legend():
                legend.remove()
        return figure


def with_draws(
    forecast: MultiForecast, each: Callable[[], Iterable["AnyForecast"]]
) -> MultiForecast:
    """Give a posterior's forecast the way to its forecasts at single draws."""
    forecast._by_draw = each  # noqa: SLF001 - Hidden from users, not from the package.
    return forecast


type AnyForecast = Forecast | MultiForecast
