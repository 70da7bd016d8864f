"""Whether chains can be trusted."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.inference.estimation import order_doubts
from bayesvol.inference.misfit import central, misfits
from bayesvol.inference.modes import NEGLIGIBLE
from bayesvol.inference.records import Sampling
from bayesvol.inference.walls import excluded, pressing
from bayesvol.parameters.layout import Layout
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite

MOST_R_HAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005


def judged(problem: Problem, chains: np.ndarray, statistics: xr.Dataset) -> Sampling:
    """The draws with their diagnostics, a verdict and every doubt."""
    table, nuts = mixing(chains, problem.layout), "diverging" in statistics
    divergent = statistics["diverging"].to_numpy() if nuts else np.zeros(1, bool)
    unmixed = _mixing_doubts(table[~problem.layout.pinned], nuts)
    converged = not unmixed and bool(divergent.mean() <= MOST_DIVERGENT)
    converged &= statistics.attrs["left_out"] <= NEGLIGIBLE
    draws = chains.reshape(-1, chains.shape[-1])
    return Sampling(
        problem, chains, statistics, table, converged, doubts(problem, draws, statistics, unmixed)
    )


def doubts(
    problem: Problem, draws: np.ndarray, statistics: xr.Dataset, unmixed: Sequence[str] = ()
) -> list[str]:
    """Of the data, the model and the sampler's run."""
    divergent = np.asarray(statistics.get("diverging", False))
    found = [*_causes(problem, draws), *unmixed, *_divergence_doubts(divergent)]
    return found + _mode_doubts(statistics.attrs) + problem.doubts(draws.mean(axis=0))


def _causes(problem: Problem, draws: np.ndarray) -> list[str]:
    """Faults of the data or the model. They come first, since they often upset the chains too."""
    if isinstance(problem, Composite):
        return problem.named(_causes(b.problem, draws[:, b.at]) for b in problem.blocks)
    found = misfits(problem, draws) + problem.law_doubts(central(draws))
    return (
        found + excluded(problem, draws) + pressing(problem, draws) + order_doubts(problem, draws)
    )


def mixing(chains: np.ndarray, layout: Layout) -> pd.DataFrame:
    """Each value's effective sample sizes and R-hat. A fixed one has none."""
    from arviz_stats.base import array_stats

    values = np.moveaxis(chains, -1, 0)[~layout.pinned]
    with np.errstate(all="ignore"):
        columns = {
            "ess_bulk": array_stats.ess(values, method="bulk"),
            "ess_tail": array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
            "r_hat": array_stats.rhat(values) if len(chains) > 1 else np.nan,
        }
    return pd.DataFrame(columns, np.array(layout.labels)[~layout.pinned]).reindex(layout.labels)


def _mixing_doubts(table: pd.DataFrame, nuts: bool) -> list[str]:
    def worst(flags: pd.Series) -> str:
        return ", ".join(table.index[flags][:6]) + (" and others" if flags.sum() > 6 else "")

    doubts = []
    if table["r_hat"].isna().all():
        doubts.append("R-hat cannot be computed, so convergence is unchecked. Run more chains.")
    elif (apart := ~(table["r_hat"] < MOST_R_HAT)).any():
        advice = (
            "Raise draws= and tune=. If they still disagree, the posterior has several modes: look "
            "at the trace."
            if nuts
            else "Raise draws=, or use method='nuts'."
        )
        doubts.append(
            f"Do not trust this run: the chains disagree about {worst(apart)} (R-hat up to "
            f"{table['r_hat'].max():.3f}). {advice}"
        )
    least = table[["ess_bulk", "ess_tail"]].min(axis=1)
    if (few := ~(least >= LEAST_ESS)).any():
        doubts.append(
            f"Do not trust the means and intervals of {worst(few)}: they rest on as few as "
            f"{least.min():.0f} effective draws, and need {LEAST_ESS}. Raise draws=."
        )
    return doubts


def _mode_doubts(used: Mapping[str, float]) -> list[str]:
    if used["left_out"]:
        verdict = "Do not trust this run" if used["left_out"] > NEGLIGIBLE else "Take care"
        return [
            f"{verdict}: the posterior has {used['modes']} modes of real mass, too many to sample "
            f"together. Those left out hold about {used['left_out']:.1%} of it. Simplify the "
            "model, or give priors that rule some out."
        ]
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
