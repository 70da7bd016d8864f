"""The rows of `describe`, and those of `diagnose` after estimation."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

import bayesvol as bv
from bayesvol.stats import serial
from validation.sizes.design import Design, Outcome

MATCHED = ["mean_zero", "variance_one"]


def shocks(rng: np.random.Generator, n: int, nu: float | None) -> np.ndarray:
    """With variance 1: Student's, or normal if `nu` is None."""
    return rng.normal(size=n) if nu is None else rng.standard_t(nu, n) * np.sqrt(1 - 2 / nu)


def clustered(z: np.ndarray, alpha: float = 0.1, beta: float = 0.85) -> np.ndarray:
    """GARCH(1, 1) with variance 1, less a burn-in of 100."""
    h = [1.0]
    for growth in (beta + alpha * z[:-1] ** 2).tolist():
        h.append(1 - alpha - beta + growth * h[-1])
    return (np.sqrt(h) * z)[100:]


def garch(rng: np.random.Generator, n: int, nu: float | None) -> np.ndarray:
    return clustered(shocks(rng, n + 100, nu))


def misfit(rng: np.random.Generator, n: int, nu: float | None) -> np.ndarray:
    """Skewed, autocorrelated, and more volatile after a fall and five periods after a shock."""
    z = shocks(rng, n + 5, nu)
    z -= 0.3 * (abs(z) - 0.75)
    e = z[5:] * np.sqrt(0.1 + 0.6 * z[:-5] ** 2 + 0.8 * (z[4:-1] < 0))
    return lfilter([1], [1, -0.3], e)


def outcomes(call: str, pvalues: pd.Series) -> dict[str, Outcome]:
    return {f"`{call}`, {name}": Outcome(p) for name, p in pvalues.items()}


def described(
    n: int, nu: float | None, rng: np.random.Generator, wrong: bool
) -> dict[str, Outcome]:
    pvalues = bv.describe((misfit if wrong else shocks)(rng, n, nu))["pvalue"]["jarque_bera":"bds"]
    return outcomes("describe", pvalues if nu is None else pvalues.drop("jarque_bera"))


def levels(n: int, rng: np.random.Generator, wrong: bool) -> dict[str, Outcome]:
    y = lfilter([1], [1, -0.2 * wrong], garch(rng, n, 5))
    return {"`describe`, ljung_box": Outcome(serial.ljung_box(y, 10)[2])}


def rooted(
    n: int, fat: bool, trend: bool, rng: np.random.Generator, wrong: bool
) -> dict[str, Outcome]:
    y = lfilter([1], [1, 20 / n * wrong - 1], garch(rng, n, 5) if fat else shocks(rng, n, None))
    return outcomes("describe", serial.unit_roots(y, "ct" if trend else "c")["pvalue"])


def diagnosed(
    family: str, n: int, nu: float | None, rng: np.random.Generator, wrong: bool
) -> dict[str, Outcome]:
    dist = "normal" if nu is None else "t"
    if family == "GARCH":
        y = (misfit if wrong else garch)(rng, n, nu)
        table = bv.Univariate(dist=dist).fit(y).diagnose()
    elif family == "Two regimes":
        high = (rng.random(n) < 0.04).cumsum() % 2
        y = (misfit if wrong else shocks)(rng, n, nu) + 3 * high
        table = bv.MarkovSwitching().fit(y).diagnose()
    else:
        z = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n + 100)
        z *= 1 if nu is None else np.sqrt((nu - 2) / rng.chisquare(nu, (n + 100, 1)))
        pair = np.column_stack([clustered(each) for each in z.T])
        if wrong:
            pair[:, 0] = misfit(rng, n, nu)
            pair[:, 1] += pair[:, 0] * np.where(np.arange(n) // 50 % 2, 1.5, -1.5)
        both = bv.Multivariate(dist=dist).fit(pd.DataFrame(pair, columns=["a", "b"])).diagnose()
        table = pd.concat(
            [both.loc["a"], both.iloc[-4:].droplevel(0).add_prefix("pair's ", axis=0)]
        )
    notes = {name: f"{name} (the fit all but matches it)" for name in MATCHED}
    return outcomes("diagnose", table["pvalue"].rename(notes))


def given(n: int, nu: float, rng: np.random.Generator, wrong: bool) -> dict[str, Outcome]:
    """At given values, where a wrong mean or variance can show."""
    z = shocks(rng, n, nu) * (1 + 0.3 * wrong) + 0.3 * wrong
    quantiles = stats.t.ppf((np.arange(n) + 0.5) / n, nu) * np.sqrt(1 - 2 / nu)
    rows = {"mean_zero": serial.mean_is(z, 0.0), "variance_one": serial.variance_one(z, quantiles)}
    return {f"`diagnose`, {name}": Outcome(row[2]) for name, row in rows.items()}


def law(nu: float | None) -> str:
    return "normal" if nu is None else f"t({nu})"


MISFIT = "skew, AR(0.3) and asymmetric ARCH(5)"
FITS = [("GARCH", 100, None), ("GARCH", 700, 5), ("Two regimes", 150, None), ("Two series", 250, 6)]
DESIGNS = [
    *(
        Design(f"Independent {law(nu)}, {n} rows", MISFIT, partial(described, n, nu))
        for n, nu in [(50, None), (250, 4)]
    ),
    *(Design(f"GARCH-t(5), {n} rows", "AR(0.2)", partial(levels, n)) for n in (100, 2000)),
    Design("Random walk, 50 rows", "AR(0.6)", partial(rooted, 50, False, False)),
    Design("Random walk, trend allowed, 100 rows", "AR(0.8)", partial(rooted, 100, False, True)),
    Design("Random walk, GARCH-t(5), 500 rows", "AR(0.96)", partial(rooted, 500, True, False)),
    *(
        Design(f"{family} fitted, {law(nu)}, {n} rows", MISFIT, partial(diagnosed, family, n, nu))
        for family, n, nu in FITS
    ),
    *(
        Design(f"Given values, t(5), {n} rows", "mean 0.3 and sd 1.3", partial(given, n, 5))
        for n in (100, 1000)
    ),
]
