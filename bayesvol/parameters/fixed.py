"""A model's `fixed=`: values by name or label, at which parameters are held."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError
from bayesvol.parameters.parameter import Parameter, conform
from bayesvol.parameters.pinned import completed, pinned

type Nested = float | tuple[Nested, ...]
type Fixed = tuple[tuple[str, Nested], ...] | None
type GivenFixed = Mapping[str, Data] | pd.Series | Fixed


def _nested(values: np.ndarray) -> Nested:
    return tuple(map(_nested, values)) if values.ndim else float(values)


def freeze_fixed(fixed: GivenFixed) -> Fixed:
    """Check a model's `fixed=`, and make it hashable."""
    if fixed is None:
        return None
    try:
        given = {str(key): np.asarray(value, dtype=float) for key, value in dict(fixed).items()}
    except (TypeError, ValueError):
        given = {"": np.array(np.nan)}
    if not all(np.isfinite(value).all() for value in given.values()):
        raise BayesvolError(
            f"fixed={fixed!r} must give finite numbers by name or label, as in {{'nu': 6}} or "
            "{'alpha[1]': 0.1}."
        )
    return tuple((key, _nested(given[key])) for key in sorted(given)) or None


def _tight(label: str) -> str:
    return label.replace(", ", ",")


def fixed_values(parameters: Sequence[Parameter], fixed: GivenFixed) -> dict[str, np.ndarray]:
    """By name, for each parameter that has any: its fixed values, and NaN for the free ones."""
    found = {each.name: each.fixed.copy() for each in parameters if each.fixed is not None}
    if not (given := freeze_fixed(fixed)):
        return found
    named = {each.name: each for each in parameters}
    cells = {_tight(label): (e, i) for e in parameters for i, label in enumerate(e.labels)}
    for key, value in given:
        if key in named:
            each, at, new = named[key], slice(None), named[key].read(value).ravel()
        elif _tight(key) in cells:
            each, i = cells[_tight(key)]
            at, new = slice(i, i + 1), conform(key, value, ())
        else:
            like = named.get(key.partition("[")[0])
            known = f"labels are {', '.join(like.labels[:12])}" if like else ""
            raise BayesvolError(
                f"fixed names {key}, which this model does not have. Its "
                f"{known or 'parameters are ' + ', '.join(named)}."
            )
        values = found.setdefault(each.name, np.full(each.shape, np.nan)).reshape(-1)
        if not np.isnan(values[at]).all():
            raise BayesvolError(f"fixed names {key}, which the model fixes already. Keep one.")
        values[at] = new
    return found


def _held(each: Parameter, values: np.ndarray) -> Parameter:
    values = completed(each.region, values)
    flags = ~np.isnan(values)
    if flags.all():
        if each.chosen and each.prior:
            raise BayesvolError(f"{each.name} has both a prior and a fixed value. Keep one.")
        each = each.changed(prior=None, relative=None, supported=None, errors_doubt=None)
        each = each.changed(unidentified=None)
    narrow = each.supported and pinned(each.supported, each.region, each.name, flags)
    region = pinned(each.region, each.region, each.name, flags)
    return each.changed(region=region, supported=narrow, fixed=values)


def with_fixed(parameters: Sequence[Parameter], fixed: GivenFixed) -> list[Parameter]:
    """Take the coordinates from the elements that the user or the model itself fixes."""
    values = fixed_values(parameters, fixed)
    return [_held(e, values[e.name]) if e.name in values else e for e in parameters]
