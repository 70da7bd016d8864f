"""Many series: the composite fit and its growth, and asymmetric and copula DCC beside the peers.

Each large job has a process of its own, and is timed once it is compiled.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvol as bv
from benchmarks.measure import (
    begin,
    duration,
    folder,
    header,
    line,
    peak,
    process,
    race,
    report,
    timed,
)

ALPHA, BETA, DAYS = 0.03, 0.95, 1260
SIZES = (50, 100, 200, 500, 1000, 2000)


def simulated(m: int, days: int = DAYS, burn: int = 300) -> np.ndarray:
    """DCC-GARCH returns with one common factor. Q is a weighted sum, so its draws are one too."""
    rng = np.random.default_rng(m)
    loads, z = rng.uniform(0.4, 0.8, m), np.zeros((burn + days, m))
    y, q, h = np.empty(z.shape), np.ones(m), np.ones(m)
    for t in range(len(z)):
        shares = ALPHA * BETA ** np.arange(t)[::-1]
        x = loads * rng.normal() + np.sqrt(1 - loads**2) * rng.normal(size=m)
        x = np.sqrt(1 - shares.sum()) * x + np.sqrt(shares) * rng.normal(size=t) @ z[:t]
        z[t] = x / np.sqrt(q)
        y[t] = np.sqrt(h) * z[t]
        q, h = 1 - ALPHA - BETA + ALPHA * z[t] ** 2 + BETA * q, 0.04 + 0.07 * y[t] ** 2 + 0.89 * h
    return y[burn:]


def ours(y: np.ndarray) -> list[float]:
    """The fit's seconds, alpha, and the seconds of a portfolio's ten-day value at risk."""
    seconds, est = timed(lambda: bv.Multivariate(correlation="dcc").fit(y, method="composite"))
    weights = np.ones(y.shape[1]) / y.shape[1]
    risk = timed(lambda: est.forecast(10, seed=1).cumulative().portfolio(weights).value_at_risk())
    return [seconds, est.params["dcc_alpha"], risk[0]]


def theirs(y: np.ndarray) -> list[float]:
    """multiarch's, with no standard errors."""
    import multiarch

    seconds, fit = timed(
        lambda: multiarch.DCC(y, estimator="composite", pairs="adjacent").fit(None)
    )
    return [seconds, fit.corr_params[0], np.nan]


def _run(job: str, m: int) -> list[float]:
    with tempfile.TemporaryDirectory() as where:
        np.save(path := Path(where, "y.npy"), simulated(m))
        return [*map(float, process("portfolios", job, str(path))[1].split())]


def growth() -> None:
    header("Series", "Package", "Fit", "`dcc_alpha`", "Ten-day VaR", "Peak memory of the process")
    for m, job in sorted([(m, "ours") for m in SIZES] + [(500, "theirs")]):
        fit, alpha, risk, memory = _run(job, m)
        name, risk = ("bayesvol", duration(risk)) if job == "ours" else ("multiarch", "")
        line(f"{m:,}", name, duration(fit), f"{alpha:.4f}", risk, f"{memory:,.0f} MB")


def five() -> None:
    """Two steps with no standard errors. A peer must find much the same dynamics."""
    import multiarch
    import pymgarch

    y = 100 * pd.read_csv(folder() / "dji30ret.csv", index_col=0).iloc[-2000:, :5]
    shaped = pymgarch.UnivariateSpec(dist="t")
    cases = {
        "Asymmetric DCC": (
            bv.Multivariate(correlation="adcc"),
            lambda: multiarch.DCC(y, model="adcc").fit(None).corr_params,
            lambda: pymgarch.ADCC().fit(y, compute_se=False).psi,
        ),
        "t copula DCC, t margins": (
            bv.Multivariate(correlation="dcc", dist="t", copula="t"),
            lambda: multiarch.DCC(y, dist="t", copula="t").fit(None).corr_params,
            lambda: pymgarch.CopulaGARCH("t").fit(y, shaped, compute_se=False).psi,
        ),
    }
    begin("Five series, 2,000 days")
    for work, (model, *peers) in cases.items():
        own = partial(model.fit, y, method="two-step")
        found = own().params[["dcc_alpha", "dcc_beta"]].to_numpy()
        for name, peer in zip(("multiarch", "pymgarch"), peers, strict=True):
            if not all(abs(peer() - value).min() < 0.01 for value in found):
                sys.exit(f"{work}: ours has {found}, and {name} {peer()}.")
            times = race(own, peer, rounds=1)
            report(work, times[0], name, times[1], 1)


def run() -> None:
    """Print both tables."""
    five()
    growth()


if __name__ == "__main__":
    job, data = globals()[sys.argv[1]], np.load(sys.argv[2])
    job(data[:300, :12])
    print(*job(data), peak())
