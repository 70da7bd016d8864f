"""From a user's file to a frame of floats."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, FilePath
from bayesvol.data.frames import quoted
from bayesvol.data.reading import cells, formats, grids, tables
from bayesvol.data.reading.options import DecimalMark, Layout, Options, PeriodCode
from bayesvol.errors import BayesvolError, check_choice, check_count, collected, warn
from bayesvol.limits import check_size

SENTINELS = (-99.99, -99.9, -99.0, -999.0, -999.9, -999.99, -9999.0, -99999.0, 9999.0, 99999.0)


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
    return tables.read(found[max(sizes, key=sizes.__getitem__)], options)


def _flag_sentinels(frame: pd.DataFrame) -> None:
    for value in np.array(SENTINELS)[np.isin(SENTINELS, frame.to_numpy())]:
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
    member: str | None = None,
    table: int | None = None,
    layout: Layout | None = None,
    date_column: str | None = None,
    id_column: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Read a text, Excel, Parquet or Stata file into a DataFrame of floats, oldest first.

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
        Turn the dates into periods of this frequency. In a file of several, choose this one.
    sep, encoding
        For a text file. ``sep=""`` is a single column.
    sheet
        For a workbook: the sheet's name.
    member
        For a zip archive of several files: the file's name.
    table
        Which of several tables beneath each other to read, counting from 1.
    layout : {"down", "across", "paired"}
        Whether the dates run down one column, across the top, or down a column for each series.
    date_column
        The heading of the column that dates the rows.
    id_column
        The heading, or headings, of the columns that say which series a row belongs to.
    """
    check_choice("dayfirst", dayfirst, (None, True, False))
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("freq", freq, (None, "M", "Q", "Y"))
    check_choice("layout", layout, (None, "down", "across", "paired"))
    if table is not None:
        check_count("table", table, 1)
    absent = list(na_values) if np.ndim(na_values) else [na_values]
    identifiers = list(id_column) if isinstance(id_column, list | tuple) else [str(id_column)]
    options = Options(decimal, dayfirst, freq, absent, table, layout, date_column, identifiers)
    try:
        with collected() as heard:
            check_size(formats.SIZE, (file := Path(path).expanduser()).stat().st_size)
            data = formats.unpacked(file.read_bytes(), member)
            frame = _read(data, options, sep, encoding, sheet)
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
    data: bytes, options: Options, sep: str | None, encoding: str | None, sheet: str | None
) -> pd.DataFrame:
    kind = formats.kind(data)
    if (sheet is not None and kind != "workbook") or (
        kind != "text" and (sep, encoding) != (None, None)
    ):
        raise BayesvolError(
            "sheet= is for a workbook, and sep= and encoding= for text. Leave it out."
        )
    if kind == "workbook":
        return _workbook(data, sheet, options)
    if kind == "text":
        return tables.read(grids.delimited(grids.decode(data, encoding), sep), options)
    return tables.read(grids.stored(data, stata=kind == "stata"), options)
