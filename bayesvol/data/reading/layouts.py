"""Bring tables that are stacked, turned or side by side to one with its dates down a column."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from bayesvol.data.frames import quoted
from bayesvol.data.reading import cells, when
from bayesvol.data.reading.blocks import BLANK, DATE, NUMBER, TEXT, Block, not_a_number
from bayesvol.data.reading.headings import DATE_LABEL
from bayesvol.data.reading.options import Layout, Options
from bayesvol.errors import BayesvolError, warn

TOP = 100  # Headings are looked for in this many rows.
_WRAPPED = re.compile(r"(?:[XY]|YR)(\d{4})|(\S+) \[YR\w+\]")


def _bare(heading: str) -> str:
    return (found[1] or found[2]) if (found := _WRAPPED.fullmatch(heading)) else heading


def _dates_across(block: Block, row: int) -> np.ndarray:
    """The columns that this row heads with dates: none, unless it holds only labels and dates."""
    texts = [_bare(cell) for cell in block.text[row]]
    dated = np.array([bool(when.frequency(cell)) for cell in texts])
    at = np.flatnonzero(dated)
    if len({texts[j] for j in at}) < max(len(at), 2) or (block.kinds[row, ~dated] == NUMBER).any():
        return at[:0]
    if all(texts[j].isdigit() for j in at):
        steps = np.diff([int(texts[j]) for j in at])
        if not ((steps > 0).all() or (steps < 0).all()) or abs(steps).min() not in (1, 2, 5, 10):
            return at[:0]
    return at


def _starts(block: Block) -> list[int]:
    """The row at which each table's titles begin."""
    text, kinds = block.text, block.kinds
    filled, numeric = text != "", (kinds == NUMBER).any(axis=1)
    if not numeric.any():
        return [0]
    lead = int((kinds[numeric] != BLANK).any(axis=0).argmax())
    heading = (kinds[:, lead + 1 :] == TEXT).any(axis=1) & ~(kinds >= NUMBER).any(axis=1)
    data = numeric & ((kinds[:, lead] >= NUMBER) | (kinds == DATE).any(axis=1))
    if (turned := _heading_across(block, None)) is not None:
        data = numeric.copy()
        for row in range(len(text)):
            if (row == turned or not numeric[row - 1]) and len(_dates_across(block, row)):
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


def chosen(block: Block, table: int | None) -> Block:
    """One of the tables that lie beneath each other. By default the first, with a note."""
    starts = _starts(block)
    found = [block.part(slice(a, b)) for a, b in pairwise([*starts, len(block.text)])]
    if table is not None and table > len(found):
        raise BayesvolError(f"It has no table {table}, only {len(found)}. Lower table=.")
    if table is None and len(found) > 1:
        titles = [next(filter(None, each.text.flat))[:50] for each in found[1:9]]
        others = ", ".join(f"table={i} for {title!r}" for i, title in enumerate(titles, 2))
        warn(f"The file has {len(found)} tables, and the first is read. Pass {others}.")
    return found[(table or 1) - 1]


def _heading_across(block: Block, layout: Layout | None) -> int | None:
    """The row of dates above the values, if that is how the table runs."""
    for row in range(min(TOP, len(block.text) - 1)):
        if len(at := _dates_across(block, row)):
            below = block.part(slice(row + 1, row + TOP))
            valued = (below.kinds[:, at] == NUMBER).any(axis=1)
            labels = below.text[valued, : at[0]]
            dated = any(all(map(when.frequency, column)) for column in labels.T[:1])
            dated |= (below.kinds[valued, : at[0]] == DATE).any(axis=1).all()
            headed = row > 0 and (block.kinds[row - 1, at] == TEXT).all()
            bare = (block.kinds[row, at] == NUMBER).all()
            if layout == "across" or not (dated or (bare and (headed or not at[0]))):
                return row
        if (block.kinds[row] == NUMBER).any() and block.kinds[row, 0] >= NUMBER:
            break
    return None


def upright(block: Block, options: Options) -> tuple[Block, bool]:
    """The table with its dates down the first column, and whether it had to be turned."""
    row = None if options.layout in ("down", "paired") else _heading_across(block, options.layout)
    if row is None:
        if options.layout == "across":
            raise BayesvolError("It has no row of dates above its values. Leave layout= out.")
        return block, False
    at, head = _dates_across(block, row), block.text[row]
    below = block.part(slice(row + 1, None))
    last = np.flatnonzero((below.kinds[:, at] == NUMBER).any(axis=1)).max(initial=-1)
    full = below.written[:, at[-1]] & (below.text[:, : at[0]] != "").all(axis=1) & (at[0] > 1)
    inside = (np.arange(len(full)) <= last) | full
    body = below.part(inside & (below.text != "").any(axis=1))
    if options.layout is None and at[0] and not (body.kinds[:, : at[0]] == TEXT).any():
        if (body.kinds[:, at] == NUMBER).any() and DATE_LABEL.fullmatch(head[0]):
            return block, False
        raise BayesvolError(
            f"Headings such as {head[at[0]]!r} could be dates or names of series. Pass "
            "layout='across' if they are dates, or else layout='down'."
        )
    if len(odd := np.argwhere(np.isin(body.kinds[:, at], (TEXT, DATE)))):
        raise not_a_number(body.lines[odd[0, 0], 0], body.text[odd[0, 0], at[odd[0, 1]]])
    if left := [head[j] for j in range(at[0], len(head)) if j not in at and any(body.text[:, j])]:
        warn(f"The columns {quoted(left)} are not headed by dates, and are left out.")
    names = _row_names(pd.DataFrame(body.text[:, : at[0]]), head.tolist(), options.id_column)
    text = np.full((len(at) + 1, len(names) + 1), cells.Name("date"), object)
    text[0, 1:], text[1:, 0] = names, [_bare(head[j]) for j in at]
    kinds, lines = np.full(text.shape, TEXT), np.full(text.shape, block.lines[row, 0])
    kinds[1:, 0] = NUMBER if all(map(cells.is_number, text[1:, 0])) else DATE
    for turned, given in zip((text, kinds, lines), body, strict=False):
        turned[1:, 1:] = given[:, at].T
    return Block(text, kinds, lines, np.ones(text.shape, bool)), True


def _row_names(labels: pd.DataFrame, head: list[str], wanted: list[str]) -> list[str]:
    """Each row's name: the first label that tells all apart, or else those that help to."""
    if unknown := [name for name in wanted if name not in head[: labels.shape[1]]]:
        raise BayesvolError(
            f"There is no column {unknown[0]!r}. Choose id_column= from "
            f"{quoted(head[: labels.shape[1]])}."
        )
    keys = [head.index(name) for name in wanted]
    keys = keys or [j for j in range(labels.shape[1]) if labels[j].is_unique and all(labels[j])][:1]
    groups = 1
    for j in range(0 if keys else labels.shape[1]):
        if (count := len(labels[[*keys, j]].drop_duplicates())) > groups:
            keys, groups = [*keys, j], count
    return [" ".join(row).strip() for row in labels[keys].to_numpy()]


def side_by_side(block: Block, options: Options) -> list[Block]:
    """The table, cut before each column of dates if its series have dates of their own."""
    text, kinds = block.text, block.kinds
    valued = (kinds == NUMBER).any(axis=1)
    dates, numbers = ((kinds[valued] == kind).sum(axis=0) for kind in (DATE, NUMBER))
    labels = [next(filter(DATE_LABEL.fullmatch, column), "").lower() for column in text[:TOP].T]
    repeated = np.array([bool(label) for label in labels]) & pd.Index(labels).duplicated(keep=False)
    dated = (dates > numbers) | (repeated & (numbers > 0))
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
