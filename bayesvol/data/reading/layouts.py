"""Tables that lie beneath each other, or side by side."""

from itertools import pairwise

import numpy as np
import pandas as pd

from bayesvol.data.reading import across, numerals, when
from bayesvol.data.reading.blocks import BLANK, DATE, NUMBER, TEXT, Block
from bayesvol.data.reading.headings import DATE_LABEL, DAY_LABEL
from bayesvol.data.reading.options import Options
from bayesvol.errors import BayesvolError, warn


def _starts(block: Block, options: Options) -> list[int]:
    """The row at which each table's titles begin."""
    text, kinds = block.text, block.kinds
    filled, numeric = text != "", (kinds == NUMBER).any(axis=1)
    if not numeric.any():
        return [0]
    lead = int((kinds[numeric] != BLANK).any(axis=0).argmax())
    heading = (kinds[:, lead + 1 :] == TEXT).any(axis=1) & ~(kinds >= NUMBER).any(axis=1)
    data = (kinds[:, lead] >= NUMBER) | (kinds == DATE).any(axis=1)
    data &= (kinds[:, lead + 1 :] == NUMBER).any(axis=1)
    if (turned := across.heading_row(block, options.layout)) is not None:
        data = numeric & (np.arange(len(text)) > turned)
        for row in range(len(text)):
            if (row == turned or not numeric[row - 1]) and len(across.dated_columns(block, row)):
                data[row], heading[row] = False, True
    rows, starts = np.flatnonzero(data), [0]
    if len(rows) < 2:
        return starts
    begun, top = 0, np.flatnonzero(heading[: rows[0]])
    seen = {tuple(text[row]) for row in top}
    for i in np.flatnonzero(np.diff(rows) > 1).tolist():
        end, following = rows[i] + 1, rows[i + 1]
        if not len(heads := end + np.flatnonzero(heading[end:following])):
            continue
        gap = [tuple(row) for row in text[end:following] if any(row)]
        old, new = text[rows[begun], lead], text[following, lead]
        if seen.issuperset(gap):  # The same heading again, as on a new page.
            restarts = old == new and not (kinds[following] == TEXT).any()
            apart = restarts or when.frequency(old) != when.frequency(new) or turned is not None
        else:
            set_off = bool(filled[end : heads[-1]].sum(axis=1).min(initial=2) < 2)
            named = bool(DATE_LABEL.fullmatch(text[heads[-1], lead]))
            apart = (set_off or named) and (i > begun or len(top) > 0)
        if apart:
            starts.append(int(end))
            begun, seen = i + 1, {tuple(text[row]) for row in heads}
    return starts


def chosen(block: Block, options: Options) -> Block:
    """One of the tables that lie beneath each other. By default the first, with a note."""
    starts, table = _starts(block, options), options.table
    found = [block.part(slice(a, b)) for a, b in pairwise([*starts, len(block.text)])]
    if table is not None and table > len(found):
        raise BayesvolError(f"It has no table {table}, only {len(found)}. Lower table=.")
    if table is None and len(found) > 1:
        titles = [next(filter(None, each.text.flat))[:50] for each in found[1:9]]
        others = ", ".join(f"table={i} for {title!r}" for i, title in enumerate(titles, 2))
        warn(f"The file has {len(found)} tables, and the first is read. Pass {others}.")
    return found[(table or 1) - 1]


def _numbered_days(block: Block, valued: np.ndarray) -> np.ndarray:
    """Flag the columns of days written as numbers, in order, under a heading of dates or none."""
    top = block.text[: min(valued.argmax(), across.TOP)]
    found = np.zeros(block.text.shape[1], bool)
    for j, heads in enumerate(top.T if len(top) else ()):
        if not any(heads) or any(map(DAY_LABEL.fullmatch, heads)):
            texts = block.text[block.kinds[:, j] == NUMBER, j]
            values = np.asarray(pd.to_numeric(texts, errors="coerce"), float)
            steps = np.diff(values)
            ordered = (steps > 0).all() or (steps < 0).all()
            found[j] = ordered and numerals.could_be_days(values, serials=True)
    return found


def side_by_side(block: Block, options: Options) -> list[Block]:
    """The table, cut before each column of dates if its series have dates of their own."""
    text, kinds = block.text, block.kinds
    valued = (kinds == NUMBER).any(axis=1)
    dates, numbers = ((kinds[valued] == kind).sum(axis=0) for kind in (DATE, NUMBER))
    repeated = np.zeros(len(dates), bool)  # Whether it shares a heading such as Date with another.
    for row in text[: min(valued.argmax(), across.TOP)]:
        labelled = np.array([bool(DATE_LABEL.fullmatch(cell)) for cell in row])
        repeated |= labelled & pd.Index(row).duplicated(keep=False)
    dated = (dates > numbers) | (repeated & (numbers > 0)) | _numbered_days(block, valued)
    at = np.flatnonzero(dated).tolist()
    spans = [slice(a, b) for a, b in pairwise([*at, len(dated)])]
    if len(at) < 2 or not all((numbers * ~dated)[span].any() for span in spans):
        if options.layout == "paired":
            raise BayesvolError("Its series have no dates of their own. Leave layout= out.")
        return [block]
    if options.layout != "paired":
        if options.layout or options.date_column or options.id_column:
            return [block]
        stamps = text[valued & (kinds[:, at] >= NUMBER).any(axis=1)][:, at]
        same = stamps == stamps[:, :1]
        if any(pd.Index(column[column != ""]).has_duplicates for column in stamps.T):
            return [block]
        spaced = all((kinds[valued, j - 1] == BLANK).all() for j in at[1:])
        if not (spaced or repeated[at].all()):
            if same.all() or (not same[:, 1:].any() and (stamps != "").all()):
                return [block]  # One date twice, or two for each row, as for trade and settlement.
            raise BayesvolError(
                "Its columns of dates differ. Pass layout='paired' if each dates the series to "
                "its right, or layout='down' if each row has one date."
            )
    spans[0] = slice(0, spans[0].stop)
    return [block.part(slice(None), span) for span in spans]
