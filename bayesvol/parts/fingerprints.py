"""Plain data that change when a graph or a value does, and stay the same in another process."""

import hashlib
import sysconfig
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.graph.basic import Constant, Variable

from bayesvol.aliases import Tensor
from bayesvol.parameters.priors import Prior

LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
DEEPEST = 40


def digest(value: object) -> str:
    """A hash of plain data."""
    return hashlib.sha256(repr(value).encode()).hexdigest()


def is_ours(kind: type | FunctionType) -> bool:
    """Whether this package defines it, and not a user."""
    return str(kind.__module__).startswith("bayesvol.")


def attributes(value: object) -> dict[str, object]:
    """What an instance holds, apart from results that it has cached."""
    return {
        name: held
        for name, held in vars(value).items()
        if not isinstance(getattr(type(value), name, None), cached_property)
    }


def of_graph(outputs: Sequence[Tensor]) -> list[str]:
    """A hash of each output's operations, constants and named inputs."""
    known: dict[Variable, str] = {}

    def mark(variable: Variable) -> str:
        if variable not in known:
            if node := variable.owner:
                op = str(node.op), getattr(node.op, "source", None), variable.index
                known[variable] = digest((op, [mark(each) for each in node.inputs]))
            elif isinstance(variable, Constant):
                numeric = isinstance(variable.data, np.ndarray | np.number)
                data = np.asarray(variable.data, float).tolist() if numeric else variable.data
                known[variable] = digest(data)
            else:
                known[variable] = str(variable.name)
        return known[variable]

    return [mark(pt.as_tensor(output)) for output in outputs]


def _names(code: CodeType) -> list[str]:
    inner = [part for part in code.co_consts if isinstance(part, CodeType)]
    return [*code.co_names, *(name for part in inner for name in _names(part))]


def _read_by(function: FunctionType, with_globals: bool) -> list[object]:
    """Its code and the values that it uses, with those that it takes from modules."""
    code, names = function.__code__, _names(function.__code__)
    used = [cell.cell_contents for cell in function.__closure__ or ()]
    used += [function.__globals__.get(name) for name in names if with_globals]
    modules = [vars(each) for each in used if isinstance(each, ModuleType)]
    used += [
        module.get(name)
        for module in modules
        if not str(module.get("__file__", LIBRARIES[0])).startswith(LIBRARIES)
        and not module["__name__"].startswith("bayesvol")
        for name in names
    ]
    constants = [None if each is function.__doc__ else each for each in code.co_consts]
    defaults = function.__defaults__, function.__kwdefaults__
    return [code.co_code.hex(), code.co_names, constants, defaults, used]


def _members(kind: type) -> list[object]:
    """The methods and class attributes that a user wrote."""
    return [
        (name, member)
        for base in kind.__mro__
        if not is_ours(base) and base.__module__ not in ("builtins", "typing")
        for name, member in sorted(vars(base).items())
        if name in ("__init__", "__post_init__", "__call__") or not name.startswith(("__", "_abc"))
    ]


def of_value(value: object, special: Callable[[object], object] = lambda value: None) -> object:
    """A function or a class counts by its code and by the values that it uses.

    `special` may give a stand-in for any part, or None.
    """
    seen: dict[object, int] = {}

    def walk(value: object, depth: int, library: bool) -> object:
        def inner(part: object, library: bool = library) -> object:
            return walk(part, depth + 1, library) if depth < DEEPEST else None

        if (other := special(value)) is not None:
            return inner(other)
        if isinstance(value, FunctionType | type):
            if value in seen:
                return seen[value]
            seen[value] = len(seen)
            if isinstance(value, type):
                return value.__name__, is_ours(value), library or inner(_members(value))
            # A library's function counts with its own globals, but not with theirs.
            installed = value.__code__.co_filename.startswith(LIBRARIES)
            return inner(
                _read_by(value, not (is_ours(value) or (installed and library))), installed
            )
        if isinstance(value, pd.DataFrame | pd.Series):
            names = list(map(str, pd.DataFrame(value)))
            return names, inner(pd.util.hash_pandas_object(value).to_numpy())
        if isinstance(value, np.ndarray):
            if value.dtype == object:
                return inner([*value])
            return hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, dict | list | tuple):
            return [inner(part) for part in (value.items() if isinstance(value, dict) else value)]
        if (parts := _parts(value)) is not None:
            return inner(parts)
        text = repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)
        if isinstance(value, ModuleType):
            return value.__name__
        if " at 0x" not in text:
            return text
        plain = hasattr(value, "__dict__") and not library
        return inner((type(value), attributes(value))) if plain else type(value).__name__

    return walk(value, 0, False)


def _parts(value: object) -> object:
    """What a wrapper or a record consists of, or None if the value is neither."""
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, CodeType):
        return value.co_code.hex(), value.co_names, value.co_consts
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    if isinstance(value, property):
        return value.fget
    if isinstance(value, Prior):
        return value.distribution, value.arguments
    if isinstance(value, SimpleNamespace):
        return vars(value)
    if is_dataclass(value):
        held = attributes(value) if hasattr(value, "__dict__") else {}
        return type(value), held | {f.name: getattr(value, f.name) for f in fields(value)}
    return getattr(value, "__wrapped__", None) if callable(value) else None
