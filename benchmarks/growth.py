"""How time and memory grow. Each job has a process of its own, and is timed once it is compiled."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measure import duration, folder, header, line, peak, process, timed

GJR = bv.Univariate(variance=bv.GJR(), dist="t")
VALUES = {"mu": 0.03, "omega": 0.02, "alpha": 0.03, "gamma": 0.1, "beta": 0.9, "nu": 8}


def fit(count: int) -> Callable[[], Any]:
    """GJR-t with robust errors, by observations"""
    y = GJR.simulate(VALUES, count, seed=1)
    return lambda: GJR.fit(y).std_errors()


def posterior(count: int) -> Callable[[], Any]:
    """GJR-t posterior, LOO and a 10-day forecast, by observations"""
    y = GJR.simulate(VALUES, count, seed=1)

    def work() -> None:
        post = GJR.sample(y, seed=1, progress=False)
        post.loo(), post.forecast(10, seed=1)

    return work


def stochastic(count: int) -> Callable[[], Any]:
    """Stochastic volatility: posterior, LOO, smoothing and a 10-day forecast, by observations"""
    model = bv.StochasticVolatility()
    y = model.simulate({"mu": 0, "level": 0, "persistence": 0.98, "sigma": 0.18}, count, seed=1)

    def work() -> None:
        post = model.sample(y, draws=250, seed=1, progress=False)
        post.loo(), post.smoothed_volatility(), post.forecast(10, seed=1)

    return work


def _dow(count: int) -> pd.DataFrame:
    return pd.read_csv(folder() / "dji30ret.csv", index_col=0).iloc[:, :count]


def constant(count: int) -> Callable[[], Any]:
    """Constant correlation, joint QMLE on 5,521 days, by series"""
    y = _dow(count)
    return lambda: bv.Multivariate().fit(y)


def dynamic(count: int) -> Callable[[], Any]:
    """Two-step DCC on 5,521 days, by series"""
    y = _dow(count)
    return lambda: bv.Multivariate(correlation="dcc").fit(y, method="two-step")


def spillovers(count: int) -> Callable[[], Any]:
    """Full CC-MGJR posterior on 1,859 days, by series"""
    y = bv.growth(pd.read_csv(folder() / "eustockmarkets.csv", index_col=0)).iloc[:, :count]
    return lambda: bv.CCMGJR().sample(y, seed=1, progress=False)


def regimes(count: int) -> Callable[[], Any]:
    """Switching mean, QMLE on 2,000 observations, by states"""
    model, move = bv.MarkovSwitching(count), 0.9 * np.eye(count) + 0.1 / count
    y = model.simulate({"mu": 3.0 * np.arange(count), "sigma": 1, "transition": move}, 2000, seed=1)
    return lambda: model.fit(y)


JOBS = {
    fit: (5_000, 50_000, 500_000),
    posterior: (5_000, 50_000),
    stochastic: (5_000, 50_000),
    constant: (5, 10, 30),
    dynamic: (5, 10, 30),
    spillovers: (2, 4),
    regimes: (2, 4, 8),
}


def run() -> None:
    """Print every row."""
    header("Work", "Size", "Time", "Peak memory of the process")
    for job, sizes in JOBS.items():
        for size in sizes:
            seconds, most = map(float, process("growth", job.__name__, str(size))[1].split())
            line(
                job.__doc__ * (size == sizes[0]), f"{size:,}", duration(seconds), f"{most:,.0f} MB"
            )


if __name__ == "__main__":
    job, size = globals()[sys.argv[1]], int(sys.argv[2])
    job(JOBS[job][0] // 10 if size > 1000 else size)()
    seconds = timed(job(size))[0]
    print(seconds, peak())
