"""Check the posteriors and the intervals by simulation, and print Markdown tables.

Usage: python -m validation [SECTION ...] [--sets N] [--sampler METHOD] [--model NAME] [--short]

The sections `short` and `warnings` need BAYESVOL_DATA to name the folder with
australia_national_accounts.csv and dji30ret.csv. So does `cycles`, which also reads
nz_gdp_production.csv, raw/fred_GDPC1.csv and raw/ons_ABMI.csv.
"""

import argparse
from warnings import simplefilter

import bayesvol as bv
from validation import calibration, coverage, cycles, forecasts, portfolios, short, sizes, warnings

SECTIONS = {
    "calibration": calibration,
    "coverage": coverage,
    "cycles": cycles,
    "forecasts": forecasts,
    "portfolios": portfolios,
    "short": short,
    "sizes": sizes,
    "warnings": warnings,
}


def main() -> None:
    """Run the sections named on the command line, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", choices=SECTIONS, help="by default, all")
    parser.add_argument("--sets", type=int, default=200, help="simulated data sets for each row")
    parser.add_argument("--sampler", choices=("nuts", "independence"), help="for calibration")
    parser.add_argument("--model", action="append", choices=calibration.MODELS, help="likewise")
    parser.add_argument("--short", action="store_true", help="likewise: two short chains")
    options = parser.parse_args()
    chosen = options.sampler or options.model or options.short
    if chosen and options.sections != ["calibration"]:
        parser.error("--sampler, --model and --short are for the section calibration alone")
    simplefilter("ignore", bv.BayesvolWarning)  # The tables count doubtful fits.
    if chosen:
        return calibration.run(
            options.sets, options.sampler or "nuts", options.model, options.short
        )
    for name in options.sections or SECTIONS:
        SECTIONS[name].run(options.sets)


if __name__ == "__main__":
    main()
