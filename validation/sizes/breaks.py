"""Tests for breaks in a mean and in a variance. A decision counts as a p-value of 0 or 1."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter

import bayesvol as bv
from validation.sizes.design import Design, Outcome
from validation.sizes.series import garch, shocks

type Noise = Callable[[np.random.Generator], np.ndarray]


def autoregression(rng: np.random.Generator, n: int, slope: float, nu: float | None) -> np.ndarray:
    return lfilter([1], [1, -slope], shocks(rng, n + 100, nu))[100:]


def in_mean(
    noise: Noise, shift: float, rng: np.random.Generator, broken: bool
) -> dict[str, Outcome]:
    y = noise(rng)
    found = bv.stats.bai_perron(y + broken * shift * (np.arange(len(y)) >= len(y) // 2))
    pvalues = (
        found.summary().table["pvalue"].drop(["supF(3|2)", "supF(4|3)", "supF(5|4)", "supF(2|1)"])
    )
    rows = {"dates": float(not found.dates)} | pvalues.to_dict()
    return {f"`bai_perron`, {name}": Outcome(p) for name, p in rows.items()}


def one_more(rng: np.random.Generator, broken: bool) -> dict[str, Outcome]:
    y = autoregression(rng, 168, 0.5, 5) + np.repeat([0, 5, 5 - 2 * broken], 56)
    pvalues = bv.stats.bai_perron(y).summary().table["pvalue"]
    return {"`bai_perron`, supF(2 given 1)": Outcome(pvalues["supF(2|1)"])}


def in_variance(noise: Noise, rng: np.random.Generator, broken: bool) -> dict[str, Outcome]:
    y = noise(rng)
    found = bv.find_breaks(y / (1 + broken * (np.arange(len(y)) >= len(y) // 2))).iloc[0]
    return {f"`find_breaks`, {k}": Outcome(float(not found[k])) for k in ("variance", "mean")}


def mean_design(title: str, n: int, slope: float, nu: float | None, shift: float) -> Design:
    noise = partial(autoregression, n=n, slope=slope, nu=nu)
    return Design(
        f"{title}, {n} rows", f"a shift of {shift} shock sd", partial(in_mean, noise, shift)
    )


HALVED = "the sd halves, and the mean stays"
DESIGNS = [
    mean_design("White noise", 100, 0, None, 1),
    mean_design("AR(0.5)", 168, 0.5, None, 1.5),
    mean_design("AR(0.8), t(4)", 500, 0.8, 4, 2),
    Design("AR(0.5), t(5), one break, 168 rows", "a second of 2 shock sd", one_more),
    Design(
        "GARCH(0.1, 0.85), t(5), 516 rows",
        HALVED,
        partial(in_variance, partial(garch, n=516, nu=5)),
    ),
    Design(
        "GARCH(0.1, 0.85), 168 rows", HALVED, partial(in_variance, partial(garch, n=168, nu=None))
    ),
    Design("White noise, 168 rows", HALVED, partial(in_variance, partial(shocks, n=168, nu=None))),
]
