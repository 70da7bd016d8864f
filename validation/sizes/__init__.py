"""The size and the power of every test that the package offers, as one table."""

import importlib
import pkgutil

from benchmarks.measure import header, line
from validation.sizes.design import rates

RUNS = 5  # For each of `--sets`, under the null. Power needs less precision, and gets one.


def groups() -> list[str]:
    """The modules here that list `DESIGNS`."""
    names = [each.name for each in pkgutil.iter_modules(__path__)]
    return [name for name in names if name not in ("design", "__main__")]


def run(sets: int, chosen: list[str] | None = None) -> None:
    """Print a row for each test under each design."""
    header("Test", "Design", "Size", "Unwarned size", "Warned or NaN", "Power", "Against")
    for group in chosen or groups():
        for design in importlib.import_module(f"{__name__}.{group}").DESIGNS:
            null, other = rates(design, False, RUNS * sets), rates(design, True, sets)
            for test, row in null.iterrows():
                shares = (*row, other.loc[test, "rejected"])
                line(test, design.title, *map("{:.1%}".format, shares), design.against)
