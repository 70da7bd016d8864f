"""Put regimes in their documented order, wherever that leaves the likelihood as it is."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.families.regimes.bound import Regimes
from bayesvol.families.regimes.description import switches
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.parameter import Parameter
from bayesvol.parts.chains import Paired
from bayesvol.parts.laws import Law
from bayesvol.parts.variance.base import Variance

REGIME_DIMS = ("regime", "level", "scale", "growth", "volatility")


def _long_run(model: Variance, law: Law, p: Values) -> Tensor:
    p = Values(p, law=law)
    return model.variance(p, p.omega / pt.maximum(1 - model.persistence(p), 1e-9))


def spreads(problem: Regimes, p: Values) -> np.ndarray:
    """(states, series, draws): sigma, or the root of a variance model's long-run level."""
    if problem.variance is None:
        return problem.emission.by_state(p).sigma
    terms = problem.variance.terms.items()
    p = Values(
        p,
        omega=p.omega
        + sum(
            np.tensordot(rows[:, : problem.variance.n].mean(axis=1), p[k], 1) for k, rows in terms
        ),
    )
    return (
        1e-100
        + np.sqrt(abs(evaluate(_long_run, problem.model.variance, problem.law, **p)))[:, None]
    )


def _orders(problem: Regimes, p: Values) -> np.ndarray:
    """(states, draws): the old state that each new one is."""
    model, emission = problem.model, problem.emission
    own, unit = emission.by_state(p), np.reshape(emission.robust, (-1, 1))
    mean, spread = (own.mu / unit).mean(axis=1), np.log(spreads(problem, p)).mean(axis=1)
    if not model.chains:
        by_mean = switches(model, "mean") and model.variance is None
        key = (
            mean
            if by_mean
            else spread
            if switches(model, "variance")
            else np.sum(own.phi, 0).mean(1)
        )
        return key.argsort(axis=0, kind="stable")

    def keeps(order: np.ndarray, pattern: np.ndarray) -> bool:
        return np.array_equal(*(v[:, None] == v for v in (pattern, pattern[order])))

    swap = model.min_duration == 1 and "transition_x" not in p
    swap &= len({e.prior for e in problem.layout.parameters if e.name.endswith("_stay")}) == 1
    assert isinstance(problem.chain.kind, Paired)
    possible = problem.chain.kind.symmetries(swap)
    orders = np.array(
        [o for o in possible if keeps(o, emission.means) and keeps(o, emission.scales)]
    )
    growth, volatility = ([-1, -1, 1, 1], [-1, 1, -1, 1]) if len(mean) == 4 else ([-1, 1], [0, 0])
    # Each chain's own contrast decides, and the other's breaks a tie.
    score = np.add(growth, np.multiply(1e-6, volatility)) @ mean[orders]
    score += np.add(volatility, np.multiply(1e-6, growth)) @ spread[orders]
    return orders[score.argmax(axis=0)].T


def _relabelled(problem: Regimes, p: Values, order: np.ndarray) -> Values:
    found = Values(p | problem.chain.kind.relabelled(p, order))
    patterns = {"level": problem.emission.means, "scale": problem.emission.scales}
    for each in problem.layout.parameters:
        for axis, dim in enumerate(each.dims):
            if dim in patterns:
                first = np.unique(patterns[dim], return_index=True)[1]
                found[each.name] = p[each.name].take(patterns[dim][order[first]], axis)
            elif dim == "regime":
                found[each.name] = p[each.name].take(order, axis)
            elif dim == "growth" and each.name == "transition_x":
                found[each.name] = (
                    np.flip(p[each.name], axis) if order[0] >= len(order) / 2 else p[each.name]
                )
    return found


def canonical(problem: Regimes, draws: np.ndarray) -> np.ndarray:
    """The rows, each with its regimes in order."""
    tied = any(map(_tied, problem.layout.parameters))
    return draws if tied else ordered(problem, draws)


def _tied(each: Parameter) -> bool:
    """Whether a fixed value belongs to one regime."""
    own = each.name in ("transition", "volatility_stay") or set(each.dims) & set(REGIME_DIMS)
    return each.fixed is not None and bool(own)


def ordered(problem: Regimes, draws: np.ndarray) -> np.ndarray:
    """`canonical`, even if that moves a fixed value to another regime."""
    layout = problem.layout
    if len(problem.emission.means) == 1 or any(map(_uneven, layout.parameters)):
        return draws
    orders, where = np.unique(_orders(problem, layout.unpack(draws)).T, axis=0, return_inverse=True)
    found = np.empty(draws.shape)
    for i, order in enumerate(orders):
        p = _relabelled(problem, layout.unpack(draws[where == i]), order)
        count = int((where == i).sum())
        found[where == i] = np.vstack([p[name].reshape(-1, count) for name in layout.names]).T
    return found


def _uneven(each: Parameter) -> bool:
    """Whether a parameter's prior tells regimes apart."""
    axes = tuple(i for i, dim in enumerate(each.dims) if dim in REGIME_DIMS)
    for value in each.prior.arguments.values() if each.chosen and each.prior else ():
        value = np.broadcast_to(value, each.shape)
        if each.name == "transition":
            if np.ptp(value.diagonal()) or np.ptp(value[~np.eye(len(value), dtype=bool)]):
                return True
        elif np.ptp(value, axis=axes).any():
            return True
    return False
