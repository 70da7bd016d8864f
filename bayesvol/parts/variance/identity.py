"""What a user's variance model computes now, which its class and its fields do not settle.

A hook may read an attribute, a global, a closure or a helper, and any of them may change. So each
hook that the user wrote is traced, and counts by its graph. Built-in models are never traced.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import partial

import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.tape import Values
from bayesvol.ops.tape.program import hidden_state
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.priors import Prior, support
from bayesvol.parts.fingerprints import attributes, digest, is_ours, of_graph, of_value
from bayesvol.parts.laws import LAWS
from bayesvol.parts.variance.base import CONSTRAINTS, Setting, Variance
from bayesvol.parts.variance.carrying import Carrying

type Marks = tuple[tuple[str, str], ...]  # Names of hooks and settings, each with its hash.

# The hooks that return a graph, with their numbers of arguments after `p`.
OF_A_LAG = {"step": 2, "presample": 2, "multiplier": 1, "alpha_weight": 0, "slope": 0}
OF_THE_WHOLE = {"state": 1, "variance": 1, "exponent": 0, "persistence": 0, "unit": 0}
DECLARING = (
    *("parameters", "extra", "omega", "alpha", "beta", "intercept", "intercept_unit"),
    *("shock_dims", "variance_dims", "lag", "each_lag"),
)
PLAIN = Setting("stationary", 1.0)
KNOWN = {*OF_A_LAG, *OF_THE_WHOLE, *DECLARING, "guess", "extras", "p", "q"}
# The remaining hooks and class attributes, which have no graph. Python's own are left out.
OTHERS = [
    k for k in {*vars(Variance), *vars(Carrying)} - KNOWN if not k.startswith(("__", "_abc_"))
]


def _symbol(name: str, shape: tuple[int, ...] = ()) -> Tensor:
    return pt.tensor(name, dtype="float64", shape=shape)


def _written(model: Variance) -> set[str]:
    """The names that the user's classes or the instance define."""
    owners = [model, *(kind for kind in type(model).__mro__ if not is_ours(kind))]
    return {name for owner in owners for name in vars(owner)} - {"breaks"}


def _hook(model: Variance, name: str, p: Values) -> list[str]:
    given = [_symbol(f":{i}") for i in range((OF_A_LAG | OF_THE_WHOLE)[name])]
    each = model.each_lag(p) if name in OF_A_LAG else [p]
    return of_graph([getattr(model, name)(own, *given) for own in each])


def _declared(model: Variance, given: Values) -> list[object]:
    """Each parameter's region and the subject of its prior, under every kind of constraints."""
    found: list[object] = []
    for constraints in CONSTRAINTS:
        layout = Layout(model.parameters(Setting(constraints, 1.0)))
        p = Values({name: value for name, value in given.items() if name not in layout.names})
        for each in layout.staged:
            u = _symbol(each.name, each.region.shape(each.shape))
            p[each.name] = each.region.place(u, p)[0]
        frames = [end for e in layout.parameters if e.relative for end in e.relative.frame(p)]
        lags = [lag[name] for lag in model.each_lag(p) for name in (*model.per_shock, "beta")]
        found += [layout.labels, [ends.tolist() for ends in layout.line]]
        found += [of_value([e.supported for e in layout.parameters])]
        found += of_graph([*(p[name] for name in layout.names), *frames, *lags])
    return found


def _traced(trace: Callable[[Values], object], p: Values) -> object:
    """Trace with whatever else the hook asks of `p`: each law, or a parameter of another part."""
    try:
        return trace(p)
    except (AttributeError, KeyError) as error:
        name = str(error.args[0])
        if name in p or not name.isidentifier():
            raise
    if name != "law":
        return _traced(trace, Values(p, **{name: _symbol(name)}))
    return [
        _traced(trace, Values(p, law=law, **{e.name: _symbol(e.name) for e in law.parameters()}))
        for law in LAWS.values()
    ]


def _by_code(model: Variance) -> object:
    return of_value((type(model), attributes(model)))


def _marks(model: Variance) -> Iterator[tuple[str, object]]:
    written, declared = _written(model), model.parameters(PLAIN)
    p = Values({e.name: _symbol(e.name, e.shape) for e in declared}, scale=_symbol("scale"))
    yield "base class", next(k.__name__ for k in type(model).__mro__ if is_ours(k))
    yield "extras", [(name, support(prior)) for name, prior in model.extras.items()]
    traces: dict[str, Callable[[Values], object]] = {
        name: partial(_hook, model, name) for name in OF_A_LAG | OF_THE_WHOLE if name in written
    }
    if written.intersection(DECLARING):
        traces["parameters"] = partial(_declared, model)
    if "guess" in written:
        traces["guess"] = lambda p: of_value(model.guess(2.0, 0.1, 0.8))
    for name, trace in traces.items():
        try:
            yield name, _traced(trace, p)
        except Exception:  # It needs more than these stand-ins. A true fault shows in the fit.
            yield name, _by_code(model)
    for name in written.intersection(OTHERS):
        value = getattr(model, name)
        yield name, _by_code(model) if callable(value) else of_value(value)


@hidden_state.register
def marks(model: Variance) -> Marks:
    """What settles a user's model, besides its fields and default priors. Empty for ours."""
    if is_ours(type(model)):
        return ()
    return tuple(sorted((name, digest(found)) for name, found in _marks(model)))


def default_priors(model: Variance) -> list[Prior | None]:
    """On data of unit scale."""
    return [each.prior for each in model.parameters(PLAIN)]


def users_variances(part: object) -> list[Variance]:
    """The user's own variance models within a description."""
    if isinstance(part, Variance):
        return [] if is_ours(type(part)) else [part]
    if is_dataclass(part):
        part = tuple(getattr(part, f.name) for f in fields(part))
    return [v for each in part for v in users_variances(each)] if isinstance(part, tuple) else []


def changes(before: Marks, now: Marks) -> str:
    """The names of what differs, or an empty text."""
    return ", ".join(sorted({name for name, _ in set(before) ^ set(now)}))
