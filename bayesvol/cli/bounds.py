"""The rows from --first to --last."""

import re
from typing import TYPE_CHECKING

from bayesvol.errors import BayesvolError, warn

if TYPE_CHECKING:
    import pandas as pd


def iso_date(text: str, dayfirst: bool) -> str:
    """Spell out the forms that files use and pandas would take for another date."""
    if found := re.fullmatch(r"([12]\d{3})[.M]?(0[1-9]|1[0-2])", text):
        return f"{found[1]}-{found[2]}"
    found = re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", text)
    if found and (dayfirst or found[2] == "."):
        return f"{found[4]}-{found[3]}-{found[1]}"
    if not re.search(r"\d{4}|\d[-/]\w+[-/]\d", text) or re.fullmatch(r"\d{4}\.\d+|\d{5,7}", text):
        raise ValueError(text)
    return text


def between(
    y: "pd.DataFrame", first: str | None, last: str | None, dayfirst: bool
) -> "pd.DataFrame":
    """Both ends are included. A bound that cannot apply to these rows is refused."""
    from bayesvol.data.dates import is_dated, label, span

    if not (given := [end for end in (first, last) if end is not None]):
        return y
    dated = is_dated(y.index)
    if not dated:
        if not all(end.isdigit() and int(end) <= y.index.max() for end in given):
            raise BayesvolError(
                f"The data have no dates, so --first and --last take row numbers, {span(y.index)}. "
                "If a column holds dates, name it with --date-column."
            )
        warn(f"The data have no dates, so --first and --last count rows, {span(y.index)}.")
    try:
        ends = [
            e if e is None else iso_date(e, dayfirst) if dated else int(e) for e in (first, last)
        ]
        kept = y.loc[slice(*ends)]
    except (TypeError, ValueError, KeyError):
        raise BayesvolError(
            "--first and --last take dates written as the data's are, such as "
            f"{label(y.index[0], y.index)}."
        ) from None
    if kept.empty:
        raise BayesvolError(f"--first and --last leave no rows. The data cover {span(y.index)}.")
    return kept
