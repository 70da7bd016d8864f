"""Whether chains can be trusted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.inference.records import Sampling
from bayesvol.problem.base import Problem

MOST_R_HAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005


def judged(problem: Problem, chains: np.ndarray, statistics: xr.Dataset) -> Sampling:
    """The draws with their diagnostics, a verdict and every doubt."""
    table, divergent = mixing(chains, problem.layout.labels), statistics["diverging"].to_numpy()
    unmixed = _mixing_doubts(table)
    converged = not unmixed and bool(divergent.mean() <= MOST_DIVERGENT)
    doubts = unmixed + _divergence_doubts(divergent) + _mode_doubts(statistics.attrs)
    doubts += problem.doubts(chains.reshape(-1, chains.shape[-1]).mean(axis=0))
    return Sampling(problem, chains, statistics, table, converged, doubts)


def mixing(chains: np.ndarray, labels: list[str]) -> pd.DataFrame:
    from arviz_stats.base import array_stats

    values = np.moveaxis(chains, -1, 0)
    with np.errstate(all="ignore"):
        columns = {
            "ess_bulk": array_stats.ess(values, method="bulk"),
            "ess_tail": array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
            "r_hat": array_stats.rhat(values) if len(chains) > 1 else np.nan,
        }
    return pd.DataFrame(columns, labels)


def _mixing_doubts(table: pd.DataFrame) -> list[str]:
    def worst(flags: pd.Series) -> str:
        return ", ".join(table.index[flags][:6]) + (" and others" if flags.sum() > 6 else "")

    doubts = []
    if table["r_hat"].isna().all():
        doubts.append("R-hat cannot be computed, so convergence is unchecked. Run more chains.")
    elif (apart := ~(table["r_hat"] < MOST_R_HAT)).any():
        doubts.append(
            f"Do not trust this run: the chains disagree about {worst(apart)} (R-hat up to "
            f"{table['r_hat'].max():.3f}). Raise draws= and tune=. If they still disagree, the "
            "posterior has several modes: look at the trace."
        )
    least = table[["ess_bulk", "ess_tail"]].min(axis=1)
    if (few := ~(least >= LEAST_ESS)).any():
        doubts.append(
            f"Do not trust the means and intervals of {worst(few)}: they rest on as few as "
            f"{least.min():.0f} effective draws, and need {LEAST_ESS}. Raise draws=."
        )
    return doubts


def _mode_doubts(used: Mapping[str, float]) -> list[str]:
    if used["main_share"] > 0.9:
        return []
    return [
        f"The posterior has {used['modes']} modes of real mass, with {used['main_share']:.0%} of "
        "the draws at the main one. Forecasts and probabilities weigh them all, but a parameter's "
        "mean may lie between them: look at its density."
    ]


def _divergence_doubts(divergent: np.ndarray) -> list[str]:
    if not divergent.any():
        return []
    verdict = (
        "Do not trust this run" if divergent.mean() > MOST_DIVERGENT else "Take care with the tails"
    )
    return [
        f"{verdict}: {divergent.sum()} of {divergent.size} draws diverged, so part of the "
        "posterior may be missed. Raise target_accept=, tighten the priors or simplify the model."
    ]
