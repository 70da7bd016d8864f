"""Dates as files write them."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError, warn

NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:n]: i for i, name in enumerate(NAMES.split(), 1) for n in (3, 4, 9)}
_Y, _YY, _NAME = r"(?P<y>[12]\d{3})", r"(?P<y>[12]\d{3}|\d\d)", r"(?P<m>[a-z]{3,9})\.?"
_TIME = r"(?:(?:t|,? +)(?P<time>\d\d?:\d\d[-+:.\d]*(?: ?[ap]m)?(?: ?(?:z|utc|[-+][\d:]{2,5}))?))?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
YEAR = re.compile(r"1[5-9]\d\d|2[01]\d\d")
FORMS = [
    (kind, re.compile(pattern, re.ASCII))
    for kind, pattern in (
        ("day", rf"{_Y}[-/.](?P<m>\d\d?)[-/.]{_DAY}{_TIME}"),
        ("dotted", rf"{_DAY}\. ?(?P<m>\d\d?)\. ?{_YY}{_TIME}"),
        ("either", rf"{_DAY}[-/](?P<m>\d\d?)[-/]{_YY}{_TIME}"),
        ("day", rf"(?:[a-z]{{3,9}},? )?{_DAY}[-/. ]*{_NAME}[-/, ]*{_YY}{_TIME}"),
        ("day", rf"(?:[a-z]{{3,9}},? )?{_NAME}[-/ ]{_DAY}[-/, ]+{_YY}{_TIME}"),
        ("day", rf"{_Y}[-/ ]{_NAME}[-/ ]{_DAY}{_TIME}"),
        ("Q", rf"{_Y}[-/:. ]?q0?(?P<m>[1-4])"),
        ("Q", rf"q(?P<m>[1-4])[-/ ]?{_YY}"),
        ("Q", rf"(?P<m>[1-4])q[-/ ]?{_YY}"),
        ("M", rf"{_Y}(?:[-/]|[-: ]?m)(?P<m>\d\d?)"),
        ("M", rf"(?P<m>\d\d?)[-/]{_Y}"),
        ("M", rf"{_NAME}[-/,' ]*{_YY}"),
        ("M", rf"{_Y}[-/ ]?{_NAME}"),
        ("part", rf"{_Y}:(?P<m>\d\d?)"),
    )
]


def parts(text: str) -> tuple[str, dict[str, str]] | None:
    """The kind of date and its fields, if the text has the shape of one."""
    for kind, form in FORMS if 4 < len(text) < 50 else ():
        if (found := form.fullmatch(text.lower())) and (
            found["m"].isdigit() or found["m"] in MONTHS
        ):
            return kind, found.groupdict()
    return None


def frequency(text: str) -> str:
    """The kind of date, which may be written as a number: "day", "M", "Q", "Y", "part" or ""."""
    if found := parts(text):
        return "day" if found[0] in ("dotted", "either") else found[0]
    digits = re.fullmatch(rf"(?:{YEAR.pattern})((?:0[1-9]|1[0-2])([0-3]\d)?)?", text)
    return "" if not digits else "day" if digits[2] else "M" if digits[1] else "Y"


def _day_first(fields: pd.DataFrame, texts: Sequence[str]) -> bool:
    first, second = (fields[name].max() > 12 for name in "dm")
    if first == second and (fields["d"] != fields["m"]).any():
        example = texts[int((fields["d"] != fields["m"]).argmax())]
        problem = (
            "mix days first with months first" if first else "could have the day or the month first"
        )
        raise BayesvolError(
            f"Dates such as {example!r} {problem}. Pass dayfirst=True or dayfirst=False."
        )
    return not second


def _years(years: pd.Series) -> pd.Series:
    if (years >= 100).all():
        return years
    now = datetime.date.today().year
    full = years.where(years >= 100, now - (now - years) % 100)
    warn(f"The years have two digits. They are read as {full.min()} to {full.max()}.")
    return full


def _times(days: pd.DatetimeIndex, times: pd.Series) -> pd.DatetimeIndex:
    """Add times of day. Midnight in any zone is the date itself, and other zones go to UTC."""
    times = times.fillna("00:00")
    if times.str.fullmatch(r"0?0:00(:00(\.0*)?)? ?(z|utc|[-+].*)?").all():
        return days
    zoned = bool(times.str.contains(r"[-+z]|utc").any())
    return pd.to_datetime(
        days.strftime("%Y-%m-%d ") + times.str.upper().to_numpy(), format="mixed", utc=zoned
    )


def from_fields(kind: str, fields: pd.DataFrame, texts: Sequence[str]) -> pd.Index:
    """Periods or days from the columns y, m and d, naming the first that does not exist."""
    month = 3 * fields["m"] if kind == "Q" else fields["m"]
    named = pd.DataFrame({"year": _years(fields["y"]), "month": month, "day": fields.get("d", 1)})
    days = pd.DatetimeIndex(pd.to_datetime(named, errors="coerce")).as_unit("us")
    in_range = named["month"].between(1, 12) & named["day"].between(1, 31)
    if (bad := days.isna() | ~in_range.to_numpy()).any():
        raise BayesvolError(f"{texts[int(bad.argmax())]!r} is not a date. Correct it in the file.")
    return days if kind == "day" else days.to_period(kind)


def from_texts(texts: Sequence[str], dayfirst: bool | None, freq: str | None) -> pd.Index:
    """An index from texts that are each a year or have the shape of a date."""
    found = [parts(text) or ("Y", {"y": text, "m": "1"}) for text in texts]
    kinds, fields = (
        np.array([kind for kind, _ in found], "U6"),
        pd.DataFrame([row for _, row in found]),
    )
    kinds[kinds == "dotted"] = "either" if dayfirst is False else "day"
    unsure, kind = kinds == "either", "day" if kinds[0] == "either" else kinds[0]
    if (other := np.where(unsure, "day", kinds) != kind).any():
        raise BayesvolError(
            f"Dates mix frequencies, as in {texts[0]!r} and {texts[other.argmax()]!r}. Keep one."
        )
    times = fields.pop("time") if "time" in fields else None
    fields = fields.map(lambda text: MONTHS.get(text) or int(text))
    if unsure.any():
        dayfirst = (
            _day_first(fields[unsure], np.array(texts)[unsure].tolist())
            if dayfirst is None
            else dayfirst
        )
        fields.loc[unsure, ["d", "m"]] = fields.loc[
            unsure, ["d", "m"] if dayfirst else ["m", "d"]
        ].to_numpy()
    if kind == "part":
        kind = freq or ("M" if fields["m"].max() > 4 else "Q" if fields["y"].nunique() > 1 else "")
        if not kind:
            raise BayesvolError(
                f"{texts[0]!r} could be a month or a quarter. Pass freq='M' or 'Q'."
            )
    index = from_fields(str(kind), fields, texts)
    if times is not None and isinstance(index, pd.DatetimeIndex):
        return _times(index, times)
    return index
