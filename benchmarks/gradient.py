"""The GARCH(1,1) log-likelihood and its gradient on the S&P 500."""

import math

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt

import bayesvol as bv
from bayesvol.problem import graphs
from bayesvol.problem.cache import loaded
from benchmarks.measure import begin, race, report


@numba.njit(fastmath=True)
def fused_loop(theta: np.ndarray, y: np.ndarray, h: float) -> tuple[float, np.ndarray]:
    """One pass written by hand, with the variance's derivatives carried forward."""
    omega, alpha, beta = theta[0], theta[1], theta[2]
    total = d0 = d1 = d2 = g0 = g1 = g2 = 0.0
    for e in y:
        ratio = e * e / h
        total += math.log(h) + ratio
        slope = 0.5 * (ratio - 1) / h
        g0, g1, g2 = g0 + slope * d0, g1 + slope * d1, g2 + slope * d2
        d0, d1, d2 = 1 + beta * d0, e * e + beta * d1, h + beta * d2
        h = omega + alpha * e * e + beta * h
    return -0.5 * (total + len(y) * math.log(2 * math.pi)), np.array([g0, g1, g2])


def on_scan(y: np.ndarray, first: float) -> object:
    """The same model on `pytensor.scan`, compiled through numba."""
    theta = pt.vector()
    later = pytensor.scan(
        lambda e, h, omega, alpha, beta: omega + alpha * e * e + beta * h,
        sequences=[pt.as_tensor(y[:-1])],
        outputs_info=[pt.constant(np.float64(first))],
        non_sequences=[theta[0], theta[1], theta[2]],
        return_updates=False,
    )
    h = pt.concatenate([[first], later])
    total = -0.5 * (np.log(2 * np.pi) + pt.log(h) + y * y / h).sum()
    return pytensor.function([theta], [total, pytensor.grad(total, theta)], mode="NUMBA")


def run() -> None:
    """Time one call from Python."""
    y, point = bv.growth(bv.datasets.load("sp500")).to_numpy(), np.array([0.02, 0.1, 0.88])
    first = float(y.var())
    problem = bv.Univariate(bv.Mean(constant=False), start=first)._bind(y)
    ours, scan = (
        loaded(problem, graphs.slope, "mle", theta=point).function("theta"),
        on_scan(y, first),
    )
    works = [lambda: ours(point), lambda: fused_loop(point, y, first), lambda: scan(point)]
    for work in works[1:]:
        np.testing.assert_allclose(np.hstack(works[0]()), np.hstack(work()), rtol=1e-8)
    own, loop, scanned = race(*works, rounds=300)
    begin("Log-likelihood and gradient")
    report("GARCH", own, "a fused numba loop", loop, 0.5)
    report("GARCH", own, "`pytensor.scan`", scanned, 20)
