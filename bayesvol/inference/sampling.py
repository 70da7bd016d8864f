"""NUTS through nutpie, on the problem's own tape."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayesvol.errors import check_count, check_probability
from bayesvol.inference.convergence import judged
from bayesvol.inference.modes import Modes
from bayesvol.inference.records import Sampling
from bayesvol.limits import check_size
from bayesvol.ops.tape.callbacks import Callbacks
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.views import supported
from bayesvol.startup import importing

SCATTER = 2.0  # Chains start this many posterior standard deviations from a mode.
STATISTICS = {"depth": "tree_depth", "logp": "lp", "mean_tree_accept": "acceptance_rate"}
KEPT = ("diverging", "energy", "energy_error", "n_steps", "step_size", "maxdepth_reached")


@dataclass(frozen=True)
class Settings:
    """How to run NUTS."""

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    target_accept: float = 0.9
    progress: bool = True

    def __post_init__(self) -> None:
        for name, least in (("draws", 4), ("tune", 1), ("chains", 1)):
            check_count(name, getattr(self, name), least)
        check_probability("target_accept", self.target_accept)


def _chains(modes: Modes, settings: Settings, rng: np.random.Generator) -> xr.DataTree:
    """Run chains on z, from scattered starts."""
    with importing():
        import nutpie
        from joblib import cpu_count
        from nutpie.compile_pymc import CompiledPyMCModel

    free, cores = modes.problem.layout.free, min(settings.chains, cpu_count())
    tapes = [modes.tapes() for _ in range(cores + 1)]
    callbacks, probe, lock = Callbacks(tapes[1:], "z"), tapes[0][0].function("z"), threading.Lock()

    def initial(seed: int) -> np.ndarray:
        """Drawn in from any place that is far less likely than the mode's curvature suggests."""
        z = np.random.default_rng(seed).normal(0, SCATTER, free)
        with lock:
            while z @ z > 1e-6 and not probe(z)[0] > modes.heights[0] - z @ z - 10:
                z *= 0.7
        return z

    model = CompiledPyMCModel(
        dims={},
        compiled_logp_func=callbacks.density,
        compiled_expand_func=callbacks.keep,
        initial_point_func=initial,
        shared_data={"memory": callbacks},  # nutpie holds this for as long as a thread runs.
        shared_var_keys={},
        user_data=callbacks.table,
        n_expanded=free,
        shape_info=(["z"], [slice(free)], [(free,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=free,
        _shapes={"z": (free,)},
        _coords={},
    )
    return nutpie.sample(
        model,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        cores=cores,
        seed=int(rng.integers(2**63)),
        target_accept=settings.target_accept,
        progress_bar=settings.progress,
        save_warmup=False,
    )


def run_nuts(
    problem: Problem, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, xr.Dataset]:
    """Draws (chain, draw, size) and the sampler's statistics."""
    trace = _chains(modes := Modes(problem), settings, rng)
    z = trace.posterior["z"].to_numpy()
    if z.shape[1] < settings.draws or np.isnan(z).any():  # nutpie swallows the interrupt.
        raise KeyboardInterrupt
    draws, chosen = modes.resolve(z.reshape(-1, z.shape[2]), rng)
    statistics = trace.sample_stats.to_dataset()[[*KEPT, *STATISTICS]].rename(STATISTICS)
    used = {"tune": settings.tune, "target_accept": settings.target_accept, "modes": modes.count}
    used["left_out"] = modes.left_out
    used["main_share"] = float(np.bincount(chosen).max() / len(chosen))
    return draws.reshape(*z.shape[:2], -1), statistics.drop_attrs().assign_attrs(used)


def settings_of(earlier: Sampling) -> Settings:
    """The settings that gave these draws, without the progress bar."""
    (chains, draws, _), used = earlier.chains.shape, earlier.statistics.attrs
    return Settings(draws, int(used["tune"]), chains, float(used["target_accept"]), False)


def _joined(problem: Composite, parts: Sequence[Sampling], rng: np.random.Generator) -> Sampling:
    each = xr.concat([part.statistics for part in parts], "block")
    statistics = each[["lp", "energy", "n_steps"]].sum("block")
    statistics["diverging"] = each["diverging"].any("block")
    statistics.attrs = min(
        (p.statistics.attrs for p in parts), key=lambda a: (-a["left_out"], a["main_share"])
    )
    chains = problem.gathered([part.chains for part in parts])
    if problem.shared:
        second = [problem.second_draws(chain, rng, prior=False) for chain in chains]
        chains = np.concatenate([chains, second], axis=-1)
    return judged(problem, chains, statistics)


def sample(problem: Problem, settings: Settings, rng: np.random.Generator) -> Sampling:
    """Draw from the posterior. Its doubts are listed, not yet warned of."""
    if isinstance(problem, Composite):
        return _joined(problem, [sample(b.problem, settings, rng) for b in problem.blocks], rng)
    check_size("parameters", problem.layout.free)
    check_size("chains", settings.chains)
    check_size(
        "values in the draws",
        (settings.draws + settings.tune) * settings.chains * (problem.layout.size + 20),
    )
    problem.check_estimable()
    return judged(problem, *run_nuts(supported(problem), settings, rng))
