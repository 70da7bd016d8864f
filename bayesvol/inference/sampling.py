"""NUTS through nutpie, on the problem's own tape."""

import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from bayesvol.errors import check_count
from bayesvol.inference import graphs
from bayesvol.inference.estimation import coordinates, distinct, ranked
from bayesvol.inference.optimise import Optimum, maximise, measure
from bayesvol.inference.problem import Problem
from bayesvol.limits import check_size
from bayesvol.ops.tape import Tape
from bayesvol.ops.tape.callbacks import Callbacks
from bayesvol.parts.regions import unsquash
from bayesvol.results.forecast import check_probability
from bayesvol.startup import importing

SCATTER = 2.0  # Chains start this many posterior standard deviations from a mode.
RIVAL = 4.0  # A mode whose log mass is within this of the best gets chains of its own.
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


def _density(problem: Problem, origin: np.ndarray, root: np.ndarray, private: bool = False) -> Tape:
    arrays = problem.arrays | {"z": origin, "origin": origin, "root": root}
    return problem.program(graphs.density).tape(arrays, private)


def _modes(problem: Problem) -> list[Optimum]:
    """The distinct modes on the real line that hold real mass, best first."""
    layout = problem.layout
    starts = unsquash(problem.starts(), *layout.line, np)
    function = _density(problem, np.zeros(layout.free), np.eye(layout.free)).function("z")
    far = np.full(layout.free, np.inf)
    found = [maximise(function, start, -far, far) for start in ranked(function, starts)]
    modes: dict[float, Optimum] = {}
    for end in distinct(found):
        theta = problem.from_real_line(end.point)
        if not np.array_equal(theta, ordered := problem.canonical(theta[None])[0]):
            end = end._replace(point=unsquash(coordinates(problem, ordered), *layout.line, np))
        gaps = [(end.point - other.point, other.curvature) for other in modes.values()]
        if all(d @ h @ d > 4 for d, h in gaps) and (end.converged or not modes):
            curvature = measure(function, end.point, function(end.point)[1], far)
            mass = end.value + np.linalg.slogdet(_root(curvature))[1]
            modes[mass] = end._replace(curvature=curvature)
    return [modes[mass] for mass in sorted(modes, reverse=True) if mass > max(modes) - RIVAL]


def _root(curvature: np.ndarray) -> np.ndarray:
    """The symmetric square root of the covariance at a mode, no wider than a prior would allow."""
    curvature = curvature + 0.1 * np.eye(len(curvature))
    scale = np.sqrt(curvature.diagonal())
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    return vectors / np.sqrt(values) @ vectors.T / scale[:, None]


def _chains(
    problem: Problem, settings: Settings, mode: Optimum, rng: np.random.Generator
) -> tuple[np.ndarray, xr.Dataset]:
    """Run chains that start scattered around one mode."""
    with importing():
        import nutpie
        from joblib import cpu_count
        from nutpie.compile_pymc import CompiledPyMCModel

    free, origin, root = problem.layout.free, mode.point, _root(mode.curvature)
    cores = min(settings.chains, cpu_count())
    callbacks = Callbacks([_density(problem, origin, root, True) for _ in range(cores)], "z")
    probe, lock = _density(problem, origin, root).function("z"), threading.Lock()

    def initial(seed: int) -> np.ndarray:
        """Drawn in from any place that is far less likely than the mode's curvature suggests."""
        z = np.random.default_rng(seed).normal(0, SCATTER, free)
        with lock:
            while z @ z > 1e-6 and not probe(z)[0] > mode.value - z @ z - 10:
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
    trace = nutpie.sample(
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
    z = trace.posterior["z"].to_numpy()
    if z.shape[1] < settings.draws or np.isnan(z).any():  # nutpie swallows the interrupt.
        raise KeyboardInterrupt
    draws = problem.canonical(problem.from_real_line(origin + z.reshape(-1, free) @ root.T))
    statistics = trace.sample_stats.to_dataset()[[*KEPT, *STATISTICS]].rename(STATISTICS)
    return draws.reshape(*z.shape[:2], -1), statistics


def run_nuts(
    problem: Problem, settings: Settings, rng: np.random.Generator
) -> tuple[np.ndarray, xr.Dataset]:
    """Draws (chain, draw, size) and the sampler's statistics. Rival modes share the chains."""
    every = _modes(problem)
    modes = every[: settings.chains]
    shares = np.bincount(np.arange(settings.chains) % len(modes))
    runs = [
        _chains(problem, replace(settings, chains=int(share)), mode, rng)
        for mode, share in zip(modes, shares, strict=True)
    ]
    statistics = xr.concat([part for _, part in runs], "chain")
    draws = np.concatenate([part for part, _ in runs])
    statistics = statistics.assign_coords(chain=range(settings.chains)).drop_attrs()
    used = {"tune": settings.tune, "target_accept": settings.target_accept, "modes": len(every)}
    return draws, statistics.assign_attrs(used)


def sample(problem: Problem, settings: Settings, rng: np.random.Generator) -> Any:
    """Sample, and return the family's Posterior. Its doubts are listed, not yet warned of."""
    check_size("parameters", problem.layout.free)
    check_size("chains", settings.chains)
    check_size(
        "values in the draws",
        (settings.draws + settings.tune) * settings.chains * (problem.layout.size + 20),
    )
    problem.check_estimable()
    return problem.posterior_class(problem, *run_nuts(problem.supported(), settings, rng))
