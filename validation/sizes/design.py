"""One way to simulate data, and how often tests reject under it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesvol.errors import collected


class Outcome(NamedTuple):
    """A p-value, and whether the call that gave it warned that it cannot be trusted."""

    pvalue: float
    warned: bool = False


@dataclass(frozen=True)
class Design:
    """Data on which some tests' nulls hold, and an alternative.

    Attributes
    ----------
    trial
        From a generator and whether the alternative holds, to each test's outcome by name.
    """

    title: str
    against: str
    trial: Callable[[np.random.Generator, bool], Mapping[str, Outcome]]
    level: float = 0.05


def heard[R](call: Callable[[], R]) -> tuple[R, bool]:
    """A call's result, and whether it warned."""
    with collected() as warnings:
        return call(), bool(warnings)


def rates(design: Design, alternative: bool, runs: int) -> pd.DataFrame:
    """By test, the shares of runs that reject, that do so unwarned, and that warn or are NaN."""
    with collected():
        found = [
            design.trial(np.random.default_rng([alternative, i]), alternative) for i in range(runs)
        ]
    rows = {}
    for test in found[0]:
        pvalues, warned = np.array([each[test] for each in found], dtype=float).T
        rejected, doubted = pvalues <= design.level, (warned > 0) | np.isnan(pvalues)
        rows[test] = rejected.mean(), (rejected & ~doubted).mean(), doubted.mean()
    return pd.DataFrame(rows, ["rejected", "unwarned", "doubted"]).T
