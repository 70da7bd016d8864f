"""Run bayesvol and its peers side by side, check that they agree, and print Markdown tables.

Usage: uv run --group bench python -m benchmarks [SECTION ...]

BAYESVOL_DATA names the folder with eustockmarkets.csv, dji30ret.csv and us_gnp_hamilton.csv.
"""

import argparse
import importlib
import os
import platform
import warnings
from importlib.metadata import version

from benchmarks.measure import folder

SECTIONS = (
    "gradient",
    "estimates",
    "memory",
    "noise",
    "posteriors",
    "stochastic",
    "processes",
    "growth",
    "portfolios",
    "reading",
)
PACKAGES = (
    "pymc pytensor nutpie numba numpyro jax arch statsmodels scivol multigarch pymgarch multiarch"
)


def main() -> None:
    """Run the sections named on the command line, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", choices=SECTIONS, help="by default, all")
    chosen = parser.parse_args().sections or SECTIONS
    if {"estimates", "growth", "portfolios"}.intersection(chosen):
        folder()
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, ", end="")
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES.split()))
    warnings.simplefilter("ignore")
    for name in chosen:
        importlib.import_module(f"benchmarks.{name}").run()


if __name__ == "__main__":
    main()
