"""Which of a table's columns date its rows."""

import re

import numpy as np
import pandas as pd

from bayesvol.data.dates import is_dated, wall_clock
from bayesvol.data.frames import quoted
from bayesvol.data.reading import numerals, when
from bayesvol.data.reading.blocks import DATE, NUMBER, TEXT
from bayesvol.data.reading.headings import DATE_LABEL, DAY_LABEL
from bayesvol.data.reading.locate import Table, not_a_date
from bayesvol.data.reading.options import Options
from bayesvol.errors import BayesvolError, warn

FIELDS = {"y": "year|yr|jahr", "m": "month|mn|mo|mon|monat", "q": "quarter|qtr", "d": "day|dy|tag"}
COUNTERS = ("", "t", "obs", "index", "row", "rownames", "unnamed: 0")
FINEST_FIRST = {"day": "days", "M": "months", "Q": "quarters", "Y": "years"}
# Headings that suggest dates, but only where the numbers could hardly be anything else.
HINT = re.compile(
    r"(.*[ _]|open|close|start|end|local|trade|data|sas)?(date|time|timestamp)|m?caldt|dt|ts?|"
    r".*(unix|epoch).*|time(stamp)?[ _].*|y+m+d*",
    re.IGNORECASE,
)


def _main(table: Table, options: Options) -> int | None:
    """The column that is named as the dates, or the likeliest of those written as dates."""
    if options.date_column is not None:
        if options.date_column not in table.names:
            raise BayesvolError(
                f"There is no column {options.date_column!r}. Choose date_column= from "
                f"{quoted(table.names)}."
            )
        return table.names.index(options.date_column)
    return min(
        np.flatnonzero(table.kinds == DATE).tolist(),
        key=lambda j: (not DATE_LABEL.fullmatch(table.names[j]), len(table.names[j])),
        default=None,
    )


def pick_frequency(found: set[str], freq: str | None) -> str:
    """The one that was asked for, or else the finest, with a note."""
    if freq is not None and freq in found:
        return freq
    finest, *others = (kind for kind in FINEST_FIRST if kind in found)
    advice = " or ".join(f"freq={kind!r} for the {FINEST_FIRST[kind]}" for kind in others)
    warn(f"The dates mix frequencies, and the {FINEST_FIRST[finest]} are read. Pass {advice}.")
    return finest


def _with_periods(table: Table) -> Table:
    """Join a column of years to one of periods such as M01 or Q02. M13 and Q05 are the year."""
    names = [name.lower() for name in table.names]
    if DATE in table.kinds or not {"year", "period"} <= set(names):
        return table
    year, period = names.index("year"), names.index("period")
    if not all(re.fullmatch(r"[MQ]\d\d?", text) for text in set(table.cells[:, period])):
        return table
    cells, kinds = table.cells.copy(), table.kinds.copy()
    cells[:, year] += np.where(np.isin(cells[:, period], ("M13", "Q05")), "", cells[:, period])
    kinds[year], kept = DATE, np.arange(len(names)) != period
    headings = [name for j, name in enumerate(table.names) if kept[j]]
    return Table(headings, kinds[kept], cells[:, kept], table.lines[:, kept])


def one_frequency(table: Table, options: Options) -> Table:
    """The rows of one frequency, where years, quarters and months share a column."""
    table = _with_periods(table)
    if (j := _main(table, options)) is None:
        named = (j for j, name in enumerate(table.names) if DATE_LABEL.fullmatch(name))
        if (j := next(named, None if table.names[0] else 0)) is None:
            return table
    codes, texts = pd.factorize(table.cells[:, j])
    kinds = np.array([when.frequency(text) for text in texts])
    if len(found := set(kinds.tolist())) < 2 or not found <= set(FINEST_FIRST):
        return table
    chosen = kinds == (kind := pick_frequency(found, options.freq))
    if chosen.sum() < 2 and kind != options.freq:
        raise BayesvolError(
            f"Only {texts[chosen][0]!r} is among {FINEST_FIRST[kind]}, unlike "
            f"{texts[~chosen][0]!r}. Correct or remove it."
        )
    return table._replace(cells=table.cells[chosen[codes]], lines=table.lines[chosen[codes]])


def _from_several(table: Table, values: dict[int, np.ndarray]) -> tuple[pd.Index, list[int]] | None:
    """Dates from a column of years with one of months or quarters, and perhaps one of days."""
    at = {
        k: j
        for k, form in FIELDS.items()
        for j, name in enumerate(table.names)
        if re.fullmatch(form, name.lower())
    }
    if "y" not in at or not ({"m", "q"} & set(at)) or table.kinds[at["y"]] != NUMBER:
        return None
    texts = [" ".join(row) for row in table.cells[:, list(at.values())]]
    fields = pd.DataFrame(
        {
            k: values[j]
            if j in values
            else [
                when.MONTHS.get(c.lower(), c.lower().removeprefix("q")) for c in table.cells[:, j]
            ]
            for k, j in at.items()
        }
    )
    fields = fields.apply(pd.to_numeric, errors="coerce").fillna(-1).clip(-1, 9999).astype(int)
    kind = "Q" if "m" not in at else "day" if "d" in at else "M"
    others = [j for j in values if table.names[j].lower().startswith("date")]
    return when.from_fields(kind, fields.assign(m=fields.get("m", fields.get("q"))), texts), [
        *at.values(),
        *others,
    ]


def _from_texts(table: Table, main: int, options: Options) -> tuple[pd.Index, list[int]]:
    texts, used = table.cells[:, main], [main]
    for j in np.flatnonzero(table.kinds == TEXT).tolist():
        if all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cell) for cell in table.cells[:, j]):
            texts, used = texts + " " + table.cells[:, j], [*used, j]
    codes, distinct = pd.factorize(texts)
    for code, text in enumerate(distinct):
        if not (when.parts(text) or when.YEAR.fullmatch(text)):
            raise not_a_date(table.lines[(codes == code).argmax(), main], text)
    return when.from_texts(distinct.tolist(), options.dayfirst, options.freq)[codes], used


def _months_or_quarters(index: pd.Index, name: str, text: str, freq: str | None) -> pd.Index:
    """Settle numbers such as 201504, where no year goes beyond its fourth month."""
    if not (isinstance(index, pd.PeriodIndex) and index.freqstr == "M" and index.month.max() <= 4):
        return index
    years = index.year.nunique()
    headed = [kind for kind in "MQ" if re.fullmatch(FIELDS[kind.lower()], name.lower())]
    kind = headed[0] if headed else "M" if years == 1 else freq
    if kind not in ("M", "Q"):
        raise BayesvolError(f"{text} could be a month or a quarter. Pass freq='M' or freq='Q'.")
    fields = pd.DataFrame({"y": index.year, "m": index.month})
    return when.from_fields(kind, fields, list(map(str, index)))


def _with_clock(
    table: Table, values: dict[int, np.ndarray], index: pd.Index, used: list[int]
) -> tuple[pd.Index, list[int]]:
    """Where days repeat, add a column of times written as 930 or 93000."""
    at = [j for j in values if j not in used and table.names[j].lower() == "time"]
    if not at or index.is_unique or not isinstance(index, pd.DatetimeIndex):
        return index, used
    clock = values[at[0]] * (100 if values[at[0]].max() < 2400 else 1)
    parts = np.array([clock // 10_000, clock // 100 % 100, clock % 100])
    valid = (clock % 1 == 0).all() and clock.min() >= 0 and (parts.T < [24, 60, 60]).all()
    if not (valid and (index == index.normalize()).all()):
        return index, used
    first = f"{parts[0, 0]:02.0f}:{parts[1, 0]:02.0f}"
    warn(f"Times such as {table.cells[0, at[0]]} are read as {first}.")
    return index + pd.to_timedelta([3600, 60, 1] @ parts, unit="s"), [*used, at[0]]


def _from_numbers(
    table: Table, values: dict[int, np.ndarray], main: int | None, freq: str | None
) -> tuple[pd.Index | None, list[int]]:
    counter: tuple[pd.Index | None, list[int]] = None, []
    for j, column in values.items() if main is None else [(main, values[main])]:
        name, steps = table.names[j], np.diff(column)
        named, certain = j == main or bool(DATE_LABEL.fullmatch(name)), name.lower() == "date"
        if len(values) == 1 and not certain:
            break
        ordered = j == 0 and len(steps) > 0 and ((steps > 0).all() or (steps < 0).all())
        counts = ordered and (column % 1 == 0).all() and (len(steps) > 1 or abs(steps[0]) == 1)
        if certain and len(gaps := np.flatnonzero(np.isnan(column))) and len(gaps) < len(column):
            raise not_a_date(table.lines[gaps[0], j], "")
        quarterly = freq == "Q" or bool(re.fullmatch(FIELDS["q"], name.lower()))
        index = numerals.dates(column, table.cells[:, j], quarterly) if named else None
        if index is None and (named or ordered or HINT.fullmatch(name)):
            hinted = named or bool(HINT.fullmatch(name))
            first = bool(counts and (len(steps) > 1 or not name))
            index = numerals.evident(column, hinted, first)
            if index is None and counts and not name:
                index = numerals.months(column)
        if index is not None:
            return _months_or_quarters(index, name, table.cells[0, j], freq), [j]
        if counts and len(steps) > 1 and (named or name.lower() in COUNTERS):
            counter = pd.Index(column.astype(int)), [j]
        elif j == main or (certain and np.isfinite(column).any() and counter[0] is None):
            if ordered and (column % 1 == 0).all():
                return pd.Index(column.astype(int)), [j]
            raise BayesvolError(
                f"{name!r} holds numbers such as {table.cells[0, j]}, which cannot be read as "
                "dates. Write them like 2020-03-31, or rename the column if they are not dates."
            )
    return counter


def _restates(name: str, column: np.ndarray, index: pd.Index) -> bool:
    """Whether the numbers are dates too, as a bar's closing time or a fractional year is."""
    if not np.isfinite(column).all():
        return False
    labelled = bool(DATE_LABEL.fullmatch(name) or HINT.fullmatch(name))
    if 1500 <= column.min() <= column.max() < 2200:
        years = wall_clock(index).astype("M8[Y]").astype(int) + 1970
        return bool((column // 1 == years).all() and (labelled or np.ptp(years) > 2))
    if len(column) > 2 or labelled:
        serials = bool(DAY_LABEL.fullmatch(name))
        if numerals.could_be_days(column, serials):
            return True
    if labelled:
        found = numerals.evident(column, hinted=True, first=False)
        lifetime = np.timedelta64(50 * 365, "D")
        return found is not None and abs(wall_clock(found) - wall_clock(index)).max() < lifetime
    return column.min() > 1e11 and numerals.follows(column, wall_clock(index))


def dates(
    table: Table, values: dict[int, np.ndarray], options: Options
) -> tuple[pd.Index | None, list[int]]:
    """The index, and the columns that hold dates in any form."""
    index: pd.Index | None
    if (main := _main(table, options)) is not None and main not in values:
        index, used = _from_texts(table, main, options)
    elif main is None and (found := _from_several(table, values)):
        index, used = found
    else:
        index, used = _from_numbers(table, values, main, options.freq)
    if index is None or not is_dated(index):
        for j in (j for j in values if j not in used and numerals.could_be_milliseconds(values[j])):
            name = table.names[j]
            fix = f"pass date_column={name!r}" if name else "add a heading that names it time"
            warn(f"Numbers such as {table.cells[0, j]} look like times. If they are, {fix}.")
        return index, used
    index, used = _with_clock(table, values, index, used)
    others = [
        j
        for j, name in enumerate(table.names)
        if j not in used
        and (table.kinds[j] == DATE or (j in values and _restates(name, values[j], index)))
    ]
    if others and options.date_column is None:
        shown = [name or f"column {j}" for j, name in enumerate(table.names, 1)]
        left = quoted(shown[j] for j in others)
        warn(
            f"Of its columns of dates, {shown[used[0]]!r} is used, and not {left}. "
            "Pass date_column= to use another, or layout='paired' if each dates the series to "
            "its right."
        )
    return index, used + others
