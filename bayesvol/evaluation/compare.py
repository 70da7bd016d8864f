"""Rank fits of the same data."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bayesvol.data.dates import span
from bayesvol.errors import BayesvolError, check_choice, warn
from bayesvol.results.pointwise import explain_pareto_k
from bayesvol.results.posterior import Posterior


def common_rows(problems: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Each fit's rows on the dates that all share, refusing fits of different data."""
    dates = reduce(lambda a, b: a[a.isin(b)], [problem.index for problem in problems.values()])
    if len(dates) < 2:
        spans = "; ".join(f"{name}: {span(problem.index)}" for name, problem in problems.items())
        raise BayesvolError(
            f"The fits have no dates in common ({spans}). Fit them to the same data."
        )
    rows = {name: problem.index.get_indexer(dates) for name, problem in problems.items()}
    (first, reference), *others = (
        (name, problem.sample.y.loc[dates]) for name, problem in problems.items()
    )
    for name, data in others:
        data = data[reference.columns] if set(data) == set(reference) else data
        if data.shape != reference.shape or not np.allclose(data, reference, rtol=1e-9, atol=0):
            raise BayesvolError(
                f"{first!r} and {name!r} were fitted to different data, so their likelihoods "
                "cannot be compared. Fit both to the same series, in the same units."
            )
    if any(len(problem.index) > len(dates) for problem in problems.values()):
        warn(
            f"The fits cover different dates, so they are compared on the {len(dates):,} that "
            f"they share: {span(dates)}."
        )
    return rows


def compare(fits: Mapping[str, Any], method: str = "loo") -> pd.DataFrame:
    """Rank posteriors by their expected log predictive density, on the dates that all share.

    Parameters
    ----------
    fits
        Two or more posteriors of the same data, by name.
    method : {"loo"}
        PSIS leave-one-out on the one-step terms.

    Returns
    -------
    pandas.DataFrame
        ArviZ's table, best first, with stacking weights.
    """
    import arviz as az

    check_choice("method", method, ("loo",))
    if not (
        isinstance(fits, Mapping)
        and len(fits) > 1
        and all(isinstance(f, Posterior) for f in fits.values())
    ):
        raise BayesvolError(
            "compare takes a dict of two or more posteriors, as in {'garch': a, 'gjr': b}."
        )
    rows = common_rows({name: fit._trained for name, fit in fits.items()})
    results = {name: fit._loo(rows[name]) for name, fit in fits.items()}
    for name, fit in fits.items():
        if not fit.converged:
            warn(f"{name}: its chains did not converge, so its rank cannot be trusted.")
        if reason := explain_pareto_k(results[name], fit._trained.index[rows[name]]):
            warn(f"{name}: {reason}")
    return az.compare(results, round_to="none")
