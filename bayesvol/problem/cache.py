"""Programs are built once for all problems of one structure, and kept."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

from bayesvol.aliases import Numbers
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Program, Tape
from bayesvol.parameters.priors import Prior, arrays
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.identity import Marks, changes, marks, users_variances
from bayesvol.problem.base import Problem
from bayesvol.problem.composite import Composite

KEPT_PROGRAMS = 1024
_programs: OrderedDict[Hashable, Program] = OrderedDict()
_keys: WeakKeyDictionary[Problem, Hashable] = WeakKeyDictionary()
_own: WeakKeyDictionary[Problem, list[tuple[Variance, Marks]]] = WeakKeyDictionary()


@lru_cache(maxsize=256, typed=True)
def _undated(part: Hashable) -> Hashable:
    """A description without the dates of its breaks or its fixed values, which are data."""
    if not is_dataclass(part):
        return part
    return type(part), *(
        _undated(getattr(part, f.name)) for f in fields(part) if f.name not in ("breaks", "fixed")
    )


class _Key:
    """Hashed once, since a problem looks up many programs."""

    def __init__(self, parts: Hashable) -> None:
        self.parts, self.hash = parts, hash(parts)

    def __hash__(self) -> int:
        return self.hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self.parts == other.parts


def _form(prior: Prior | None) -> Hashable:
    """What a graph takes from a prior. A saved fit may have other defaults than its model."""
    return prior and (prior.distribution, *[(k, v.shape) for k, v in arrays(prior).items()])


@lru_cache(maxsize=256, typed=True)
def _built_in(model: Hashable) -> bool:
    return not users_variances(model)


def _first_seen(problem: Problem) -> list[tuple[Variance, Marks]]:
    """The user's variance models in a problem, with what they computed at its first use."""
    if _built_in(problem.model):
        return []
    if (found := _own.get(problem)) is None:
        if isinstance(problem, Composite):
            found = [pair for block in problem.blocks for pair in _first_seen(block.problem)]
        else:
            found = [(variance, marks(variance)) for variance in users_variances(problem.model)]
        _own[problem] = found
    return found


def own_marks(problem: Problem) -> tuple[Marks, ...]:
    """What tells two problems apart whose models are equal."""
    return tuple(first for _, first in _first_seen(problem))


def check_unchanged(problem: Problem) -> None:
    """Refuse to go on if a user's variance model is no longer the one that was fitted."""
    for variance, first in _first_seen(problem):
        if changed := changes(first, marks(variance)):
            raise BayesvolError(
                f"{type(variance).__name__} has changed since this fit was made, in its {changed} "
                "or in a value read there. Restore it, or fit again. To keep fits at several "
                "values, give each its own instance, with the value as an attribute."
            )


def _key(problem: Problem) -> Hashable:
    if (key := _keys.get(problem)) is None:
        shapes = tuple(
            (e.name, e.shape, e.region is e.supported, e.relative is None, _form(e.prior))
            for e in problem.layout.parameters
        )
        model = _undated(problem.model), own_marks(problem), problem.layout.pinned.tobytes()
        key = _keys[problem] = _Key(
            (type(problem), model, shapes, problem.structure(), problem.gapped)
        )
    return key


def program(problem: Problem, build: Callable[..., Program], *options: Hashable) -> Program:
    """`build(problem, *options)`, made once for all problems with this structure."""
    key = (_key(problem), build, options)
    if (built := _programs.pop(key, None)) is None:
        check_unchanged(problem)
        built = build(problem, *options)
    _programs[key] = built
    if len(_programs) > KEPT_PROGRAMS:
        _programs.popitem(last=False)
    return built


def loaded(
    problem: Problem, build: Callable[..., Program], *options: Hashable, **points: Numbers
) -> Tape:
    """That program's shared tape, loaded with the problem's data and the given points."""
    return program(problem, build, *options).tape(problem.arrays | points)
