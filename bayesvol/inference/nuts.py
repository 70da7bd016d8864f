"""NUTS through nutpie, on the problem's own tape."""

import threading

import numpy as np
import xarray as xr

from bayesvol.inference.modes import Modes
from bayesvol.inference.records import Settings
from bayesvol.ops.tape.callbacks import Callbacks
from bayesvol.startup import importing

SCATTER = 2.0  # Chains start this many posterior standard deviations from a mode.
STATISTICS = {"depth": "tree_depth", "logp": "lp", "mean_tree_accept": "acceptance_rate"}
KEPT = ("diverging", "energy", "energy_error", "n_steps", "step_size", "maxdepth_reached")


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
    modes: Modes, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, xr.Dataset, np.ndarray]:
    """Draws (chain, draw, size), the sampler's statistics, and the mode of each draw."""
    trace = _chains(modes, settings, rng)
    z = trace.posterior["z"].to_numpy()
    if z.shape[1] < settings.draws or np.isnan(z).any():  # nutpie swallows the interrupt.
        raise KeyboardInterrupt
    draws, chosen = modes.resolve(z.reshape(-1, z.shape[2]), rng)
    statistics = trace.sample_stats.to_dataset()[[*KEPT, *STATISTICS]].rename(STATISTICS)
    return draws.reshape(*z.shape[:2], -1), statistics.drop_attrs(), chosen
