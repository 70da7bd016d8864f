"""Point estimates and rolling refits, compiled.

Peers start their recursions differently, so they are checked on our likelihood: at their estimates
it must be no higher than at ours.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import arch
import multigarch
import numpy as np
import pandas as pd
import pymgarch
import scivol
from statsmodels.stats.moment_helpers import cov2corr
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

import bayesvol as bv
from bayesvol.ops.tape import Tape
from bayesvol.problem.programs import loglik
from benchmarks.measure import begin, duration, folder, race, report, timed

Y = bv.growth(bv.datasets.load("sp500"))
ZERO = bv.Mean(constant=False)
ARCH = {
    "GARCH": (bv.GARCH(), "normal", {}),
    "GJR-t": (bv.GJR(), "t", {"o": 1}),
    "EGARCH": (bv.EGARCH(), "normal", {"vol": "EGARCH", "o": 1}),
    "APARCH": (bv.APARCH(), "normal", {"vol": "APARCH", "o": 1}),
}


def lead(est: Any, y: Any, values: Any) -> float:
    """Our log-likelihood at our estimates, less that at a peer's."""
    problem = est.model._bind(y)
    return est.loglik - loglik(problem, np.asarray(values, float))


def check(condition: Any, what: str) -> None:
    """Stop if the answers differ."""
    if not condition:
        raise AssertionError(f"The answers differ: {what}.")


def in_kernels(work: Callable[[], Any], repeats: int = 50) -> tuple[int, float]:
    """How many compiled passes over the data a job makes, and their share of its time."""
    tapes = [
        tape for tape in sys.modules[Tape.__module__]._idle.tapes.values() if tape.nbytes > Y.nbytes
    ]
    runs, times = [tape.run for tape in tapes], []
    for tape, own in zip(tapes, runs, strict=True):
        tape.run = lambda own=own: times.append(timed(own)[0])
    with mock.patch(f"{Tape.__module__}.FEW_ROWS", np.inf):  # So that each pass is seen.
        total = sum(timed(work)[0] for _ in range(repeats))
    for tape, own in zip(tapes, runs, strict=True):
        tape.run = own
    return len(times) // repeats, sum(times) / total


def against_arch(name: str, variance: Any, dist: str, options: dict[str, Any]) -> None:
    """The QMLE with robust errors."""
    model = bv.Univariate(variance=variance, dist=dist)

    def peer() -> Any:
        return arch.arch_model(Y, dist=dist, **options).fit(disp="off")

    gap = lead(model.fit(Y), Y, peer().params)
    check(-1e-6 < gap < 0.1, f"{name} by {gap}")
    ours, theirs = race(lambda: model.fit(Y).std_errors(), lambda: peer().std_err, rounds=30)
    passes, share = in_kernels(lambda: model.fit(Y).std_errors())
    report(
        f"{name}, robust errors ({passes} passes, {share:.0%} of the time)",
        ours,
        "arch",
        theirs,
        10,
    )


def against_scivol(name: str, model: Any, peer: Any) -> None:
    """The zero-mean QMLE. Its default solver is timed, and its slow but sure one is the check."""
    gap = lead(model.fit(Y), Y, peer.fit(Y, solver="nelder-mead", log_mode=False).params)
    check(-1e-6 < gap < 0.1, f"{name} by {gap}")
    gap = lead(model.fit(Y), Y, peer.fit(Y).params)
    ours, theirs = race(lambda: model.fit(Y), lambda: peer.fit(Y), rounds=200)
    short = f", which stops {gap:.0f} lower in log-likelihood," * int(gap > 0.5)
    report(f"{name}, zero mean", ours, f"scivol{short}", theirs, 1)


def hamilton() -> None:
    """Our default multi-start against statsmodels' one start."""
    y = pd.read_csv(folder() / "us_gnp_hamilton.csv").iloc[:, -1]
    model = bv.MarkovSwitching(2, 4, form="deviation", start="conditional")

    def peer() -> Any:
        return MarkovAutoregression(y, 2, 4, switching_ar=False).fit()

    check(abs(model.fit(y).loglik - peer().llf) < 1e-4, "Hamilton's AR(4)")
    ours, theirs = race(lambda: model.fit(y), peer, rounds=2)
    report("Hamilton's AR(4)", ours, "statsmodels", theirs, 5)


def dcc() -> None:
    """Two steps on demeaned returns, with no standard errors where a peer can leave them out."""
    y = bv.growth(pd.read_csv(folder() / "eustockmarkets.csv", index_col=0))
    y, model = y - y.mean(), bv.Multivariate(ZERO, correlation="dcc")
    margin, zero = scivol.GARCH(1, 1) + scivol.Normal(), pymgarch.UnivariateSpec(mean="Zero")
    peers = {  # How each fits, and then its margins' values, its matrix R and its a and b.
        "multigarch": (
            lambda: multigarch.DCC(n_jobs=1).fit(y.to_numpy()),
            lambda f: ([[g.omega, *g.alpha, *g.beta] for g in f.garch_models], f.Q_bar, (f.a, f.b)),
        ),
        "scivol": (
            lambda: scivol.DCC(1, 1).fit(y, margin, n_jobs=1),
            lambda f: ([each.params for each in f.univariate_results], f.Qbar, f.theta),
        ),
        "pymgarch": (
            lambda: pymgarch.DCC().fit(y, marginals=zero, compute_se=False),
            lambda f: ([each.params for each in f.mset.results], f.Sbar, f.psi),
        ),
    }
    est, alone = model.fit(y, method="two-step"), {k: bv.Univariate(ZERO).fit(y[k]) for k in y}
    for name, (peer, values) in peers.items():
        margins, target, dynamics = values(peer())
        rho = cov2corr(target)[np.triu_indices(len(target), 1)]
        # Neither step maximises the whole likelihood, so each is checked on its own.
        gaps = [lead(fit, y[k], v) for (k, fit), v in zip(alone.items(), margins, strict=True)]
        gaps.append(lead(est, y, [*est.params.iloc[:-2], *dynamics]))
        check(min(gaps) > -1e-6 and max(gaps) < 0.1, f"DCC by {gaps}")
        whole = [*np.transpose(margins).ravel(), *rho, *dynamics]
        leads = {"two-step": lead(est, y, whole)}
        if leads["two-step"] <= 0:
            leads["qmle"] = lead(model.fit(y), y, whole)
        check(max(leads.values()) > 0, "DCC's joint likelihood")
        for each, gap in leads.items():
            ours, theirs = race(partial(model.fit, y, method=each), peer, rounds=5)
            work = "Two-step DCC, 4 series" if each == "two-step" else "The same, by our joint QMLE"
            report(f"{work} (log-likelihood {gap:+.2f})", ours, name, theirs, 1)


def rolling(count: int = 1000) -> None:
    """The last windows that the data allow."""
    window, model = len(Y) - count, bv.Univariate(variance=bv.GJR(), dist="t")

    def peer() -> np.ndarray:
        found = []
        for first in range(count):
            fit = arch.arch_model(Y.iloc[first : first + window], o=1, dist="t").fit(disp="off")
            fc, law = fit.forecast(), fit.model.distribution
            sd = np.sqrt(fc.variance.iloc[-1, 0])
            found.append(-fc.mean.iloc[-1, 0] - sd * law.ppf(0.01, fit.params.iloc[-1:]))
        return np.array(found)

    bv.backtest({"gjr": model}, Y.iloc[: window + 2], window=window)
    ours, result = timed(lambda: bv.backtest({"gjr": model}, Y, window=window, executor="serial"))
    theirs, risk = timed(peer)
    np.testing.assert_allclose(result.table["value_at_risk"], risk, rtol=0.02)
    report(f"{count:,} rolling GJR-t refits with forecasts", ours, "arch", theirs, 10)


def run() -> None:
    """Print every row."""
    scivol.settings.show_progress = False
    begin("Point estimates")
    for name, settings in ARCH.items():
        against_arch(name, *settings)
    against_scivol("GARCH", bv.Univariate(ZERO), scivol.GARCH(1, 1) + scivol.Normal())
    gjr = bv.Univariate(ZERO, bv.GJR(), "t")
    against_scivol("GJR-t", gjr, scivol.GJRGARCH(1, 1) + scivol.StudentT())
    hamilton()
    dcc()
    rolling()
    (seconds,) = race(lambda: bv.stats.bai_perron(Y.iloc[:5000]), rounds=2)
    print(f"\nBai-Perron on 5,000 observations: {duration(seconds)}")
