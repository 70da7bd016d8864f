"""Tables whose dates run across the top."""

import re

import numpy as np
import pandas as pd

from bayesvol.data.frames import quoted
from bayesvol.data.reading import cells, when
from bayesvol.data.reading.blocks import DATE, NUMBER, TEXT, Block, not_a_number
from bayesvol.data.reading.headings import DATE_LABEL
from bayesvol.data.reading.options import Layout, Options
from bayesvol.errors import BayesvolError, warn

TOP = 100  # Headings are looked for in this many rows.
_WRAPPED = re.compile(r"(?:[XY]|YR)(\d{4})|(\S+) \[YR\w+\]")


def _headings(block: Block, row: int) -> list[str]:
    """A row's texts, with years unwrapped, and put before the quarters or months beneath them."""
    found, year = [], ""
    for over, text in zip(block.text[max(row - 1, 0)], block.text[row], strict=True):
        year = over if when.YEAR.fullmatch(over) else "" if over else year
        if wrapped := _WRAPPED.fullmatch(text):
            found.append(wrapped[1] or wrapped[2])
        else:
            found.append(f"{year} {text}" if year and when.parts(f"{year} {text}") else text)
    return found


def _either_way(heading: str) -> BayesvolError:
    return BayesvolError(
        f"Cells such as {heading!r} could be dates across the top. Pass layout='across' if they "
        "are, or else layout='down'."
    )


def dated_columns(block: Block, row: int) -> np.ndarray:
    """The columns that this row heads with dates: none, unless it holds only labels and dates."""
    texts = _headings(block, row)
    dated = np.array([bool(when.frequency(cell)) for cell in texts])
    at = np.flatnonzero(dated)
    if len({texts[j] for j in at}) < max(len(at), 2) or (block.kinds[row, ~dated] == NUMBER).any():
        return at[:0]
    if all(texts[j].isdigit() for j in at):
        steps = np.diff([int(texts[j]) for j in at])
        if not ((steps > 0).all() or (steps < 0).all()) or abs(steps).min() not in (1, 2, 5, 10):
            return at[:0]
    return at


def heading_row(block: Block, layout: Layout | None) -> int | None:
    """The row of dates above the values, if that is how the table runs."""
    for row in range(0 if layout in ("down", "paired") else min(TOP, len(block.text) - 1)):
        at = dated_columns(block, row)
        if len(at) and _headings(block, row + 1) == list(block.text[row + 1]):
            below = block.part(slice(row + 1, row + TOP))
            valued = (below.kinds[:, at] == NUMBER).any(axis=1)
            labels = below.text[valued, : at[0]]
            dated = any(all(map(when.frequency, column)) for column in labels.T[:1])
            dated |= (below.kinds[valued, : at[0]] == DATE).any(axis=1).all()
            dated |= (below.kinds[valued, at[0]] == DATE).any()
            headed = row > 0 and (block.kinds[row - 1, at] == TEXT).all()
            bare = (block.kinds[row, at] == NUMBER).all()
            if layout == "across" or not (
                dated or (bare and (headed or (TEXT not in block.kinds[row] and not at[0])))
            ):
                return row
            if not dated and at[0] and len(at) > 2:
                raise _either_way(block.text[row, at[0]])
        if (block.kinds[row] == NUMBER).any() and block.kinds[row, 0] >= NUMBER:
            break
    return None


def upright(block: Block, options: Options) -> tuple[Block, bool]:
    """The table with its dates down the first column, and whether it had to be turned."""
    row = heading_row(block, options.layout)
    if row is None:
        if options.layout == "across":
            raise BayesvolError("It has no row of dates above its values. Leave layout= out.")
        return block, False
    at, head = dated_columns(block, row), _headings(block, row)
    if not at[0] and len(at) < len(head):  # The labels are on the right.
        order = np.argsort(np.isin(range(len(head)), at), kind="stable")
        return upright(Block(*(each[:, order] for each in block)), options)
    below = block.part(slice(row + 1, None))
    last = np.flatnonzero((below.kinds[:, at] == NUMBER).any(axis=1)).max(initial=-1)
    full = below.written[:, at[-1]] & (below.text[:, : at[0]] != "").all(axis=1) & (at[0] > 1)
    inside = (np.arange(len(full)) <= last) | full
    body = below.part(inside & (below.text != "").any(axis=1))
    if options.layout is None and at[0] and not (body.kinds[:, : at[0]] == TEXT).any():
        if (body.kinds[:, at] == NUMBER).any() and DATE_LABEL.fullmatch(head[0]):
            return block, False
        raise _either_way(head[at[0]])
    if len(odd := np.argwhere(np.isin(body.kinds[:, at], (TEXT, DATE)))):
        raise not_a_number(body.lines[odd[0, 0], 0], body.text[odd[0, 0], at[odd[0, 1]]])
    if left := [head[j] for j in range(at[0], len(head)) if j not in at and any(body.text[:, j])]:
        warn(f"The columns {quoted(left)} are not headed by dates, and are left out.")
    names = _row_names(pd.DataFrame(body.text[:, : at[0]]), head, options.id_column)
    text = np.full((len(at) + 1, len(names) + 1), cells.Name("date"), object)
    text[0, 1:], text[1:, 0] = names, [head[j] for j in at]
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
    order = sorted(range(labels.shape[1]), key=lambda j: labels[j].str.isdigit().all())
    keys = keys or [j for j in order if labels[j].is_unique and all(labels[j])][:1]
    groups = 1
    for j in [] if keys else order:
        if (count := len(labels[[*keys, j]].drop_duplicates())) > groups:
            keys, groups = [*keys, j], count
    return [" ".join(row).strip() for row in labels[keys].to_numpy()]
