"""The description of a switching model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from bayesvol.aliases import Constraints, Data, Dist
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_choice, check_count
from bayesvol.families.base import Model
from bayesvol.families.checks import check_type
from bayesvol.families.options import DataOptions, FitOptions, Params, SampleOptions
from bayesvol.families.regimes.description import (
    Form,
    Switch,
    Switching,
    TwoChains,
    has_exact_start,
    switches,
)
from bayesvol.families.regimes.fits import RegimeEstimate, RegimePosterior
from bayesvol.families.regimes.problem import RegimeProblem
from bayesvol.families.regimes.simulation import MultiRegimeForecast, RegimeForecast
from bayesvol.forecasts.resampled import Shocks, check_shocks, named
from bayesvol.limits import check_size
from bayesvol.parameters.fixed import GivenFixed, freeze_fixed
from bayesvol.parameters.priors import GivenPriors, freeze
from bayesvol.parts.laws import LAWS
from bayesvol.parts.variance.base import CONSTRAINTS, Variance
from bayesvol.problem.base import Problem


def _pattern(name: str, values: Sequence[int]) -> tuple[int, ...]:
    given = tuple(np.ravel(values).tolist())
    if len(given) != 4 or set(given) != set(range(1, len(set(given)) + 1)):
        raise BayesvolError(
            f"{name}={values!r} must give each of the four states a number from 1 up, with none "
            "left out. States with the same number share a value, as in (1, 1, 2, 2)."
        )
    return tuple(map(int, given))


type Estimates = RegimeEstimate[MarkovSwitching, RegimeForecast | MultiRegimeForecast]
type Posteriors = RegimePosterior[MarkovSwitching, RegimeForecast | MultiRegimeForecast]
type OneEstimate = RegimeEstimate[MarkovSwitching, RegimeForecast, pd.Series]
type OnePosterior = RegimePosterior[MarkovSwitching, RegimeForecast, pd.Series]


class _Options(TypedDict, total=False):
    form: Form | None
    start: Literal["stationary", "conditional"] | None
    dist: Dist
    min_stay: float
    min_duration: int
    priors: GivenPriors
    constraints: Constraints
    shocks: Shocks
    fixed: GivenFixed


@dataclass(frozen=True)
class MarkovSwitching(Model[Estimates, Posteriors], Switching):
    """A series whose mean, variance or dynamics follow a hidden Markov chain S_t.

    Given several series, they share the chain, with their own parameters and correlated errors.
    Regimes are numbered from 1: by mean if it switches, else by variance, else by AR terms. With
    `variance` they go by long-run variance. Priors that tell the regimes apart keep their order.

    Parameters
    ----------
    states
        The number of regimes. 1 gives the autoregression that is the null model.
    ar
        The number of lags.
    switching
        Any of "mean", "variance" and "ar". By default the mean, or with `variance` that alone.
    form : {"standardised", "deviation", "intercept"}
        y = mu[S] + sigma[S] X, with X an autoregression of unit innovations (the default; Buckle,
        Haugh and Thomson 2002); an autoregression in y - mu[S] (Hamilton 1989); or a regression
        on lags of y with intercept mu[S]. Regressors add to mu[S].
    start : {"stationary", "conditional"}
        Give the first `ar` observations their stationary density, or condition on them. The default
        is the first where it is exact: one normal series whose AR part does not switch.
    dist : {"normal", "t", "skew-t", "ged"}
        The law of the innovations.
    variance
        A variance model, of which each regime runs its own copy in place of `sigma` (Haas, Mittnik
        and Paolella 2004). The default form is then "intercept".
    min_stay
        The least permitted staying probability, for regimes that last.
    min_duration
        Regimes last at least this many periods, after which the transition matrix applies.
    priors, constraints, fixed
        As in `Univariate`.
    shocks
        As in `Univariate`: it changes forecasts only. All regimes draw from the same residuals.

    Notes
    -----
    Regressors given as ``transition_x=`` add to each regime's log odds of staying (Filardo 1994).
    A row drives the move into its own period, so lag them yourself.
    """

    states: int = 2
    ar: int = 0
    switching: Switch | Sequence[Switch] | None = None
    form: Form | None = None
    start: Literal["stationary", "conditional"] | None = None
    dist: Dist = "normal"
    variance: Variance | None = None
    min_stay: float = 0.0
    min_duration: int = 1
    priors: GivenPriors = None
    constraints: Constraints = "stationary"
    chains: TwoChains | None = field(default=None, kw_only=True)  # Set by `two_chain`.
    shocks: Shocks = "law"
    fixed: GivenFixed = field(default=None, kw_only=True)

    _regressors = ("x", "variance_x", "transition_x")

    def __post_init__(self) -> None:
        def settle(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name, least in (("states", 1), ("ar", 0), ("min_duration", 1)):
            settle(name, check_count(name, getattr(self, name), least))
        check_size("states", self.states)
        check_size("lags", max(self.ar, self.min_duration))
        garch = self.variance is not None
        given: list[str] = ["variance" if garch else "mean"]
        if self.switching is not None:
            given = np.ravel(self.switching).tolist()
        for part in given:
            check_choice("switching", part, ("mean", "variance", "ar"))
        settle(
            "switching",
            tuple(p for p in ("mean", "variance", "ar") if p in given + ["variance"] * garch),
        )
        settle("form", self.form or ("intercept" if garch else "standardised"))
        settle("priors", freeze(self.priors))
        settle("fixed", freeze_fixed(self.fixed))
        check_choice("form", self.form, ("standardised", "deviation", "intercept"))
        check_choice("start", self.start, (None, "stationary", "conditional"))
        check_choice("dist", self.dist, LAWS)
        check_shocks(self.shocks)
        check_choice("constraints", self.constraints, CONSTRAINTS)
        if not (isinstance(self.min_stay, Real) and 0 <= self.min_stay < 1):
            raise BayesvolError(f"min_stay={self.min_stay!r} must be at least 0 and below 1.")
        if garch:
            check_type("variance", self.variance, Variance, "GJR()")
        for refused, message in self._conflicts():
            if refused:
                raise BayesvolError(message)

    def _conflicts(self) -> list[tuple[object, str]]:
        garch, lags = self.variance is not None, self.ar > 0
        return [
            (
                not isinstance(self.chains, TwoChains | None),
                "The number of MCMC chains goes to sample(). For two hidden chains, use two_chain.",
            ),
            (self.states > 1 and not self.switching, "Nothing switches. Use states=1."),
            (switches(self, "ar") and not lags, "Switching AR terms need lags. Give ar=1."),
            (
                self.states == 1 and (self.min_stay or self.min_duration > 1),
                "One state never ends, so leave out min_stay and min_duration, or use states=2.",
            ),
            (
                garch
                and lags
                and (
                    self.form == "standardised"
                    or (self.form == "deviation" and switches(self, "mean"))
                ),
                f"With variance= and lags, form={self.form!r} makes each variance depend on the "
                "whole path of regimes. Use form='intercept'.",
            ),
            (
                self.variance and not self.variance.standard,
                f"{self.variance} cannot switch with a regime. Use a variance such as GARCH, GJR "
                "or EGARCH, or give this one to Univariate.",
            ),
            (
                garch and self.chains,
                "The two-chain model has no variance recursions. Use "
                "MarkovSwitching(states=2, switching=('mean', 'variance'), variance=...).",
            ),
            (
                self.chains and (self.states != 4 or switches(self, "ar")),
                "The two-chain model has four states and fixed AR terms. For others use "
                "MarkovSwitching(states=..., switching=...).",
            ),
            (
                self.start == "stationary" and not has_exact_start(self),
                "This model's first observations have no exact stationary density. Use "
                "start='conditional', or the standardised form, a normal law and fixed AR terms.",
            ),
        ]

    @classmethod
    def two_chain(
        cls,
        means: Sequence[int] = (1, 2, 3, 3),
        scales: Sequence[int] = (1, 2, 1, 2),
        ar: int = 1,
        **options: Unpack[_Options],
    ) -> "MarkovSwitching":
        """Independent chains for growth, C, and volatility, V (Buckle, Haugh and Thomson 2002).

        State 1 + V + 2 C has the mean and the scale that `means` and `scales` number. The chains'
        parameters are `growth_stay` and `volatility_stay`. Where nothing depends on V, it is left
        out. `min_duration` and `transition_x` apply to the growth chain.
        """
        a, b = _pattern("means", means), _pattern("scales", scales)
        if a[:2] == a[2:] and b[:2] == b[2:]:
            raise BayesvolError(
                "Nothing depends on the growth chain. Use means=(1, 1, 2, 2), or "
                "MarkovSwitching(switching=('variance',))."
            )
        absent = a[::2] == a[1::2] and b[::2] == b[1::2]
        return cls._paired(TwoChains(a, b, "absent" if absent else "markov"), ar, options)

    @classmethod
    def _paired(cls, chains: TwoChains, ar: int, options: _Options) -> "MarkovSwitching":
        if fixed := {"states", "switching", "chains"} & set(options):
            raise BayesvolError(f"The patterns settle {', '.join(fixed)}. Leave it out.")
        scaled = max(chains.scales) > 1 or chains.volatility == "outliers"
        moving: dict[Switch, bool] = {"mean": max(chains.means) > 1, "variance": scaled}
        switching = [part for part, moves in moving.items() if moves]
        return cls(4, ar, switching, chains=chains, **options)

    @classmethod
    def hamilton(cls, ar: int = 1, **options: Unpack[_Options]) -> "MarkovSwitching":
        """Two means and one scale (Hamilton 1989)."""
        return cls.two_chain((1, 1, 2, 2), (1, 1, 1, 1), ar, **options)

    @classmethod
    def mpq(cls, ar: int = 1, **options: Unpack[_Options]) -> "MarkovSwitching":
        """Four means and two scales (McConnell and Perez-Quiros 2000)."""
        return cls.two_chain((1, 2, 3, 4), (1, 2, 1, 2), ar, **options)

    @classmethod
    def hamilton_outliers(cls, ar: int = 1, **options: Unpack[_Options]) -> "MarkovSwitching":
        """`hamilton`, with three times the scale in an independent 1% of periods."""
        return cls._paired(TwoChains((1, 1, 2, 2), (1, 1, 1, 1), "outliers"), ar, options)

    @classmethod
    def hamilton_mixture(cls, ar: int = 1, **options: Unpack[_Options]) -> "MarkovSwitching":
        """`hamilton`, with two scales. `volatility_stay` is each period's chance of the first."""
        return cls._paired(TwoChains((1, 1, 2, 2), (1, 2, 1, 2), "independent"), ar, options)

    @classmethod
    def business_cycle(cls, ar: int = 0, **options: Unpack[_Options]) -> "MarkovSwitching":
        """Recessions and expansions about a trend in growth, with a separate chain for volatility.

        Bounds and default priors keep recessions short, rare and well below the trend. `mu` is
        growth in the middle of the training sample, and `drift` is its change in a decade. After
        that sample the trend stays at its last value. Give monthly, quarterly or annual growth.
        """
        return cls._paired(TwoChains((1, 1, 2, 2), (1, 2, 1, 2), cycle=True), ar, options)

    @overload  # type: ignore[override]
    def fit(
        self, y: pd.Series, *, min_stay: float | None = None, **options: Unpack[FitOptions]
    ) -> OneEstimate: ...
    @overload
    def fit[Y](
        self, y: Y, *, min_stay: float | None = None, **options: Unpack[FitOptions]
    ) -> Estimates: ...
    def fit(
        self, y: Data, *, min_stay: float | None = None, **options: Unpack[FitOptions]
    ) -> Estimates:
        """Explore by EM from many starts, and finish by direct maximisation.

        `min_stay` replaces the model's. The other options are those of any model's `fit`.
        """
        return Model.fit(
            self if min_stay is None else replace(self, min_stay=min_stay), y, **options
        )

    if TYPE_CHECKING:  # A Series gives the results of one series.

        @overload  # type: ignore[override, no-overload-impl]
        def fix(
            self, y: pd.Series, params: Params, **options: Unpack[DataOptions]
        ) -> OneEstimate: ...
        @overload
        def fix[Y](self, y: Y, params: Params, **options: Unpack[DataOptions]) -> Estimates: ...

        @overload  # type: ignore[override, no-overload-impl]
        def sample(self, y: pd.Series, **options: Unpack[SampleOptions]) -> OnePosterior: ...
        @overload
        def sample[Y](self, y: Y, **options: Unpack[SampleOptions]) -> Posteriors: ...

    def _results(self, problem: Problem) -> tuple[type[Estimates], type[Posteriors]]:
        return RegimeEstimate, RegimePosterior

    def __str__(self) -> str:
        if self.chains and self.chains.cycle:
            head = "Business cycle about a trend"
        elif self.chains:
            extra = {"outliers": " with outliers", "independent": " with mixture errors"}
            head = f"{max(self.chains.means)}-{max(self.chains.scales)} switching model"
            head += extra.get(self.chains.volatility, "")
        elif self.states == 1:
            head = "One regime"
        else:
            head = f"{self.states} regimes, switching {' and '.join(self.switching or ())}"
        parts: list[object] = [head, self.variance, self.ar and f"{self.form} AR({self.ar})"]
        parts += [self.min_duration > 1 and f"at least {self.min_duration} periods"]
        law = f"{LAWS[self.dist].title} shocks{named(self.shocks)}"
        return ", ".join([*map(str, filter(None, parts)), law])

    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        return RegimeProblem(self, sample, train)

    def _series_names(self, params: Params) -> list[str]:
        pairs = [str(key)[4:-1].split(", ") for key in dict(params) if str(key).startswith("rho[")]
        if pairs or "rho" not in params:
            return list(dict.fromkeys(name for pair in pairs for name in pair)) or ["y"]
        rho = np.atleast_1d(params["rho"])
        count = len(rho) if rho.ndim > 1 else round((1 + np.sqrt(1 + 8 * len(rho))) / 2)
        return [f"y{i + 1}" for i in range(count)]
