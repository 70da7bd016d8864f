"""From a command's options to a realised measure and a slow driver."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import bayesvol as bv
from bayesvol.aliases import Data, Dated
from bayesvol.cli.inputs import Source

if TYPE_CHECKING:
    import pandas as pd

    from bayesvol.families.base import Model

RANGES = ("parkinson", "garman-klass", "rogers-satchell")
Realised = Annotated[
    str | None,
    Option(
        help="For a realised model: the column that holds the measure, or one of "
        f"{', '.join(RANGES)} to make it from the columns open, high, low and close."
    ),
]
Driver = Annotated[
    str | None,
    Option(help="For midas: the column that holds the slow driver, or a file of it alone."),
]
KINDS = {"realised": "realised", "driver": "variance_x"}  # Each flag, and its argument in Python.


def _from_prices(
    data: Source, stored: "pd.DataFrame", method: Data, wanted: Sequence[str | None]
) -> "pd.DataFrame":
    """The table with the measure added. Unless --column says otherwise, the series is the close."""
    import pandas as pd

    example = f"{data.example}_ohlc"
    prices = bv.datasets.load(example) if example in bv.datasets.names() else stored
    closes = [name for name in stored if str(name).strip().lower() == "close"]
    if closes and not data.column:
        stored = stored[[name for name in stored if name in (*closes, *wanted)]]
    return stored.join(
        pd.DataFrame(bv.realised_variance(prices, method)).set_axis([method], axis=1)
    )


def separated(
    data: Source, realised: str | None, driver: str | None, wanted: Sequence[str] = ()
) -> "tuple[pd.DataFrame, dict[str, Dated]]":
    """The stored columns but the measure and the driver, and those two by flag."""
    stored = data.read(wanted)
    found: dict[str, Dated] = {}
    if realised in RANGES and realised not in stored:
        stored = _from_prices(data, stored, realised, [*wanted, driver])
    if driver and driver not in stored and Path(driver).is_file():
        found["driver"], driver = bv.read_series(driver), None
    for flag, name in (("realised", realised), ("driver", driver)):
        if name is not None and (name not in stored or name in (data.column or ())):
            raise bv.BayesvolError(
                f"--{flag} {name} must name another column than the series. Choose from "
                f"{list(stored)}."
            )
        if name is not None:
            found[flag] = stored[name].dropna() if flag == "driver" else stored[name]
    used = [name for name in (realised, driver) if name is not None and name not in wanted]
    return stored.drop(columns=used), found


def check_needs(models: "Iterable[Model]", found: dict[str, Dated]) -> None:
    """Refuse a flag that no model takes, and a model that lacks its flag."""
    from bayesvol.problem.base import takes

    needed = {kind for model in models for kind in takes(model) if kind in KINDS}
    for flag in needed ^ set(found):
        advice = f"A model needs --{flag}." if flag in needed else f"No model takes --{flag}."
        raise bv.BayesvolError(f"{advice} See --help.")


def arguments(found: dict[str, Dated], model: "Model | None" = None) -> dict[str, Data]:
    """Those that the model takes, or all, as keywords."""
    from bayesvol.problem.base import takes

    return {KINDS[k]: v for k, v in found.items() if model is None or k in takes(model)}


def loaded(
    data: Source, models: "Iterable[Model]", realised: str | None, driver: str | None
) -> tuple[Dated, dict[str, Dated]]:
    """The series to model, and what goes with it."""
    stored, found = separated(data, realised, driver)
    check_needs(models, found)
    return data.chosen(stored), found
