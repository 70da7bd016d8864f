"""A problem as a PyMC model.

Each parameter is a free variable under its own name. Its transform is its region, which may depend
on the variables before it, so samplers meet no wall and `find_MAP` adds no Jacobian.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from bayesvol.aliases import Tensor
from bayesvol.errors import BayesvolError
from bayesvol.inference.dependence import parents
from bayesvol.inference.forward import draw_priors
from bayesvol.inference.starts import starting_points
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter, check_names
from bayesvol.parameters.pinned import Pinned
from bayesvol.parameters.priors import IMPROPER
from bayesvol.parameters.regions import squash, unsquash
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite
from bayesvol.problem.programs import place
from bayesvol.problem.views import supported, time_coordinate

SHARES = (0.1, 0.01, 0.001, 3.0, 10.0)  # Multiples of a usual start to fall back on.

# Forward draws run in Python by design, and PyTensor would say so for each variable.
warnings.filterwarnings("ignore", "Numba will use object mode to run Conditional")


class Conditional(RandomVariable):
    """A variable whose density and draws depend on earlier parameters, which are its inputs."""

    __props__ = (*RandomVariable.__props__, "part")

    def __init__(self, part: "Part", **props: str) -> None:
        self.part = part
        self._print_name = ("bayesvol", "\\operatorname{bayesvol}")
        super().__init__(**props)

    def _supp_shape_from_params(
        self, dist_params: Sequence[Tensor], param_shapes: object = None
    ) -> tuple[int, ...]:
        return self.part.shape

    def rng_fn(self, rng: np.random.Generator, *args: np.ndarray) -> np.ndarray:
        return self.part.draw(dict(zip(self.part.parents, args[:-1], strict=True)), rng)


@_logprob.register(Conditional)
def _conditional_logp(
    op: Conditional, values: Sequence[Tensor], *inputs: Tensor, **kwargs: object
) -> Tensor:
    return op.part.logp(values[0], op.part.values(inputs))


@_support_point.register(Conditional)
def _conditional_point(op: Conditional, rv: Tensor, *inputs: Tensor) -> Tensor:
    return op.part.point(inputs)


class Part:
    """The observed variable, and what the parameters' variables share with it."""

    def __init__(self, problem: Problem, parents: Sequence[str], supplied: Sequence[str]) -> None:
        self.problem, self.parents, self.supplied = problem, list(parents), list(supplied)
        self.shape: tuple[int, ...] = problem.observed(problem.data["y"]).shape[::-1]

    def variable(self, known: Mapping[str, Tensor]) -> Tensor:
        inputs = [known[name] for name in self.parents]
        ranks = [value.ndim for value in inputs] + [len(self.shape)]
        *cores, out = (f"({','.join(f'd{i}_{j}' for j in range(n))})" for i, n in enumerate(ranks))
        op = Conditional(
            self, name="bayesvol", signature=f"{','.join(cores)}->{out}", dtype="float64"
        )
        return op.make_node(pt.random.shared_rng(seed=None), None, *inputs).default_output()

    def values(self, inputs: Sequence[Tensor]) -> Values:
        """The data as constants, and the parents, which follow the generator and the size."""
        data = {k: pt.constant(np.array(v, dtype=float)) for k, v in self.problem.arrays.items()}
        return Values(
            data, law=self.problem.law, **dict(zip(self.parents, inputs[2:], strict=True))
        )

    def logp(self, value: Tensor, p: Values) -> Tensor:
        if self.problem.gapped:  # The variable holds the seen periods alone.
            rows = np.flatnonzero(self.problem.seen)
            p["y"] = pt.set_subtensor(p.y[..., rows], value.T)
        else:
            p["y"] = value.T
        terms, layout = self.problem.graph(p)[self.problem.compared], self.problem.layout
        terms = terms[rows] if self.problem.gapped else terms
        permitted = ~pt.isnan(terms)
        for i, each in enumerate(layout.staged):
            if each.name in self.supplied:
                later = [other.name for other in layout.staged[i:]]
                earlier = Values({name: v for name, v in p.items() if name not in later})
                permitted &= _inside(each, p[each.name], earlier)
        return pt.switch(permitted, terms, -np.inf)

    def point(self, inputs: Sequence[Tensor]) -> Tensor:
        return pt.constant(np.array(self.problem.observed(self.problem.data["y"]).T))

    def draw(self, parents: dict[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        drawn = self.problem.replicate(self.problem.layout.guess(parents), rng)
        return self.problem.observed(drawn.T).T


def _inside(each: Parameter, value: Tensor, p: Values) -> Tensor:
    u, (lower, upper) = each.region.locate(value, p), each.box()
    inside = pt.all((u >= lower - 1e-9) & (u <= upper + 1e-9) & (abs(u) < np.inf))
    return inside & each.region.permits(value, p) if isinstance(each.region, Pinned) else inside


class Free(Part, Transform):
    """A parameter's variable, and its transform to the real line."""

    name = "region"

    def __init__(
        self,
        problem: Problem,
        parents: Sequence[str],
        each: Parameter,
        start: np.ndarray,
        supplied: Collection[str],
    ) -> None:
        super().__init__(problem, parents, ())
        self.each, self.shape = each, each.shape
        self.starts = {
            e.name: start[problem.layout.coordinates[e.name]].reshape(e.region.shape(e.shape))
            for e in problem.layout.parameters
        }
        self.start = self.starts[each.name]
        self.earlier = [e.name for e in problem.layout.staged[: problem.layout.staged.index(each)]]
        # Earlier parameters that are no parents have no say, but later regions ask for them.
        usual = problem.layout.unpack(place(problem, start))
        self.unread = {k: pt.constant(np.array(usual[k])) for k in self.earlier}
        self.undrawable = {
            e.name: usual[e.name]
            for e in problem.layout.parameters
            if e.name in supplied and (e.prior is None or e.prior.distribution in IMPROPER)
        }

    def values(self, inputs: Sequence[Tensor]) -> Values:
        later = set(self.parents) - set(self.earlier)
        given = {k: v for k, v in super().values(inputs).items() if k not in later}
        return Values(self.unread | given)

    def logp(self, value: Tensor, p: Values) -> Tensor:
        return pt.switch(_inside(self.each, value, p), self.each.log_prior(value, p)[0], -np.inf)

    def point(self, inputs: Sequence[Tensor]) -> Tensor:
        """The usual start, or else one that leaves room for the user's later parameters."""
        p, given = self.values(inputs), super().values(inputs)
        point = self.each.region.place(pt.constant(self.start), p)[0]
        if not (self.each.region.closed and set(self.parents) - set(self.earlier)):
            return point
        for share in reversed((1.0, *SHARES)):
            u = pt.constant(np.minimum(share * self.start, 0.99 * self.each.box()[1]))
            value = self.each.region.place(u, p)[0]
            point = pt.switch(self._leaves_room(value, p, given), value, point)
        return point

    def _leaves_room(self, value: Tensor, p: Values, given: Values) -> Tensor:
        p, room = Values(p, **{self.each.name: value}), pt.constant(True)
        for each in self.problem.layout.staged[len(self.earlier) + 1 :]:
            if each.name in self.parents:
                room &= _inside(each, given[each.name], p)
                p[each.name] = given[each.name]
            else:
                least = each.box()[0] if each.region.closed else self.starts[each.name]
                p[each.name] = each.region.place(pt.constant(least), p)[0]
        return room

    def draw(self, parents: dict[str, np.ndarray], rng: np.random.Generator) -> np.ndarray:
        (theta,) = draw_priors(self.problem, 1, rng, self.undrawable | parents)
        return self.problem.layout.unpack(theta)[self.each.name]

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        u = self.each.region.locate(pt.specify_shape(value, self.shape), self.values(inputs))
        return pt.specify_shape(
            unsquash(u, *self.each.box(), self.each.region.knee), self.start.shape
        )

    def _placed(self, x: Tensor, inputs: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
        u, bend = squash(x, *self.each.box(), self.each.region.knee)
        p = self.values(inputs)
        value, stretch = self.each.region.place(pt.specify_shape(u, self.start.shape), p)
        return value, bend + stretch + self.each.log_prior(value, p)[1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._placed(value, inputs)[0]

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._placed(value, inputs)[1]


def _add_dims(model: pm.Model, dims: Mapping[str, Sequence[str | int] | pd.Index]) -> list[str]:
    """Register dimensions, under the model's prefix where the name already has other labels."""
    names = []
    for name, labels in dims.items():
        if name in model.coords and not pd.Index(model.coords[name]).equals(pd.Index(labels)):
            name = f"{model.prefix or 'bayesvol'}_{name}".replace("::", "_")
        if name not in model.coords:
            model.add_coord(name, labels)
        names.append(name)
    return names


def _supplied(each: Parameter, value: Tensor) -> Tensor:
    try:
        tensor = pt.as_tensor(value).astype("float64")
    except (TypeError, ValueError, NotImplementedError):
        raise BayesvolError(
            f"params['{each.name}'] must be a PyMC variable or numbers, not {value!r}. "
            "A Prior belongs in the model's priors=."
        ) from None
    try:
        if tensor.ndim > len(each.shape):
            tensor = tensor.reshape(each.shape)
        np.broadcast_shapes([n or 1 for n in tensor.type.shape], each.shape)
        return pt.specify_shape(pt.broadcast_to(tensor, each.shape), each.shape)
    except (TypeError, ValueError):
        raise BayesvolError(
            f"params['{each.name}'] has shape {tensor.type.shape}, but must broadcast to "
            f"{each.shape}."
        ) from None


def build(problem: Problem, params: Mapping[str, Tensor], name: str | None) -> pm.Model:
    """Add the problem to the model in context, or to a new one, and return that model."""
    if pytensor.config.floatX != "float64":
        raise BayesvolError(
            f"A built model needs double precision, but PyTensor's floatX is "
            f"{pytensor.config.floatX}. Set pytensor.config.floatX = 'float64' before making it."
        )
    if isinstance(problem, Composite):
        return _build_blocks(problem, params, name)
    return _build(supported(problem), params, name)


def _build_blocks(problem: Composite, params: Mapping[str, Tensor], name: str | None) -> pm.Model:
    """Each block's model under its name, as in `USA::omega`, which `params` use too."""
    prefixes = [block.name.replace("/", "_") for block in problem.blocks]
    if unknown := [key for key in params if str(key).rpartition("::")[0] not in prefixes]:
        raise BayesvolError(
            f"params names {unknown}. Put a country first, as in '{prefixes[0]}::mu'."
        )
    outer = pm.Model.get_context(error_if_none=False)
    split = {key.rpartition("::"): value for key, value in params.items()}
    with pm.Model(name or "") if outer is None or name else outer as model:
        for prefix, block in zip(prefixes, problem.blocks, strict=True):
            build(block.problem, {k[2]: v for k, v in split.items() if k[0] == prefix}, prefix)
    return outer or model


def _build(problem: Problem, params: Mapping[str, Tensor], name: str | None) -> pm.Model:
    layout, outer = problem.layout, pm.Model.get_context(error_if_none=False)
    check_names("params", params, layout.names)
    if twice := [
        each.name
        for each in layout.parameters
        if each.chosen and each.prior and each.name in params
    ]:
        raise BayesvolError(f"{', '.join(twice)} has both a prior and a value in params. Keep one.")
    if twice := [e.name for e in layout.parameters if e.fixed is not None and e.name in params]:
        raise BayesvolError(f"{', '.join(twice)} is both fixed and in params. Keep one.")
    params = {**params, **{e.name: e.fixed for e in layout.parameters if e.is_fixed}}
    model = outer if outer is not None and name is None else pm.Model(name or "")
    own = [key for key in (*layout.names, "y") if key not in params]
    if taken := [key for key in own if model.name_for(key) in model.named_vars]:
        raise BayesvolError(
            f"The PyMC model already has {', '.join(taken)}. Give each part a prefix with "
            "build(y, name='a'), or pass your own variables as build(y, params={...})."
        )
    known = {e.name: _supplied(e, params[e.name]) for e in layout.parameters if e.name in params}
    start, needed = starting_points(problem)[0], parents(problem, params)
    with model:
        for each in layout.staged:
            if each.name not in params:
                part = Free(
                    problem, [k for k in known if k in needed[each.name]], each, start, params
                )
                known[each.name] = model.register_rv(
                    part.variable(known),
                    each.name,
                    dims=_add_dims(model, each.dims) or None,
                    default_transform=part,
                )
        observed = Part(problem, list(known), list(params))
        dims = {"time": time_coordinate(problem.index[problem.seen])} | (
            {"series": problem.sample.y.columns} if len(observed.shape) > 1 else {}
        )
        values = problem.observed(problem.data["y"]).T
        model.register_rv(
            observed.variable(known), "y", observed=values, dims=_add_dims(model, dims)
        )
        if problem.compared != "loglik":
            found = graphs.results(problem, observed.values([None, None, *known.values()]))
            pm.Potential("realised", (found.loglik - found[problem.compared]).sum())
    return model if outer is None else outer
