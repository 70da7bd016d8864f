"""A forecast of several series."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.data.align import in_columns, read_rows
from bayesvol.data.inputs import match_actual
from bayesvol.errors import BayesvolError, check_choice
from bayesvol.forecasts.events import happened
from bayesvol.forecasts.joint import Joint
from bayesvol.forecasts.single import Forecast
from bayesvol.plots.style import grid
from bayesvol.results.saving import SavedWhole
from bayesvol.summary import Printable, Summary


class MultiForecast(Printable, SavedWhole):
    """Joint paths and predictive laws. `fc[name]` and `portfolio` give a single-series `Forecast`.

    Results have a column for each series, except `logpdf`, which is of the joint law.
    """

    def __init__(
        self,
        history: pd.DataFrame,
        index: pd.Index,
        paths: np.ndarray,
        mean: np.ndarray,
        steps: Sequence[Joint],
        exact: Mapping[int, Joint],
        notes: Sequence[str] = (),
        summed: np.ndarray | None = None,
    ) -> None:
        # `paths` is (series, path, time) and `mean` is (series, time). A cumulative forecast
        # gives its shocks' covariances as `summed`.
        self._history, self._index, self._paths, self._mean = history, index, paths, mean
        self._steps, self._exact, self._notes = steps, exact, tuple(notes)
        own = (law.shock_covariance() for law in self._laws())
        self._shocks = np.array(list(own)) if summed is None else summed

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt this forecast."""
        return self._notes

    def _laws(self) -> list[Joint]:
        return [self._exact.get(step, law) for step, law in enumerate(self._steps)]

    def _combined(
        self, weights: np.ndarray, name: str, kind: type[Forecast] = Forecast
    ) -> Forecast:
        return kind(
            (self._history @ weights).rename(name),
            self._index,
            np.tensordot(weights, self._paths, 1),
            weights @ self._mean,
            self._shocks @ weights @ weights,
            [law.combined(weights) for law in self._steps],
            {step: law.combined(weights) for step, law in self._exact.items()},
            self._notes,
        )

    def __getitem__(self, name: str) -> Forecast:
        check_choice("series", name, list(self._history))
        return self._combined(1.0 * (self._history.columns == name), name)

    def portfolio(self, weights: Any) -> Forecast:
        """The forecast of a weighted sum. Give weights by name, or one for each series in order."""
        names = list(self._history)
        if isinstance(weights, Mapping | pd.Series):
            for name in dict(weights):
                check_choice("series", name, names)
            weights = [weights.get(name, 0.0) for name in names]
        values = in_columns(read_rows(weights, names, "weights"), names, "weights").values
        if len(values) > 1 or not (np.isfinite(values).all() and values.any()):
            raise BayesvolError("weights must be one finite number for each series, not all 0.")
        return self._combined(values[0], "portfolio")

    def _each(self, result: Callable[[Forecast], Any]) -> pd.DataFrame:
        return pd.concat({name: result(self[name]) for name in self._history}, axis=1)

    def _outcomes(self, actual: Any) -> pd.DataFrame:
        names = list(self._history)
        return pd.DataFrame(match_actual(actual, self._index, names), self._index, names)

    def _matrices(self, values: np.ndarray) -> xr.DataArray:
        names = list(self._history)
        coords = {"time": self._index.rename("time"), "series": names, "other": names}
        return xr.DataArray(values, coords, list(coords))

    @property
    def paths(self) -> xr.DataArray:
        """The simulated values, with dimensions (path, time, series)."""
        coords = {"time": self._index.rename("time"), "series": list(self._history)}
        paths = xr.DataArray(np.moveaxis(self._paths, 0, -1).copy(), coords, ("path", *coords))
        return paths.assign_coords(last_observed=("series", self._history.iloc[-1].to_numpy()))

    @property
    def mean(self) -> pd.DataFrame:
        """The expected values."""
        return pd.DataFrame(self._mean.T, self._index, self._history.columns, copy=True)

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
        found = []
        for law, mean in zip(self._laws(), self._mean.T, strict=True):
            gaps = law.mean - mean[:, None]
            found.append(law.shock_covariance() + (gaps * law.weight) @ gaps.T)
        return self._matrices(np.array(found))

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

    def logpdf(self, actual: Any) -> pd.Series:
        """The joint log score of each period's outcomes. Higher is better."""
        pairs = zip(self._laws(), self._outcomes(actual).to_numpy(), strict=True)
        scores = [np.nan if np.isnan(y).any() else law.logpdf(y) for law, y in pairs]
        return pd.Series(scores, self._index, name="joint")

    def cdf(self, actual: Any) -> pd.DataFrame:
        """Each series' PIT."""
        outcomes = self._outcomes(actual)
        return self._each(lambda fc: fc.cdf(outcomes[fc.mean.name]))

    def crps(self, actual: Any) -> pd.DataFrame:
        """Each series' continuous ranked probability score."""
        outcomes = self._outcomes(actual)
        return self._each(lambda fc: fc.crps(outcomes[fc.mean.name]))

    def value_at_risk(self, level: float = 0.99) -> pd.DataFrame:
        """Each series' value at risk, as a positive loss."""
        return self._each(lambda fc: fc.value_at_risk(level))

    def expected_shortfall(self, level: float = 0.99) -> pd.DataFrame:
        """Each series' mean loss beyond its value at risk."""
        return self._each(lambda fc: fc.expected_shortfall(level))

    def cumulative(self) -> "MultiForecast":
        """The forecast of the sums from the first forecast period to each later one."""
        return MultiForecast(
            self._history.iloc[-1:] * 0.0,
            self._index,
            self._paths.cumsum(axis=-1),
            self._mean.cumsum(axis=-1),
            [law.cumulative() for law in self._steps],
            {step: law for step, law in self._exact.items() if step == 0},
            self._notes,
            np.cumsum(self._shocks, axis=0),
        )

    def probability(self, event: Callable[[xr.DataArray], Any]) -> Any:
        """The share of paths on which an event, a function of `paths`, happens."""
        share = happened(event, self.paths).mean(axis=0)
        if share.ndim == 2:
            return pd.DataFrame(share, self._index, self._history.columns)
        return pd.Series(share, self._index) if share.ndim else float(share)

    def summary(self, level: float = 0.99) -> Summary:
        """Each series' table."""
        tables = {name: self[name].summary(level).table for name in self._history}
        facts, table = {"Paths": f"{self._paths.shape[1]:,}"}, pd.concat(tables, names=["series"])
        return Summary(f"Forecast of {', '.join(tables)}", facts, table, {"Warnings": self._notes})

    def plot(self, levels: Sequence[float] = (0.5, 0.8, 0.95), history: int = 50) -> Any:
        """A figure with a fan chart for each series."""
        figure, cells = grid(self._history.shape[1], 1, height=2.2, sharex=True)
        for name, ax in zip(self._history, cells, strict=True):
            self[name].plot(levels, history, ax)
        for ax in cells[1:]:
            ax.get_legend().remove()
        return figure
