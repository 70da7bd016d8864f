"""As a script: from a new process to the GARCH posterior's summary."""

from typing import Any

import bayesvol as bv
from benchmarks.peers import LEVEL, NUTS, Y

PARTS = {
    "GARCH": (bv.GARCH(), "normal"),
    "GJR-t": (bv.GJR(), "t"),
    "EGARCH": (bv.EGARCH(), "normal"),
}


def sample(name: str, seed: int, method: Any = None) -> Any:
    """The posterior, with the search for its mode and its diagnostics."""
    model = bv.Univariate(bv.Mean(constant=False), *PARTS[name], start=LEVEL)
    return model.sample(Y, method=method, seed=seed, progress=False, **NUTS)


if __name__ == "__main__":
    print(sample("GARCH", 1).summary())
