"""Draw from a posterior, by the sampler that was asked for or the one that takes over."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayesvol.errors import BayesvolError
from bayesvol.inference.convergence import judged
from bayesvol.inference.independence import MixesBadly, run_independence
from bayesvol.inference.modes import Modes
from bayesvol.inference.nuts import run_nuts
from bayesvol.inference.records import Sampling, Settings
from bayesvol.limits import check_size
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.views import supported


def _run(
    problem: Problem, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, xr.Dataset]:
    """Draws (chain, draw, size), and statistics whose attributes say what ran."""
    modes, method, found = Modes(problem), settings.method or problem.sampler, None
    used: dict[str, str | float] = {"asked": settings.method or "default"}
    if method == "independence":
        try:
            found = run_independence(modes, settings, rng)
        except MixesBadly as reason:
            method, used["handed_over"] = "nuts", str(reason)
    chains, statistics, chosen = found or run_nuts(modes, settings, rng)
    used |= {"method": method, "tune": settings.tune, "target_accept": settings.target_accept}
    used |= {"modes": modes.count, "left_out": modes.left_out}
    used["main_share"] = float(np.bincount(chosen).max() / len(chosen))
    return chains, statistics.assign_attrs(used)


def settings_of(earlier: Sampling) -> Settings:
    """The settings that were asked for to give these draws, without the progress bar."""
    (chains, draws, _), used = earlier.chains.shape, earlier.statistics.attrs
    method = None if used["asked"] == "default" else used["asked"]
    return Settings(draws, int(used["tune"]), chains, float(used["target_accept"]), False, method)


def _joined_statistics(problem: Composite, parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Each statistic over the blocks that have it, and the worst block's attributes."""

    def stacked(name: str) -> xr.DataArray:
        return xr.concat([part[name] for part in parts if name in part], "block")

    methods = {part.attrs["method"] for part in parts}
    summed = ["lp", "energy", "n_steps"] if methods == {"nuts"} else ["lp"]
    joined = xr.Dataset({name: stacked(name).sum("block") for name in summed})
    used = dict(min((p.attrs for p in parts), key=lambda a: (-a["left_out"], a["main_share"])))
    if "nuts" in methods:
        joined["diverging"] = stacked("diverging").any("block")
    if "independence" in methods:
        joined["accepted"] = stacked("accepted").mean("block")
        for name in ("pilot", "pareto_k", "longest_stay"):
            used[name] = max(part.attrs[name] for part in parts if name in part.attrs)
    if reasons := problem.named(
        [part.attrs["handed_over"]] if "handed_over" in part.attrs else [] for part in parts
    ):
        used["handed_over"] = "; ".join(reasons)
    return joined.assign_attrs(used, method="both" if len(methods) > 1 else used["method"])


def _joined(problem: Composite, parts: Sequence[Sampling], rng: np.random.Generator) -> Sampling:
    statistics = _joined_statistics(problem, [part.statistics for part in parts])
    chains = problem.gathered([part.chains for part in parts])
    if problem.shared:
        second = [problem.second_draws(chain, rng, prior=False) for chain in chains]
        chains = np.concatenate([chains, second], axis=-1)
    return judged(problem, chains, statistics)


def sample(problem: Problem, settings: Settings, rng: np.random.Generator) -> Sampling:
    """Draw from the posterior. Its doubts are listed, not yet warned of."""
    if isinstance(problem, Composite):
        return _joined(problem, [sample(b.problem, settings, rng) for b in problem.blocks], rng)
    if not problem.layout.free:
        raise BayesvolError(
            f"Every parameter of this model is fixed ({problem.model}), so there is nothing to "
            "sample. Use fit, or free one, as in EWMA(decay=None)."
        )
    check_size("parameters", problem.layout.free)
    check_size("chains", settings.chains)
    check_size(
        "values in the draws",
        (settings.draws + settings.tune) * settings.chains * (problem.layout.size + 20),
    )
    problem.check_estimable()
    return judged(problem, *_run(supported(problem), settings, rng))
