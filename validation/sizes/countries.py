"""Tests on linked countries, whose equations have correlated shocks."""

from functools import partial

import numpy as np

import bayesvol as bv
from validation.forecasts import LINEAR, WEIGHTS, comoving
from validation.sizes.design import Design, Outcome


def trial(rng: np.random.Generator, wrong: bool, count: int, nu: float) -> dict[str, Outcome]:
    """Series that no other's past predicts, unless one is made to follow another."""
    y = comoving(nu)(count, int(rng.integers(2**32)))[0]
    y["a"] += 0.3 * wrong * y["b"].shift(fill_value=0.0)
    full, small = (bv.CrossCountry(LINEAR, WEIGHTS, lags).fit(y) for lags in (1, ()))
    return {
        "`lr_test`, foreign lags": Outcome(full.lr_test(small).pvalue),
        "`wald`, foreign lags": Outcome(full.wald("foreign").pvalue),
    }


DESIGNS = [
    Design(
        f"Three countries, {law}, {count} rows",
        "A foreign lag of 0.3",
        partial(trial, count=count, nu=nu),
    )
    for count, law, nu in ((150, "normal", 1e6), (500, "t(6)", 6))
]
