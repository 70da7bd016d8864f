"""GARCH(1,1) on the S&P 500: our scan Op against pytensor.scan, and our sampler against pm.GARCH11.

Usage: python benchmarks/spine.py [--draws N] [--tune N] [--chains N] [--repeats N]
"""

import argparse
import time
import timeit
from collections.abc import Callable

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt

import bayesvol as bv
from bayesvol.inference import graphs

Y = bv.growth(bv.datasets.load("sp500"))
FIRST = float(Y.var())
MODEL = bv.Univariate(bv.Mean(constant=False), priors="flat", start=FIRST)
TARGET = 20


def seconds(function: Callable[[], object], repeats: int) -> float:
    """The best time of one call."""
    return min(timeit.repeat(function, number=100, repeat=repeats)) / 100


def gradient(repeats: int) -> None:
    """Time the log-likelihood and its gradient."""
    point, theta, y = np.array([0.02, 0.1, 0.88]), pt.vector(), Y.to_numpy()
    later = pytensor.scan(
        lambda e, h, omega, alpha, beta: omega + alpha * e * e + beta * h,
        sequences=[pt.as_tensor(y[:-1])],
        outputs_info=[pt.constant(np.float64(FIRST))],
        non_sequences=[theta[0], theta[1], theta[2]],
        return_updates=False,
    )
    h = pt.concatenate([[FIRST], later])
    total = -0.5 * (np.log(2 * np.pi) + pt.log(h) + y * y / h).sum()
    peer = pytensor.function([theta], [total, pytensor.grad(total, theta)], mode="NUMBA")
    ours = MODEL._bind(Y).tape(graphs.slope, "mle", theta=point).function("theta")
    np.testing.assert_allclose(np.hstack(ours(point)), np.hstack(peer(point)), rtol=1e-8)
    a, b = seconds(lambda: ours(point), repeats), seconds(lambda: peer(point), repeats)
    print(f"Gradient: {1e6 * a:.0f} us; pytensor.scan {1e6 * b:.0f} us")
    print(f"The values agree. Ratio {b / a:.1f} (target {TARGET})")


def sampling(draws: int, tune: int, chains: int) -> None:
    """Least bulk ESS per second, compiled, with the same flat priors and NUTS settings.

    Our time includes the search for the mode from which the chains start.
    """
    with pm.Model() as model:
        omega, shares = pm.HalfFlat("omega"), pm.Dirichlet("shares", np.ones(3))
        alpha, beta = pm.Deterministic("alpha", shares[0]), pm.Deterministic("beta", shares[1])
        pm.GARCH11("y", omega, alpha, beta, np.sqrt(FIRST), observed=Y.to_numpy())
    compiled = nutpie.compile_pymc_model(model)
    same = {"draws": draws, "tune": tune, "chains": chains, "target_accept": 0.9, "seed": 1}
    runs = {
        "bayesvol": lambda: MODEL.sample(Y, progress=False, **same).idata,
        "pm.GARCH11": lambda: nutpie.sample(compiled, progress_bar=False, **same),
    }
    runs["bayesvol"]()
    rates, tables = [], []
    for name, run in runs.items():
        began = time.perf_counter()
        idata = run()
        elapsed = time.perf_counter() - began
        tables.append(az.summary(idata, var_names=["omega", "alpha", "beta"], round_to="none"))
        rates.append(tables[-1]["ess_bulk"].min() / elapsed)
        print(f"{name}: {rates[-1]:.0f} effective draws per second")
    for moment in ("mean", "sd"):
        gap = abs(tables[0][moment].to_numpy() - tables[1][moment].to_numpy())
        error = np.hypot(*(table[f"mcse_{moment}"].to_numpy() for table in tables))
        np.testing.assert_array_less(gap, 4 * error, err_msg=f"The posterior {moment}s differ.")
    print(f"The posteriors agree. Ratio {rates[0] / rates[1]:.1f} (target {TARGET})")


def main() -> None:
    """Run both comparisons."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000, help="kept draws per chain")
    parser.add_argument("--tune", type=int, default=500, help="warm-up draws per chain")
    parser.add_argument("--chains", type=int, default=4, help="chains of each sampler")
    parser.add_argument("--repeats", type=int, default=7, help="timings of 100 gradients each")
    options = parser.parse_args()
    gradient(options.repeats)
    sampling(options.draws, options.tune, options.chains)


if __name__ == "__main__":
    main()
