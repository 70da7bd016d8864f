"""Lists, arrays, pandas and Polars objects as float DataFrames."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from numbers import Real

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Dated, Label
from bayesvol.data.dates import check_index, is_dated, parse_dates
from bayesvol.errors import BayesvolError


@dataclass(frozen=True)
class Table:
    """A user's numbers, of shape (rows, columns), with the labels that came with them."""

    values: np.ndarray
    index: pd.Index | None = None
    names: list[str] | None = None

    def rows(self) -> pd.Index:
        """The index, or row numbers where there is none."""
        return pd.RangeIndex(len(self.values)) if self.index is None else self.index

    def columns(self, what: str) -> list[str]:
        """The column names, or names made from `what` where there are none."""
        if self.names is not None:
            return self.names
        count = self.values.shape[1]
        return [what] if count == 1 else [f"{what}{i + 1}" for i in range(count)]


def as_frame(values: Data) -> pd.DataFrame:
    """A float64 copy of the values, with string column names and a checked index.

    Parameters
    ----------
    values : list, array, or pandas or Polars Series or DataFrame
        One row per date, oldest first. A Polars date column becomes the index.
    """
    table = read(values, "y")
    return make_frame(table.values, table.rows(), table.columns("y"))


def make_frame(values: np.ndarray, index: pd.Index, names: list[str]) -> pd.DataFrame:
    """Label an array that nobody else holds, without copying it."""
    columns = _column_index(tuple(names)).view()
    return pd.DataFrame(values, index=index.view(), columns=columns, copy=False)


@lru_cache(maxsize=256)
def _column_index(names: tuple[str, ...]) -> pd.Index:
    """Cached, because building a string index takes longer than checking 5,000 rows."""
    return pd.Index(list(names))


def read(values: Data, what: str, ordered: bool = True) -> Table:
    """Copy and check the values. With `ordered=False` their dates may come in any order."""
    library = type(values).__module__.partition(".")[0]
    if library == "polars":
        values = _from_polars(values, what)
    elif library == "xarray" and getattr(values, "ndim", 0) in (1, 2):
        values = values.to_pandas()
    elif isinstance(values, Mapping):
        values = _from_mapping(values, what)
    if isinstance(values, pd.Series):
        names = None if values.name is None else [str(values.name)]
        table = Table(_floats([values], names, what), parse_dates(values.index, what), names)
    elif isinstance(values, pd.DataFrame):
        names = [str(name) for name in values.columns]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise BayesvolError(
                f"{what} has duplicate column names: {quoted(repeated)}. Give each its own name."
            )
        numbers = _floats([column for _, column in values.items()], names, what)
        table = Table(numbers, parse_dates(values.index, what), names)
    else:
        table = Table(_from_array(values, what))
    if not table.values.size:
        raise BayesvolError(f"{what} is empty. Give at least one row and one column of numbers.")
    if table.index is None:
        return table
    check_index(table.index, what, ordered)
    if library == "polars" and not is_dated(table.index):
        return Table(table.values, None, table.names)
    return table


def quoted(names: Iterable[Label]) -> str:
    """Names in quotes, separated by commas."""
    return ", ".join(repr(str(name)) for name in names)


def _floats(columns: list[pd.Series], names: list[str] | None, what: str) -> np.ndarray:
    if bad := [i for i, column in enumerate(columns) if not _is_numeric(column)]:
        which = f" in column {quoted(names[i] for i in bad)}" if names else ""
        odd = next((v for v in columns[bad[0]].dropna() if not isinstance(v, Real)), None)
        raise BayesvolError(
            f"{what} is not numeric{which}: it holds {columns[bad[0]].dtype} values such as "
            f"{odd!r}. Convert text with pd.to_numeric, and move dates to the index with set_index."
        )
    numbers = np.empty((len(columns[0]) if columns else 0, len(columns)))
    for i, column in enumerate(columns):
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind != "O"
        numbers[:, i] = column.to_numpy() if plain else column.to_numpy(float, na_value=np.nan)
    return numbers


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype == object:
        return all(isinstance(value, Real | Decimal) for value in column.dropna())
    return column.dtype.kind in "fiub" or column.empty


def _from_array(values: Data, what: str) -> np.ndarray:
    wanted = "Give a list, an array, a Series or a DataFrame, with one row per date."
    try:
        array = np.asarray(values)
    except ValueError:
        raise BayesvolError(f"{what} has rows of different lengths. {wanted}") from None
    if array.ndim == 0 and array.dtype.kind not in "fiub":
        raise BayesvolError(f"{what}={values!r} is not data. {wanted}")
    if array.ndim > 2:
        raise BayesvolError(f"{what} has shape {array.shape}, too many dimensions. {wanted}")
    if array.dtype.kind in "fiub":
        numbers = array.astype(np.float64)
    else:
        table = pd.DataFrame(array)
        numbers = _floats([column for _, column in table.items()], None, what)
    numbers = numbers if numbers.ndim == 2 else numbers.reshape(-1, 1)
    if np.ma.isMaskedArray(values):
        numbers[np.ma.getmaskarray(values).reshape(numbers.shape)] = np.nan
    return numbers


def _from_mapping(values: Mapping[Label, Data], what: str) -> pd.DataFrame:
    try:
        return pd.DataFrame({name: [v] if np.isscalar(v) else v for name, v in values.items()})
    except ValueError as error:
        raise BayesvolError(
            f"The columns of {what} do not make a table ({error}). Give each the same length."
        ) from None


def _from_polars(values: Data, what: str) -> Dated:
    if hasattr(values, "collect"):
        values = values.collect()
    if not hasattr(values, "get_columns"):
        return pd.Series(values.to_numpy(), name=values.name or None)
    numbers: dict[str, np.ndarray] = {}
    dates: dict[str, pd.Index] = {}
    for column in values.get_columns():
        array = column.to_numpy()
        stamps = parse_dates(pd.Index(array, name=column.name), what)
        if not is_dated(stamps):
            numbers[column.name] = array
        elif isinstance(stamps, pd.DatetimeIndex) and (
            zone := getattr(column.dtype, "time_zone", None)
        ):
            dates[column.name] = stamps.tz_localize("UTC").tz_convert(zone)
        else:
            dates[column.name] = stamps
    if len(dates) > 1:
        raise BayesvolError(f"{what} has several date columns: {quoted(dates)}. Keep one of them.")
    return pd.DataFrame(numbers, index=next(iter(dates.values()), None))
