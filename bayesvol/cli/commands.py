"""The commands."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import bayesvol as bv

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, no_args_is_help=True)


@app.callback()
def _root() -> None:
    """Bayesian volatility models."""


@app.command()
def fit(
    example: Annotated[str, typer.Option(help="Example prices: sp500, nasdaq or wti.")],
    out: Annotated[Path | None, typer.Option(help="A folder for the tables and plots.")] = None,
    horizon: Annotated[int, typer.Option(help="How many periods to forecast.")] = 10,
    seed: Annotated[int | None, typer.Option(help="Makes the run repeatable.")] = None,
) -> None:
    """Sample a GJR model with Student-t shocks, and forecast from it."""
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
    y = bv.growth(bv.datasets.load(example))
    model = bv.Univariate(variance=bv.GJR(), dist="t")
    posterior = model.sample(y, seed=seed, progress=sys.stderr.isatty())
    forecast = posterior.forecast(horizon, seed=seed)
    results = {"fit": posterior, "forecast": forecast}
    print(*(result.summary() for result in results.values()), sep="\n\n")
    if out is not None:
        for name, result in results.items():
            result.summary().table.to_csv(out / f"{name}.csv")
            result.plot().figure.savefig(out / f"{name}.png", dpi=150)
        print(f"Wrote the tables and plots to {out}", file=sys.stderr)


def _show_warning(message: Any, *where: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    """Run a command. Bad input ends in one line on standard error, and status 1."""
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    try:
        app(prog_name="bayesvol")
    except (bv.BayesvolError, OSError) as error:
        sys.exit(f"Error: {error}")
