"""Matching a user's values to given dates and columns."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.data.dates import (
    MONTHS_IN,
    RECENT,
    as_periods,
    check_index,
    frequency,
    is_dated,
    listing,
    period_numbers,
    span,
    typical,
    wall_clock,
)
from bayesvol.data.frames import Table, quoted, read
from bayesvol.errors import BayesvolError, check_choice


def is_row_numbers(index: pd.Index) -> bool:
    """Whether the index is the 0, 1, 2, ... that pandas gives to data without one."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def locate(own: pd.Index, index: pd.Index) -> np.ndarray:
    """The position in `own` of each date of `index`, or -1.

    A month, quarter or year matches itself, whether it is a period or stamped on any of its days.
    """
    if is_dated(own) != is_dated(index):
        return np.full(len(index), -1)
    if isinstance(own, pd.DatetimeIndex) and isinstance(index, pd.DatetimeIndex):
        return _locate_stamps(own, index)
    if isinstance(own, pd.PeriodIndex) and isinstance(index, pd.DatetimeIndex):
        index = stamps = as_periods(index, own.freqstr)
    elif isinstance(own, pd.DatetimeIndex) and isinstance(index, pd.PeriodIndex):
        own = stamps = as_periods(own, index.freqstr)
    else:
        return own.get_indexer(index)
    # At a finer frequency, no one stamp stands for the period.
    return own.get_indexer(index) if stamps.is_unique else np.full(len(index), -1)


def _locate_stamps(own: pd.DatetimeIndex, index: pd.DatetimeIndex) -> np.ndarray:
    if own.dtype == index.dtype and own.equals(index):
        return own.get_indexer(index)
    own_kind, kind = frequency(own.sort_values()), frequency(index)
    if len(index) == 1 and (index[0].is_month_start or index[0].is_month_end):
        kind = kind or own_kind
    if kind in MONTHS_IN and (own_kind == kind or len(own) == 1):
        held, wanted = (pd.Index(period_numbers(dates, kind)) for dates in (own, index))
        return held.get_indexer(wanted)
    if own.tz != index.tz and "intraday" not in (kind, own_kind):
        if own.tz is not None and index.tz is not None and index.isin(own).any():
            return own.get_indexer(index)
        own, index = own.tz_localize(None), index.tz_localize(None)
    return own.get_indexer(index)


def on_dates(
    table: Table, index: pd.Index, what: str, by_position: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The table's rows on the given dates, NaN where it lacks one, and flags for those dates.

    Rows go by position if either side has no labels to go by, and must then be as many.
    """
    own, count = table.index, len(table.values)
    if own is not None and not by_position:
        rows = locate(own, index)
        absent = rows < 0
        unlabelled = is_row_numbers(own) or (is_dated(own) and is_row_numbers(index))
        if not (absent.all() and unlabelled):
            return np.where(absent[:, None], np.nan, table.values[rows]), absent
    if own is not None:
        check_index(own, what)
    if count != len(index):
        raise BayesvolError(
            f"{what} has {count:,} rows where {len(index):,} are needed ({span(index)}), and no "
            "dates to match them by. Give one row per date, or pandas objects with dates."
        )
    return table.values, np.zeros(count, bool)


def check_zones(table: Table, what: str) -> None:
    """Refuse daily series that share no row because each is stamped in its own time zone."""
    index, held = table.index, ~np.isnan(table.values)
    if not isinstance(index, pd.DatetimeIndex) or held.all(axis=1).any():
        return
    times: dict[int, list[str]] = {}
    for name, rows in zip(table.columns(what), held.T, strict=True):
        if frequency(index[rows]) in (None, "intraday"):
            return
        stamps = wall_clock(index[rows][-RECENT:].tz_convert("UTC") if index.tz else index[rows])
        minutes = typical(stamps - stamps.astype("M8[D]")) // np.timedelta64(1, "m")
        times.setdefault(int(minutes), []).append(name)
    if len(times) < 2:
        return
    stamped = []
    for minutes, names in times.items():
        offset = -minutes if minutes < 660 else 1440 - minutes
        zone = f"UTC{'-' if offset < 0 else '+'}{abs(offset) // 60:02}:{abs(offset) % 60:02}"
        where = f" UTC (midnight in {zone})" if index.tz else ""
        stamped.append(f"{quoted(names)} at {minutes // 60:02}:{minutes % 60:02}{where}")
    raise BayesvolError(
        f"The series of {what} share no row, as when bars from different time zones are joined: "
        f"they are stamped {'; '.join(stamped)}. Put each on its local dates before joining them, "
        'with series.tz_localize(None).to_period("D").'
    )


def read_rows(values: Data, columns: Sequence[str], what: str, ordered: bool = False) -> Table:
    """Read values meant for known columns, where one row may come as a flat list or a Series."""
    if isinstance(values, pd.Series) and set(map(str, values.index)) == set(columns):
        dates = None if values.name is None else [values.name]
        values = pd.DataFrame([values.to_numpy()], index=dates, columns=values.index)
    table = read(values, what, ordered)
    if table.index is None and len(columns) > 1 and table.values.shape == (len(columns), 1):
        return Table(table.values.T)
    return table


def in_columns(table: Table, columns: Sequence[str], what: str, spare: bool = False) -> Table:
    """The table with exactly these columns; with `spare`, any others are left out."""
    names, wanted, count = table.names, list(columns), table.values.shape[1]
    were_unnamed = wanted == Table(table.values).columns(what)
    if names is not None and (set(names) == set(wanted) or (spare and set(names) > set(wanted))):
        return Table(table.values[:, [names.index(name) for name in wanted]], table.index, wanted)
    if count == len(wanted) and (names is None or were_unnamed or (spare and count == 1)):
        return Table(table.values, table.index, wanted)
    held = f"the columns {quoted(names)}" if names else f"shape {table.values.shape}"
    raise BayesvolError(
        f"{what} has {held}, but needs the columns {quoted(wanted)}. Give exactly those."
    )


def read_weights(weights: Data, names: Sequence[str]) -> np.ndarray:
    """A portfolio's weight for each series, given by name or in order."""
    if isinstance(weights, Mapping | pd.Series):
        for name in dict(weights):
            check_choice("series", name, names)
        weights = [weights.get(name, 0.0) for name in names]
    values = in_columns(read_rows(weights, names, "weights"), names, "weights").values
    if len(values) > 1 or not (np.isfinite(values).all() and values.any()):
        raise BayesvolError("weights must be one finite number for each series, not all 0.")
    return values[0]


def future_regressors(
    values: Data, columns: Sequence[str], index: pd.Index, what: str
) -> np.ndarray:
    """Regressors for the forecast dates, of shape (dates, columns).

    They are matched by date and by name where they have them, and by position otherwise.
    """
    if not len(columns):
        if values is not None:
            raise BayesvolError(
                f"{what} was given, but the model was fitted without it. Leave it out, or fit "
                f"again with {what}=."
            )
        return np.empty((len(index), 0))
    needs = f"The forecast needs {what}= with the columns {quoted(columns)} for {span(index)}."
    if values is None:
        raise BayesvolError(f"The model was fitted with {what}, whose future is unknown. {needs}")
    try:
        table = in_columns(read_rows(values, columns, what), columns, what)
        numbers, _ = on_dates(table, index, what)
    except BayesvolError as error:
        raise BayesvolError(f"{error} {needs}") from None
    if (bad := ~np.isfinite(numbers).all(axis=1)).any():
        raise BayesvolError(f"{what} has no finite value at {listing(index[bad], index)}. {needs}")
    return numbers


def match_actual(actual: Data, index: pd.Index, columns: Sequence[str] | None = None) -> np.ndarray:
    """Outcomes on a forecast's dates: shape (dates,), or (dates, columns) if columns are given.

    A scalar stands for every date. A pandas object is matched by date, with NaN where it lacks one.
    """
    names = ["actual"] if columns is None else list(columns)
    if isinstance(actual, Real):
        numbers = np.full((len(index), len(names)), float(actual))
    else:
        table = read_rows(actual, names, "actual")
        if columns is None and table.values.shape[1] > 1:
            raise BayesvolError(
                f"actual has {table.values.shape[1]} columns, but the forecast is of one series. "
                "Give that series alone."
            )
        numbers, absent = on_dates(in_columns(table, names, "actual", spare=True), index, "actual")
        if absent.all():
            raise BayesvolError(
                f"actual ({span(table.rows())}) has no date in common with the forecast "
                f"({span(index)}). Give outcomes on those dates, or an array to match by position."
            )
    return numbers[:, 0] if columns is None else numbers
