"""Long memory, drivers and measures: the QMLE with robust errors, beside arch or our own GJR-t."""

from functools import partial
from typing import Any

import arch
import numpy as np

import bayesvol as bv
from benchmarks.measure import begin, duration, header, line, race, report

Y = bv.growth(bv.datasets.load("sp500"))
MEASURE = bv.realised_variance(bv.datasets.load("sp500_ohlc"), "parkinson")
OIL = bv.growth(bv.datasets.load("wti")).pow(2).resample("ME").mean().pipe(np.log)
OTHERS = [
    (bv.IGARCH(), {}),
    (bv.EWMA(None), {}),
    (bv.ComponentGARCH(), {}),
    (bv.ScoreDriven(), {}),
    (bv.MIDAS(), {"variance_x": OIL}),
    (bv.RealisedGARCH(), {"realised": MEASURE}),
]


def errors(model: bv.Univariate, y: Any = Y, **given: Any) -> Any:
    """From data to robust errors."""
    return model.fit(y, **given).std_errors()


def run() -> None:
    """Print every row."""
    model, peer = bv.Univariate(variance=bv.FIGARCH()), arch.arch_model(Y, vol="FIGARCH")
    np.testing.assert_allclose(model.fit(Y).params, peer.fit(disp="off").params, atol=0.01)
    ours, theirs = race(partial(errors, model), lambda: peer.fit(disp="off").std_err, rounds=3)
    begin("Long memory")
    report("FIGARCH, robust errors", ours, "arch", theirs, 5)
    header("With t shocks and robust errors", "Time", "Over GJR's")
    gjr = bv.Univariate(variance=bv.GJR(), dist="t")
    works = {str(v): partial(errors, bv.Univariate(variance=v, dist="t"), **k) for v, k in OTHERS}
    har = bv.Univariate(bv.Mean(har=(1, 5, 22)), bv.GJR(), "t")
    for name, work in (works | {"GJR with a HAR mean": partial(errors, har)}).items():
        own, plain = race(work, partial(errors, gjr), rounds=10)
        line(name, duration(own), f"{own / plain:.1f}")
