"""The graphs that are compiled, all drawn from a problem's one likelihood.

Data, their length and the priors' hyperparameters are inputs, so a graph serves every data set.
"""

from collections.abc import Iterator

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Program, Values
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import Pinned
from bayesvol.parameters.regions import squash
from bayesvol.problem.base import Problem


def symbols(problem: Problem) -> tuple[dict[str, Tensor], Values]:
    """An input for each data array, and the values that a graph starts from."""
    inputs = {
        name: pt.tensor(name, dtype="float64", shape=(None,) * np.ndim(array))
        for name, array in problem.arrays.items()
    }
    return inputs, Values(inputs, law=problem.law)


def results(problem: Problem, p: Values) -> Values:
    """The problem's graph, with no term for a skipped period."""
    found = problem.graph(p)
    if problem.gapped:
        found |= {name: found[name] * p.seen for name in {"loglik", problem.compared}}
    return found


def _part(vector: Tensor, where: slice, shape: tuple[int, ...]) -> Tensor:
    if not shape:
        return vector[where.start]
    return pt.specify_shape(vector[where].reshape(shape), shape)


def _join(parts: list[Tensor]) -> Tensor:
    return pt.concatenate([part.ravel() for part in parts])


def placed(layout: Layout, u: Tensor, p: Values) -> Tensor:
    """Add the parameters at coordinates u to `p`, and return the log Jacobian."""
    log_det = pt.zeros(())
    for each in layout.staged:
        part = _part(u, layout.coordinates[each.name], each.region.shape(each.shape))
        p[each.name], term = each.region.place(part, p)
        log_det += term
    return log_det


def given(problem: Problem) -> tuple[dict[str, Tensor], Values]:
    """`symbols`, with the parameters read from an input "theta"."""
    (inputs, p), layout = symbols(problem), problem.layout
    inputs["theta"] = theta = pt.vector("theta", shape=(layout.size,), dtype="float64")
    p.update({e.name: _part(theta, layout.values[e.name], e.shape) for e in layout.parameters})
    return inputs, p


def _coordinates(problem: Problem, name: str = "u") -> Tensor:
    return pt.vector(name, shape=(problem.layout.free,), dtype="float64")


def _prior_terms(problem: Problem, p: Values) -> list[tuple[Tensor, Tensor]]:
    def arguments(each: Parameter) -> dict[str, Tensor]:
        return {
            name: pt.specify_shape(p[f"{each.name}:{name}"], np.shape(value))
            for name, value in (each.prior.arguments if each.prior else {}).items()
        }

    return [each.log_prior(p[each.name], p, arguments(each)) for each in problem.layout.parameters]


def _log_prior(problem: Problem, p: Values) -> tuple[Tensor, Tensor]:
    terms = _prior_terms(problem, p)
    return sum(density for density, _ in terms), sum(jacobian for _, jacobian in terms)


def log_priors(problem: Problem) -> Program:
    """theta -> each parameter's log prior density, given those before it, up to a constant."""
    inputs, p = given(problem)
    return Program(inputs, [pt.stack([sum(terms) for terms in _prior_terms(problem, p)])])


def log_posterior(problem: Problem) -> Program:
    """theta -> its log posterior density, up to a constant. NaN where it is not permitted."""
    inputs, p = given(problem)
    each = (e.region.permits(p[e.name], earlier) for e, earlier in _staged(problem.layout, p))
    total = results(problem, p).loglik.sum() + sum(_log_prior(problem, p))
    return Program(inputs, [pt.switch(pt.all(list(each)), total, np.nan)])


def _with_gradient(inputs: dict[str, Tensor], value: Tensor, wrt: str) -> Program:
    return Program(inputs, [value, grad(value, inputs[wrt], disconnected_inputs="ignore")])


def _criterion(problem: Problem, p: Values, method: str) -> Tensor:
    total = results(problem, p).loglik.sum()
    return total + _log_prior(problem, p)[0] if method == "map" else total


def _values(problem: Problem) -> tuple[dict[str, Tensor], Tensor]:
    """The inputs, with coordinates "u", and theta at those."""
    inputs, p = symbols(problem)
    inputs["u"] = _coordinates(problem)
    placed(problem.layout, inputs["u"], p)
    return inputs, _join([p[name] for name in problem.layout.names])


def place(problem: Problem) -> Program:
    """u -> theta."""
    inputs, theta = _values(problem)
    return Program(inputs, [theta])


def element(problem: Problem) -> Program:
    """u -> the element of theta at which the input ":pick" is 1, and its gradient."""
    inputs, theta = _values(problem)
    inputs[":pick"] = pt.vector(shape=(problem.layout.size,), dtype="float64")
    return _with_gradient(inputs, (theta * inputs[":pick"]).sum(), "u")


def _staged(layout: Layout, values: Values) -> Iterator[tuple[Parameter, Values]]:
    """Each parameter, with the data and the values of those that are placed before it."""
    p = Values({name: value for name, value in values.items() if name not in layout.names})
    for each in layout.staged:
        yield each, Values(p)
        p[each.name] = values[each.name]


def located(layout: Layout, values: Values) -> Tensor:
    """The coordinates of parameters that are given by name, among the data."""
    found = {e.name: e.region.locate(values[e.name], p) for e, p in _staged(layout, values)}
    return _join([found[name] for name in layout.names])


def locate(problem: Problem) -> Program:
    """theta -> u."""
    inputs, values = given(problem)
    return Program(inputs, [located(problem.layout, values)])


def walls(problem: Problem) -> Program:
    """theta -> for each parameter with a fixed element, by stage: NaN if it is not permitted."""
    inputs, values = given(problem)
    each = _staged(problem.layout, values)
    found = [e.region.wall(values[e.name], p) for e, p in each if isinstance(e.region, Pinned)]
    return Program(inputs, [pt.stack(found)])


def objective(problem: Problem, method: str) -> Program:
    """u -> the log-likelihood, plus the log prior for "map", and its gradient. No Jacobian."""
    inputs, p = symbols(problem)
    inputs["u"] = _coordinates(problem)
    placed(problem.layout, inputs["u"], p)
    return _with_gradient(inputs, _criterion(problem, p, method), "u")


def slope(problem: Problem, method: str) -> Program:
    """theta -> the same criterion as `objective`, and its gradient in the named parameters."""
    inputs, p = given(problem)
    return _with_gradient(inputs, _criterion(problem, p, method), "theta")


def _line_prior(problem: Problem, x: Tensor, p: Values) -> Tensor:
    """Add the parameters at x on the real line to `p`, and return the log prior density of x."""
    u, total = squash(x, *problem.layout.line)
    return total + (placed(problem.layout, u, p) + sum(_log_prior(problem, p)))


def height(problem: Problem) -> Program:
    """x on the real line -> the posterior's log density, with no gradient."""
    inputs, p = symbols(problem)
    inputs["x"] = _coordinates(problem, "x")
    prior = _line_prior(problem, inputs["x"], p)
    return Program(inputs, [prior + results(problem, p).loglik.sum()])


def density(problem: Problem, shared: bool) -> Program:
    """z -> the log density that NUTS samples, and its gradient.

    The point on the real line is `origin + root @ z`, which lets the sampler work on a posterior
    that is close to a standard normal. If it is `shared` among modes, this is one mode's term.
    """
    (inputs, p), layout = symbols(problem), problem.layout
    inputs |= {"z": _coordinates(problem, "z"), "origin": _coordinates(problem, "origin")}
    inputs["root"] = pt.matrix("root", shape=(layout.free, layout.free), dtype="float64")
    total = _line_prior(problem, x := inputs["origin"] + inputs["root"] @ inputs["z"], p)
    if shared:  # A mode's weight at x follows a t law around it.
        ranks = {"centres": 2, "whiteners": 3, "heights": 1, "own": 1, "volume": 0}
        modes = Values({k: pt.tensor(dtype="float64", shape=(None,) * n) for k, n in ranks.items()})
        gaps, degrees = (
            (modes.whiteners * (x - modes.centres)[:, None]).sum(axis=2),
            layout.free + 5,
        )
        logs = pt.log(1 + (gaps * gaps).sum(axis=1) / degrees) * -(degrees + layout.free) / 2
        logs += modes.heights - modes.heights[0]
        logs -= (logs * modes.own).sum()
        total, inputs = total + modes.volume - pt.log(pt.exp(logs).sum()), inputs | modes
    return _with_gradient(inputs, total + results(problem, p).loglik.sum(), "z")


def box(problem: Problem) -> Program:
    """x on the real line -> u."""
    x = _coordinates(problem, "x")
    return Program({"x": x}, [squash(x, *problem.layout.line)[0]])


def outputs(problem: Problem, names: tuple[str, ...]) -> Program:
    """theta -> some of the named results of the problem's graph."""
    inputs, p = given(problem)
    found = results(problem, p)
    return Program(inputs, [found[name] for name in names])
