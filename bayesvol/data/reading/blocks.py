"""A rectangle of cells, each known as blank, text, a number or a date."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from bayesvol.data.reading import cells, when
from bayesvol.errors import BayesvolError, warn

BLANK, TEXT, NUMBER, DATE = range(4)
_FLAGGED = re.compile(
    r"(.*[\d:%])(?:\s+(?!bn$|bp)[bcdefnprsuz]{1,3}|\s?[perPER]|\s?[(\[][A-Za-z]{1,2}[)\]]|\s?[*†‡]+)"
)


class Block(NamedTuple):
    """Each cell's text, kind and line in the file, and whether that line reaches the cell."""

    text: np.ndarray
    kinds: np.ndarray
    lines: np.ndarray
    written: np.ndarray

    def part(self, rows: slice | np.ndarray, columns: slice = slice(None)) -> "Block":
        """Some of its rows and columns."""
        return Block(*(each[rows, columns] for each in self))


@lru_cache(maxsize=100_000)
def _kind(text: str) -> int:
    if text.lower() in cells.MISSING:
        return BLANK
    return NUMBER if cells.is_number(text) else DATE if when.parts(text) else TEXT


def _drop_flags(text: np.ndarray, kinds: np.ndarray, missing: Collection[str]) -> None:
    """Turn "1.5 p" into 1.5, except in a column of labels that happen to look so."""
    words = kinds == TEXT
    bare = {
        word: found[1].strip()
        for word in set(text[words])
        if (found := _FLAGGED.fullmatch(word)) and _kind(found[1].strip()) != TEXT
    }
    if not bare:
        return
    flagged = np.zeros_like(words)
    flagged[words] = [word in bare and not isinstance(word, cells.Name) for word in text[words]]
    flagged &= (words & ~flagged).sum(axis=0) <= ((kinds >= NUMBER) | flagged).sum(axis=0)
    flagged[:, 1:] &= ~(words & ~flagged)[:, 1:].any(axis=1, keepdims=True) | (kinds >= NUMBER).any(
        axis=1, keepdims=True
    )
    if flagged.any():
        row, column = np.argwhere(flagged)[0]
        warn(
            f"Line {row + 1} has a flag after its value, in {text[row, column]!r}. Such flags "
            f"({flagged.sum():,} in all) are dropped, and the values kept."
        )
        text[flagged] = [bare[word] for word in text[flagged]]
        kinds[flagged] = [BLANK if word in missing else _kind(word) for word in text[flagged]]


def _mark_years(text: np.ndarray, kinds: np.ndarray) -> None:
    """Years in a column that has other dates are dates too."""
    numbers = kinds == NUMBER
    for j in np.flatnonzero(((kinds == DATE) & numbers.any(axis=1, keepdims=True)).any(axis=0)):
        dated = kinds[:, j] == DATE
        in_rows = not (kinds[dated.argmax(), j + 1 :] == DATE).any()  # Not a heading of dates.
        if in_rows and all(map(when.YEAR.fullmatch, text[numbers[:, j], j])):
            kinds[numbers[:, j], j] = DATE


def classified(rows: Sequence[Sequence[str]], missing: Collection[str]) -> Block:
    """A file's rows, padded to one width."""
    widths = np.fromiter(map(len, rows), int, len(rows))
    if len(rows) * (width := widths.max(initial=1)) > 20 * widths.sum() + 1e6:
        raise BayesvolError("Its rows differ too much in length to be a table. Check sep=.")
    written = np.arange(width) < widths[:, None]
    text = np.full(written.shape, "", object)
    text[written] = np.fromiter(chain.from_iterable(rows), object, widths.sum())
    flat = (
        TEXT if isinstance(c, cells.Name) else BLANK if c in missing else _kind(c)
        for c in text.flat
    )
    kinds = np.fromiter(flat, np.int8, text.size).reshape(text.shape)
    _drop_flags(text, kinds, missing)
    _mark_years(text, kinds)
    lines = np.broadcast_to(np.arange(1, len(rows) + 1)[:, None], text.shape)
    return Block(text, kinds, lines, written)


def not_a_number(line: int, text: str) -> BayesvolError:
    """The error for a word among values."""
    return BayesvolError(
        f"Line {line} has {text!r} where a number belongs. Correct it, or if it marks a missing "
        "value pass it in na_values=."
    )
