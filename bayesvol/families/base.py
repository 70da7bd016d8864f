"""What every model can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from bayesvol.data.frames import read
from bayesvol.data.inputs import Sample, prepare
from bayesvol.errors import BayesvolError, check_choice, check_count, warn
from bayesvol.inference import estimation, sampling
from bayesvol.limits import check_size
from bayesvol.parts.variance.base import Variance
from bayesvol.problem.base import Problem
from bayesvol.results.fit import check_finite, generator
from bayesvol.results.pointwise import time_coordinate
from bayesvol.results.posterior import as_dataset


def announced(fit: Any) -> Any:
    """Warn of each of a fit's doubts, and return the fit."""
    for doubt in fit.warnings:
        warn(doubt)
    return fit


def check_type(name: str, value: object, kind: type, example: str) -> None:
    """Refuse a part of the wrong type."""
    if not isinstance(value, kind):
        given, hint = f"{name}={value!r}", ""
        if hasattr(value, "shape"):
            given, hint = (
                f"The {type(value).__name__} given as {name}",
                " Data go to fit or sample.",
            )
        elif isinstance(value, Variance) and name == "mean":
            hint = f" For a variance, write variance={value!r}."
        raise BayesvolError(f"{given} is not a {kind.__name__}. Give one such as {example}.{hint}")


def _checked(problem: Problem, params: Any) -> np.ndarray:
    """A user's values as a vector, if the model permits them on these data."""
    if isinstance(params, pd.Series):
        params = params.drop(["loglik", "converged"], errors="ignore")
    theta = problem.layout.pack(params)
    problem.check_values(theta)
    check_finite(problem, theta)
    return theta


class Model(ABC):
    """An immutable description that holds no data.

    In every method, `y` is the data, oldest first. `x` holds regressors for the mean and
    `variance_x` for the variance, and `transition_x` drives a switching model's regimes. All are
    aligned to `y` by date. Missing values at either end are trimmed.
    Those inside the sample are an error, unless ``missing="drop"``.
    """

    _regressors: ClassVar[tuple[str, ...]] = ("x", "variance_x")
    _methods: ClassVar[tuple[str, ...]] = ("mle", "qmle", "map")

    @abstractmethod
    def _problem(self, sample: Sample, train: int | None = None) -> Problem:
        """Bind the model to checked data."""

    def _bind(
        self,
        y: Any,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        missing: str = "raise",
    ) -> Problem:
        given = self._given(x=x, variance_x=variance_x, transition_x=transition_x)
        return self._problem(prepare(y, given, missing))

    def _given(self, **regressors: Any) -> dict[str, Any]:
        """The kinds of regressor that this model takes, refusing any other that has a value."""
        for name, values in regressors.items():
            if values is not None and name not in self._regressors:
                raise BayesvolError(f"{type(self).__name__} takes no {name}. Leave it out.")
        return {name: regressors.get(name) for name in self._regressors}

    def fit(
        self,
        y: Any,
        *,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        method: str = "qmle",
        initial: Any = None,
        seed: int | None = None,
        missing: str = "raise",
    ) -> Any:
        """Find the (quasi-)maximum likelihood estimate, or with ``method="map"`` the mode.

        Parameters
        ----------
        method : {"qmle", "map", "two-step"}
            "mle" is another name for the first. Only `Multivariate` has the last.
        initial
            Values to climb from instead of the usual starts, as for `fix`, or a row of `optima`.
        seed
            Decides the starts of a switching model, which by default are always the same. No
            other search is random.

        Returns
        -------
        Estimate
        """
        check_choice("method", method, self._methods)
        problem, method = (
            self._bind(y, x, variance_x, transition_x, missing),
            method.removeprefix("q"),
        )
        if method != "map" and isinstance(self.priors, tuple):  # type: ignore[attr-defined]
            warn(
                "Maximum likelihood does not use the priors. Use method='map' or sample() for that."
            )
            problem = self._without_priors()._problem(problem.sample)
        problem.seed = 0 if seed is None else check_count("seed", seed)
        if initial is None:
            return announced(self._estimate(problem, method))
        if method not in ("mle", "map"):
            raise BayesvolError(f"method={method!r} takes no initial values. Leave them out.")
        problem.check_estimable()
        return announced(self._climb(problem, method, _checked(problem, initial)))

    def _climb(self, problem: Any, method: str, theta: np.ndarray) -> Any:
        end = estimation.climb(problem, method, estimation.coordinates(problem, theta))
        return estimation.conclude(problem, method, [end])

    def _estimate(self, problem: Any, method: str, warm: np.ndarray | None = None) -> Any:
        return estimation.estimate(problem, method, warm)

    def _without_priors(self) -> "Model":
        return replace(self, priors=None)  # type: ignore[type-var]

    def fix(
        self,
        y: Any,
        params: Mapping[str, Any],
        *,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        missing: str = "raise",
    ) -> Any:
        """Evaluate the model at given values: numbers or arrays by name, or another fit's `params`.

        Returns
        -------
        Estimate
        """
        problem = self._bind(y, x, variance_x, transition_x, missing)
        return problem.estimate_class(problem, _checked(problem, params), "fixed", True, ())

    def sample(
        self,
        y: Any,
        *,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        draws: int = 1000,
        tune: int = 500,
        chains: int = 4,
        target_accept: float = 0.9,
        seed: int | None = None,
        progress: bool = True,
        missing: str = "raise",
    ) -> Any:
        """Sample the posterior by NUTS, with the chains spread over the machine's cores.

        Parameters
        ----------
        draws, tune
            The kept and the warm-up draws of each chain.
        target_accept
            Higher values take smaller steps, which is slower but avoids divergences.
        progress
            Show a progress bar.

        Returns
        -------
        Posterior
        """
        settings = sampling.Settings(draws, tune, chains, target_accept, progress)
        problem = self._bind(y, x, variance_x, transition_x, missing)
        return announced(self._sample(problem, settings, generator(seed)))

    def _sample(self, problem: Any, settings: sampling.Settings, rng: np.random.Generator) -> Any:
        return sampling.sample(problem, settings, rng)

    def build(
        self,
        y: Any,
        *,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        params: Mapping[str, Any] | None = None,
        name: str | None = None,
        missing: str = "raise",
    ) -> Any:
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
        problem = self._bind(y, x, variance_x, transition_x, missing)
        return problem.build({} if params is None else dict(params), name)

    def simulate(
        self,
        params: Mapping[str, Any],
        nobs: Any,
        *,
        seed: int | None = None,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
    ) -> Any:
        """Simulate data from given values, after a burn-in that forgets the start.

        Parameters
        ----------
        nobs
            How many periods, or their dates. Seasons and dated shifts need dates.

        Returns
        -------
        pandas.Series, or a DataFrame for several series
        """
        if isinstance(nobs, pd.Index):
            index = nobs
        else:
            check_size("observations", check_count("nobs", nobs, 1))
            index = pd.RangeIndex(nobs)
            for what, given in (
                ("x", x),
                ("variance_x", variance_x),
                ("transition_x", transition_x),
            ):
                own = None if given is None else read(given, what).index
                index = own if own is not None and len(own) == nobs else index
        names = self._series_names(params)
        # The parameters' shapes and labels come from binding, so bind to stand-in data.
        stand_in = np.random.default_rng(0).normal(size=(len(index), len(names)))
        problem = self._bind(pd.DataFrame(stand_in, index, names), x, variance_x, transition_x)
        if len(problem.sample.y) < len(index):
            raise BayesvolError("A simulation needs every regressor's value in every period.")
        theta = problem.layout.pack(params)
        problem.check_values(theta)
        values = problem.simulate(theta[None], generator(seed))[..., 0, :]
        return (
            pd.Series(values, index, name="y")
            if values.ndim == 1
            else pd.DataFrame(values.T, index, names)
        )

    def prior_predictive(
        self,
        y: Any,
        *,
        x: Any = None,
        variance_x: Any = None,
        transition_x: Any = None,
        draws: int = 200,
        seed: int | None = None,
        missing: str = "raise",
    ) -> xr.DataTree:
        """Draw parameters from the priors, and a whole path from each draw.

        `y` gives only the dates and the scale of the default priors.

        Returns
        -------
        xarray.DataTree
            ArviZ's groups `prior` and `prior_predictive`.
        """
        problem, rng = self._bind(y, x, variance_x, transition_x, missing), generator(seed)
        check_size("values in the draws", check_count("draws", draws, 1) * problem.sample.y.size)
        drawn = problem.prior_draws(draws, rng)
        paths, frame = problem.simulate(drawn, rng), problem.sample.y
        coords = {"chain": [0], "draw": range(draws), "time": time_coordinate(frame.index)}
        if paths.ndim > 2:
            paths, coords["series"] = np.moveaxis(paths, 0, -1), list(frame.columns)
        groups = {
            "prior": as_dataset(problem.layout, drawn[None]),
            "prior_predictive": xr.Dataset({"y": (list(coords), paths[None])}, coords),
        }
        return xr.DataTree.from_dict(groups)

    def _series_names(self, params: Mapping[str, Any]) -> list[str]:
        """The names of the series that these values describe."""
        return ["y"]
