"""The description of a cross-country model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from bayesvol.aliases import Data
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_choice, check_count
from bayesvol.families.base import Model
from bayesvol.families.checks import check_type
from bayesvol.families.countries.description import Each, Lags, Linked, by_name, for_each
from bayesvol.families.countries.fits import CountryEstimate, CountryPosterior
from bayesvol.families.countries.problem import CountryProblem
from bayesvol.families.options import Params
from bayesvol.families.univariate.model import Univariate
from bayesvol.forecasts.resampled import Shocks, check_shocks, named
from bayesvol.parameters.fixed import GivenFixed, freeze_fixed
from bayesvol.parameters.priors import GivenPriors
from bayesvol.parts.weights import Weights
from bayesvol.problem.base import Problem


def _frozen[V](value: Each[V], check: Callable[[Data], V]) -> Each[V]:
    """One checked value for all, or pairs of a name and a value."""
    if (named := by_name(value)) is None:
        return check(value)
    return tuple((str(name), check(own)) for name, own in named.items())


def _equation(model: Univariate) -> Univariate:
    check_type("model", model, Univariate, "Univariate(Mean(ar=1))")
    check_choice("dist", model.dist, ("normal", "t"))
    if model.variance.needs:
        raise BayesvolError(
            f"{model.variance} cannot be a country's variance, since it needs data of its own. Use "
            "one such as GARCH."
        )
    if model.shocks != "law":
        raise BayesvolError(
            "The countries' residuals are drawn together, as whole rows. Give "
            f"shocks={model.shocks!r} to CrossCountry, not to a country's model."
        )
    return model


def _lags(lags: Lags) -> tuple[int, ...]:
    return tuple(sorted({check_count("foreign_lags", lag) for lag in np.ravel(lags).tolist()}))


@dataclass(frozen=True)
class CrossCountry(
    Model["CountryEstimate[CrossCountry]", "CountryPosterior[CrossCountry]"], Linked
):
    """Each country's equation adds sum_l foreign_l y*_(t-l), where y*_i = sum_j w_ij y_j.

    From Trypsteen (2014). Countries are estimated one by one, taking y* as given. Then
    `rho` is the correlation of their standardised residuals, as in a global VAR. Forecasts and
    simulations solve all of them at once, with shocks that keep it. `loglik`, LOO and the log score
    are of that joint law, so they can be compared with any other model's.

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
    correlation : {"constant", "none"}
        "none" draws the shocks independently, and a forecast warns if the residuals are not. So
        does leaving `rho` out of the values for `fix`, which takes it as 0, as `simulate` does.
    shocks
        As in `Univariate`: it changes forecasts only. They draw whole rows of residuals.
    fixed
        Values by this model's names or labels, such as ``{"foreign[0, USA]": 0}``, except `rho`.
        A country's own model may fix values too.
    """

    model: Each[Univariate]
    weights: Data
    foreign_lags: Each[Lags] = (0, 1)
    correlation: Literal["constant", "none"] = "constant"
    shocks: Shocks = "law"
    fixed: GivenFixed = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_choice("correlation", self.correlation, ("constant", "none"))
        check_shocks(self.shocks)
        if self.shocks != "law" and self.correlation == "none":
            raise BayesvolError(
                f"shocks={self.shocks!r} draws whole rows of residuals, which keep their "
                "correlation. Use correlation='constant', or shocks='law'."
            )
        object.__setattr__(self, "model", _frozen(self.model, _equation))
        object.__setattr__(self, "foreign_lags", _frozen(self.foreign_lags, _lags))
        object.__setattr__(self, "fixed", freeze_fixed(self.fixed))
        if any(key.partition("[")[0] == "rho" for key in dict(freeze_fixed(self.fixed) or ())):
            raise BayesvolError(
                "rho comes from the residuals in a second step, so it cannot be fixed. Use "
                "correlation='none' for 0, or give every value to fix."
            )
        lags = by_name(self.foreign_lags)
        if self.weights is not None or (any(lags.values()) if lags else self.foreign_lags):
            object.__setattr__(self, "weights", Weights.read(self.weights))

    @property
    def priors(self) -> GivenPriors:  # type: ignore[override]
        """The priors of the first equation that has any."""
        models = for_each("model", self.model, list(by_name(self.model) or [""]))
        return next((model.priors for model in models if isinstance(model.priors, tuple)), None)

    def _without_priors(self) -> "CrossCountry":
        return replace(self, model=_frozen(self.model, lambda model: replace(model, priors=None)))

    def __str__(self) -> str:
        each = "a model for each" if by_name(self.model) else str(self.model)
        return f"Linked countries: {each}{named(self.shocks)}"

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return CountryProblem(self, sample, train)

    def _results(self, problem: Problem) -> tuple[type[CountryEstimate], type[CountryPosterior]]:
        return CountryEstimate, CountryPosterior

    def _series_names(self, params: Params) -> list[str]:
        for own in (self.model, self.foreign_lags):
            if named := by_name(own):
                return list(named)
        if self.weights is None:
            raise BayesvolError("A simulation needs the countries' names. Give the model weights.")
        return list(self.weights.names)
