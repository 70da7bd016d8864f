"""Find the table among a file's titles, metadata and footers."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bayesvol.data.reading import headings, when
from bayesvol.data.reading.blocks import BLANK, DATE, NUMBER, TEXT, Block, not_a_number
from bayesvol.errors import BayesvolError, warn

_SUMMARY = re.compile(r"((sub|grand )?total|sum|mean|average)\b.*", re.IGNORECASE)


class Table(NamedTuple):
    """Names, each column's kind, the cells (rows, columns), and each cell's line in the file."""

    names: list[str]
    kinds: np.ndarray
    cells: np.ndarray
    lines: np.ndarray


def _columns(kinds: np.ndarray) -> np.ndarray:
    """Each column's commonest kind, in the rows that look like data."""
    likely = kinds[(kinds >= NUMBER).any(axis=1)]
    if (valued := (likely == NUMBER).any(axis=1)).any():  # Dates in notes do not make a column.
        likely = likely[
            valued | (likely[:, (likely[valued] != BLANK).any(axis=0).argmax()] != TEXT)
        ]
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


def _left_out(block: Block, row: int, why: str) -> None:
    shown = " ".join(block.text[row]).strip()[:60]
    warn(f"Line {block.lines[row, 0]} {why} and is left out: {shown!r}.")


def _is_label(block: Block, row: int, lead: int) -> bool:
    """Whether the row starts with words that cannot be a mistyped date, nor head the dates."""
    word = block.text[row, lead]
    doubtful = re.search(r"\d", word) or headings.DATE_LABEL.fullmatch(word)
    return block.kinds[row, lead] == TEXT and not doubtful


def _extent(block: Block, columns: np.ndarray) -> tuple[int, int, int]:
    """The row that ends the header, and the first and the last row of data."""
    text, kinds = block.text, block.kinds
    values, lead = columns == NUMBER, int((columns != BLANK).argmax())
    numeric, wordy = ((kinds[:, values] == kind).any(axis=1) for kind in (NUMBER, TEXT))
    if DATE in columns:
        is_data = kinds[:, dates := (columns == DATE).argmax()] == DATE
        # A date alone is a title above the header, and a note beneath a footer's words.
        is_data[: np.flatnonzero(wordy[: (is_data & numeric).argmax()]).max(initial=0)] = False
        end = len(text) - 1 - (is_data & numeric)[::-1].argmax()
        usual, noted = when.frequency(text[end, dates]), False
        for row in range(end + 1, len(text)):
            noted |= kinds[row, dates] == TEXT
            if not any(text[row, values]) and (noted or when.frequency(text[row, dates]) != usual):
                is_data[row] = False
    else:
        markers = (kinds == BLANK).all(axis=1) & (text[:, values] != "").all(axis=1)
        is_data = (numeric & (kinds[:, values.argmax()] != TEXT)) | markers
    first, last = np.flatnonzero(is_data)[[0, -1]] if is_data.any() else (0, 0)
    if not (text[first, lead] or wordy[:first].any()) and list(
        text[first + 1 : first + 3, lead]
    ) == ["0", "1"]:
        return first + 1, first + 1, last  # Numbered columns, over numbered rows.
    top, series = first, values & (np.arange(len(columns)) > lead)
    while top and series.any() and (kinds[top - 1, series] != TEXT).all() and numeric[top - 1]:
        if not _is_label(block, top - 1, lead):
            break
        top -= 1
    if 0 < top < first and (kinds[top - 1, series] == TEXT).all():
        for row in range(top, first):
            _left_out(block, row, "has no date")
    else:
        while first and numeric[first - 1] and not wordy[first - 1]:
            word = text[first - 1, lead]
            if headings.DATE_LABEL.fullmatch(word) or not (
                word[:1].isdigit() or wordy[:first].any()
            ):
                break
            first -= 1  # A date that cannot be read is an error, not a header.
        top = first
    for row in range(last + 1, len(text)):
        wordless = kinds[row, values] != DATE
        if numeric[row] or any(re.match(r"-?\d", cell) for cell in text[row, values][wordless]):
            _left_out(block, row, "follows the table")
    return top, first, last


def find(block: Block, identifiers: Collection[str]) -> Table:
    """The dated or numeric rows, with their header."""
    text, kinds = block.text, block.kinds
    columns = _columns(kinds)
    (top, first, last), kept = _extent(block, columns), columns != BLANK
    used, lead = np.flatnonzero((text != "").any(axis=1)), int(kept.argmax())
    header = headings.rows(text, used[used < top].tolist(), columns == NUMBER, lead)
    names = np.array(headings.names(text[header], text[: min(header, default=0)]), object)
    repeats = {tuple(text[row]) for row in header if TEXT in kinds[row] or not text[row, 0]}
    body = np.zeros(len(text), bool)
    body[used[(used >= first) & (used <= last)]] = True
    has_dates = columns[lead] == DATE or headings.DATE_LABEL.fullmatch(names[lead])
    unusual = (kinds[:, lead] != columns[lead]) | (kinds < NUMBER).all(axis=1)
    for row in np.flatnonzero(body & unusual).tolist():
        if tuple(text[row]) in repeats:
            body[row] = False
        elif has_dates and (
            _SUMMARY.fullmatch(text[row, lead])
            or (_is_label(block, row, lead) and not any(text[row, lead + 1 :]))
        ):
            body[row] = False
            _left_out(block, row, "has no date")
    if kept.sum() == 1 and body.sum() <= last - first:
        warn(
            "The column has empty lines inside it, which are skipped. Write NA for a missing value."
        )
    rows = block.part(body)
    for j, name in enumerate(names):
        coded = headings.ID_LABEL.fullmatch(name) and TEXT in rows.kinds[:, j]
        if name in identifiers or (coded and columns[j] == NUMBER):
            columns[j] = TEXT
    _check(rows, columns, max((block.written[row].sum() for row in header), default=len(columns)))
    kept |= names != ""
    found = np.where(rows.kinds == BLANK, "", rows.text)
    return Table(names[kept].tolist(), columns[kept], found[:, kept], rows.lines[:, kept])


def _check(rows: Block, columns: np.ndarray, width: int) -> None:
    """Refuse the first row that does not fit the `width` names and the columns' kinds."""
    text, kinds, lines = rows.text, rows.kinds, rows.lines[:, 0]
    long = (text[:, width + 1 :] != "").any(axis=1)
    if width < len(columns) and columns[width] != DATE:
        long |= kinds[:, width] == NUMBER
    dates = (columns == DATE).argmax()
    undated = (kinds[:, dates] != DATE) & (DATE in columns)
    odd = (columns == NUMBER) & (kinds != NUMBER) & (kinds != BLANK)
    for row in np.flatnonzero(long | undated | odd.any(axis=1))[:1]:
        if long[row]:
            raise BayesvolError(
                f"Line {lines[row]} has more values than the header has names. If its numbers hold "
                "commas, quote them or pass sep=."
            )
        if undated[row]:
            raise not_a_date(lines[row], text[row, dates])
        raise not_a_number(lines[row], text[row, odd[row].argmax()])
    for line in lines[(~rows.written & (columns == NUMBER))[:, :width].any(axis=1)]:
        warn(f"Line {line} ends early, so its last values are missing. The file may be cut short.")


def not_a_date(line: int, text: str) -> BayesvolError:
    """The error for a row whose date cannot be read."""
    return BayesvolError(f"Line {line} has {text!r} where a date belongs. Correct or remove it.")
