"""From results to standard output and to files."""

import json
import sys
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import pandas as pd

from bayesvol.summary import Printable, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

type Results = Mapping[str, pd.DataFrame | Printable]


@runtime_checkable
class Drawn(Protocol):
    """A result with a main plot: a fit or a forecast."""

    def plot(self) -> "Axes | Figure": ...


def _records(table: pd.DataFrame) -> list[dict[Hashable, object]]:
    labels = table.index.to_frame(index=False).map(lambda v: v if isinstance(v, int) else str(v))
    labels.columns = [name or "name" for name in table.index.names]
    rows = labels.join(table.reset_index(drop=True).replace([float("inf"), -float("inf")], None))
    return [{k: None if v != v else v for k, v in row.items()} for row in rows.to_dict("records")]


def report(results: Results, as_json: bool, out: Path | None) -> None:
    """Print each result, which is a table or has a summary, and write it into a folder."""
    summaries = {
        name: result.summary()
        if isinstance(result, Printable)
        else Summary(name.capitalize(), {}, result)
        for name, result in results.items()
    }
    if as_json:
        content = {
            name: {"title": s.title, "facts": s.facts, "table": _records(s.table)}
            | {heading.split(",")[0].lower(): list(lines) for heading, lines in s.sections.items()}
            for name, s in summaries.items()
        }
        print(json.dumps(content, indent=1, default=str))
    else:
        print(*summaries.values(), sep="\n\n")
    if out is not None:
        for name, result in results.items():
            write_table(summaries[name].table, out / f"{name}.csv")
            drawn = isinstance(result, Printable) and isinstance(result, Drawn) and result.plot()
            if drawn and (figure := drawn.figure.figure):
                figure.savefig(out / f"{name}.png", dpi=150)
        print(f"Wrote the results to {out}", file=sys.stderr)


def write_table(table: pd.DataFrame, path: Path, index: bool = True) -> None:
    """A CSV file in which no text can become a spreadsheet's formula."""
    table.map(_guarded).rename(index=_guarded, columns=_guarded).to_csv(
        path, index=index, encoding="utf-8-sig"
    )


def _guarded[T](value: T) -> T | str:
    return f"'{value}" if isinstance(value, str) and value.startswith((*"=+-@\t\r",)) else value
