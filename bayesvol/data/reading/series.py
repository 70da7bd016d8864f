"""From a user's file to a frame of floats."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, FilePath, Label
from bayesvol.data.dates import listing
from bayesvol.data.frames import quoted
from bayesvol.data.reading import cells, grids, locate, when
from bayesvol.data.reading.locate import BLANK, DATE, DATE_LABEL, NUMBER, TEXT, Table
from bayesvol.errors import BayesvolError, check_choice, collected, warn
from bayesvol.limits import check_size

type DecimalMark = Literal[".", ","]
type PeriodCode = Literal["M", "Q", "Y"]

SENTINELS = (-99.99, -99.9, -99.0, -999.0, -999.9, -999.99, -9999.0, -99999.0, 9999.0, 99999.0)
FIELDS = {"y": "year|yr|jahr", "m": "month|mn|mo|mon|monat", "q": "quarter|qtr", "d": "day|dy|tag"}
COUNTERS = ("", "t", "obs", "index", "row", "rownames", "unnamed: 0")


class Options(NamedTuple):
    """The settings that apply after a file is split into cells."""

    decimal: DecimalMark | None
    dayfirst: bool | None
    freq: PeriodCode | None
    na_values: list[str | float]


def _floats(table: Table, separator: str | None, options: Options) -> dict[int, np.ndarray]:
    at = np.flatnonzero((table.kinds == NUMBER) | (table.kinds == BLANK))
    decimal = options.decimal or cells.decimal_mark(table.cells[:, at].flat, separator)
    absent = [
        cells.number(value, ".") if isinstance(value, str) else value for value in options.na_values
    ]
    found = {}
    for j in at:
        column = [cells.number(text, decimal) if text else np.nan for text in table.cells[:, j]]
        if None in column:
            row = column.index(None)
            raise BayesvolError(
                f"Line {table.lines[row]} has {table.cells[row, j]!r}, which is not a number if "
                f"the decimal mark is {decimal!r}. Correct it, or pass decimal=."
            )
        numbers = np.array(column)
        found[int(j)] = np.where(
            np.isin(numbers, [v for v in absent if v is not None]), np.nan, numbers
        )
    return found


def _from_several(table: Table, values: dict[int, np.ndarray]) -> tuple[pd.Index, list[int]] | None:
    """Dates from a column of years with one of months or quarters, and perhaps one of days."""
    at = {
        k: j
        for k, form in FIELDS.items()
        for j, name in enumerate(table.names)
        if re.fullmatch(form, name.lower())
    }
    if "y" not in at or not ({"m", "q"} & set(at)) or table.kinds[at["y"]] != NUMBER:
        return None
    texts = [" ".join(row) for row in table.cells[:, list(at.values())]]
    fields = pd.DataFrame(
        {
            k: values[j]
            if j in values
            else [
                when.MONTHS.get(c.lower(), c.lower().removeprefix("q")) for c in table.cells[:, j]
            ]
            for k, j in at.items()
        }
    )
    fields = fields.apply(pd.to_numeric, errors="coerce").fillna(-1).clip(-1, 9999).astype(int)
    kind = "Q" if "m" not in at else "day" if "d" in at else "M"
    others = [j for j in values if table.names[j].lower().startswith("date")]
    return when.from_fields(kind, fields.assign(m=fields.get("m", fields.get("q"))), texts), [
        *at.values(),
        *others,
    ]


def _dates(
    table: Table, values: dict[int, np.ndarray], options: Options
) -> tuple[pd.Index | None, list[int]]:
    """The index, and the columns that it uses up."""
    if len(at := np.flatnonzero(table.kinds == DATE)):
        best = min(
            at, key=lambda j: (not DATE_LABEL.fullmatch(table.names[j]), len(table.names[j]))
        )
        texts, used = table.cells[:, best], at.tolist()
        if len(at) > 1:
            warn(f"Of its {len(at)} columns of dates, {table.names[best]!r} is used.")
        for j in np.flatnonzero(table.kinds == TEXT).tolist():
            if all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cell) for cell in table.cells[:, j]):
                texts, used = texts + " " + table.cells[:, j], [*used, int(j)]
        if all(map(when.parts, texts)):
            return when.from_texts(texts.tolist(), options.dayfirst, options.freq), used
    if found := _from_several(table, values):
        return found
    for j, column in values.items() if len(values) > 1 else ():
        named, steps = bool(DATE_LABEL.fullmatch(table.names[j])), np.diff(column)
        steady = j == 0 and len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())
        counts = steady and (column % 1 == 0).all()
        yearly = counts and (column.min() > 1e7 or not np.ptp(steps))
        if (named or yearly) and (index := when.from_numbers(column, named)) is not None:
            return index, [j]
        if counts and (named or table.names[j].lower() in COUNTERS):
            return pd.Index(column.astype(int)), [j]
    return None, []


def _widened(frame: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """A long table, with a column for each mix of the labels that tell its rows apart."""
    keys: list[Label] = []
    for name in labels:
        counts = [
            len(labels[own].assign(date=frame.index).drop_duplicates())
            for own in (keys, [*keys, name])
        ]
        keys += [name] * (counts[1] > counts[0] and bool(labels[name].all()))
    if not keys:
        return frame
    series = labels[keys].agg(" ".join, axis=1).to_numpy()
    value = [
        name
        for name in frame.columns
        if name.lower() in ("value", "obs_value", "observation value")
    ]
    frame = frame[value] if value else frame
    parts = {
        name: _ordered(part, str(name), quiet=True)
        for name, part in frame.groupby(series, sort=False)
    }
    wide = pd.concat(parts, axis=1, sort=True)
    names = [a if frame.shape[1] == 1 else f"{a} {b}" for a in parts for b in frame.columns]
    return wide.set_axis(names, axis=1)


def _ordered(frame: pd.DataFrame, what: str = "It", quiet: bool = False) -> pd.DataFrame:
    index = frame.index
    if not index.is_unique:
        raise BayesvolError(
            f"{what} has more than one row for {listing(index[index.duplicated()].unique())}. "
            "Keep one."
        )
    if not (quiet or index.is_monotonic_increasing or index.is_monotonic_decreasing):
        warn("The rows are not in time order, so they have been sorted by date.")
    return frame.sort_index()


def _frame(grid: grids.Grid, options: Options) -> pd.DataFrame:
    table = locate.find(grid.rows, {value for value in options.na_values if isinstance(value, str)})
    values = _floats(table, grid.separator, options)
    index, used = _dates(table, values, options)
    values = {j: column for j, column in values.items() if j not in used}
    names = [
        table.names[j] or ("y" if len(values) == 1 else f"y{i}") for i, j in enumerate(values, 1)
    ]
    if not names or len(set(names)) < len(names):
        raise BayesvolError(
            f"Its columns of numbers are {names}. Each series needs a name of its own."
        )
    frame = pd.DataFrame(dict(zip(names, values.values(), strict=True)), index)
    words = [j for j in np.flatnonzero(table.kinds == TEXT) if j not in used]
    if index is not None and not index.is_unique:
        frame = _widened(frame.loc[:, frame.notna().any()], pd.DataFrame(table.cells[:, words]))
    elif words:
        left = [table.names[j] or table.cells[0, j] for j in words]
        warn(f"The columns {quoted(left)} hold text, not numbers or dates, and are left out.")
    if options.freq and not isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        raise BayesvolError("freq was given, but the file has no dates. Leave it out.")
    if options.freq:
        convert = frame.to_period if isinstance(frame.index, pd.DatetimeIndex) else frame.asfreq
        frame = convert(options.freq)
    return frame if index is None else _ordered(frame).rename_axis("date")


def _workbook(data: bytes, sheet: str | None, options: Options) -> pd.DataFrame:
    """The sheet with by far the longest table."""
    found = {name: grid for name, grid in grids.sheets(data, sheet)}  # noqa: C416
    sizes = {
        name: sum(any(map(cells.is_number, row)) for row in grid.rows)
        for name, grid in found.items()
    }
    rivals = [name for name, size in sizes.items() if size > max(sizes.values()) / 4]
    if len(rivals) > 1:
        raise BayesvolError(f"The sheets {quoted(rivals)} all hold data. Choose one with sheet=.")
    return _frame(found[max(sizes, key=sizes.__getitem__)], options)


def _flag_sentinels(frame: pd.DataFrame) -> None:
    for value in SENTINELS:
        others = frame.where(frame != value)
        low, high = others.min(), others.max()
        apart = ~((low - (high - low) / 2 < value) & (value < high + (high - low) / 2)) | (
            low * value < 0
        ) & (high * value < 0)
        if len(names := frame.columns[(frame == value).any() & apart]):
            warn(
                f"{value:g} in {quoted(names)} looks like a code for missing. If so, pass "
                f"na_values={value:g}."
            )


def read_series(
    path: FilePath,
    *,
    na_values: Data = (),
    dayfirst: bool | None = None,
    decimal: DecimalMark | None = None,
    freq: PeriodCode | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a text, Excel or Parquet file into a DataFrame of floats, oldest first.

    It finds the table among titles and footers, and works out the layout, the dates and the
    numbers. The options are for a file that is ambiguous, and the error then names the one to give.

    Parameters
    ----------
    na_values
        Further texts or numbers that mark a missing value, such as -99.99.
    dayfirst
        Whether 01/02/2020 is in February.
    decimal : {".", ","}
        The decimal mark.
    freq : {"M", "Q", "Y"}
        Turn the dates into periods of this frequency.
    sep, encoding
        For a text file. ``sep=""`` is a single column.
    sheet
        For a workbook: the sheet's name.
    """
    check_choice("dayfirst", dayfirst, (None, True, False))
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("freq", freq, (None, "M", "Q", "Y"))
    options = Options(
        decimal, dayfirst, freq, list(na_values) if np.ndim(na_values) else [na_values]
    )
    try:
        with collected() as heard:
            frame = _read(Path(path).expanduser(), options, sep, encoding, sheet)
            _flag_sentinels(frame)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The workbook reader panics on some damaged files.
        known = isinstance(error, BayesvolError | OSError)
        why = getattr(error, "strerror", None) or error
        fix = "" if known else " It may be damaged: download or save it again."
        raise BayesvolError(f"Cannot read {path}. {str(why).rstrip('.')}.{fix}") from None
    for message in heard[:8] + [f"There are {len(heard) - 8} more such warnings."] * (
        len(heard) > 8
    ):
        warn(message)
    return frame


def _read(
    path: Path, options: Options, sep: str | None, encoding: str | None, sheet: str | None
) -> pd.DataFrame:
    check_size("bytes in a file", path.stat().st_size)
    data = path.read_bytes()
    book, columnar = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")), data.startswith(b"PAR1")
    if (sheet is not None and not book) or ((book or columnar) and (sep, encoding) != (None, None)):
        raise BayesvolError(
            "sheet= is for a workbook, and sep= and encoding= for text. Leave it out."
        )
    if book:
        return _workbook(data, sheet, options)
    return _frame(
        grids.parquet(data) if columnar else grids.delimited(grids.decode(data, encoding), sep),
        options,
    )
