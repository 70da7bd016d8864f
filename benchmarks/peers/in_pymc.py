"""As a script: from a new process to the GARCH posterior's summary."""

from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
import nutpie
import pymc as pm

from benchmarks.peers import LEVEL, NUTS, Y


def sampler() -> Callable[[int], Any]:
    """Compile `pm.GARCH11` for nutpie, and return a function from a seed to the posterior."""
    with pm.Model() as model:
        omega, shares = pm.HalfNormal("omega", LEVEL), pm.Dirichlet("shares", np.ones(3))
        alpha, beta = pm.Deterministic("alpha", shares[0]), pm.Deterministic("beta", shares[1])
        pm.Potential("priors", pm.logp(pm.Normal.dist([0.1, 0.8], [0.3, 0.4]), shares[:2]).sum())
        pm.GARCH11("y", omega, alpha, beta, np.sqrt(LEVEL), observed=Y)
    compiled = nutpie.compile_pymc_model(model)
    return lambda seed: nutpie.sample(compiled, seed=seed, progress_bar=False, **NUTS).posterior


if __name__ == "__main__":
    print(az.summary(sampler()(1), var_names=["omega", "alpha", "beta"], round_to=4))
