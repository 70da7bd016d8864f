"""A model bound to data. Each family subclasses this, and inference knows nothing else of it."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from bayesvol.aliases import Data, Missing, Numbers
from bayesvol.data.frames import quoted
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample, covered, prepare
from bayesvol.errors import BayesvolError
from bayesvol.forecasts.several import AnyForecast
from bayesvol.limits import check_size
from bayesvol.ops.tape import Values
from bayesvol.parameters.fixed import GivenFixed, with_fixed
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.parameter import Parameter, with_priors
from bayesvol.parameters.pinned import fixed_key
from bayesvol.parameters.priors import GivenPriors, arrays, freeze
from bayesvol.parts.design import Future
from bayesvol.parts.laws import Law
from bayesvol.parts.laws.base import Shape

type SampleMethod = Literal["nuts", "independence"]
type Method = Literal["mle", "map", "two-step", "composite", "fixed"]
type Use = Method | Literal["simulation"]

RESERVED = ("law", "weights", "e", "z", "held", "typical_offset")  # Graphs use these names.


class Description(ABC):
    """A model as the layers below the families know it: something that binds to data."""

    priors: GivenPriors
    fixed: GivenFixed = None
    _regressors: ClassVar[tuple[str, ...]] = ("x", "variance_x")
    _single: ClassVar[bool] = False

    @abstractmethod
    def _problem(self, sample: Sample, train: int | None = None) -> "Problem":
        """Bind the model to checked data."""

    def _problem_for(self, use: Use, sample: Sample, train: int | None = None) -> "Problem":
        """`_problem`, unless this use needs another likelihood."""
        return self._problem(sample, train)

    def _kinds(self) -> tuple[str, ...]:
        return self._regressors

    def _driver_lags(self) -> int:
        return 0


def bind(
    model: Description, sample: Sample, train: int | None = None, use: Use = "mle"
) -> "Problem":
    """The model on these data, of which the first `train` rows are for learning."""
    return model._problem_for(use, sample, train)  # noqa: SLF001 - Hidden from users alone.


def takes(model: Description) -> tuple[str, ...]:
    """The kinds of regressor that a model can use."""
    return model._kinds()  # noqa: SLF001 - Likewise.


def driver_lags(model: object) -> int:
    """How many periods of a driver must precede each row, if the model takes one."""
    return model._driver_lags() if isinstance(model, Description) else 0  # noqa: SLF001 - Likewise.


def prepared(model: Description, y: Data, given: Mapping[str, Data], missing: Missing) -> Sample:
    """A user's data, checked and cut to the rows that the model can use."""
    return covered(prepare(y, given, missing), driver_lags(model))


def is_single(model: object) -> bool:
    """Whether this is a model that takes only one series."""
    return isinstance(model, Description) and model._single  # noqa: SLF001 - Likewise.


def check_one_series(model: Description, sample: Sample) -> None:
    """Refuse several."""
    if sample.y.shape[1] > 1:
        raise BayesvolError(
            f"{type(model).__name__} takes one series, but y has the columns "
            f"{quoted(sample.y.columns)}. Pass one of them."
        )


def accepted(model: Description, **regressors: Data) -> dict[str, Data]:
    """The regressors by kind, as they travel inside the package. Refuses any of no use."""
    if "driver" in takes(model):
        regressors["driver"] = regressors.pop("variance_x", None)
    for kind, values in regressors.items():
        if values is not None and kind not in takes(model):
            who = "Without RealisedGARCH, " * (kind == "realised") + type(model).__name__
            raise BayesvolError(f"{who} takes no {kind}. Leave it out.")
    return {kind: regressors.get(kind) for kind in takes(model)}


class Problem(ABC):
    """The parameters, data arrays and likelihood graph of one model on one sample.

    Parameters
    ----------
    train
        How many rows the parameters were learnt from. The start, the scaling and the default
        priors come from those rows alone.

    Attributes
    ----------
    skip
        How many first rows the likelihood conditions on.
    gapped
        Whether any period is skipped. Graphs then get `seen`, which is 0 there and else 1.
    arma
        How many lags of the mean were fitted.
    data
        The arrays that `graph` and the regions read. A graph must take nothing else from the data,
        because it is reused for every problem with the same `structure`.
    """

    law: Law
    skip: int = 0
    arma: int = 0
    sampler: ClassVar[SampleMethod] = "nuts"  # The default. A composite's blocks use their own.
    multimodal = False  # Every start is worth a search.
    ordering: tuple[str, ...] = ()  # The parameters by which `canonical` labels regimes.
    constrained = False  # The model's `constraints` could be loosened.
    compared = "loglik"  # The graph's result that holds the terms of y alone.
    pairwise = False  # The terms add up pairs of series, so they are no density of the data.
    streams = False  # A large forecast is simulated in batches, which are not kept.
    seed: int = 0  # For a family whose starts are random.
    data: dict[str, np.ndarray]

    def __init__(self, model: Description, sample: Sample, train: int | None = None) -> None:
        check_size("series: together", sample.y.shape[1] * (not self.pairwise))
        self.model, self.sample = model, sample
        self.train = len(sample.y) if train is None else train
        self._seen = seen_rows(sample.y)
        self.gapped = not self._seen.all()
        if self.gapped and not self._seen[: self.train].any():
            raise BayesvolError("Every period to learn from is skipped. Give a longer series.")

    def __reduce__(self) -> tuple[type, tuple[Description, Sample, int]]:
        return type(self), (self.model, self.sample, self.train)

    @abstractmethod
    def declare(self) -> list[Parameter]:
        """The parameters, in the order in which results list them."""

    def graph(self, p: Values) -> Values:
        """Symbolic results with time last: `loglik`, `residuals`, `variance`, and any others."""
        raise NotImplementedError

    def guesses(self) -> Sequence[dict[str, Numbers]]:
        """Starting values by name. Parameters left out use their own guess."""
        return [{}]

    @abstractmethod
    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw of each observation given the observed past, with time first."""

    @abstractmethod
    def forecast(
        self, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
    ) -> AnyForecast:
        """Simulate the periods of `future`, sharing the paths among the draws."""

    @abstractmethod
    def simulate(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A path over the sample's dates for each draw, ignoring y: (*series, draws, time)."""

    def simulate_all(
        self, draws: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """`simulate`, with any kinds of regressor that the model generates too."""
        return self.simulate(draws, rng), {}

    def compared_parameters(self) -> int:
        """How many free parameters the `compared` terms depend on."""
        return self.layout.free

    @abstractmethod
    def pit(self, theta: np.ndarray) -> np.ndarray:
        """P(Y_t <= y_t | the past) for each series, with time last."""

    def shocks(self, draws: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """What predictive checks compare, observed and simulated: (*series, draws, time)."""
        simulated = self.simulate(draws, rng)[..., self.skip :]
        return np.broadcast_to(self.data["y"][..., None, :], simulated.shape), simulated

    def canonical(self, draws: np.ndarray) -> np.ndarray:
        """Each row in its standard form, where several have the same likelihood."""
        return draws

    def misordered(self, draws: np.ndarray) -> np.ndarray:
        """Flags for rows that are not in standard form, since fixed values forbid a change."""
        return np.zeros(len(draws), bool)

    def implied(self) -> dict[str, Numbers]:
        """Values that this model fixes, by their names in the models that nest it."""
        return {}

    def structure(self) -> Hashable:
        """Whatever decides the graph, besides the model and the parameters' shapes."""
        return ()

    def check_estimable(self) -> None:
        """Refuse data that cannot identify the parameters."""
        needed = self.skip + max(2 * self.layout.free // self.sample.y.shape[1], 5)
        if (count := int(self._seen[: self.train].sum())) < needed:
            raise BayesvolError(
                f"This model has {self.layout.free} parameters and needs at least {needed} "
                f"observations, but y has {count}. Give a longer series or a smaller model."
            )

    def doubts(self, theta: np.ndarray) -> list[str]:
        """The family's own warnings about the data or a fit."""
        return []

    def shape_of(self, theta: np.ndarray, series: int) -> Shape:
        """The parameters of one series' law."""
        return self.layout.unpack(theta) if self.law.shape_names else {}

    def law_doubts(self, theta: np.ndarray) -> list[str]:
        """Warnings about those parameters."""
        return self.law.doubts(self.shape_of(theta, 0))

    def inexact(self, theta: np.ndarray) -> list[str]:
        """Warnings if the likelihood cannot be computed exactly here. Given values get them too."""
        return []

    def unstable(self, theta: np.ndarray) -> str | None:
        """Why a maximum found here would be spurious, if it would."""
        return None

    def unguided(self) -> "Problem":
        """This problem without any bounds that only guide a search."""
        return self

    @cached_property
    def layout(self) -> Layout:
        listed, taken = self.declare(), {*self.data, *RESERVED, *["seen"] * self.gapped}
        for each in listed:
            if each.name in taken:
                raise BayesvolError(
                    f"The name {each.name!r} is in use. Each of a variance model's extras needs a "
                    "new name and a Prior."
                )
            taken.add(each.name)
        return Layout(with_fixed(with_priors(listed, freeze(self.model.priors)), self.model.fixed))

    @cached_property
    def index(self) -> pd.Index:
        """The dates of the likelihood's terms. That of a skipped period is 0."""
        return self.sample.y.index[self.skip :] if self.skip else self.sample.y.index

    @property
    def seen(self) -> np.ndarray:
        """Flags for the dates of `index` that are not skipped."""
        return self._seen[self.skip :]

    @property
    def nobs(self) -> int:
        """How many periods add a term."""
        return int(np.count_nonzero(self.seen))

    def observed(self, values: np.ndarray) -> np.ndarray:
        """An array with time last, without the skipped periods."""
        return values[..., self.seen] if self.gapped else values

    def blanked(self, values: np.ndarray) -> np.ndarray:
        """An array with time last, with NaN in the skipped periods."""
        return np.where(self.seen, values, np.nan) if self.gapped else values

    @cached_property
    def arrays(self) -> dict[str, Numbers]:
        """The data, the training sample's weights and the priors' hyperparameters."""
        n, weights = self.train - self.skip, np.zeros(len(self.index))
        weights[:n] = self.seen[:n] / max(np.count_nonzero(self.seen[:n]), 1)
        priors = {
            f"{each.name}:{name}": value
            for each in self.layout.parameters
            if each.prior
            for name, value in arrays(each.prior).items()
        }
        gaps = {"seen": 1.0 * self.seen} if self.gapped else {}
        fixed = {fixed_key(e.name): e.fixed for e in self.layout.parameters if e.fixed is not None}
        return {**self.data, **priors, **gaps, **fixed, "weights": weights}
