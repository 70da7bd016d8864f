"""Priors: PyMC distributions, held as plain data."""

import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Literal

import numpy as np

from bayesvol.aliases import Data, Numbers, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.parameters.joint_priors import JOINT
from bayesvol.startup import importing

# PyMC's transforms do not show these supports.
SUPPORTS = {"LogitNormal": (0.0, 1.0), "VonMises": (-np.pi, np.pi)}
# Nor can these be priors here.
UNUSABLE = {
    "Interpolated": "its arguments are a table, not one value for each element",
    "PolyaGamma": "PyMC has no gradient for it",
}
IMPROPER = ("Flat", "HalfFlat")

_drawing = threading.Lock()  # A compiled sampler has one generator, which threads must not share.


class Prior:
    """A continuous PyMC distribution for a named parameter, in the data's units.

    The prior is restricted to the region that the model's constraints permit.

    Parameters
    ----------
    distribution
        The name of a PyMC distribution, such as ``"Normal"`` or ``"Exponential"``.
        Correlations also take ``Prior("LKJCorr", eta=...)``, and the rows of a transition matrix
        ``Prior("Dirichlet", a=...)``.
    **arguments
        Its arguments: numbers, or arrays with one value for each element of the parameter.

    Examples
    --------
    >>> Prior("Exponential", lam=0.1)
    Exponential(lam=0.1)
    """

    def __init__(self, distribution: str, **arguments: Data) -> None:
        self._distribution = distribution
        try:
            self._arguments = {k: np.asarray(v, float).copy() for k, v in sorted(arguments.items())}
        except (TypeError, ValueError):
            raise BayesvolError(
                f"The arguments of a Prior must be numbers, not {arguments}. To use your own PyMC "
                "variable as a parameter, pass it to build(y, params={...})."
            ) from None

    @property
    def distribution(self) -> str:
        """The PyMC distribution's name."""
        return self._distribution

    @property
    def arguments(self) -> dict[str, Data]:
        """The distribution's arguments, as numbers and lists."""
        return {name: value.tolist() for name, value in self._arguments.items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and _identity(self) == _identity(other)

    def __hash__(self) -> int:
        return hash(_identity(self))

    def __repr__(self) -> str:
        def show(value: np.ndarray) -> str:
            text = np.array2string(value, separator=", ", formatter={"all": "{:.4g}".format})
            return " ".join(text.split())

        listed = ", ".join(f"{name}={show(value)}" for name, value in self._arguments.items())
        return f"{self.distribution}({listed})"


def arrays(prior: Prior) -> dict[str, np.ndarray]:
    """The prior's arguments, as arrays."""
    return prior._arguments  # noqa: SLF001  This module is the class's face to the package.


def _dist(prior: Prior, arguments: Mapping[str, Tensor] | None = None, **options: Tensor) -> Tensor:
    import pymc as pm

    given = arrays(prior) if arguments is None else arguments
    return getattr(pm, prior.distribution).dist(**given, **options)


def log_density(
    prior: Prior, value: Tensor, arguments: Mapping[str, Tensor] | None = None
) -> Tensor:
    """The log density, with `arguments` in place of the prior's own if they are given."""
    if joint := JOINT.get(prior.distribution):
        return joint.log_density(value, (arguments or arrays(prior))[joint.argument])
    with importing():
        import pymc as pm

    return pm.logp(_dist(prior, arguments), value)


def draw(prior: Prior, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Random draws, which heed no model's constraints."""
    if joint := JOINT.get(prior.distribution):
        return joint.draw(arrays(prior)[joint.argument], size, rng)
    if prior.distribution in IMPROPER:
        raise BayesvolError(
            f"The prior {prior} is improper, so there is nothing to draw from. Give a proper one, "
            "such as Prior('HalfNormal', sigma=1)."
        )
    with _drawing:
        sample, generator = _sampler(prior, size)
        generator.set_value(rng.spawn(1)[0], borrow=True)
        return sample()


@lru_cache(maxsize=1024)
def median(prior: Prior) -> float:
    """Roughly: a value to start a search from."""
    if prior.distribution in IMPROPER:
        return 0.1 * (prior.distribution == "HalfFlat")
    return float(np.median(draw(prior, (1001,), np.random.default_rng(0))))


@lru_cache(maxsize=1024)
def support(prior: Prior) -> tuple[float, float]:
    """The least and greatest possible values. Checks the distribution on the way."""
    if joint := JOINT.get(str(prior.distribution)):
        given = arrays(prior).get(joint.argument, np.zeros(1))
        if len(arrays(prior)) > 1 or not ((given > 0) & (given < np.inf)).all():
            raise BayesvolError(f"The prior {prior} takes one positive argument, {joint.argument}.")
        return -np.inf, np.inf
    import pymc as pm
    from pymc.distributions.transforms import _default_transform, log, logodds

    kind = getattr(pm, str(prior.distribution), None)
    if reason := UNUSABLE.get(str(prior.distribution)):
        raise BayesvolError(f"{prior.distribution} cannot be a prior: {reason}. Choose another.")
    listed = prior.distribution in pm.distributions.continuous.__all__
    if not (isinstance(kind, type) and (listed or issubclass(kind, pm.Continuous))):
        raise BayesvolError(
            f"{prior.distribution!r} is not a continuous PyMC distribution of one variable. "
            "Use one such as 'Normal', 'StudentT', 'Gamma', 'Exponential' or 'Beta'."
        )
    try:
        dist = _dist(prior)
        point = pm.distributions.distribution.support_point(dist)
        if np.isnan(pm.logp(dist, point).eval(mode="FAST_COMPILE")).any():
            raise ValueError("its density is not a number")
    except Exception as error:
        reason = str(error).splitlines()[0]
        raise BayesvolError(
            f"The prior {prior} is not valid ({reason}). Check its arguments."
        ) from None
    if prior.distribution in SUPPORTS:
        return SUPPORTS[prior.distribution]
    transform = _default_transform(dist.owner.op, dist)
    if transform is None or transform is log or transform is logodds:
        return (-np.inf if transform is None else 0.0), (1.0 if transform is logodds else np.inf)
    lower, upper = (
        default if end is None else pm.math.as_tensor(end).eval(mode="FAST_COMPILE")
        for end, default in zip(
            transform.args_fn(*dist.owner.inputs), (-np.inf, np.inf), strict=True
        )
    )
    return float(np.min(lower)), float(np.max(upper))


@lru_cache(maxsize=256)
def _sampler(prior: Prior, size: tuple[int, ...]) -> tuple[Callable[[], np.ndarray], Tensor]:
    import pytensor

    generator = pytensor.shared(np.random.default_rng())
    if prior.distribution == "LogitNormal":  # PyMC's own takes no generator.
        normal = _dist(Prior("Normal", **prior.arguments), size=size, rng=generator)
        draws = pytensor.tensor.sigmoid(normal)
    else:
        draws = _dist(prior, size=size, rng=generator)
    return pytensor.function([], draws, mode="FAST_COMPILE"), generator


def _identity(prior: Prior) -> tuple[str, str]:
    """What makes two priors the same."""
    return str(prior.distribution), repr(prior.arguments)


def normal(mu: Numbers, sigma: Numbers) -> Prior:
    """Shorthand for the commonest default."""
    return Prior("Normal", mu=mu, sigma=sigma)


type Priors = Literal["flat"] | tuple[tuple[str, Prior | Literal["flat"]], ...] | None
type GivenPriors = Mapping[str, Prior | Literal["flat"]] | Priors


def freeze(priors: GivenPriors) -> Priors:
    """Check a model's `priors=` and make it hashable."""
    if priors is None or (isinstance(priors, str) and priors == "flat"):
        return priors
    if not isinstance(priors, Mapping | tuple):
        raise BayesvolError(
            f"priors={priors!r} is not known. Give 'flat', or a dict such as "
            "{'nu': Prior('Exponential', lam=0.1)}."
        )
    for name, prior in dict(priors).items():
        if isinstance(prior, Prior):
            support(prior)
        elif not (isinstance(prior, str) and prior == "flat"):
            raise BayesvolError(
                f"The prior for {name} must be a Prior or 'flat', not {prior!r}. To use your own "
                "PyMC variable as a parameter, pass it to build(y, params={...})."
            )
    return tuple(sorted(dict(priors).items())) or None
