"""The description of a cross-country model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_choice, check_count
from bayesvol.families.base import Model, check_type
from bayesvol.families.countries.problem import CountryProblem
from bayesvol.families.univariate.model import Univariate
from bayesvol.parts.weights import Weights
from bayesvol.problem.base import Problem


def _by_name(value: Any) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], tuple)


def _frozen(value: Any, check: Any) -> Any:
    """One checked value for all, or pairs of a name and a value."""
    if isinstance(value, Mapping) or _by_name(value):
        return tuple((str(name), check(own)) for name, own in dict(value).items())
    return check(value)


def _equation(model: Any) -> Univariate:
    check_type("model", model, Univariate, "Univariate(Mean(ar=1))")
    check_choice("dist", model.dist, ("normal", "t"))
    return model


def _lags(lags: Any) -> tuple[int, ...]:
    return tuple(sorted({check_count("foreign_lags", lag) for lag in np.ravel(lags).tolist()}))


@dataclass(frozen=True)
class CrossCountry(Model):
    """Each country's equation adds sum_l foreign_l y*_(t-l), where y*_i = sum_j w_ij y_j.

    From Trypsteen (2014). Countries are estimated one by one, taking y* as given, and their shocks
    are independent. Forecasts and simulations solve all of them at once. `loglik`, LOO and the
    log score are of the joint law, so they can be compared with any other model's.

    Parameters
    ----------
    model
        A `Univariate` with a normal or t law, or a dict of them by country.
    weights
        From `trade_weights`, or any table like it, matched to y by name. If they change by year,
        a forecast keeps those of its origin's year. For a backtest, label each table with the year
        in which it became known.
    foreign_lags
        The lags of y*, where 0 is the current value, or a dict of them by country. With none, no
        weights are needed. A prior on `x` covers these coefficients first, and then any regressors.
    """

    model: Any
    weights: Any
    foreign_lags: Any = (0, 1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", _frozen(self.model, _equation))
        object.__setattr__(self, "foreign_lags", _frozen(self.foreign_lags, _lags))
        lags = self.foreign_lags
        if self.weights is not None or (any(dict(lags).values()) if _by_name(lags) else lags):
            object.__setattr__(self, "weights", Weights.read(self.weights))

    def _each(self, field: str, names: list[str]) -> list[Any]:
        """The model or the lags of each country."""
        value = getattr(self, field)
        if not _by_name(value):
            return [value] * len(names)
        if odd := set(names) ^ set(dict(value)):
            raise BayesvolError(
                f"{field} and y must name the same countries, but only one has {sorted(odd)}."
            )
        return [dict(value)[name] for name in names]

    @property
    def priors(self) -> Any:
        """The priors of the first equation that has any."""
        models = dict(self.model).values() if _by_name(self.model) else [self.model]
        return next((model.priors for model in models if isinstance(model.priors, tuple)), None)

    def _without_priors(self) -> "CrossCountry":
        return replace(self, model=_frozen(self.model, lambda model: replace(model, priors=None)))

    def __str__(self) -> str:
        return "Linked countries: " + (
            "a model for each" if _by_name(self.model) else str(self.model)
        )

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return CountryProblem(self, sample, train)

    def _estimate(self, problem: Any, method: str, warm: np.ndarray | None = None) -> Any:
        pairs = zip(problem.parts, problem.where, strict=True)
        return problem.joined(
            [
                Model._estimate(self, part, method, None if warm is None else warm[at])
                for part, at in pairs
            ]
        )

    def _climb(self, problem: Any, method: str, theta: np.ndarray) -> Any:
        pairs = zip(problem.parts, problem.where, strict=True)
        return problem.joined([Model._climb(self, part, method, theta[at]) for part, at in pairs])

    def _sample(self, problem: Any, settings: Any, rng: np.random.Generator) -> Any:
        fits = [Model._sample(self, part, settings, rng) for part in problem.parts]
        each = xr.concat([fit._statistics for fit in fits], "country")
        statistics = each[["lp", "energy", "n_steps"]].sum("country")
        statistics["diverging"] = each["diverging"].any("country")
        statistics.attrs = min((f._statistics.attrs for f in fits), key=lambda a: a["main_share"])
        return problem.posterior_class(
            problem, problem.gathered([f._chains for f in fits]), statistics
        )

    def _series_names(self, params: Any) -> list[str]:
        for field in (self.model, self.foreign_lags):
            if _by_name(field):
                return list(dict(field))
        if self.weights is None:
            raise BayesvolError("A simulation needs the countries' names. Give the model weights.")
        return list(self.weights.names)
