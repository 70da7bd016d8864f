"""Find the table among a file's titles, metadata and footers."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayesvol.data.reading import cells, when
from bayesvol.errors import BayesvolError, warn

DATE_LABEL = re.compile(
    r"(.*[ _])?date([ _].*)?|dates|datum|fecha|(date)?time(stamp|[ _]period)?|period|year|yr|jahr|"
    r"month|quarter|week|day",
    re.IGNORECASE,
)
BLANK, TEXT, NUMBER, DATE = range(4)


class Table(NamedTuple):
    """Names, each column's kind, the cells (rows, columns), and each row's line in the file."""

    names: list[str]
    kinds: np.ndarray
    cells: np.ndarray
    lines: np.ndarray


@lru_cache(maxsize=100_000)
def _kind(text: str) -> int:
    if text.lower() in cells.MISSING:
        return BLANK
    return NUMBER if cells.is_number(text) else DATE if when.parts(text) else TEXT


def _header_rows(text: np.ndarray, above: list[int], values: np.ndarray, lead: int) -> list[int]:
    """The rows that name the columns, of those above the data. `lead` is the first in use."""
    filled = text != ""
    block: list[int] = []
    for row in reversed(above):
        if filled[row, values].any():
            block.insert(0, row)
        elif block:
            break
    whole = [row for row in block if filled[row, values].mean() > 0.5] or block
    first = {row: text[row, lead] for row in whole}
    marked = [row for row in whole if DATE_LABEL.fullmatch(first[row]) and " " not in first[row]]
    unlabelled = [row for row in whole if not first[row]]
    if marked:
        start = marked[-1]
    elif whole and DATE_LABEL.fullmatch(text[above[-1], 0]) and above[-1] not in whole:
        start = whole[0]  # The dates have a header row of their own, beneath the others.
    elif unlabelled:
        at = whole.index(unlabelled[0])
        start = (
            whole[at - 1] if at and unlabelled[-1] == whole[-1] and len(text.T) > 2 else whole[at]
        )
    else:
        start = whole[-1] if whole else len(text)
    return [row for row in above if row >= start]


def _names(header: np.ndarray) -> list[str]:
    """The first row's, with later rows' words where names would otherwise repeat."""
    names = (
        [" ".join(name.split()) for name in header[0]] if len(header) else [""] * header.shape[1]
    )
    for row in header[1:]:
        names = [
            f"{name} {more}".strip() if not name or names.count(name) > 1 else name
            for name, more in zip(names, row, strict=True)
        ]
    # A spreadsheet's guard against formulas is not part of a name.
    return [re.sub(r"^'(?=[-=+@])", "", name) for name in names]


def _columns(kinds: np.ndarray) -> np.ndarray:
    """Each column's commonest kind, in the rows that look like data."""
    likely = kinds[(kinds >= NUMBER).any(axis=1)]
    if len(words := (likely == TEXT).sum(axis=1)):  # Prose can hold numbers too.
        likely = likely[words <= np.median(words) + 1]
    order = (NUMBER, DATE, TEXT)
    counts = np.array([(likely == kind).sum(axis=0) for kind in order])
    columns = np.where(counts.any(axis=0), np.take(order, counts.argmax(axis=0)), BLANK)
    if NUMBER not in columns:
        raise BayesvolError(
            "It has no column of numbers. Check that it is the right file, and sep=."
        )
    return columns


def _extent(text: np.ndarray, kinds: np.ndarray, columns: np.ndarray) -> tuple[int, int]:
    """The first and the last row of data. Those that follow and look like data are announced."""
    values, lead = columns == NUMBER, (columns != BLANK).argmax()
    numeric, wordy = ((kinds[:, values] == kind).any(axis=1) for kind in (NUMBER, TEXT))
    if DATE in columns:
        is_data = kinds[:, (columns == DATE).argmax()] == DATE
        # A date alone, above the header, is a title.
        is_data[: np.flatnonzero(wordy[: (is_data & numeric).argmax()]).max(initial=0)] = False
    else:
        markers = (kinds == BLANK).all(axis=1) & (text[:, values] != "").all(axis=1)
        is_data = (numeric & (kinds[:, values.argmax()] != TEXT)) | markers
    first, last = np.flatnonzero(is_data)[[0, -1]] if is_data.any() else (0, 0)
    if not (text[first, lead] or wordy[:first].any()) and list(
        text[first + 1 : first + 3, lead]
    ) == ["0", "1"]:
        return first + 1, last  # Numbered columns, over numbered rows.
    while first and numeric[first - 1] and not wordy[first - 1]:
        if not (text[first - 1, lead][:1].isdigit() or wordy[:first].any()):
            break
        first -= 1  # A date that cannot be read is an error, not a header.
    for row in range(last + 1, len(text)):
        if numeric[row] or any(re.match(r"-?\d", cell) for cell in text[row, values]):
            warn(f"Line {row + 1} follows the table and is left out: {' '.join(text[row])[:60]!r}.")
    return first, last


def find(rows: list[list[str]], missing: Collection[str]) -> Table:
    """The block of dated or numeric rows, with its header."""
    width = max((len(row) for row in rows), default=0)
    if len(rows) * width > 20 * sum(map(len, rows)) + 1e6:
        raise BayesvolError("Its rows differ too much in length to be a table. Check sep=.")
    text = np.full((len(rows), width), "", object)
    for i, row in enumerate(rows):
        text[i, : len(row)] = row
    flat = [
        TEXT if isinstance(c, cells.Name) else BLANK if c in missing else _kind(c)
        for c in text.flat
    ]
    columns = _columns(kinds := np.reshape(flat, text.shape))
    (first, last), kept = _extent(text, kinds, columns), columns != BLANK
    used = np.flatnonzero((text != "").any(axis=1))
    header = _header_rows(text, used[used < first].tolist(), columns == NUMBER, int(kept.argmax()))
    repeats = {tuple(text[row]) for row in header if TEXT in kinds[row] or not text[row, 0]}
    body = [
        row for row in used[(used >= first) & (used <= last)] if tuple(text[row]) not in repeats
    ]
    if kept.sum() == 1 and len(body) <= last - first:
        warn(
            "The column has empty lines inside it, which are skipped. Write NA for a missing value."
        )
    named = max((len(rows[row]) for row in header), default=width)
    for at in body:
        _check_row(rows[at], at, kinds[at], columns, named)
    names = np.array(_names(text[header]), object)
    kept |= names != ""
    found = np.where(kinds[body] == BLANK, "", text[body])
    return Table(names[kept].tolist(), columns[kept], found[:, kept], np.add(body, 1))


def _check_row(row: list[str], at: int, kinds: np.ndarray, columns: np.ndarray, width: int) -> None:
    if any(row[width + 1 :]) or (
        any(row[width:]) and columns[width] != DATE and (kinds[width:] == NUMBER).any()
    ):
        raise BayesvolError(
            f"Line {at + 1} has more values than the header has names. If its numbers hold commas, "
            "quote them or pass sep=."
        )
    odd = (columns == NUMBER) & (kinds != NUMBER) & (kinds != BLANK)
    if (columns == DATE).any() and kinds[dates := (columns == DATE).argmax()] != DATE:
        shown = row[dates] if dates < len(row) else ""
        raise BayesvolError(
            f"Line {at + 1} has {shown!r} where a date belongs. Correct or remove it."
        )
    if odd.any():
        raise BayesvolError(
            f"Line {at + 1} has {row[odd.argmax()]!r} where a number belongs. Correct it, or if it "
            "marks a missing value pass it in na_values=."
        )
    if len(row) < width and (columns[len(row) :] == NUMBER).any():
        warn(
            f"Line {at + 1} ends early, so its last values are missing. The file may be cut short."
        )
