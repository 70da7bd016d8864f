"""What the text of one cell stands for."""

import re
from collections.abc import Iterable

from bayesvol.errors import BayesvolError

MISSING = {
    *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "\u2026", ":", "?", "*"),
    *("na", "n/a", "n.a.", "n.a", "nan", "nd", "null", "none", "nil", "missing", "<na>", "nat"),
    *("#n/a", "#na", "#n/a n/a", "#value!", "#div/0!", "#num!", "#ref!", "#null!", "#nv", "\\n"),
}
SUFFIXES = {"": 0, "%": 0, "K": 3, "k": 3, "M": 6, "B": 9, "T": 12}
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+\u2212\u2013]?)\s?[$€£¥]?\s?(?P<inner>-?)"
    r"(?P<digits>[.,]?[0-9]+(?:[.,][0-9]+|[ '\u2019\u00a0\u202f\u2009][0-9]{3}(?![0-9]))*\.?)"
    r"(?:[eE](?P<power>[-+]?[0-9]{1,3}))?\s?(?P<suffix>[%KkMBT]?)\s?[$€£¥]?(?(open)\)|(?P<after>-?))"
)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_SPACES = re.compile(r"[^0-9.,]")


class Exact(str):
    """A number that a spreadsheet stored as one, so that its point is a decimal point."""


class Name(str):
    """A column's name, even if it looks like a number."""


def is_number(text: str) -> bool:
    """Whether it is a number under either decimal mark."""
    if _PLAIN.fullmatch(text):
        return True
    found = _NUMBER.fullmatch(text)
    return bool(found and any(_plain(found["digits"], mark) for mark in ".,"))


def _plain(digits: str, decimal: str) -> str | None:
    """The digits with a decimal point and no grouping, or None if that mark does not fit them."""
    whole, _, part = _SPACES.sub("", digits).partition(decimal)
    first, *groups = whole.split("," if decimal == "." else ".")
    grouped = not groups or (0 < len(first) <= 3 and first[0] != "0" and len(groups[-1]) == 3)
    fits = (
        grouped and all(len(group) in (2, 3) for group in groups) and (part.isdigit() or not part)
    )
    return f"{first}{''.join(groups)}.{part}" if fits else None


def number(text: str, decimal: str) -> float | None:
    """The value, or None. A percent sign is dropped, so "1.5%" is 1.5."""
    if isinstance(text, Exact) or (decimal == "." and _PLAIN.fullmatch(text)):
        return float(text)
    if not ((found := _NUMBER.fullmatch(text)) and (plain := _plain(found["digits"], decimal))):
        return None
    negative = found["open"] or found["inner"] or found["after"] or found["sign"] not in "+"
    power = int(found["power"] or 0) + SUFFIXES[found["suffix"]]
    return float(f"{'-' * bool(negative)}{plain}e{power}")


def decimal_mark(texts: Iterable[str], separator: str | None) -> str:
    """The one mark that fits the numbers, or an error if both do and they disagree."""
    votes, unsure = {".": 0, ",": 0}, ""
    for text in texts:
        if isinstance(text, Exact) or text.isdigit():
            continue
        if text[-4:-3] != "." and "." in text and _PLAIN.fullmatch(text):
            votes["."] += 1
        elif found := _NUMBER.fullmatch(text):
            point, comma = (_plain(found["digits"], mark) for mark in ".,")
            if point and comma:
                doubtful = point != comma and ("," in text or separator == ";")
                unsure = unsure or (text if doubtful else "")
            else:
                votes["." if point else ","] += 1
    if unsure and not any(votes.values()):
        raise BayesvolError(
            f"{unsure!r} could be in the thousands or near 1, and no other number settles it. Pass "
            "decimal='.' or decimal=','."
        )
    return "," if votes[","] > votes["."] else "."
