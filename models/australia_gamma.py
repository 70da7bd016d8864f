"""Why investment's QGARCH gamma differs from that of Ho, Tsui and Zhang (2007).

Usage: python -m models.australia_gamma FILE

FILE is as for models.australia_cycle. Each experiment changes one thing about the fit.
"""

import sys
import warnings
from typing import Any

import pandas as pd

import bayesvol as bv
from models.australia_cycle import kernel, model, published, read
from models.common import quiet_fit, show

PAIRS = ("GDP I", "I G", "I M")
GAMMA = "gamma[1, I]"
SHOWN = ["omega[I]", "alpha[1, I]", "beta[1, I]", GAMMA]


def _row(est: Any) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=bv.BayesvolWarning):
        error, test = est.std_errors()[GAMMA], est.wald(f"{GAMMA} = 0")
    return est.params[SHOWN].to_dict() | {
        "error": error,
        "asymptotic_pvalue": test.asymptotic_pvalue,
        "pvalue": test.pvalue,
        "loglik": kernel(est),
        "converged": est.converged,
    }


def permitted(pair: str) -> pd.Series:
    """The paper's estimates, with 0 for a gamma that can make a variance negative: GDP's."""
    p = published("QGARCH", pair)["estimate"].copy()
    for name in pair.split():
        if p[f"gamma[1, {name}]"] ** 2 >= 4 * p[f"alpha[1, {name}]"] * p[f"omega[{name}]"]:
            p[f"gamma[1, {name}]"] = 0.0
    return p


def experiments(y: pd.DataFrame, pair: str) -> pd.DataFrame:
    """Investment's variance under each change of constraint, sign and starting point."""
    y, theirs = y[pair.split()], published("QGARCH", pair)["estimate"]
    usual, free = model("QGARCH"), model("QGARCH", constraints="none")
    fits = {
        "our fit": quiet_fit(usual, y),
        "data negated": quiet_fit(usual, -y),
        "no constraint": quiet_fit(free, y),
        "from the paper's values": quiet_fit(usual, y, initial=permitted(pair)),
        "from them, no constraint": quiet_fit(free, y, initial=theirs),
    }
    rows = {name: _row(est) for name, est in fits.items()}
    rows["held at them"] = theirs[SHOWN].to_dict() | {"loglik": kernel(free.fix(y, theirs))}
    return pd.DataFrame(list(rows.values()), list(rows))


def recovered(pair: str, quarters: int, runs: int) -> pd.Series:
    """Our constrained estimates of gamma, on samples simulated from the paper's estimates."""
    usual, theirs = model("QGARCH"), permitted(pair)
    samples = (usual.simulate(theirs, quarters, seed=seed) for seed in range(runs))
    return pd.Series([quiet_fit(usual, y).params[GAMMA] for y in samples])


def tables(y: pd.DataFrame, runs: int = 200) -> dict[str, pd.DataFrame]:
    """The experiments on the data, and the control on simulated samples."""
    found, control = {pair: experiments(y, pair) for pair in PAIRS}, {}
    for pair, table in found.items():
        gamma = recovered(pair, len(y), runs)
        control[pair] = {
            "truth": table.loc["held at them", GAMMA],
            **{f"{q:.0%}": gamma.quantile(q) for q in (0.1, 0.5, 0.9)},
            "share at or above our fit": (gamma >= table.loc["our fit", GAMMA]).mean(),
        }
    return {
        "Investment under QGARCH": pd.concat(found),
        f"Our gamma on {runs} samples from the paper's estimates": pd.DataFrame(control).T,
    }


if __name__ == "__main__":
    show(tables(read(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__))
