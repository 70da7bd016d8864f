"""Priors: PyMC distributions, held as plain data."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bayesvol.errors import BayesvolError
from bayesvol.parameters.joint_priors import JOINT
from bayesvol.startup import importing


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

    def __init__(self, distribution: str, **arguments: Any) -> None:
        self._distribution = distribution
        try:
            self._arguments = {k: np.array(v, dtype=float) for k, v in sorted(arguments.items())}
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
    def arguments(self) -> dict[str, Any]:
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

    def _dist(self, arguments: Mapping[str, Any] | None = None, **options: Any) -> Any:
        import pymc as pm

        given = self._arguments if arguments is None else arguments
        return getattr(pm, self.distribution).dist(**given, **options)

    def _log_density(self, value: Any, arguments: Mapping[str, Any] | None = None) -> Any:
        if joint := JOINT.get(self.distribution):
            return joint.log_density(value, (arguments or self._arguments)[joint.argument])
        with importing():
            import pymc as pm

        return pm.logp(self._dist(arguments), value)

    def _draw(self, size: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        if joint := JOINT.get(self.distribution):
            return joint.draw(self._arguments[joint.argument], size, rng)
        draw, generator = _sampler(self, size)
        generator.set_value(rng.spawn(1)[0], borrow=True)
        return draw()

    @cached_property
    def _median(self) -> float:
        """Roughly: a value to start a search from."""
        return float(np.median(self._draw((1001,), np.random.default_rng(0))))

    @cached_property
    def _support(self) -> tuple[float, float]:
        """The least and greatest possible values. Checks the distribution on the way."""
        if joint := JOINT.get(str(self.distribution)):
            given = self._arguments.get(joint.argument, np.zeros(1))
            if len(self._arguments) > 1 or not ((given > 0) & (given < np.inf)).all():
                raise BayesvolError(
                    f"The prior {self} takes one positive argument, {joint.argument}."
                )
            return -np.inf, np.inf
        import pymc as pm
        from pymc.distributions.transforms import _default_transform, log, logodds

        kind = getattr(pm, str(self.distribution), None)
        if not (isinstance(kind, type) and issubclass(kind, pm.Continuous)):
            raise BayesvolError(
                f"{self.distribution!r} is not a continuous PyMC distribution of one variable. "
                "Use one such as 'Normal', 'StudentT', 'Gamma', 'Exponential' or 'Beta'."
            )
        try:
            dist = self._dist()
            point = pm.distributions.distribution.support_point(dist)
            if np.isnan(pm.logp(dist, point).eval(mode="FAST_COMPILE")).any():
                raise ValueError("its density is not a number")
        except Exception as error:
            reason = str(error).splitlines()[0]
            raise BayesvolError(
                f"The prior {self} is not valid ({reason}). Check its arguments."
            ) from None
        transform = _default_transform(dist.owner.op, dist)
        if transform is None or transform is log or transform is logodds:
            return (-np.inf if transform is None else 0.0), (
                1.0 if transform is logodds else np.inf
            )
        lower, upper = (
            default if end is None else pm.math.as_tensor(end).eval(mode="FAST_COMPILE")
            for end, default in zip(
                transform.args_fn(*dist.owner.inputs), (-np.inf, np.inf), strict=True
            )
        )
        return float(np.min(lower)), float(np.max(upper))


@lru_cache(maxsize=256)
def _sampler(prior: Prior, size: tuple[int, ...]) -> tuple[Any, Any]:
    import pytensor

    generator = pytensor.shared(np.random.default_rng())
    return pytensor.function(
        [], prior._dist(size=size, rng=generator), mode="FAST_COMPILE"
    ), generator


def _identity(prior: Prior) -> tuple[str, str]:
    """What makes two priors the same."""
    return prior.distribution, repr(prior.arguments)


def normal(mu: Any, sigma: Any) -> Prior:
    """Shorthand for the commonest default."""
    return Prior("Normal", mu=mu, sigma=sigma)


type Priors = str | tuple[tuple[str, Prior | str], ...] | None


def freeze(priors: Any) -> Priors:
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
            _ = prior._support
        elif not (isinstance(prior, str) and prior == "flat"):
            raise BayesvolError(
                f"The prior for {name} must be a Prior or 'flat', not {prior!r}. To use your own "
                "PyMC variable as a parameter, pass it to build(y, params={...})."
            )
    return tuple(sorted(dict(priors).items())) or None
