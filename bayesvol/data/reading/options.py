"""The choices that settle what a file leaves open."""

from typing import Literal, NamedTuple

type DecimalMark = Literal[".", ","]
type PeriodCode = Literal["M", "Q", "Y"]
type Layout = Literal["down", "across", "paired"]


class Options(NamedTuple):
    """The settings that apply after a file is split into cells."""

    decimal: DecimalMark | None
    dayfirst: bool | None
    freq: PeriodCode | None
    na_values: list[str | float]
    table: int | None
    layout: Layout | None
    date_column: str | None
    id_column: list[str]
