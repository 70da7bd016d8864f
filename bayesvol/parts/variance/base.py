"""What every variance model shares."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Constraints, Numbers, Start, Tensor
from bayesvol.errors import BayesvolError, check_count
from bayesvol.limits import check_size
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Dims, Parameter, Relative, lags
from bayesvol.parameters.pinned import fixed_key, reserved
from bayesvol.parameters.priors import Prior, median, normal, support
from bayesvol.parameters.regions import Affine, Frame, Region, scaled
from bayesvol.parts.dated import Breaks, as_breaks
from bayesvol.parts.laws import Law
from bayesvol.parts.variance.carrying import Carrying
from bayesvol.parts.variance.lasting import Lasting
from bayesvol.stats import moments

CONSTRAINTS: tuple[Constraints, ...] = ("stationary", "positive", "none")
SLACK = 0.25  # About the relative error in the level of the variance, on a short series.
SHORT = 500  # Below this, 95% intervals for beta covered under 85% of the time in simulations.


@dataclass(frozen=True)
class Setting:
    """What a variance model must know to declare its parameters.

    Attributes
    ----------
    scale
        The standard deviation of least-squares residuals. Graphs read it as `p.scale`.
    lanes
        The dimension of series or regimes, where each has its own parameters.
    """

    constraints: Constraints
    scale: Numbers
    lanes: Dims = field(default_factory=dict)


class Onward(NamedTuple):
    """A recursion that continues a sample. Arrays are (*lanes, draws, time).

    Attributes
    ----------
    average
        The variance that stands for the expected state.
    given
        The variances after these standardised shocks.
    """

    average: np.ndarray
    given: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Variance(Carrying):
    """The base of every variance model: v_t = omega + the sum of `step` over the lags.

    To add a model, subclass this and write `step`. List any further parameters in `extras`, and
    write `alpha_weight` if the persistence is not alpha + beta. In both methods `p` holds the
    parameters by name, with one lag's alpha and beta. The state v is the variance.

    Parameters
    ----------
    p, q
        The numbers of shock lags and of variance lags.
    breaks
        Dates from which the intercept shifts.

    Attributes
    ----------
    extras
        Further parameters that have no units, each with its default `Prior`, whose support also
        bounds it.
    """

    p: int = 1
    q: int = 1
    breaks: Breaks = field(default=(), kw_only=True)

    extras: ClassVar[Mapping[str, Prior]] = {}
    # The rest serve the built-in models, where v may be a power or the log of the variance.
    per_shock: ClassVar[tuple[str, ...]] = ("alpha",)  # These have a value for each shock lag.
    power: ClassVar[float | None] = 2.0  # v is in the data's units to this power, if it is fixed.
    logarithmic: ClassVar[bool] = False
    _signed_state: ClassVar[bool] = False  # v may be negative, so its intercept needs no floor.
    _random_multiplier: ClassVar[bool] = True  # `multiplier` varies with the shock.
    rough: ClassVar[bool] = False  # The step has a kink at e = 0.
    least_p: ClassVar[int] = 1
    needs: ClassVar[Literal["driver", "realised"] | None] = None  # Data besides y.
    _constraint_choices: ClassVar[tuple[Constraints, ...]] = CONSTRAINTS
    standard: ClassVar[bool] = True  # Regimes and the specification tests can take it.
    _has_long_run: ClassVar[bool] = True  # There is a level to start from.
    _has_intercept: ClassVar[bool] = True  # Without one, the parameters set no scale.
    _long_memory: ClassVar[bool] = False  # The state is one entry, with a first axis of lags.
    _scored: ClassVar[bool] = False  # The step is made from the law's density.

    def __post_init__(self) -> None:
        if self.p == 0 and self.least_p:
            raise BayesvolError("p=0 leaves no shock in the variance. Use ConstantVariance().")
        object.__setattr__(self, "p", check_count("p", self.p, self.least_p))
        object.__setattr__(self, "q", check_count("q", self.q))
        check_size("lags", max(self.p, self.q))
        object.__setattr__(self, "breaks", as_breaks(self.breaks))

    def __str__(self) -> str:
        return f"{type(self).__name__}({self.p}, {self.q})"

    @abstractmethod
    def step(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        """What one period's shock e and state v add to a later period's state."""

    def _refusal(self, constraints: Constraints, start: Start, in_mean: bool) -> str | None:
        """Why a model with these options cannot have this variance, if it cannot."""
        if constraints not in self._constraint_choices:
            choices = " or ".join(map(repr, self._constraint_choices))
            return (
                f"{self} is defined only within its own constraints, so it cannot take "
                f"constraints={constraints!r}. Use {choices}."
            )
        if start == "unconditional" and not self._has_long_run:
            return f"{self} has no long-run variance to start from. Use start='sample' or a number."
        if in_mean and self._long_memory:
            return f"{self} cannot have an in-mean term. Leave it out, or use ComponentGARCH."
        return None

    def _driver_lags(self) -> int:
        """How many of a driver's periods each day reads."""
        return 0

    def state(self, p: Values, h: Tensor) -> Tensor:
        """The state that stands for variance h."""
        return h

    def variance(self, p: Values, v: Tensor) -> Tensor:
        """The inverse of `state`."""
        return v

    def exponent(self, p: Values) -> Tensor:
        """`power`, or the parameter delta where the power is estimated."""
        return p.delta if self.power is None else self.power

    def presample(self, p: Values, e: Tensor, v: Tensor) -> Tensor:
        """The term whose mean over the sample stands in for a step before the sample."""
        return self.step(p, e, v)

    def alpha_weight(self, p: Values) -> Tensor:
        """The least that a unit of alpha adds to persistence."""
        return 1.0

    def slope(self, p: Values) -> Tensor:
        """One lag's persistence: E step / v."""
        return p.alpha * self.alpha_weight(p) + p.beta

    def multiplier(self, p: Values, z: Tensor) -> Tensor:
        """step / v for a standardised shock z and a large v. Moment conditions rest on it."""
        return self.step(p, z, pt.ones_like(z))

    def _moment_condition(self, law: Law, p: Values, decay: np.ndarray) -> np.ndarray | None:
        """A number below 1 where the variance has moments, if `multiplier` does not settle that."""
        return None

    def _tails_allow(self, law: Law, p: Values, order: int) -> bool | np.ndarray:
        """False where single shocks leave h without the moment of this order of e."""
        return True

    def plain_form(self) -> "Variance":
        """A model with the default state, whose properties are this one's at `_plain_values`."""
        return self

    def _plain_values(self, p: Values) -> Values:
        """That model's omega, alpha and beta, and any `persistence` to report."""
        whole = self._with_implied(p)
        return Values({name: whole[name] for name in ("omega", "alpha", "beta")})

    def extra(self, setting: Setting) -> list[Parameter]:
        """Parameters besides omega, alpha and beta."""
        listed = []
        for name, prior in self.extras.items():
            if not isinstance(prior, Prior):
                raise BayesvolError(f"extras needs a new name and a Prior, not {name}={prior!r}.")
            region = Affine().within(*support(prior))
            listed.append(Parameter(name, region, prior, setting.lanes, median(prior), stage=-1))
        return listed

    def lag(self, p: Values, i: int) -> Values:
        """The parameters as `step` sees them for lag i + 1. Absent ones are 0."""
        shocks = {name: p[name][i] if i < self.p and name in p else 0.0 for name in self.per_shock}
        return Values(p, **shocks, beta=p.beta[i] if i < self.q and "beta" in p else 0.0)

    def each_lag(self, p: Values) -> list[Values]:
        """`lag` for every lag."""
        return [self.lag(p, i) for i in range(max(self.p, self.q, 1))]

    def persistence(self, p: Values) -> Tensor:
        """The sum of the lags' slopes."""
        return pt.as_tensor(sum(self.slope(lag) for lag in self.each_lag(p)), dtype="float64")

    def unit(self, p: Values) -> Tensor:
        """The size of the state, which gives omega and its kin their units."""
        return self.state(p, p.scale**2)

    def shock_dims(self, setting: Setting) -> Dims:
        """The dimensions of a parameter with one value for each shock lag."""
        return {**lags("shock_lag", self.p), **setting.lanes}

    def variance_dims(self, setting: Setting) -> Dims:
        """The dimensions of beta."""
        return {**lags("variance_lag", self.q), **setting.lanes}

    def parameters(self, setting: Setting) -> list[Parameter]:
        """All the model's parameters, apart from those of regressors and shifts."""
        extra = self.extra(setting)
        listed = [
            self.omega(setting),
            self.alpha(setting),
            *(parameter for parameter in extra if parameter.name in self.per_shock),
            as_memory(self.beta(setting)),
            *(parameter for parameter in extra if parameter.name not in self.per_shock),
        ]
        return [parameter for parameter in listed if parameter.size]

    def intercept_unit(self, p: Values, setting: Setting) -> Tensor:
        """The data fix omega / (1 - persistence) to within a share of omega / (1 - beta)."""
        if not (self.q and setting.constraints == "stationary"):
            return self.unit(p)
        return self.unit(p) * (1 - self.persistence(p) + SLACK * (1 - p.beta.sum(axis=0)))

    def omega(self, setting: Setting) -> Parameter:
        """The intercept."""
        least = -np.inf if setting.constraints == "none" else 0.0
        region = scaled(lambda p: self.intercept_unit(p, setting), least)
        if self.q and setting.constraints == "stationary":
            region = replace(region, knee=SLACK / 2)
        return self.intercept("omega", region, setting, setting.lanes, 1.0 if self.p else 2.0)

    def intercept(
        self, name: str, region: Region, setting: Setting, dims: Dims, width: Numbers
    ) -> Parameter:
        """A parameter in the state's units, with a normal prior `width` such units wide."""
        if self.power is not None:
            return Parameter(
                name, region, normal(0.0, width * setting.scale**self.power), dims, stage=2
            )
        relative = Relative(lambda p: (0.0, self.unit(p)), f"{name} / scale^delta")
        return Parameter(name, region, normal(0.0, width), dims, stage=2, relative=relative)

    def _alpha_frame(self, p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
        """The least that the next lag's alpha can be, and the room above that."""
        weights = [self.alpha_weight(self.lag(p, i)) for i in range(len(rows) + 1)]
        spent = sum(weight * row for weight, row in zip(weights, rows, strict=False))
        for i in range(len(rows) + 1, self.p if fixed_key("alpha") in p else 0):
            spent += self.alpha_weight(self.lag(p, i)) * reserved(p, "alpha", slice(i, i + 1))
        return 0.0, (1 - spent - reserved(p, "beta")) / weights[-1]

    def alpha(self, setting: Setting) -> Parameter:
        """The shock coefficients, each taking a share of the persistence still unspent."""
        region = share(setting, self._alpha_frame)
        return Lasting("alpha", region, normal(0.1, 0.3), self.shock_dims(setting))

    def beta(self, setting: Setting) -> Parameter:
        """The variance coefficients, which share what the shocks leave."""

        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            later = reserved(p, "beta", slice(len(rows) + 1, None))
            return 0.0, 1 - self.persistence(p) - sum(rows) - later

        region, prior = share(setting, frame), normal(0.8 / max(self.q, 1), 0.4)
        return Parameter("beta", region, prior, self.variance_dims(setting), stage=1)

    def guess(self, scale: Numbers, shock: float, memory: float) -> dict[str, Numbers]:
        """Values whose shock and variance terms carry about these shares of the variance."""
        shock, memory = (shock if self.p else 0.0), (memory if self.q else 0.0)
        return {
            "omega": (1 - shock - memory) * scale ** (self.power or 2.0),
            "alpha": spread(shock, self.p, scale),
            "beta": spread(memory, self.q, scale),
        }

    def doubts(self, p: Values) -> list[str]:
        """A warning if the state never forgets its start. beta may hold matrices."""
        if "beta" not in p or abs(p.beta).sum() < 1:
            return []
        beta = p.beta.reshape(len(p.beta), -1)
        matrices = p.beta if p.beta.ndim == 3 else beta[..., None] * np.eye(beta.shape[1])
        if (radius := float(moments.radius(moments.companion(matrices)))) < 1:
            return []
        return [
            f"The variance's recursion is explosive: beta has a root of size {radius:.3f}, so the "
            "variance never forgets its start and the fit may be spurious. Use "
            "constraints='stationary', or a smaller model."
        ]

    def instability(self, p: Values, filtered: Callable[[], Sequence[np.ndarray]]) -> str | None:
        """Why a maximum at these values is unreliable, if it is. `filtered()` gives e and h."""
        return None

    def _expected(self, law: Law, p: Values, onward: Onward) -> np.ndarray | None:
        """E h in later periods, if it has a closed form. Asked of built-in models alone."""
        return onward.average if self.power == 2 else None

    def forecast_doubts(self, law: Law, p: Values, steps: int) -> list[str]:
        """Reasons to doubt a forecast this far ahead."""
        return []


@dataclass(frozen=True)
class FirstOrder(Variance):
    """A model that has no choice of orders."""

    p: int = field(default=1, init=False, repr=False)
    q: int = field(default=1, init=False, repr=False)
    standard = False

    def __str__(self) -> str:
        return type(self).__name__


def _short_sample(rows: int) -> str | None:
    if rows >= SHORT:
        return None
    return (
        f"With under {SHORT} observations, the errors of omega and beta are too small, "
        "even the robust ones. Use interval() on a maximum likelihood fit."
    )


def _without_shocks(p: Values) -> str | None:
    if p.alpha.any() or np.any(p.get("gamma", 0)):
        return None
    return "With no shock term beta is not identified: use the ARCH-LM test."


def as_memory(parameter: Parameter) -> Parameter:
    """The parameter, with the doubts that attend a coefficient on past variances."""
    return Lasting.of(parameter).changed(errors_doubt=_short_sample, unidentified=_without_shocks)


def altered(model: Variance, **changes: object) -> Variance:
    """A copy with other orders or breaks. `replace` would lose what a user's `__init__` set."""
    other = copy.copy(model)
    vars(other).update(changes)
    return other


def share(
    setting: Setting, frame: Frame, least: Callable[[Values], Tensor] = lambda p: 0.0
) -> Region:
    """A coefficient's region: a share in [0, 1) under `frame`, or from `least` up, or free."""
    if setting.constraints == "stationary":
        return Affine(0.0, 1.0, closed=True, frame=frame, by_row=True)
    if setting.constraints == "positive":
        return Affine(0.0, closed=True, frame=lambda p, rows: (least(p), 1.0))
    return Affine()


def spread(total: float, count: int, like: Numbers) -> np.ndarray:
    """Divide a total among lags, most to the first. Shape (lags, *lanes)."""
    weights = [0.25**lag for lag in range(count)]
    return np.array([total * w / sum(weights) for w in weights]).reshape(-1, *[1] * np.ndim(like))
