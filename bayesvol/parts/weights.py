"""The weights that give each country its foreign average."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.data.dates import is_dated
from bayesvol.data.frames import quoted
from bayesvol.errors import BayesvolError
from bayesvol.parts.design import least_squares

ROWS_A_TERM = 5  # The autoregression of a foreign average drops lags until it has this many.


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    cells = pd.to_numeric(table.to_numpy().ravel(), errors="coerce").reshape(table.shape)
    return pd.DataFrame(cells, table.index, table.columns)


def _by_year(table: Data, what: str) -> dict[int | None, pd.DataFrame]:
    """Square tables with the same names in one order, and no negative or own entries."""
    if (
        isinstance(table, dict)
        and table
        and all(isinstance(v, pd.DataFrame) for v in table.values())
    ):
        table = pd.concat(table)
    if not isinstance(table, pd.DataFrame):
        raise BayesvolError(
            f"{what} must be a DataFrame with the countries as rows and as columns."
        )
    keys = [name for name in ("year", "country") if name in table.columns]
    table = (table.set_index(keys) if keys else table).rename(columns=str)
    yearly, found = table.index.nlevels == 2, {}
    if yearly and table.index.get_level_values(0).dtype.kind not in "iu":
        raise BayesvolError(f"The first level of the index of {what} must hold years, as numbers.")
    for year, part in table.groupby(level=0) if yearly else [(None, table)]:
        part, when = (
            (part.droplevel(0) if yearly else part).rename(index=str),
            f" in {year}" * yearly,
        )
        odd = part.index.symmetric_difference(table.columns).union(
            part.index[part.index.duplicated()]
        )
        if len(odd := odd.union(table.columns[table.columns.duplicated()])):
            raise BayesvolError(f"{what}{when} must have one row and one column for {quoted(odd)}.")
        values, own = (
            _numbers(part.loc[table.columns]),
            np.eye(len(part), dtype=bool),
        )
        values = values.mask(own & values.isna(), 0.0).astype(float)
        for i, j in np.argwhere((own & (values != 0)) | ~((values >= 0) & (values < np.inf))):
            need = "0, since a country is not its own partner" if i == j else "a number, 0 or more"
            entry = f"{what}[{values.index[i]!r}, {values.columns[j]!r}]{when}"
            raise BayesvolError(f"{entry} is {values.iloc[i, j]:g}, but must be {need}.")
        found[None if year is None else int(year)] = values
    return found


def trade_weights(flows: Data, countries: Sequence[str] | None = None) -> pd.DataFrame:
    """Each country's trade with each partner, as a share of its trade with all of them.

    Parameters
    ----------
    flows
        A row for each reporter and a column for each partner. For yearly weights, index the rows
        by year and country, or give those as the columns `year` and `country`.
    countries
        Count the trade among these alone.
    """
    tables = {}
    for year, table in _by_year(flows, "flows").items():
        names = list(table if countries is None else countries)
        if unknown := [name for name in names if name not in table]:
            raise BayesvolError(f"flows has no {quoted(unknown)}. It has {quoted(table)}.")
        totals = table.loc[names, names].sum(axis=1)
        if not totals.all():
            raise BayesvolError(
                f"{quoted(totals.index[totals == 0])} has no trade with the others. Leave it out."
            )
        tables[year] = table.loc[names, names].div(totals, axis=0).rename_axis("country")
    return tables[None] if None in tables else pd.concat(tables, names=["year"])


@dataclass(frozen=True)
class Weights:
    """Checked weights as plain data: a matrix for each year, or one for all."""

    names: tuple[str, ...]
    years: tuple[int, ...]
    values: tuple[tuple[tuple[float, ...], ...], ...]

    @classmethod
    def read(cls, weights: Data) -> "Weights":
        """From a user's table."""
        if isinstance(weights, cls):
            return weights
        tables = _by_year(weights, "weights")
        for year, table in tables.items():
            for name, total in table.sum(axis=1).items():
                if abs(total - 1) > 1e-3:
                    raise BayesvolError(
                        f"The weights of {name!r}{f' in {year}' * bool(year)} sum to {total:g}, "
                        "not 1. Pass them through trade_weights."
                    )
        values = tuple(tuple(map(tuple, table.to_numpy().tolist())) for table in tables.values())
        return cls(tuple(table.columns), tuple(filter(None, tables)), values)

    def over(self, y: pd.DataFrame) -> np.ndarray:
        """(time, receiver, sender), in the order of y's columns.

        A period takes its year's weights, or the last before it, or failing that the first.
        """
        if odd := set(y.columns) ^ set(self.names):
            raise BayesvolError(
                f"The weights and y must name the same countries, but only one has "
                f"{quoted(sorted(odd))}. Correct the label, or use trade_weights(flows, countries)."
            )
        order = [self.names.index(name) for name in y.columns]
        values = np.array(self.values)[:, order][:, :, order]
        if not self.years:
            return np.broadcast_to(values, (len(y), *values.shape[1:]))
        if not is_dated(y.index):
            raise BayesvolError("Weights by year need dates on y. Give it a date index.")
        years = np.array([date.year for date in y.index])
        if years[-1] < self.years[0]:
            raise BayesvolError(
                f"The weights begin in {self.years[0]}, after y ends. Give earlier ones."
            )
        return values[np.maximum(np.searchsorted(self.years, years, "right") - 1, 0)]

    def foreign(self, y: pd.DataFrame) -> np.ndarray:
        """(time, country): the foreign averages, NaN at skipped periods."""
        return np.matvec(self.over(y), y.to_numpy())


def _autoregression(values: np.ndarray, order: int) -> tuple[float, np.ndarray]:
    """The constant and the slopes, by least squares on the periods seen with all their lags."""
    centre = np.nanmean(values)
    for p in range(order, 0, -1):
        rows = lagged(values - centre, range(p + 1))[p:]
        rows = rows[np.isfinite(rows).all(axis=1)].T
        if rows.shape[1] >= ROWS_A_TERM * (p + 1):
            means = rows.mean(axis=1)
            phi = least_squares(rows[1:] - means[1:, None], rows[0] - means[0])[0]
            # An explosive root would run away over a long gap, so the largest is cut back to 1.
            phi /= np.abs(np.roots([1.0, *-phi])).max(initial=1.0) ** np.arange(1, p + 1)
            return centre + means[0] - phi @ (centre + means[1:]), phi
    return centre, np.empty(0)


def bridged(averages: np.ndarray, train: int, order: int) -> np.ndarray:
    """Foreign averages (time, country), with each NaN replaced by a forecast from its own past.

    The autoregressions are fitted to the first `train` rows, so no model's parameters enter. A
    period with too few rows before it takes the mean of those rows.
    """
    found = averages.copy()
    for i in np.flatnonzero(np.isnan(averages).any(axis=0)):
        own, centre = found[:, i], np.nanmean(averages[:train, i])
        constant, phi = _autoregression(averages[:train, i], order)
        for t in np.flatnonzero(np.isnan(own)):
            own[t] = centre if t < len(phi) else constant + phi[::-1] @ own[t - len(phi) : t]
    return found


def lagged(values: np.ndarray, lags: Sequence[int]) -> np.ndarray:
    """(time, lags), with zeros before the sample."""
    columns = [np.r_[np.zeros(lag), values][: len(values)] for lag in lags]
    return np.reshape(columns, (len(lags), len(values))).T
