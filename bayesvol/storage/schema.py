"""The classes that a file may name, and the names of their fields.

Only classes that are already defined can be named, so loading runs no code from a file.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass

from bayesvol import registry
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.countries.system import Structural
from bayesvol.families.regimes.description import TwoChains
from bayesvol.forecasts.joint import Elliptical, Pooled
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.parameters.priors import Prior
from bayesvol.parts.laws import LAWS
from bayesvol.parts.mean import Mean
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.weights import Weights
from bayesvol.problem.base import Description


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


# Inner records: the name in a file, the class, and each saved field with its attribute. The saved
# names are the format. To rename a class or an attribute, change only the right-hand side.
RECORDS: dict[str, tuple[type, dict[str, str]]] = {
    "Sample": (Sample, _same("y regressors notes")),
    "TwoChains": (TwoChains, _same("means scales volatility")),
    "Weights": (Weights, _same("names years values")),
    "Components": (Components, _same("law shape mean variance weight past")),
    "Mixture": (Mixture, _same("parts")),
    "Elliptical": (Elliptical, _same("law shape mean sd rho weight past")),
    "Pooled": (Pooled, _same("laws shares")),
    "Structural": (Structural, _same("laws shapes multiplier mean sd e weight past")),
    "Normal": (type(LAWS["normal"]), {}),
    "StudentT": (type(LAWS["t"]), {}),
    "SkewedT": (type(LAWS["skew-t"]), {}),
    "GED": (type(LAWS["ged"]), {}),
}


def _descriptions() -> dict[str, type]:
    """Models and parts, ours or a user's. They are saved by their public arguments."""
    listed: list[type] = [Variance]
    for kind in listed:
        listed += kind.__subclasses__()
    own = registry.classes("families") | registry.classes("parts") | {"Prior": Prior}
    return {kind.__name__: kind for kind in listed} | own


def fields_of(value: object) -> tuple[str, dict[str, object]]:
    """An object's name in a file, and its fields there."""
    for name, (kind, saved) in RECORDS.items():
        if type(value) is kind:
            return name, {key: getattr(value, attribute) for key, attribute in saved.items()}
    if isinstance(value, Prior):
        return "Prior", {"distribution": value.distribution, **value.arguments}
    if isinstance(value, Description | Mean | Variance) and is_dataclass(value):
        return type(value).__name__, {
            f.name: getattr(value, f.name) for f in fields(value) if f.init
        }
    raise BayesvolError(f"{value!r} cannot be saved. Use dates, numbers or text as labels.")


def rebuilt(name: str, given: Mapping[str, object]) -> object:
    """The inverse of `fields_of`."""
    if name in RECORDS:
        kind, saved = RECORDS[name]
        return kind(**{saved[key]: value for key, value in given.items()})
    if name not in (classes := _descriptions()):
        raise BayesvolError(f"It needs the class {name}. Define that, and load it again.")
    return classes[name](**given)
