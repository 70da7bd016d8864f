"""A printable report: a title, some facts, a table and notes."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

import pandas as pd

_ESCAPES = {mark: "\\" + mark for mark in "&%$#_{}"} | {mark: f"{{{mark}}}" for mark in "[]*"}
_ESCAPES |= {
    mark: f"\\text{name}{{}}"
    for mark, name in zip(
        "\\~^<>|", ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar"), strict=True
    )
}


def _latex(text: object) -> str:
    return " ".join(str(text).translate(str.maketrans(_ESCAPES)).split())


def number(value: float) -> str:
    """Four significant digits, and whole numbers in full."""
    return f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"


def some(names: Sequence[str], most: int = 10) -> str:
    """The names, or the first few and how many more there are."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most // 2])} and {len(names) - most // 2:,} more"


@dataclass(frozen=True, repr=False)
class Summary:
    """Prints as text in a terminal and as HTML in a notebook.

    Attributes
    ----------
    table
        The numbers, unrounded.
    sections
        Lists of lines by heading, such as priors and warnings.
    fixed
        The rows of parameters that were held, which have a value and nothing else.
    shown
        The places of the rows to print, if the table is too long to print whole.
    """

    title: str
    facts: Mapping[str, str]
    table: pd.DataFrame
    sections: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fixed: Sequence[str] = ()
    shown: Sequence[int] | None = None

    def _sections(self) -> Mapping[str, Sequence[str]]:
        if self.shown is None:
            return self.sections
        note = (
            f"Of {len(self.table):,} rows, these are each large parameter's least, middle and "
            "greatest values. summary().table has them all."
        )
        return {"Abridged": [note], **self.sections}

    def _formatted(self) -> pd.DataFrame:
        styles = {"r_hat": "{:.3f}", "ess_bulk": "{:.0f}", "ess_tail": "{:.0f}"}
        styles |= {"t": "{:.2f}", "robust_t": "{:.2f}", "pvalue": "{:.4f}"}
        table = (self.table if self.shown is None else self.table.iloc[list(self.shown)]).copy()
        for name in table.select_dtypes("float"):
            table[name] = table[name].map(styles[name].format if name in styles else number)
        for label in table.index[table.index.isin(self.fixed)] if self.fixed else ():
            table.loc[label, table.columns[1:]] = ["fixed", *[""] * (table.shape[1] - 2)]
        return table

    def __repr__(self) -> str:
        width = max(map(len, self.facts), default=0)
        blocks = [
            "\n".join(
                [self.title, *(f"{name:<{width}}  {fact}" for name, fact in self.facts.items())]
            ),
            self._formatted().to_string(),
        ]
        for heading, lines in self._sections().items():
            wrapped = [
                textwrap.fill(line, 96, initial_indent="- ", subsequent_indent="  ")
                for line in lines
            ]
            blocks += ["\n".join([heading, *wrapped])] if lines else []
        return "\n\n".join(blocks)

    def to_latex(self) -> str:
        """The title, the facts, the table and the notes. The table needs LaTeX's booktabs."""
        table = self._formatted().map(_latex).rename(index=_latex, columns=_latex)
        table = table.rename_axis(index=lambda name: name and _latex(name), columns=lambda _: None)
        lines = [f"\\textbf{{{_latex(self.title)}}}"]
        lines += [f"{_latex(name)}: {_latex(fact)}" for name, fact in self.facts.items()]
        columns = "l" * table.index.nlevels + "r" * table.shape[1]
        body = table.style.to_latex(hrules=True, column_format=columns, multirow_align="naive")
        notes = [
            f"\\noindent\\emph{{{_latex(heading)}.}} " + " ".join(map(_latex, own))
            for heading, own in self._sections().items()
            if own
        ]
        return "\n\n".join(["\\noindent" + " \\\\\n".join(lines), body.strip(), *notes]) + "\n"

    def to_html(self) -> str:
        """As a notebook shows it."""
        return self._repr_html_()

    def _repr_html_(self) -> str:
        facts = "<br>".join(f"{escape(name)}: {escape(fact)}" for name, fact in self.facts.items())
        html = f"<p><b>{escape(self.title)}</b><br>{facts}</p>{self._formatted().to_html(border=0)}"
        for heading, lines in self._sections().items():
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            html += f"<p><b>{escape(heading)}</b></p><ul>{items}</ul>" if lines else ""
        return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


class Printable(ABC):
    """A result that shows its summary when it is printed."""

    @abstractmethod
    def summary(self) -> Summary:
        """The main figures and any warnings, ready to print."""

    def _printed(self) -> Summary:
        return self.summary()

    def __repr__(self) -> str:
        return repr(self._printed())

    def _repr_html_(self) -> str:
        return self._printed()._repr_html_()
