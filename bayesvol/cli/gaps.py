"""The periods that `--skip` names."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import bayesvol as bv
from bayesvol.aliases import Date, Missing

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


def _named(text: str, numbered: bool) -> Date | tuple[Date, Date]:
    """One date, or the first and the last. A time of day has colons of its own."""
    timed = re.search(r"\d[ T]\d\d?:\d\d", text)
    parts = [part.strip() for part in re.split(r":(?=\s*\d{4})" if timed else ":", text)]
    if len(parts) > 2 or not all(parts):
        raise bv.BayesvolError(
            f"--skip {text} is not understood. Give a date, or FIRST:LAST as in 2020-03:2020-06."
        )
    first, *rest = (int(p) if numbered and re.fullmatch(r"-?\d+", p) else p for p in parts)
    return (first, rest[0]) if rest else first


def without(y: "pd.DataFrame", skip: Sequence[str] | None) -> "pd.DataFrame":
    """The data, with the named periods set aside."""
    if not skip:
        return y
    return bv.set_aside(y, *(_named(text, y.index.dtype.kind in "iu") for text in skip))
