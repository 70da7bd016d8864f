"""The commands. Nothing heavy is imported until one of them runs."""

import functools
import inspect
import os
import re
import signal
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option, Typer

import bayesvol as bv
from bayesvol.aliases import Data
from bayesvol.cli.gaps import treatment
from bayesvol.cli.inputs import MODEL_HELP, READING, Source, choice, model_from, take_options
from bayesvol.cli.measures import Driver, Realised, arguments, check_needs, loaded, separated
from bayesvol.cli.report import report as write_report
from bayesvol.cli.targets import PORTFOLIO_HELP, portfolio_from, with_proxy
from bayesvol.errors import check_choice

if TYPE_CHECKING:
    from bayesvol.cli.outputs import Results

app = Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

USUAL = "gjr,dist=t"
Model = Annotated[str | None, Option(help=f"{MODEL_HELP} By default {USUAL}.")]
Models = Annotated[list[str], Option(help=f"{MODEL_HELP} Repeat it for each model.")]
Method = Annotated[
    Literal["posterior", "qmle", "mle", "map", "two-step", "composite"],
    choice("posterior, qmle, map, two-step or composite."),
]
Draws = Annotated[int | None, Option(help="Draws in each of a posterior's four chains.")]
Sampler = Annotated[
    Literal["nuts", "independence"] | None,
    choice("nuts or independence, for a posterior. By default the model's own."),
]
Seed = Annotated[int | None, Option(help="Makes the run repeatable.")]
Horizon = Annotated[int, Option(help="How many periods to forecast.")]
Calendar = Annotated[str | None, Option(help="Forecast on this exchange's days, as in XNYS.")]
Paths = Annotated[int, Option(help="How many paths to simulate.")]
Save = Annotated[Path | None, Option(help="A netCDF file for the result.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"bayesvol {bv.__version__}")
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian volatility and regime models. Try: bayesvol report --example sp500"""


def _shared(
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of tables.")] = False,
    out: Annotated[Path | None, Option(help="A folder for the tables and plots.")] = None,
) -> None:
    """The options for output, which every command has."""


def command(function: Callable[..., "Results"]) -> Callable[..., None]:
    """Register a function from data and its own options to results by name."""
    own, data, output = (
        list(inspect.signature(f).parameters.values()) for f in (function, Source, _shared)
    )

    @functools.wraps(function)
    def run(as_json: bool, out: Path | None, **given: Data) -> None:
        from bayesvol.cli.outputs import report

        source = Source(**{each.name: given.pop(each.name) for each in data})
        source.missing = treatment(source.missing, source.skip)
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
        if (save := given.get("save")) and not save.parent.is_dir():
            raise bv.BayesvolError(f"The folder of {save} does not exist. Make it first.")
        report(function(source, **given), as_json, out)

    take_options(run, [*own[1:], *output])
    return app.command()(run)


def _fitted(
    data: Source,
    texts: list[str],
    method: Method,
    draws: Draws,
    sampler: Sampler,
    seed: Seed,
    realised: Realised,
    driver: Driver,
) -> "list[bv.Estimate | bv.Posterior]":
    models = list(map(model_from, texts))
    y, found = loaded(data, models, realised, driver)
    if y.ndim > 1 and any(isinstance(m, bv.Univariate | bv.StochasticVolatility) for m in models):
        raise bv.BayesvolError(
            f"Choose one of {list(y)} with --column, or a model of several series."
        )
    check_choice("method", method, ("posterior", "qmle", "mle", "map", "two-step", "composite"))
    if sampler is not None:
        check_choice("sampler", sampler, ("nuts", "independence"))
    shared: dict[str, Data] = {"seed": seed, "missing": data.missing}
    if method == "posterior":
        shared |= {"draws": 1000 if draws is None else draws, "progress": sys.stderr.isatty()}
        return [m.sample(y, method=sampler, **shared, **arguments(found, m)) for m in models]
    for flag, value in (("--draws", draws), ("--sampler", sampler)):
        if value is not None:
            raise bv.BayesvolError(f"{flag} is for --method posterior. Leave it out.")
    return [m.fit(y, method=method, **shared, **arguments(found, m)) for m in models]


@command
def describe(
    data: Source, lags: Annotated[int, Option(help="For the tests of dependence.")] = 10
) -> "Results":
    """Moments, and tests of normality, dependence and a unit root."""
    return {"description": bv.describe(data.load(), lags=lags, missing=data.missing)}


@command
def fit(
    data: Source,
    model: Model = None,
    method: Method = "posterior",
    draws: Draws = None,
    sampler: Sampler = None,
    realised: Realised = None,
    driver: Driver = None,
    horizon: Horizon = 10,
    calendar: Calendar = None,
    seed: Seed = None,
    save: Save = None,
) -> "Results":
    """Fit a model, and forecast from it with value at risk and expected shortfall."""
    (fitted,) = _fitted(data, [model or USUAL], method, draws, sampler, seed, realised, driver)
    if save:
        fitted.save(save)
    return {"fit": fitted, "forecast": fitted.forecast(horizon, seed=seed, calendar=calendar)}


@command
def forecast(
    data: Source,
    model: Model = None,
    method: Method = "posterior",
    draws: Draws = None,
    sampler: Sampler = None,
    realised: Realised = None,
    driver: Driver = None,
    horizon: Horizon = 10,
    calendar: Calendar = None,
    paths: Paths = 10_000,
    cumulative: Annotated[bool, Option(help="Forecast the sum up to each period.")] = False,
    seed: Seed = None,
    save: Save = None,
) -> "Results":
    """Forecast from data, or from a .nc file that fit --save wrote."""
    if data.file is None or data.file.suffix != ".nc":
        (fitted,) = _fitted(data, [model or USUAL], method, draws, sampler, seed, realised, driver)
    elif (
        any((model, draws, sampler, realised, driver))
        or method != "posterior"
        or data != Source(data.file)
    ):
        raise bv.BayesvolError("A saved fit has its own data and model. Leave those options out.")
    elif isinstance(saved := bv.load(data.file), bv.Estimate | bv.Posterior):
        fitted = saved
    else:
        raise bv.BayesvolError(f"{data.file} holds a forecast already. Give a saved fit.")
    found = fitted.forecast(horizon, paths=paths, seed=seed, calendar=calendar)
    found = found.cumulative() if cumulative else found
    if save:
        found.save(save)
    return {"forecast": found}


@command
def compare(
    data: Source,
    model: Models,
    by: Annotated[
        Literal["loo", "lfo", "aic", "bic"],
        choice("loo or lfo on posteriors, or aic or bic on estimates."),
    ] = "loo",
    draws: Draws = None,
    sampler: Sampler = None,
    realised: Realised = None,
    driver: Driver = None,
    seed: Seed = None,
) -> "Results":
    """Rank two or more models on the same data."""
    if by not in ("loo", "lfo", "aic", "bic") or len(set(map(model_from, model))) < 2:
        raise bv.BayesvolError(
            "Give two or more different --model options, and --by loo, lfo, aic or bic."
        )
    method: Method = "qmle" if by.endswith("ic") else "posterior"
    found = _fitted(data, model, method, draws, sampler, seed, realised, driver)
    fits = dict(zip(model, found, strict=True))
    return {"comparison": bv.compare(fits, by, seed=seed) if by == "lfo" else bv.compare(fits, by)}


@command
def backtest(
    data: Source,
    model: Models,
    window: Annotated[int, Option(help="The observations in each window.")],
    horizon: Annotated[
        list[int] | None, Option(help="A horizon to score. Repeat it for several.")
    ] = None,
    scheme: Annotated[Literal["rolling", "expanding"], choice("rolling or expanding.")] = "rolling",
    refit_every: Annotated[int, Option(help="Periods between refits.")] = 1,
    method: Method = "qmle",
    cumulative: Annotated[bool, Option(help="Score the sum up to each horizon.")] = False,
    portfolio: Annotated[str | None, Option(help=f"Score a portfolio. {PORTFOLIO_HELP}")] = None,
    proxy: Annotated[
        list[str] | None,
        Option(help="A column of measured variances, for qlike. Repeat it for each series."),
    ] = None,
    realised: Realised = None,
    driver: Driver = None,
    level: Annotated[float, Option(help="Of the value at risk and expected shortfall.")] = 0.99,
    loss: Annotated[
        Literal["log_score", "crps", "squared", "absolute", "qlike", "quantile_loss", "fz_loss"]
        | None,
        choice(
            "For the tests: log_score, which is the default, crps, squared, absolute, qlike, "
            "quantile_loss or fz_loss."
        ),
    ] = None,
    paths: Paths = 5000,
    seed: Seed = None,
    checkpoint: Annotated[Path | None, Option(help="A folder from which to resume.")] = None,
    rows: Annotated[Path | None, Option(help="A CSV file for every forecast's scores.")] = None,
) -> "Results":
    """Score forecasts out of sample, and test each model against the first."""
    from bayesvol.cli.outputs import write_table
    from bayesvol.evaluation.losses import LOSSES

    check_choice("loss", "log_score" if loss is None else loss, LOSSES)
    if loss and len(set(model)) < 2:
        raise bv.BayesvolError("--loss is for tests between models. Give another --model.")
    models = {text: model_from(text) for text in model}
    stored, found = separated(data, realised, driver, proxy or ())
    check_needs(models.values(), found)
    y, measured = (
        with_proxy(data, stored, proxy, bool(portfolio)) if proxy else (data.chosen(stored), None)
    )
    bt = bv.backtest(
        models,
        y,
        window=window,
        cumulative=cumulative,
        portfolio=None if portfolio is None else portfolio_from(portfolio),
        proxy=measured,
        level=level,
        horizons=horizon or 1,
        scheme=scheme,
        refit_every=refit_every,
        method=method,
        paths=paths,
        seed=seed,
        checkpoint=checkpoint,
        missing=data.missing,
        **arguments(found),
    )
    if rows:
        write_table(bt.table, rows, index=False)
    tests = {"tests": bt.test(model[0], loss or "log_score")} if len(set(model)) > 1 else {}
    return {"scores": bt, "coverage": bt.coverage(), **tests}


app.command("report")(write_report)


def _one_line(message: object) -> str:
    """Python's arguments become this program's options."""
    text = " ".join(str(message).split())
    text = text.replace("dayfirst=True or dayfirst=False", "--dayfirst or --no-dayfirst")
    text = text.replace("growth=True or growth=False", "--growth or --no-growth")
    text = text.replace("bayesvol.growth(y)", "--growth")
    names = "|".join(READING) + "|missing|calendar|paths|portfolio|loss|sampler"
    text = re.sub(rf"\b({names})=", lambda found: f"--{found[1].replace('_', '-')} ", text)
    return re.sub(r"(--[a-z-]+) (?=[ ,.](?:\s|$)| )", r"\1", text)


def _show_warning(message: Warning | str, *where: object) -> None:
    print(f"Warning: {_one_line(message)}", file=sys.stderr)


def main() -> None:
    """Run a command. An error ends in one line on standard error, and a nonzero status."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python would wait for compiled code to return.
    os.environ["MPLBACKEND"] = "Agg"
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(sys.argv[1:] or ["--help"], prog_name="bayesvol", standalone_mode=False)
    except Exception as error:
        expected = isinstance(error, bv.BayesvolError | OSError)
        describe_usage = getattr(error, "format_message", None)
        text = describe_usage() if describe_usage else error if expected else repr(error)
        print(f"Error: {_one_line(text)}", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", 1))
