"""What the rest of the family reads of a cross-country model."""

from collections.abc import Mapping, Sequence
from typing import Literal, cast

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError
from bayesvol.families.univariate.model import Univariate
from bayesvol.forecasts.resampled import Shocks
from bayesvol.problem.base import Description

# One value for all countries, or a value for each, which a model keeps as pairs.
type Each[V] = V | Mapping[str, V] | tuple[tuple[str, V], ...]
type Lags = int | Sequence[int]


def by_name[V](value: Each[V]) -> dict[str, V] | None:
    """The values by country, or None if one serves them all."""
    paired = isinstance(value, tuple) and bool(value) and isinstance(value[0], tuple)
    return dict(cast("Mapping[str, V]", value)) if paired or isinstance(value, Mapping) else None


def for_each[V](field: str, value: Each[V], names: list[str]) -> list[V]:
    """The model or the lags of each country."""
    if (named := by_name(value)) is None:
        return [cast("V", value)] * len(names)
    if odd := set(names) ^ set(named):
        raise BayesvolError(
            f"{field} and y must name the same countries, but only one has {sorted(odd)}."
        )
    return [named[name] for name in names]


class Linked(Description):
    """The fields of `CrossCountry`, which explains them."""

    model: Each[Univariate]
    weights: Data
    foreign_lags: Each[Lags]
    correlation: Literal["constant", "none"]
    shocks: Shocks
