"""The periods that `--skip` names."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import bayesvol as bv
from bayesvol.aliases import Date, Missing
from bayesvol.cli.bounds import iso_date

if TYPE_CHECKING:
    import pandas as pd

MISSING_HELP = "Gaps inside the sample: raise, drop, or skip, which keeps their dates."
SKIP_HELP = (
    "A DATE, or FIRST:LAST, to set aside, after any --growth. Repeat it for several. "
    "It implies --missing skip."
)


def treatment(missing: Missing, skip: Sequence[str] | None) -> Missing:
    """What to do about gaps, given both options."""
    if skip and missing not in ("raise", "skip"):
        raise bv.BayesvolError(f"--skip implies --missing skip. Leave out --missing {missing}.")
    return "skip" if skip else missing


def _named(text: str, dated: bool, dayfirst: bool) -> Date | tuple[Date, Date]:
    """One date, or the first and the last. A time of day has colons of its own."""
    timed = re.search(r"\d[ T]\d\d?:\d\d", text)
    parts = [part.strip() for part in re.split(r":(?=\s*\d{4})" if timed else ":", text)]
    try:
        dates = [iso_date(part, dayfirst) if dated else int(part) for part in parts]
    except ValueError:
        dates = []
    if len(dates) not in (1, 2):
        form = "a date, or FIRST:LAST as in 2020-03:2020-06" if dated else "rows, as in 7 or 7:9"
        raise bv.BayesvolError(f"--skip {text} is not understood. Give {form}.")
    return (dates[0], dates[1]) if dates[1:] else dates[0]


def without(
    y: "pd.DataFrame", skip: Sequence[str] | None, dayfirst: bool = False
) -> "pd.DataFrame":
    """The data, with the named periods set aside."""
    from bayesvol.data.dates import is_dated

    if not skip:
        return y
    return bv.set_aside(y, *(_named(text, is_dated(y.index), dayfirst) for text in skip))
