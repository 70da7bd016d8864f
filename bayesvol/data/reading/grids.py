"""From a file's bytes to rows of text."""

import codecs
import csv
import datetime
import io
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from bayesvol.data.reading import cells, formats, when
from bayesvol.errors import BayesvolError, warn

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SEPARATORS = ("\t", ";", "|", ",", "", " ")  # Of equally good ones the first wins. "" is none.
SAMPLED = 400


class Grid(NamedTuple):
    """Rows of stripped cells, one for each line of the file."""

    rows: Sequence[Sequence[str]]
    separator: str | None = None


def decode(data: bytes, encoding: str | None) -> str:
    """Text, by the byte-order mark, or else as UTF-8, or else as Windows-1252 with a warning."""
    named = encoding or next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if not named and abs(even - odd) > len(data[:200]) / 4:
        named = "utf-16-be" if even > odd else "utf-16-le"
    start = data[:2000].rstrip(b"\0\x1a")
    if not named and len(re.findall(rb"[\0-\x08\x0e-\x19]", start)) > 2 + len(start) / 50:
        raise formats.refusal("a binary file of an unknown format")
    try:
        text = data.decode(named or "utf-8")
    except (UnicodeError, LookupError) as error:
        if named:
            raise BayesvolError(
                f"It is not {named} text ({error}). Pass the right encoding=."
            ) from None
        text = data.decode("cp1252", "replace")
        warn(
            "The file is not UTF-8, so it is read as Windows-1252. If names look wrong, pass "
            "encoding=."
        )
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\0\x1a")


def _split(lines: list[str], separator: str) -> list[tuple[str, ...]]:
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator or "\0", skipinitialspace=True
    )
    rows: list[tuple[str, ...]] = []
    for row in reader:
        rows += [tuple(map(str.strip, row)), *[()] * (reader.line_num - len(rows) - 1)]
    return rows


def _merit(rows: list[tuple[str, ...]]) -> tuple[float, bool]:
    """The lines that hold a value, less those that hold text too, and whether the widths agree."""
    score, widths = 0.0, []
    for row in filter(any, rows):
        read = [
            bool(cells.is_number(c) or when.parts(c)) for c in row if c.lower() not in cells.MISSING
        ]
        score += any(read) * (1 + all(read) / 2)
        widths += [len(row)] if any(read) else []
    heads = [len(a) for a, b in pairwise(rows) if any(a) and any(map(cells.is_number, b))]
    return score, len({*widths, *heads[:1]}) == 1


def delimited(text: str, separator: str | None) -> Grid:
    """Split lines at the separator that makes most of them values."""
    comment = re.compile(r"#(?!(N/?A|NV|[A-Z/0]+!)($|[,;\s|]))")  # Not a spreadsheet's error.
    lines = ["" if comment.match(line) else line for line in text.split("\n")]
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1] if separator is None else separator, ""
    if separator is None:
        some = lines[:SAMPLED] if len(lines) < 2 * SAMPLED else lines[:SAMPLED] + lines[-SAMPLED:]
        present = [
            each for each in SEPARATORS if sum(each in line for line in some) > 1 or not each
        ]
        merits = {each: _merit(_split(some, each)) for each in present}
        separator = max(merits, key=merits.__getitem__)
        headless = cells.is_number(next(filter(None, lines), ""))
        if separator == "," and merits[","] == merits[""] and headless:
            raise BayesvolError(
                "Its commas could split columns or mark decimals. Pass sep=',' or sep=''."
            )
    return Grid(_split(lines, separator), separator)


def as_text(value: object) -> str:
    """A spreadsheet's cell, written so that it reads back exactly."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return cells.Exact(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()


def sheets(data: bytes, wanted: str | None) -> Iterator[tuple[str, Grid]]:
    """Each sheet of a workbook that is not a chart, or the one that is named."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if wanted is not None and wanted not in book.sheet_names:
        raise BayesvolError(f"It has no sheet {wanted!r}. Choose one of {book.sheet_names}.")
    tables = [each.name for each in book.sheets_metadata if each.typ != SheetTypeEnum.ChartSheet]
    for name in tables if wanted is None else [wanted]:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        yield name, Grid([list(map(as_text, row)) for row in rows])


def stored(data: bytes, stata: bool) -> Grid:
    """A Parquet or Stata table, with any index of its own as the first columns."""
    if stata:
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False).reset_index(drop=True)
    else:
        frame = pd.read_parquet(io.BytesIO(data))
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names])
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    names = [" ".join(name).strip() if isinstance(name, tuple) else str(name) for name in frame]
    return Grid([[*map(cells.Name, names)], *([as_text(cell) for cell in row] for row in values)])
