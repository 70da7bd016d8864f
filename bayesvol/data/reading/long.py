"""From a long table, with a row for each series and date, to a column for each series."""

import re

import numpy as np
import pandas as pd

from bayesvol.data.dates import listing
from bayesvol.data.frames import quoted
from bayesvol.data.reading.blocks import NUMBER, TEXT
from bayesvol.data.reading.headings import DATE_LABEL, ID_LABEL
from bayesvol.data.reading.locate import Table
from bayesvol.errors import BayesvolError, warn
from bayesvol.limits import check_size

_VALUE = re.compile(r"value|obs_value(:.*)?|observation value", re.IGNORECASE)


def ordered(frame: pd.DataFrame, what: str = "It", quiet: bool = False) -> pd.DataFrame:
    index = frame.index
    if not index.is_unique:
        raise BayesvolError(
            f"{what} has more than one row for {listing(index[index.duplicated()].unique())}. "
            "Keep one."
        )
    if not (quiet or index.is_monotonic_increasing or index.is_monotonic_decreasing):
        warn("The rows are not in time order, so they have been sorted by date.")
    return frame.sort_index()


def note_identifiers(frame: pd.DataFrame) -> None:
    """Series whose dates never overlap would otherwise be joined end to end unnoticed."""
    for name, column in frame.items():
        if ID_LABEL.fullmatch(str(name)) and 1 < column.nunique() < len(column):
            warn(f"{name!r} changes between rows. If it names the series, pass id_column={name!r}.")


def _joined(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Codes from 0 for the pairs of two sets of codes."""
    return pd.factorize(a * (b.max() + 1) + b)[0]


def _keys(table: Table, dates: np.ndarray, free: list[int], has_value: bool) -> list[int]:
    """The columns that tell rows of one date apart. An identifier is preferred to a name."""
    known = [j for j in free if ID_LABEL.fullmatch(table.names[j])]
    words = [j for j in free if table.kinds[j] == TEXT]
    codes = {j: pd.factorize(table.cells[:, j])[0] for j in {*known, *words}}

    def greedy(columns: list[int]) -> tuple[list[int], int, bool]:
        keys: list[int] = []
        rows, series = dates, np.zeros_like(dates)
        for j in columns:
            if (finer := _joined(rows, codes[j])).max() > rows.max() and all(table.cells[:, j]):
                keys, rows, series = [*keys, j], finer, _joined(series, codes[j])
        return keys, series.max(), rows.max() + 1 == len(rows)

    known = [j for j in known if codes[j].max() + 1 < len(dates)]  # Not a count of the rows.
    numeric = [j for j in known if table.kinds[j] == NUMBER]
    (named, many, enough), (coded, few, suffices) = map(greedy, (words, numeric + known + words))
    better = few < many or (bool(set(coded) & set(numeric)) and not (has_value and few == many))
    return coded if suffices and (better or not enough) else named


def _suggest(table: Table, dates: np.ndarray, frame: pd.DataFrame) -> None:
    """Name a column of whole numbers that could identify the series."""
    for j in map(int, frame.columns):
        codes = pd.factorize(table.cells[:, j])[0]
        repeats = codes.max() + 1 <= 1.5 * np.bincount(dates).max() and codes.max() + 1 < len(codes)
        whole = frame.shape[1] > 1 and bool((frame[j] % 1 == 0).all())
        whole &= not DATE_LABEL.fullmatch(table.names[j])
        if whole and repeats and _joined(dates, codes).max() + 1 == len(dates):
            name = table.names[j]
            raise BayesvolError(
                f"It has several rows for a date. If {name!r} says which series a row belongs to, "
                f"pass id_column={name!r}. If not, keep one row for each date."
            )


def widened(
    table: Table, frame: pd.DataFrame, names: dict[int, str], words: list[int], wanted: list[str]
) -> pd.DataFrame:
    """One column for each series. `frame` holds the values, by their columns' positions."""
    if unknown := [name for name in wanted if name not in table.names]:
        raise BayesvolError(
            f"There is no column {unknown[0]!r}. Choose id_column= from {quoted(table.names)}."
        )
    frame = frame.loc[:, frame.notna().any()]
    value = [j for j in names if j in frame and _VALUE.fullmatch(names[j])]
    dates = pd.factorize(frame.index)[0]
    keys = [table.names.index(name) for name in wanted]
    if not (keys := keys or _keys(table, dates, sorted([*words, *names]), bool(value))):
        _suggest(table, dates, frame)
        return frame.rename(columns=names)
    series = table.cells[:, keys[0]]
    for j in keys[1:]:
        series = series + " " + table.cells[:, j]
    if not all(series):
        raise BayesvolError(
            f"Line {table.lines[(series == '').argmax(), 0]} has no {table.names[keys[0]]!r}. Fill "
            "it in, or choose another id_column=."
        )
    codes, labels = pd.factorize(series)
    if (rows := _joined(dates, codes)).max() + 1 < len(rows) and not wanted:
        _suggest(table, dates, frame)
    measured = [j for j in names if j in frame and j not in keys]
    frame = frame[value or [j for j in measured if not ID_LABEL.fullmatch(names[j])] or measured]
    check_size("values in a table", int(dates.max() + 1) * len(labels) * frame.shape[1])
    parts = [
        ordered(part, str(label), quiet=True)
        for label, (_, part) in zip(labels, frame.groupby(codes), strict=True)
    ]
    found = [
        a if frame.shape[1] == 1 else f"{a} {names[int(j)]}" for a in labels for j in frame.columns
    ]
    return pd.concat(parts, axis=1, sort=True).set_axis(found, axis=1)
