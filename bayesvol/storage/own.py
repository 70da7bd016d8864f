"""A user's own subclass of a model or a part: saved by name and state, and found again."""

import datetime
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import reduce

import numpy as np
import pandas as pd
import pytensor

import bayesvol
from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError, warn
from bayesvol.parameters.priors import Prior
from bayesvol.parts.fingerprints import attributes, is_ours
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.identity import Marks, changes, marks
from bayesvol.parts.weights import Weights
from bayesvol.problem.base import Description

BASES = (Variance, Mean, Description)
SCALARS = (str, int, float, np.integer, np.floating, np.bool_, type(None))
WHOLE = (*SCALARS, *BASES, Prior, Weights, pd.Period, datetime.date)


@dataclass(frozen=True)
class Listed:
    """A list that must not come back as a tuple."""

    items: tuple[object, ...]


def _versions() -> str:
    """Marks can be compared only where graphs and code are built alike."""
    python = ".".join(map(str, sys.version_info[:2]))
    return f"bayesvol {bayesvol.__version__}, PyTensor {pytensor.__version__}, Python {python}"


def _savable(value: object, where: str) -> object:
    if type(value) is list:
        return Listed(tuple(_savable(part, where) for part in value))
    if type(value) is tuple:
        return tuple(_savable(part, where) for part in value)
    if type(value) is dict:
        return {_savable(key, where): _savable(part, where) for key, part in value.items()}
    arrays = isinstance(value, np.ndarray | pd.Series | pd.DataFrame)
    if isinstance(value, WHOLE) or (arrays and np.asarray(value).dtype.kind in "biuf"):
        return value
    raise BayesvolError(
        f"{where} is a {type(value).__name__}, which cannot be saved. Keep numbers, text, or "
        "arrays, lists and dicts of them on the instance, and put anything else on its class."
    )


def fields_of(value: object) -> dict[str, object]:
    """The fields of the record `own`."""
    kind = type(value)
    return {
        "name": kind.__name__,
        "module": kind.__module__,
        "base": _base(kind),
        "state": {k: _savable(v, f"{kind.__name__}.{k}") for k, v in attributes(value).items()},
        "saved_marks": marks(value) if isinstance(value, Variance) else (),
        "versions": _versions(),
    }


def _base(kind: type) -> str:
    return next(base.__name__ for base in kind.__mro__ if is_ours(base))


def _subclasses(kind: type) -> Iterator[type]:
    """The latest first."""
    below: list[type] = kind.__subclasses__()
    for each in reversed(below):
        yield from (each, *_subclasses(each))


def _replaced(kind: type) -> bool:
    """Whether its name now stands for another class, as after a cell is run again."""
    path, module = kind.__qualname__.split("."), sys.modules.get(kind.__module__)
    bound = reduce(lambda owner, name: getattr(owner, name, None), path, module)
    return isinstance(bound, type) and not is_ours(bound) and bound is not kind


def _named(name: str, *bases: type) -> list[type]:
    """The user's classes of that name. Ours never stand in for one."""
    found = [k for base in bases for k in _subclasses(base) if k.__name__ == name]
    if found := [kind for kind in found if not (is_ours(kind) or _replaced(kind))]:
        return found
    raise BayesvolError(f"It needs your own class {name}. Define that, and load it again.")


def rebuilt(
    name: str,
    module: str,
    base: str,
    state: Mapping[str, object],
    saved_marks: Marks,
    versions: str,
) -> object:
    """The inverse of `fields_of`. It refuses a class that no longer computes what it did."""
    reasons = []
    for kind in sorted(_named(name, *BASES), key=lambda kind: kind.__module__ != module):
        value: object = object.__new__(kind)  # Its constructor's arguments are not known.
        vars(value).update(state)
        reason = "" if _base(kind) == base else "base class"
        if not reason and isinstance(value, Variance) and versions == _versions():
            reason = changes(saved_marks, marks(value))
        if not reason:
            return value
        reasons.append(reason)
    raise BayesvolError(
        f"Your class {name} has changed since it was saved, in its {reasons[0]} or in a value read "
        "there. Restore the class as it was, or fit the model again."
    )


def constructed(name: str, arguments: Mapping[str, Data]) -> Variance:
    """A variance model of which a file has only the name and the dataclass fields."""
    value: Variance = _named(name, Variance)[0](**arguments)
    if lost := sorted(set(attributes(value)) - {f.name for f in fields(value)}):
        warn(
            f"The file does not hold {name}'s {', '.join(lost)}, so the class's defaults stand in. "
            "If the fit had other values, fit it again."
        )
    return value
