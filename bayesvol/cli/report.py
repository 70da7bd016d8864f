"""The command that writes a report."""

import inspect
import shlex
import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

from typer import Option

from bayesvol.aliases import Data
from bayesvol.cli.gaps import treatment
from bayesvol.cli.inputs import MODEL_HELP, Source, model_from, take_options
from bayesvol.cli.targets import portfolio_from
from bayesvol.errors import BayesvolError, collected


def _flags(given: dict[str, Data]) -> list[str]:
    found = []
    for name, value in given.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            found.append(f"--{'' if value else 'no-'}{flag}")
        elif value is not None and (name, value) != ("missing", "raise"):
            found += [
                f"--{flag}={each}" for each in (value if isinstance(value, list) else [value])
            ]
    return found


def report(
    out: Annotated[Path, Option(help="The page to write.")] = Path("report.html"),
    model: Annotated[
        list[str] | None,
        Option(
            help=f"{MODEL_HELP} Repeat it for each model. By default, a few that suit the data."
        ),
    ] = None,
    portfolio: Annotated[
        str | None, Option(help="Weights, as in 0.6,0.4 or a=0.6,b=0.4. Equal by default.")
    ] = None,
    horizon: Annotated[int | None, Option(help="How many periods to forecast.")] = None,
    level: Annotated[float | None, Option(help="Of the value at risk.")] = None,
    seed: Annotated[int | None, Option(help="Makes the run repeatable.")] = None,
    **given: Data,
) -> None:
    """Judge models out of sample, and write what the best say as one HTML page.

    Here a file's prices or levels are turned into growth too, unless you pass --no-growth.
    """
    from bayesvol.reporting.plan import are_levels
    from bayesvol.reporting.writing import Options, written

    data = Source(**given)
    data.missing = treatment(data.missing, data.skip)
    if data.file is not None and out.resolve() == data.file.resolve():
        raise BayesvolError("--out names the data's own file. Choose another.")
    weights = portfolio and portfolio_from(portfolio)
    with collected() as heard:
        stored = data.read()
        levels = data.growth is None and are_levels(stored[data.column] if data.column else stored)
        y = replace(data, growth=data.growth or levels).chosen(stored)
    own = {
        "out": out.name,
        "model": model,
        "portfolio": portfolio,
        "horizon": horizon,
        "level": level,
    }
    words = ["bayesvol", "report", *([data.file.name] if data.file else [])]
    words += _flags({f.name: given[f.name] for f in fields(data) if f.name != "file"} | own)
    path = written(
        y,
        out,
        {text: model_from(text) for text in model} if model else None,
        Options(False, weights or None, horizon, level, seed, True, data.missing),
        lambda job: shlex.join([*words, f"--seed={job.seed}"]),
        heard,
    )
    print(f"Wrote {path}", file=sys.stderr)


take_options(report, [*inspect.signature(report).parameters.values()][:-1])
