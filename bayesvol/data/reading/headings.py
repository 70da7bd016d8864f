"""The names of a table's columns."""

import re
from collections import Counter

import numpy as np

from bayesvol.data.frames import quoted
from bayesvol.data.reading import when
from bayesvol.errors import warn

DAY_LABEL = re.compile(r"(?!.*to[ _]date)(.*[ _])?date([ _].*)?", re.IGNORECASE)
DATE_LABEL = re.compile(
    r"(.*[ _])?date([ _].*)?|dates|datum|fecha|(date)?time(stamp|[ _]period(:.*)?)?|period|"
    r"year|yr|jahr|month|quarter|week|day",
    re.IGNORECASE,
)
ID_LABEL = re.compile(
    r"(.*[ _.])?(id|identifier|code)|l?perm(no|co)|gvkey|n?cusip|isin|sedol|cik|secid|"
    r"ticker|symbol",
    re.IGNORECASE,
)
_TITLE = re.compile(r"(series )?(title|name|description):?", re.IGNORECASE)
_ABOUT = re.compile(r"release|update|unit|source|note|frequency|\bid\b|cdid", re.IGNORECASE)


def rows(text: np.ndarray, above: list[int], values: np.ndarray, lead: int) -> list[int]:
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
    titled = [row for row in whole[:-1] if _TITLE.fullmatch(first[row])]
    if marked:
        start = marked[-1]
    elif whole and DATE_LABEL.fullmatch(text[above[-1], 0]) and above[-1] not in whole:
        start = whole[0]  # The dates have a header row of their own, beneath the others.
    elif titled and (_ABOUT.search(first[whole[-1]]) or when.parts(text[whole[-1], values][0])):
        start = titled[0]
    elif unlabelled:
        at = whole.index(unlabelled[0])
        start = (
            whole[at - 1] if at and unlabelled[-1] == whole[-1] and len(text.T) > 2 else whole[at]
        )
    else:
        start = whole[-1] if whole else len(text)
    return [row for row in above if row >= start]


def names(header: np.ndarray, over: np.ndarray) -> list[str]:
    """The first row's, with words from below, or from the rows `over` it, where names repeat."""
    names = (
        [" ".join(name.split()) for name in header[0]] if len(header) else [""] * header.shape[1]
    )
    for row in header[1:]:
        counts = Counter(names)
        names = [
            f"{name} {more}".strip() if not name or counts[name] > 1 else name
            for name, more in zip(names, row, strict=True)
        ]
    counts = Counter(names)
    for j, name in enumerate(names):
        for word in over[::-1, j] if name and counts[name] > 1 else ():
            if not word:
                break
            names[j] = f"{' '.join(word.split())} {names[j]}"
    # A spreadsheet's guard against formulas is not part of a name.
    return [re.sub(r"^'(?=[-=+@])", "", name) for name in names]


def unique(names: list[str]) -> list[str]:
    """The names, with a number after each repeat."""
    taken, counts, found = set(names), Counter[str](), []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name} {counts[name]}" in taken:
            counts[name] += 1
        found.append(name if counts[name] == 1 else f"{name} {counts[name]}")
    if new := [name for name in found if name not in taken]:
        warn(f"Some series share a name, so the later ones are called {quoted(new[:8])}.")
    return found
