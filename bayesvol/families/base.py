"""What every model can do."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Generic, Self

import numpy as np
import pandas as pd
import xarray as xr
from typing_extensions import TypeVar

from bayesvol.aliases import Data, Dated, Missing, Tensor
from bayesvol.data.frames import read
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, check_choice, check_count, warn
from bayesvol.families.options import FitMethod, Params
from bayesvol.inference import estimation, sampling
from bayesvol.inference.forward import draw_priors
from bayesvol.inference.records import Estimation, Method, Record, Sampling, Settings
from bayesvol.limits import check_size
from bayesvol.problem.base import Description, Problem, SampleMethod, Use, accepted, bind, prepared
from bayesvol.problem.checks import check_finite, check_values
from bayesvol.problem.draws import generator
from bayesvol.problem.views import time_coordinate
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import Fit
from bayesvol.results.groups import as_dataset
from bayesvol.results.posterior import Posterior

if TYPE_CHECKING:
    import pymc as pm


E = TypeVar("E", bound=Estimate, covariant=True, default=Estimate)
P = TypeVar("P", bound=Posterior, covariant=True, default=Posterior)


def announced[R: Fit](fit: R) -> R:
    """Warn of each of a fit's doubts, and return the fit."""
    for doubt in fit.warnings:
        warn(doubt)
    return fit


def _checked(problem: Problem, params: Params) -> np.ndarray:
    """A user's values as a vector, if the model permits them on these data."""
    if isinstance(params, pd.Series):
        params = params.drop(["loglik", "converged"], errors="ignore")
    theta = problem.layout.pack(params)
    check_values(problem, theta)
    check_finite(problem, theta)
    return theta


class Model(Description, Generic[E, P]):
    """An immutable description that holds no data.

    In every method, `y` is the data, oldest first. `x` holds regressors for the mean and
    `variance_x` for the variance, and `transition_x` drives a switching model's regimes. All are
    aligned to `y` by date, as is `realised`, the measure that `RealisedGARCH` needs. For `MIDAS`,
    `variance_x` is a slower series with its own dates. Missing values at either end are trimmed.
    Those inside the sample are an error, unless ``missing="skip"``, which keeps their dates, or
    ``missing="drop"``, which joins the periods around them.
    """

    _methods: ClassVar[tuple[FitMethod, ...]] = ("mle", "qmle", "map")

    @abstractmethod
    def _results(self, problem: Problem) -> tuple[type[E], type[P]]:
        """The classes of this family's estimates and posteriors."""

    def _bind(
        self, y: Data, missing: Missing = "raise", use: Use = "mle", **regressors: Data
    ) -> Problem:
        if use not in ("composite", "fixed") and getattr(y, "ndim", 0) == 2:
            check_size("series: together", y.shape[1])
        return bind(self, prepared(self, y, accepted(self, **regressors), missing), use=use)

    def fit(
        self,
        y: Data,
        *,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
        realised: Data = None,
        method: FitMethod = "qmle",
        initial: Params | None = None,
        seed: int | None = None,
        missing: Missing = "raise",
    ) -> E:
        """Find the (quasi-)maximum likelihood estimate, or with ``method="map"`` the mode.

        Parameters
        ----------
        method : {"qmle", "map", "two-step", "composite"}
            "mle" is another name for the first. Only `Multivariate` has the last two.
        initial
            Values to climb from instead of the usual starts, as for `fix`, or a row of `optima`.
        seed
            Decides the starts of a switching model, which by default are always the same. No
            other search is random.

        Returns
        -------
        Estimate
        """
        self._check_method(method)
        kind = plain_method(method)
        problem = self._bind(
            y,
            missing,
            kind,
            x=x,
            variance_x=variance_x,
            transition_x=transition_x,
            realised=realised,
        )
        if kind != "map" and isinstance(self.priors, tuple):
            warn(
                "Maximum likelihood does not use the priors. Use method='map' or sample() for that."
            )
            problem = bind(self._without_priors(), problem.sample, use=kind)
        problem.seed = 0 if seed is None else check_count("seed", seed)
        result = self._results(problem)[0]
        if initial is None:
            return announced(result(self._estimate(problem, kind)))
        if kind not in ("mle", "map"):
            raise BayesvolError(f"method={method!r} takes no initial values. Leave them out.")
        problem.check_estimable()
        start = _checked(problem, initial)
        return announced(result(estimation.estimate_from(problem, kind, start)))

    def _check_method(self, method: FitMethod) -> None:
        check_choice("method", method, self._methods)

    def _estimate(
        self, problem: Problem, method: Method, warm: np.ndarray | None = None
    ) -> Estimation:
        return estimation.estimate(problem, method, warm)

    def _without_priors(self) -> Self:
        return replace(self, priors=None)  # type: ignore[type-var]

    def fix(
        self,
        y: Data,
        params: Params,
        *,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
        realised: Data = None,
        missing: Missing = "raise",
    ) -> E:
        """Evaluate the model at given values: numbers or arrays by name, or another fit's `params`.

        Returns
        -------
        Estimate
        """
        problem = self._bind(
            y,
            missing,
            "fixed",
            x=x,
            variance_x=variance_x,
            transition_x=transition_x,
            realised=realised,
        )
        theta = _checked(problem, params)
        record = Estimation(problem, theta, "fixed", True, problem.inexact(theta))
        return announced(self._results(problem)[0](record))

    def sample(
        self,
        y: Data,
        *,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
        realised: Data = None,
        method: SampleMethod | None = None,
        draws: int = 1000,
        tune: int = 500,
        chains: int = 4,
        target_accept: float = 0.9,
        seed: int | None = None,
        progress: bool = True,
        missing: Missing = "raise",
    ) -> P:
        """Sample the posterior on the machine's cores.

        Parameters
        ----------
        method : {"nuts", "independence"}, optional
            The second takes exact Metropolis steps from a proposal fitted at the modes. It needs
            no gradient, and is the faster where there are few parameters. If it mixes badly, NUTS
            takes over, and the summary says so. The default is the family's own.
        draws, tune
            The kept and the warm-up draws of each chain. The independence sampler fits its
            proposal to at most `tune` points for each chain, and stops once the fit is good.
        target_accept
            For NUTS, also when it takes over. Higher values take smaller steps, which is slower
            but avoids divergences.
        progress
            Show a progress bar.

        Returns
        -------
        Posterior
        """
        settings = Settings(draws, tune, chains, target_accept, progress, method)
        problem = self._bind(
            y, missing, x=x, variance_x=variance_x, transition_x=transition_x, realised=realised
        )
        record = sampling.sample(problem, settings, generator(seed))
        return announced(self._results(problem)[1](record))

    def build(
        self,
        y: Data,
        *,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
        realised: Data = None,
        params: Mapping[str, Tensor] | None = None,
        name: str | None = None,
        missing: Missing = "raise",
    ) -> "pm.Model":
        """Make the PyMC model. Inside ``with pm.Model():``, add to that model and return it.

        The observed variable, `y`, has one log-likelihood term for each period, and its
        predictive draws are one step ahead.

        Parameters
        ----------
        params
            Your own variables or numbers, by name, to stand in for some of the parameters. Where
            they break the constraints, the likelihood is zero.
        name
            A prefix for the variables, as in ``name::omega``, so that several can sit side by side.

        Returns
        -------
        pymc.Model
        """
        problem = self._bind(
            y, missing, x=x, variance_x=variance_x, transition_x=transition_x, realised=realised
        )
        from bayesvol.inference.pymc_model import build  # PyMC is slow to import.

        return build(problem, {} if params is None else dict(params), name)

    def simulate(
        self,
        params: Params,
        nobs: int | pd.Index,
        *,
        seed: int | None = None,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
    ) -> Dated:
        """Simulate data from given values, after a burn-in that forgets the start.

        Parameters
        ----------
        nobs
            How many periods, or their dates. Seasons and dated shifts need dates.

        Returns
        -------
        pandas.Series, or a DataFrame for several series
            `RealisedGARCH` gives the columns `y` and `realised`.
        """
        given = accepted(self, x=x, variance_x=variance_x, transition_x=transition_x)
        if isinstance(nobs, pd.Index):
            index = nobs
        else:
            check_size("observations", check_count("nobs", nobs, 1))
            index = pd.RangeIndex(nobs)
            for what, table in given.items():
                own = None if table is None else read(table, what).index
                index = own if own is not None and len(own) == nobs else index
        names = self._series_names(params)
        # The parameters' shapes and labels come from binding, so bind to stand-in data.
        stand_in = np.random.default_rng(0).normal(size=(len(index), len(names)))
        if "realised" in given:
            given["realised"] = np.ones(len(index))
        sample = prepared(self, pd.DataFrame(stand_in, index, names), given, "raise")
        problem = bind(self, sample, use="simulation")
        if len(problem.sample.y) < len(index):
            raise BayesvolError(
                "A simulation needs every regressor's value in every period, and a driver's in "
                "the periods before the first."
            )
        theta = problem.layout.pack(params)
        check_values(problem, theta)
        values, others = problem.simulate_all(theta[None], generator(seed))
        values = values[..., 0, :]
        if others:
            return pd.DataFrame({"y": values} | {k: v[0] for k, v in others.items()}, index)
        return (
            pd.Series(values, index, name="y")
            if values.ndim == 1
            else pd.DataFrame(values.T, index, names)
        )

    def prior_predictive(
        self,
        y: Data,
        *,
        x: Data = None,
        variance_x: Data = None,
        transition_x: Data = None,
        realised: Data = None,
        draws: int = 200,
        seed: int | None = None,
        missing: Missing = "raise",
    ) -> xr.DataTree:
        """Draw parameters from the priors, and a whole path from each draw.

        `y` gives only the dates and the scale of the default priors.

        Returns
        -------
        xarray.DataTree
            ArviZ's groups `prior` and `prior_predictive`.
        """
        problem, rng = (
            self._bind(
                y, missing, x=x, variance_x=variance_x, transition_x=transition_x, realised=realised
            ),
            generator(seed),
        )
        check_size("values in the draws", check_count("draws", draws, 1) * problem.sample.y.size)
        drawn = problem.canonical(draw_priors(problem, draws, rng))
        paths, frame = problem.simulate(drawn, rng), problem.sample.y
        coords = {"chain": [0], "draw": range(draws), "time": time_coordinate(frame.index)}
        if paths.ndim > 2:
            paths, coords["series"] = np.moveaxis(paths, 0, -1), list(frame.columns)
        groups = {
            "prior": as_dataset(problem.layout, drawn[None]),
            "prior_predictive": xr.Dataset({"y": (list(coords), paths[None])}, coords),
        }
        return xr.DataTree.from_dict(groups)

    def _series_names(self, params: Params) -> list[str]:
        """The names of the series that these values describe."""
        return ["y"]


def plain_method(method: FitMethod) -> Method:
    """The QMLE is the MLE by another name."""
    return "mle" if method == "qmle" else method


# The layers above reach a model's private hooks through these three alone.


def check_method(name: str, model: Model, method: FitMethod) -> None:
    """Refuse a method that the model's `fit` would."""
    if method not in model._methods:  # noqa: SLF001
        raise BayesvolError(f"{name} has no {method} estimator. Use method='qmle'.")
    model._check_method(method)  # noqa: SLF001


def estimated(
    model: Model, sample: Sample, method: Method, warm: np.ndarray | None = None
) -> Estimation:
    """The model's estimate on checked data, by any of its methods, with no warning."""
    if method == "composite":
        check_method(str(model), model, method)
    problem = bind(model, sample, use=method)
    usable = warm is not None and warm.size == problem.layout.size
    return model._estimate(problem, method, warm if usable else None)  # noqa: SLF001


def result_of(record: Record) -> Estimate[Model] | Posterior[Model]:
    """A record as the fit of its family."""
    model = record.problem.model
    assert isinstance(model, Model)
    return model._results(record.problem)[isinstance(record, Sampling)](record)  # noqa: SLF001
