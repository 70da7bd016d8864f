"""From a command's options to data and models."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option
from typer.models import OptionInfo

import bayesvol as bv
from bayesvol.aliases import Data, Dated, Missing
from bayesvol.cli.bounds import between
from bayesvol.cli.gaps import MISSING_HELP, SKIP_HELP, without
from bayesvol.registry import exported

if TYPE_CHECKING:
    import pandas as pd

    from bayesvol.families.base import Model

type Value = bool | int | float | str | tuple[Value, ...]
type Options = dict[str, Data]  # As the user wrote them. The class that takes them checks them.

VARIANCES = {
    re.sub(
        r"(?<=[a-z])(?=[A-Z])", "-", re.sub(r"(?<=[a-z])(Variance|GARCH)$", "", name)
    ).lower(): name
    for name in exported("parts.variance")
    if name != "Variance"
}
PRESETS = (
    "hamilton",
    "hamilton-outliers",
    "hamilton-mixture",
    "mpq",
    "two-chain",
    "business-cycle",
)
JOINT: dict[str, Options] = {
    "cc": {},
    "dcc": {"correlation": "dcc"},
    "adcc": {"correlation": "adcc"},
    "cdcc": {"correlation": "cdcc"},
    "ccmgjr": {"spillovers": "full"},
}
NAMES = (*VARIANCES, "sv", *JOINT, "bekk", "regimes", *PRESETS, "random-walk")
READING = (
    *("na_values", "dayfirst", "decimal", "freq", "sep", "encoding", "sheet", "member", "table"),
    *("layout", "date_column", "id_column"),
)
MEAN = ("ar", "ma", "constant", "trend", "seasonal", "in_mean", "har")
MODEL_HELP = (
    f"One of {', '.join(NAMES)}. Add arguments as in Python, after commas: 'gjr,dist=t,ar=1', "
    "'dcc,variance=gjr' or 'regimes,states=3,switching=mean+variance'. "
    "'gjr,dist=t,fixed.nu=6' holds a parameter. "
    "With 'gjr,shocks=empirical' forecasts draw the fit's own shocks, and with 'gjr,shocks=evt' "
    "those get Pareto tails."
)


def choice(help: str) -> OptionInfo:
    """An option that is one of a few words. The API refuses any other, with its own message."""
    return Option(help=help, parser=str, metavar="<str>")


@dataclass
class Source:
    """The options that say which data to use. Every command has them."""

    file: Annotated[Path | None, Argument(help="A CSV, Excel, Parquet, Stata or zip file.")] = None
    example: Annotated[
        str | None,
        Option(help="Instead of a file: sp500, nasdaq, wti, vix, us_gdp, us_macro or co2."),
    ] = None
    column: Annotated[list[str] | None, Option(help="A series to use. Repeat it for several.")] = (
        None
    )
    growth: Annotated[
        bool | None,
        Option(
            help="Turn levels into growth in percent. On for an example, and off for a file, "
            "except that a report looks at the data."
        ),
    ] = None
    first: Annotated[str | None, Option(help="The first date to use.")] = None
    last: Annotated[str | None, Option(help="The last date to use.")] = None
    missing: Annotated[Missing, choice(MISSING_HELP)] = "raise"
    skip: Annotated[list[str] | None, Option(help=SKIP_HELP)] = None
    na_values: Annotated[list[str] | None, Option(help="A code for missing values.")] = None
    dayfirst: Annotated[bool | None, Option(help="Whether 01/02/2020 is in February.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark.")] = None
    freq: Annotated[str | None, Option(help="Read the dates as periods: M, Q or Y.")] = None
    sep: Annotated[str | None, Option(help="The column separator.")] = None
    encoding: Annotated[str | None, Option(help="The text encoding.")] = None
    sheet: Annotated[str | None, Option(help="The workbook's sheet.")] = None
    member: Annotated[str | None, Option(help="The file to read from a zip archive.")] = None
    table: Annotated[int | None, Option(help="Which of the file's tables, from 1.")] = None
    layout: Annotated[
        str | None, Option(help="How dates run: down, across, or paired with each series.")
    ] = None
    date_column: Annotated[str | None, Option(help="The column that dates the rows.")] = None
    id_column: Annotated[
        list[str] | None, Option(help="A column that says which series a row belongs to.")
    ] = None

    def read(self, wanted: Sequence[str] = ()) -> "pd.DataFrame":
        """Every column as it is stored. The chosen and the `wanted` ones must be among them."""
        import pandas as pd

        options = {name: value for name in READING if (value := getattr(self, name)) is not None}
        if self.file is not None and self.example is None:
            y = bv.read_series(self.file, **options)
        elif self.example is not None and self.file is None and not options:
            y = pd.DataFrame(bv.datasets.load(self.example))
        else:
            raise bv.BayesvolError("Give either a file, with any options to read it, or --example.")
        if unknown := [name for name in (*(self.column or ()), *wanted) if name not in y]:
            raise bv.BayesvolError(f"There is no column {unknown[0]!r}. Choose from {list(y)}.")
        return y

    def load(self) -> Dated:
        """A Series, or a DataFrame of several."""
        return self.chosen(self.read())

    def chosen(self, y: "pd.DataFrame") -> Dated:
        """The columns and dates to model."""
        y = y[self.column] if self.column else y
        y = bv.growth(y) if self.growth or (self.growth is None and self.example) else y
        y = between(y, self.first, self.last, bool(self.dayfirst))
        y = without(y, self.skip, bool(self.dayfirst))
        return y.iloc[:, 0] if y.shape[1] == 1 else y


def take_options(command: Callable[..., None], own: Sequence[inspect.Parameter]) -> None:
    """Tell Typer that a function takes these options, and then those of `Source`."""
    every = (*own, *inspect.signature(Source).parameters.values())
    listed = [each.replace(kind=each.KEYWORD_ONLY) for each in every]
    command.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in listed}


def _value(text: str) -> Value:
    if "+" in text:
        return tuple(map(_value, text.split("+")))
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _taken(options: Options, *names: str) -> Options:
    return {name: options.pop(name) for name in names if name in options}


def _variance(name: Value, options: Options) -> "bv.Variance":
    if not isinstance(name, str) or name not in VARIANCES:
        raise bv.BayesvolError(
            f"variance={name} is not known. Choose one of {', '.join(VARIANCES)}."
        )
    kind = getattr(bv, VARIANCES[name])
    own = _taken(options, *inspect.signature(kind).parameters.keys() - {"breaks"})
    return kind(**{key: None if value == "none" else value for key, value in own.items()})


def _build(name: str, options: Options) -> "Model":
    if name == "random-walk":
        return bv.RandomWalk(**options)
    if name in PRESETS:
        return getattr(bv.MarkovSwitching, name.replace("-", "_"))(**options)
    if name == "regimes":
        variance = _variance(options.pop("variance"), options) if "variance" in options else None
        return bv.MarkovSwitching(variance=variance, **options)
    mean = bv.Mean(**_taken(options, *MEAN))
    if name == "sv":
        return bv.StochasticVolatility(mean, **options)
    if name == "bekk":
        return bv.BEKK(mean, **options)
    if name in VARIANCES:
        return bv.Univariate(mean, _variance(name, options), **options)
    variance = _variance(options.pop("variance", "gjr" if name == "ccmgjr" else "garch"), options)
    return bv.Multivariate(mean, variance, **(JOINT[name] | options))


def model_from(text: str) -> "Model":
    """A model from its name and arguments."""
    name, *pairs = (part.strip() for part in re.split(r",(?![^\[]*\])", text))
    if name.lower() not in NAMES or not all("=" in pair for pair in pairs):
        raise bv.BayesvolError(f"--model {text} is not known. {MODEL_HELP}")
    given = {key.strip(): _value(value) for key, _, value in (p.rpartition("=") for p in pairs)}
    fixed = {key[6:]: given.pop(key) for key in list(given) if key.startswith("fixed.")}
    options: Options = {key.replace("-", "_"): value for key, value in given.items()}
    options |= {"fixed": fixed} if fixed else {}
    try:
        return _build(name.lower(), options)
    except TypeError as error:
        raise bv.BayesvolError(
            f"--model {text}: {str(error).partition('() ')[2] or error}."
        ) from None
