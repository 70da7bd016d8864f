"""A parameter, declared once: its name, dimensions, region and prior."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self, TypedDict, Unpack

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Data, Numbers, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parameters.joint_priors import JOINT
from bayesvol.parameters.priors import GivenPriors, Prior, log_density, support
from bayesvol.parameters.regions import Region

type Dims = Mapping[str, Sequence[str | int]]


class Relative(NamedTuple):
    """Puts a default prior on (value - offset) / unit, where these depend on other parameters."""

    frame: Callable[[Values], tuple[Tensor, Tensor]]
    text: str


class _Changes(TypedDict, total=False):
    """The fields of a `Parameter`, so that those given to `changed` are checked."""

    name: str
    region: Region
    prior: Prior | None
    dims: Dims
    guess: Numbers
    stage: int
    relative: Relative | None
    rough: bool
    saturates: bool
    supported: Region | None
    chosen: bool
    absent: float
    signed: bool
    optional: bool
    permitted: str
    errors_doubt: Callable[[int], str | None] | None
    unidentified: Callable[[Values], str | None] | None
    fixed: np.ndarray | None


@dataclass(frozen=True)
class Parameter:
    """One named array of parameters.

    Attributes
    ----------
    prior
        None is flat.
    guess
        A permitted value to start from, where the family has no better one.
    stage
        Parameters are placed in their regions by stage, and in their listed order within one.
        A region may depend on whatever is placed before it.
    rough
        The likelihood has kinks in this parameter, so its curvature needs wide steps.
    saturates
        A maximum on this parameter's bound is common, and no sign of other maxima.
    supported
        The part of the region where the default prior lies, if that is smaller. NUTS moves there.
    chosen
        The prior is the user's, not a default.
    absent
        The value at which the model becomes one without this parameter.
    signed
        False if no element can be negative, which lets a large array be drawn from its prior.
    optional
        A user's values may leave it out, and it is then `absent`.
    permitted
        A sentence on its range, shown when a given value lies outside.
    errors_doubt
        From the number of training rows, any reason to doubt the standard errors.
    unidentified
        From all the parameters by name, a sentence if those values leave this one unidentified.
    fixed
        The values of any elements that are held, with NaN for the free ones.
    """

    name: str
    region: Region
    prior: Prior | None
    dims: Dims = field(default_factory=dict)
    guess: Numbers = 0.0
    stage: int = 0
    relative: Relative | None = None
    rough: bool = False
    saturates: bool = False
    supported: Region | None = None
    chosen: bool = False
    absent: float = 0.0
    signed: bool = True
    optional: bool = False
    permitted: str = ""
    errors_doubt: Callable[[int], str | None] | None = None
    unidentified: Callable[[Values], str | None] | None = None
    fixed: np.ndarray | None = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dims.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def labels(self) -> list[str]:
        """One label for each element, as ArviZ writes them: `alpha[1, DAX]`."""
        if not self.dims:
            return [self.name]
        cells = itertools.product(*self.dims.values())
        return [f"{self.name}[{', '.join(map(str, cell))}]" for cell in cells]

    def read(self, value: Data) -> np.ndarray:
        """A user's value, in this parameter's shape. One by series may be a diagonal matrix."""
        m = len(self.dims.get("series", ()))
        square = np.shape(value)[-2:] == (m, m) and self.shape[-2:] != (m, m)
        if m > 1 and (square or np.ndim(value) == len(self.shape) + 1 > 2):
            diagonal = np.diagonal(value, axis1=-2, axis2=-1)
            value = diagonal if np.count_nonzero(value) == np.count_nonzero(diagonal) else value
        return conform(self.name, value, self.shape)

    def changed(self, **fields: Unpack[_Changes]) -> Self:
        """A copy with some fields replaced."""
        return replace(self, **fields)

    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates' lower and upper limits."""
        zero = np.zeros(self.region.shape(self.shape))
        return zero + self.region.lower, zero + self.region.upper

    def log_prior(
        self, value: Tensor, p: Values, arguments: Mapping[str, Tensor] | None = None
    ) -> tuple[Tensor, Tensor]:
        """The prior's log density, and the log Jacobian that a relative prior adds to it."""
        if self.prior is None:
            return pt.zeros(()), pt.zeros(())
        offset, unit = self.relative.frame(p) if self.relative else (0.0, 1.0)
        value = (value - offset) / unit if self.relative else value
        jacobian = -pt.broadcast_to(pt.log(unit), self.shape)
        if self.fixed is None or self.prior.distribution in JOINT:
            return log_density(self.prior, value, arguments).sum(), jacobian.sum()
        free = np.isnan(self.fixed)  # A fixed value may lie where its prior has no mass.
        density = log_density(self.prior, pt.switch(free, value, 0.5), arguments)
        return pt.switch(free, density, 0.0).sum(), (jacobian * free).sum()

    @property
    def is_fixed(self) -> bool:
        """Whether every element is held."""
        return self.fixed is not None and not np.isnan(self.fixed).any()

    def describe_prior(self) -> str:
        """The prior in words."""
        if self.prior is None:
            return f"{self.name} ~ flat"
        subject = self.relative.text if self.relative else self.name
        return f"{subject} ~ {self.prior}" + ("" if self.chosen else "  (default)")


def lags(name: str, count: int) -> dict[str, range]:
    """A dimension of lags, counted from 1."""
    return {name: range(1, count + 1)}


def with_priors(parameters: Sequence[Parameter], priors: GivenPriors) -> list[Parameter]:
    """Replace default priors by the user's."""
    names = [parameter.name for parameter in parameters]
    chosen = dict.fromkeys(names, priors) if isinstance(priors, str) else dict(priors or ())
    check_names("priors", chosen, names)

    def choose(parameter: Parameter, prior: Prior | Literal["flat"]) -> Parameter:
        parameter = parameter.changed(relative=None, supported=None, chosen=True)
        if not isinstance(prior, Prior):
            return parameter.changed(prior=None)
        for name, value in prior.arguments.items():
            conform(f"{name} in the prior for {parameter.name}", value, parameter.shape)
        joint = JOINT.get(prior.distribution)
        if joint and joint.region != type(parameter.region).__name__:
            raise BayesvolError(f"{prior} cannot be a prior for {parameter.name}. Choose another.")
        region = parameter.region.within(*support(prior))
        return parameter.changed(prior=prior, region=region)

    return [choose(each, chosen[each.name]) if each.name in chosen else each for each in parameters]


def check_names(what: str, given: Iterable[Hashable], names: Sequence[str]) -> None:
    """Refuse names that are not the model's."""
    if unknown := [str(name) for name in given if name not in names]:
        raise BayesvolError(
            f"{what} names {', '.join(unknown)}, which this model does not have. "
            f"Its parameters are {', '.join(names)}."
        )


def conform(what: str, value: Data, shape: tuple[int, ...]) -> np.ndarray:
    """Broadcast a value to a shape, or say what was expected."""
    try:
        array = np.asarray(value, dtype=float)
        return np.broadcast_to(array.reshape(()) if array.size == 1 else array, shape)
    except (TypeError, ValueError):
        expected = f"an array of shape {shape}" if shape else "one number"
        raise BayesvolError(f"{what} must be {expected}, not {value!r}.") from None
