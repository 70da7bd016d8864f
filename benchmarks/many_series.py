"""Time and peak memory of the large multivariate jobs, each in a process of its own.

Usage: python benchmarks/many_series.py FOLDER

FOLDER holds dji30ret.csv (30 series of returns) and eustockmarkets.csv (four of levels).
"""

import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pandas as pd

import bayesvol as bv

JOBS = {
    "CC-MGJR posterior, 4 series": lambda dow, stocks: bv.CCMGJR().sample(
        stocks, seed=1, progress=False
    ),
    "CC-GARCH, joint, 30 series": lambda dow, stocks: bv.Multivariate().fit(dow),
    "DCC, two steps, 30 series": lambda dow, stocks: bv.Multivariate(correlation="dcc").fit(
        dow, method="two-step"
    ),
}

if __name__ == "__main__":
    if len(sys.argv) == 2:
        for name in JOBS:
            subprocess.run([sys.executable, __file__, sys.argv[1], name], check=True)
    else:
        warnings.simplefilter("ignore", bv.BayesvolWarning)
        folder, name = Path(sys.argv[1]), sys.argv[2]
        dow, levels = (
            pd.read_csv(folder / f"{f}.csv", index_col=0) for f in ("dji30ret", "eustockmarkets")
        )
        began = time.perf_counter()
        fit = JOBS[name](dow, bv.growth(levels))
        seconds, peak = (
            time.perf_counter() - began,
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        )
        print(f"{name}: {seconds:.1f} s, {peak / 1024:.0f} MB, converged: {fit.converged}")
