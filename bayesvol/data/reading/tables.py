"""From rows of text to a frame of floats."""

from collections import Counter

import numpy as np
import pandas as pd

from bayesvol.data.dates import is_dated
from bayesvol.data.frames import quoted
from bayesvol.data.reading import across, blocks, cells, headings, indexes, layouts, locate, long
from bayesvol.data.reading.blocks import BLANK, NUMBER, TEXT, Block
from bayesvol.data.reading.grids import Grid
from bayesvol.data.reading.locate import Table
from bayesvol.data.reading.options import Options
from bayesvol.errors import BayesvolError, warn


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
                f"Line {table.lines[row, j]} has {table.cells[row, j]!r}, which is not a number if "
                f"the decimal mark is {decimal!r}. Correct it, or pass decimal=."
            )
        numbers = np.array(column)
        found[int(j)] = np.where(
            np.isin(numbers, [v for v in absent if v is not None]), np.nan, numbers
        )
    return found


def _series(block: Block, separator: str | None, options: Options) -> pd.DataFrame:
    """The values of a table that has one date for each row."""
    table = indexes.one_frequency(locate.find(block, options.id_column), options)
    values = _floats(table, separator, options)
    index, used = indexes.dates(table, values, options)
    if not (values := {j: column for j, column in values.items() if j not in used}):
        raise BayesvolError(
            "It has dates but no values. Check that it is the right file, and sep=."
        )
    names = {
        j: table.names[j] or ("y" if len(values) == 1 else f"y{i}") for i, j in enumerate(values, 1)
    }
    frame = pd.DataFrame(values, index)
    words = [j for j in np.flatnonzero(table.kinds == TEXT).tolist() if j not in used]
    if index is None and options.id_column:
        raise BayesvolError("id_column= needs a column of dates. Name it with date_column=.")
    if index is not None and (options.id_column or not index.is_unique):
        frame = long.widened(table, frame, names, words, options.id_column)
    else:
        long.note_identifiers(frame := frame.rename(columns=names))
        long.note_identifiers(pd.DataFrame({table.names[j]: table.cells[:, j] for j in words}))
        if left := [table.names[j] or table.cells[0, j] for j in words]:
            warn(f"The columns {quoted(left)} hold text, not numbers or dates, and are left out.")
    return frame if index is None else long.ordered(frame).rename_axis("date")


def _as_periods(frame: pd.DataFrame, freq: str | None) -> pd.DataFrame:
    if freq is None:
        return frame
    if not is_dated(frame.index):
        raise BayesvolError("freq was given, but the file has no dates. Leave it out.")
    frame = (frame.to_period if isinstance(frame.index, pd.DatetimeIndex) else frame.asfreq)(freq)
    if not frame.index.is_unique:
        raise BayesvolError(
            f"It has more than one row for {frame.index[frame.index.duplicated()][0]}, and freq= "
            "does not add up or average rows. Leave it out."
        )
    return frame


def _merged(parts: list[Block], frames: list[pd.DataFrame], freq: str | None) -> pd.DataFrame:
    """Series that lie side by side, on all their dates. A title tells like names apart."""
    counts = Counter(name for frame in frames for name in frame.columns)
    for part, frame in zip(parts, frames, strict=True):
        title = next(filter(None, part.text.flat))
        titled = not (headings.DATE_LABEL.fullmatch(title) or title in frame or title[0].isdigit())
        frame.columns = [f"{title} {n}" if titled and counts[n] > 1 else n for n in frame.columns]
    if not all(is_dated(frame.index) for frame in frames):
        raise BayesvolError(
            "Not all of its columns of dates can be read. Write them like 2020-03-31."
        )
    kinds = [f.index.freqstr[0] if isinstance(f.index, pd.PeriodIndex) else "day" for f in frames]
    kind = indexes.pick_frequency(set(kinds), freq) if len(set(kinds)) > 1 else kinds[0]
    kept = [_as_periods(f, freq) for f, each in zip(frames, kinds, strict=True) if each == kind]
    return pd.concat(kept, axis=1, sort=True)


def read(grid: Grid, options: Options) -> pd.DataFrame:
    """The chosen table's series, oldest first."""
    block = blocks.classified(grid.rows, {v for v in options.na_values if isinstance(v, str)})
    block, turned = across.upright(layouts.chosen(block, options), options)
    parts = [block] if turned else layouts.side_by_side(block, options)
    options = options._replace(id_column=[]) if turned else options
    frames = [_series(part, grid.separator, options) for part in parts]
    several = len(frames) > 1
    frame = (
        _merged(parts, frames, options.freq) if several else _as_periods(frames[0], options.freq)
    )
    return frame.set_axis(headings.unique(list(frame.columns)), axis=1)
