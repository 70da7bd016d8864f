"""Independent draws from priors that are restricted to the permitted region."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from bayesvol.errors import BayesvolError, warn
from bayesvol.ops.tape import Program
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import Pinned
from bayesvol.parameters.priors import draw
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import loaded
from bayesvol.problem.composite import Composite

BATCH, MOST_BATCHES = 256, 2000
PATIENCE = 100  # Batches spent on finding a draw that also leaves room for the held values.


def _proposal(problem: Problem, held: tuple[str, ...]) -> Program:
    """From one unrestricted draw per parameter, or a held value: theta, and its coordinates."""
    inputs, p = graphs.symbols(problem)
    found, wall = {}, pt.zeros(1)
    for each in problem.layout.staged:
        value = inputs[f"draw:{each.name}"] = pt.tensor(dtype="float64", shape=each.shape)
        if each.relative and each.name not in held:
            offset, unit = each.relative.frame(p)
            value = offset + unit * value
        if isinstance(each.region, Pinned):
            value = each.region.hold(value, p)
            wall += each.region.wall(value, p)
        found[each.name], p[each.name] = each.region.locate(value, p), value
    theta, u = (pt.concatenate([v[n].ravel() for n in problem.layout.names]) for v in (p, found))
    return Program(inputs, [theta, u, wall])


def _unrestricted(each: Parameter, rng: np.random.Generator) -> np.ndarray:
    if each.prior is None:
        raise BayesvolError(
            f"The prior for {each.name} is flat, so there is nothing to draw from. "
            "Give it a Prior, or leave priors= at its default."
        )
    values = draw(each.prior, (BATCH, *each.shape), rng)
    for _ in range(0 if each.signed else 12):
        values = np.where(values < 0, draw(each.prior, values.shape, rng), values)
    return values


def draw_priors(
    problem: Problem,
    count: int,
    rng: np.random.Generator,
    held: Mapping[str, np.ndarray] | None = None,
    batches: int = MOST_BATCHES,
) -> np.ndarray:
    """(count, size) draws by rejection, given the values of any `held` parameters."""
    if isinstance(problem, Composite):
        draws = problem.gathered([draw_priors(b.problem, count, rng) for b in problem.blocks])
        if problem.shared:
            draws = np.hstack([draws, problem.second_draws(draws, rng, prior=True)])
        for doubt in problem.joint_prior_doubts(draws):
            warn(doubt)
        return draws
    layout, held = problem.layout, held or {}
    drawn = [each for each in layout.parameters if not (each.name in held or each.is_fixed)]
    checked = np.zeros(layout.free, dtype=bool)
    for each in drawn:
        checked[layout.coordinates[each.name]] = True
    points = {f"draw:{e.name}": held.get(e.name, np.ones(e.shape)) for e in layout.parameters}
    tape = loaded(problem, _proposal, tuple(held), **points)
    kept: list[np.ndarray] = []
    for attempt in range(batches * count):
        batch = [(tape.inputs[f"draw:{e.name}"], _unrestricted(e, rng)) for e in drawn]
        for row in range(BATCH):
            for buffer, values in batch:
                buffer[...] = values[row]
            tape.run()
            if np.isnan(tape.outputs[2][0]):
                continue
            inside = layout.inside(tape.outputs[1], 1e-12)
            if inside.all() or (attempt >= PATIENCE * count and inside[checked].all()):
                if not inside.all():
                    warn(
                        "Some prior draws break the constraints, because the values in params= "
                        "leave little or no room for the rest. Narrow those variables' priors."
                    )
                kept.append(tape.outputs[0].copy())
                if len(kept) == count:
                    return np.array(kept)
        if attempt >= batches * (len(kept) + 1):
            break
    raise BayesvolError(
        "The priors put almost no mass where the constraints permit, so they cannot be drawn "
        "from directly. Move the priors, or loosen constraints=."
    )
