"""Programs are built once for all problems of one structure, and kept."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

from bayesvol.aliases import Numbers
from bayesvol.ops.tape import Program, Tape
from bayesvol.problem.base import Problem

KEPT_PROGRAMS = 1024
_programs: OrderedDict[Hashable, Program] = OrderedDict()
_keys: WeakKeyDictionary[Problem, Hashable] = WeakKeyDictionary()


@lru_cache(maxsize=256, typed=True)
def _undated(part: Hashable) -> Hashable:
    """A description without the dates of its breaks, which no graph depends on."""
    if not is_dataclass(part):
        return part
    return type(part), *(
        _undated(getattr(part, f.name)) for f in fields(part) if f.name != "breaks"
    )


def _key(problem: Problem) -> Hashable:
    if (key := _keys.get(problem)) is None:
        shapes = tuple(
            (e.name, e.shape, e.region is e.supported) for e in problem.layout.parameters
        )
        key = _keys[problem] = type(problem), _undated(problem.model), shapes, problem.structure()
    return key


def program(problem: Problem, build: Callable[..., Program], *options: Hashable) -> Program:
    """`build(problem, *options)`, made once for all problems with this structure."""
    key = (_key(problem), build, options)
    _programs[key] = built = _programs.pop(key, None) or build(problem, *options)
    if len(_programs) > KEPT_PROGRAMS:
        _programs.popitem(last=False)
    return built


def loaded(
    problem: Problem, build: Callable[..., Program], *options: Hashable, **points: Numbers
) -> Tape:
    """That program's shared tape, loaded with the problem's data and the given points."""
    return program(problem, build, *options).tape(problem.arrays | points)
