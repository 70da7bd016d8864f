"""GARCH(1,1) on the S&P 500: our scan Op against pytensor.scan, and our sampler against pm.GARCH11.

Usage: python benchmarks/spine.py
"""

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


def seconds(function: Callable[[], object]) -> float:
    """The best time of one call."""
    return min(timeit.repeat(function, number=100, repeat=7)) / 100


def gradient() -> None:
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
    a, b = seconds(lambda: ours(point)), seconds(lambda: peer(point))
    print(f"Gradient: {1e6 * a:.0f} us; pytensor.scan {1e6 * b:.0f} us; ratio {b / a:.1f}")


def sampling() -> None:
    """Least bulk ESS per second, compiled, with flat priors and 4 x (500 + 1,000) draws."""
    with pm.Model() as model:
        omega, shares = pm.HalfFlat("omega"), pm.Dirichlet("shares", np.ones(3))
        alpha, beta = pm.Deterministic("alpha", shares[0]), pm.Deterministic("beta", shares[1])
        pm.GARCH11("y", omega, alpha, beta, np.sqrt(FIRST), observed=Y.to_numpy())
    compiled = nutpie.compile_pymc_model(model)
    runs = {
        "bayesvol": lambda: MODEL.sample(Y, seed=1, progress=False).idata,
        "pm.GARCH11": lambda: nutpie.sample(compiled, tune=500, chains=4, progress_bar=False),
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
    gap = abs(tables[0]["mean"].to_numpy() - tables[1]["mean"].to_numpy())
    np.testing.assert_array_less(gap, 4 * np.hypot(*(t["mcse_mean"].to_numpy() for t in tables)))
    print(f"Ratio {rates[0] / rates[1]:.1f}")


if __name__ == "__main__":
    gradient()
    sampling()
