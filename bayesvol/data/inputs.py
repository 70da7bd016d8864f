"""From a user's data to a checked sample."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Missing
from bayesvol.data import units
from bayesvol.data.align import (
    check_zones,
    future_regressors,
    in_columns,
    is_row_numbers,
    locate,
    on_dates,
    read_rows,
)
from bayesvol.data.calendar import following, future_index
from bayesvol.data.dates import absent_periods, is_dated, listing, span
from bayesvol.data.drivers import places, read_driver
from bayesvol.data.frames import Table, as_frame, make_frame, quoted, read
from bayesvol.data.gaps import every_period, seen_rows
from bayesvol.errors import BayesvolError, check_choice
from bayesvol.limits import LIMITS, check_size

__all__ = [
    "Sample",
    "as_frame",
    "covered",
    "extend",
    "future_regressors",
    "prepare",
]

_MISSING = ("raise", "drop", "skip")
_CHOICES = 'missing="skip" to keep their dates, or missing="drop" to join the periods around them'


@dataclass(frozen=True)
class Sample:
    """Series and regressors on one index, and notes on the rows that were left out.

    All values are finite, except that y is NaN in every series in a skipped period. `aside`
    holds what lies on other dates: a slow "driver", and the rows of "realised" before the first.
    """

    y: pd.DataFrame
    regressors: dict[str, pd.DataFrame]
    notes: tuple[str, ...]
    aside: dict[str, pd.DataFrame] = field(default_factory=dict)

    def rows(self, rows: slice) -> "Sample":
        """Some of the rows."""
        kept = {k: v for k, v in self.aside.items() if k == "driver" or not rows.start}
        regressors = {kind: frame.iloc[rows] for kind, frame in self.regressors.items()}
        return Sample(self.y.iloc[rows], regressors, self.notes, kept)


def prepare(y: Data, regressors: Mapping[str, Data], missing: Missing = "raise") -> Sample:
    """Check the data, align the regressors to them and trim missing ends.

    Parameters
    ----------
    y : list, array, Series or DataFrame
        One row per date, oldest first.
    regressors : mapping
        Values by argument name, such as ``{"x": x, "variance_x": None}``. None is left out.
    missing : {"raise", "drop", "skip"}
        What to do about missing values and absent periods inside the sample.
    """
    check_choice("missing", missing, _MISSING)
    shape = getattr(y, "shape", ())
    check_size("observations", shape[0] if shape else len(y) if isinstance(y, Sized) else 0)
    table = read(y, "y")
    check_size("series", table.values.shape[1])
    index = table.rows()
    tables = {"y": Table(table.values, index, table.columns("y"))}
    aside, given = {}, {}
    for what, values in regressors.items():
        if values is not None and what == "driver":
            aside[what] = read_driver(values)
        elif values is not None:
            given[what] = read(values, what, ordered=False)
            tables[what] = _aligned(given[what], tables["y"], what, missing, table.index is None)
    keep, notes = _usable_rows(tables, missing, trim_start=True)
    notes += _check_periods(index if keep is None else index[_reach(keep)], 0, missing)
    _check_variation(table.values if keep is None else table.values[keep], table.columns("y"))
    frames = {what: _frame(part, what, keep, missing) for what, part in tables.items()}
    if missing == "skip":
        frames = _with_gaps(frames, 0)
    if "realised" in given:
        aside |= _earlier(given["realised"], "realised", frames["y"].index)
    frames["y"].attrs = {units.UNITS: "percent"} if units.is_marked(y) else {}
    return Sample(frames.pop("y"), frames, tuple(notes), aside)


def _earlier(table: Table, what: str, index: pd.Index) -> dict[str, pd.DataFrame]:
    """The rows that come just before the first date, for lags to read."""
    if table.index is None or not is_dated(index):
        return {}
    frame = make_frame(table.values, table.index, table.columns(what)).sort_index()
    count = int(locate(frame.index, index)[0])
    return {what: frame.iloc[:count].tail(LIMITS["lags"][0])} if count > 0 else {}


def covered(sample: Sample, lags: int) -> Sample:
    """The sample from the first row that has this many of the driver's periods before it."""
    if not lags or "driver" not in sample.aside:
        return sample
    index, driver = sample.y.index, sample.aside["driver"]
    usable = (places(driver, index) >= lags) & seen_rows(sample.y)
    if usable[0] or not usable.any():  # Then binding says what is lacking.
        return sample
    first = int(usable.argmax())
    note = (
        f"Trimmed {_rows(first)} at the start ({span(index[:first], index)}), which lack {lags} "
        "earlier periods of variance_x."
    )
    return replace(sample.rows(slice(first, None)), notes=(*sample.notes, note))


def extend(
    sample: Sample,
    new_y: Data,
    new_regressors: Mapping[str, Data],
    missing: Missing = "raise",
    calendar: str | None = None,
) -> Sample:
    """A longer sample, with observations that follow it. Undated values take the next dates."""
    check_choice("missing", missing, _MISSING)
    old, names = sample.y.index, list(sample.y.columns)
    table = in_columns(read_rows(new_y, names, "y", ordered=True), names, "y")
    if table.index is None or (old.dtype.kind not in "iu" and is_row_numbers(table.index)):
        index = future_index(old, len(table.values), calendar=calendar)
    elif calendar is not None:
        raise BayesvolError("calendar= dates new values, but these have an index. Leave it out.")
    elif is_dated(table.index) and not is_dated(old):
        raise BayesvolError(
            f"The new y has dates ({span(table.index)}), but the sample has none. Give the values "
            "alone, with to_numpy(), or fit to data with dates."
        )
    else:
        index = following(old, table.index, "The new y")
    given = {what: values for what, values in new_regressors.items() if values is not None}
    aside = dict(sample.aside)
    if "driver" in given:
        aside["driver"] = read_driver(given.pop("driver"), aside["driver"])
    if unexpected := [what for what in given if what not in sample.regressors]:
        raise BayesvolError(
            f"{unexpected[0]} was given, but the model was fitted without it. Leave it out."
        )
    tables = {"y": Table(table.values, index, names)}
    for what, frame in sample.regressors.items():
        columns = list(frame.columns)
        if what not in given:
            raise BayesvolError(
                f"The model was fitted with {what}, so the new observations need it too. Give "
                f"{what}= with the columns {quoted(columns)} for {span(index)}."
            )
        part = in_columns(read_rows(given[what], columns, what), columns, what)
        tables[what] = _aligned(part, tables["y"], what, missing)
    keep, notes = _usable_rows(tables, missing, trim_start=False)
    reached = index if keep is None or missing == "skip" else index[: _reach(keep).stop]
    notes += _check_periods(old.append(reached), len(old) - 1, missing)
    frames = {
        what: pd.concat([frame, _frame(tables[what], what, keep, missing, whole=True)])
        for what, frame in {"y": sample.y, **sample.regressors}.items()
    }
    if missing == "skip":
        frames = _with_gaps(frames, len(old) - 1)
    return Sample(units.like(frames.pop("y"), sample.y), frames, (*sample.notes, *notes), aside)


def _with_gaps(frames: dict[str, pd.DataFrame], start: int) -> dict[str, pd.DataFrame]:
    """With a row for each absent period, and each regressor's last value where it has none."""
    if absent_periods(index := frames["y"].index, start) is not None:
        index = every_period(index, start)
    frames = {what: frame.reindex(index) for what, frame in frames.items()}
    return {what: frame if what == "y" else frame.ffill() for what, frame in frames.items()}


def _frame(
    table: Table, what: str, keep: np.ndarray | None, missing: Missing, whole: bool = False
) -> pd.DataFrame:
    """The rows to keep. Skipped ones stay as NaN: between kept rows, or with `whole` anywhere."""
    if keep is None:
        return make_frame(table.values, table.rows(), table.columns(what))
    if missing == "skip":
        known = keep[:, None] if what == "y" else np.isfinite(table.values)
        rows = slice(None) if whole else _reach(keep)
        values = np.where(known, table.values, np.nan)[rows]
        return make_frame(values, table.rows()[rows], table.columns(what))
    rows = _reach(keep)
    chosen = rows if keep[rows].all() else keep  # a slice keeps the index's freq
    return make_frame(table.values[chosen], table.rows()[chosen], table.columns(what))


def _reach(flags: np.ndarray) -> slice:
    """From the first flagged row to the last."""
    return slice(int(flags.argmax()), len(flags) - int(flags[::-1].argmax()))


def _aligned(
    table: Table, y: Table, what: str, missing: Missing, by_position: bool = False
) -> Table:
    index = y.rows()
    values, absent = on_dates(table, index, what, by_position)
    lacking = absent & ~np.isnan(y.values).any(axis=1)
    if absent.all() or (lacking.any() and missing == "raise"):
        fix = "" if absent.all() else f", or pass {_CHOICES}"
        raise BayesvolError(
            f"{what} ({span(table.rows())}) has no row for "
            f"{listing(index[absent if absent.all() else lacking], index)}, which y has. "
            f"Give {what} on the dates of y{fix}."
        )
    return Table(values, index, table.columns(what))


def _usable_rows(
    tables: dict[str, Table], missing: Missing, trim_start: bool
) -> tuple[np.ndarray | None, list[str]]:
    """Flags for the rows to keep, or None for all of them, and notes on the others."""
    if all(np.isfinite(table.values).all() for table in tables.values()):
        return None, []
    index = tables["y"].rows()
    values = np.hstack([table.values for table in tables.values()])
    titles = np.array(
        [
            what if name == what else f"{what} {name!r}"
            for what, table in tables.items()
            for name in table.columns(what)
        ]
    )
    blank, bad = np.isnan(values), ~np.isfinite(values)
    keep = ~bad.any(axis=1)
    skip_ends = missing == "skip" and not trim_start
    if not (keep.any() or skip_ends):
        check_zones(tables["y"], "y")
        culprits = bad.all(axis=0) if bad.all(axis=0).any() else bad.any(axis=0)
        raise BayesvolError(
            f"No row is complete: every date lacks a finite value of "
            f"{' or '.join(titles[culprits])}. Give series that have dates in common."
        )
    reach = slice(0, len(index)) if skip_ends else _reach(~blank.any(axis=1))
    first, stop = reach.start if trim_start else 0, reach.stop
    notes = [
        f"Trimmed {_rows(len(index[end]))} at the {side} ({listing(index[end], index, 3)}), "
        f"missing in {', '.join(titles[blank[end].any(axis=0)])}."
        for side, end in (("start", slice(first)), ("end", slice(stop, None)))
        if len(index[end])
    ]
    series = blank[:, : tables["y"].values.shape[1]]
    if len({(rows.start, rows.stop) for rows in map(_reach, ~series.T)}) > 1 and notes:
        notes.append(
            f"The series have different spans, so their common dates are used: "
            f"{span(index[first:stop])}."
        )
    bad[:first] = bad[stop:] = False
    if bad.any():
        where = "; ".join(
            f"{title} at {listing(index[rows], index)}"
            for title, rows in zip(titles, bad.T, strict=True)
            if rows.any()
        )
        if missing == "raise":
            raise BayesvolError(
                f"Missing (NaN) or infinite values inside the sample: {where}. Fill them in, or "
                f"pass {_CHOICES}."
            )
        count = _rows(int(bad.any(axis=1).sum()))
        done = "Skipped" if missing == "skip" else "Dropped"
        notes.append(f"{done} {count} with missing or infinite values: {where}.")
    return keep, notes


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _check_periods(index: pd.Index, start: int, missing: Missing) -> list[str]:
    absent = absent_periods(index, start)
    if absent is None:
        return []
    if missing == "raise":
        raise BayesvolError(
            f"y has no row for {listing(absent)}, so lags would reach across a gap. Add the "
            f"rows, or pass {_CHOICES}."
        )
    if missing == "skip":
        return [f"Skipped {listing(absent)}, for which y has no row."]
    return [f"No row for {listing(absent)}: the periods on either side count as neighbours."]


def _check_variation(values: np.ndarray, names: list[str]) -> None:
    """Refuse constant and collinear series, where there are enough rows to tell."""
    count, width = values.shape
    if count < 2:
        return
    high, low = values.max(axis=0), values.min(axis=0)
    if (flat := high - low <= 1e-12 * np.abs(high)).any():
        raise BayesvolError(
            f"y is constant in {quoted(np.array(names)[flat])} (always {high[flat][0]:g}), so "
            "there is no variance to model. Give series that vary."
        )
    if not 1 < width < count:
        return
    centred = (values - values.mean(axis=0)) / (high - low)
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    if sizes[-1] < 1e-8 * sizes[0]:
        tied = np.abs(directions[-1]) > 1e-6
        how = "identical" if not np.ptp(values[:, tied], axis=1).any() else "collinear"
        raise BayesvolError(
            f"The columns {quoted(np.array(names)[tied])} of y are {how}, so their covariance "
            "is singular. Leave one of them out."
        )
