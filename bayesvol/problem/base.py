"""A model bound to data. Each family subclasses this, and inference knows nothing else of it."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesvol.data.inputs import Sample, extend
from bayesvol.errors import BayesvolError
from bayesvol.inference import covariance, graphs
from bayesvol.ops.tape import Program, Tape, Values
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.parameter import Parameter, with_priors
from bayesvol.parts.laws import Law

RESERVED = ("law", "weights", "e", "z", "held", "typical_offset")  # Graphs use these names.
KEPT_PROGRAMS = 1024
_programs: OrderedDict[Hashable, Program] = OrderedDict()


@lru_cache(maxsize=256, typed=True)
def _undated(part: Any) -> Any:
    """A description without the dates of its breaks, which no graph depends on."""
    if not is_dataclass(part):
        return part
    return type(part), *(
        _undated(getattr(part, f.name)) for f in fields(part) if f.name != "breaks"
    )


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
    arma
        How many lags of the mean were fitted.
    data
        The arrays that `graph` and the regions read. A graph must take nothing else from the data,
        because it is reused for every problem with the same `structure`.
    """

    law: Law
    skip: int = 0
    arma: int = 0
    multimodal = False  # Every start is worth a search.
    ordering: tuple[str, ...] = ()  # The parameters by which `canonical` labels regimes.
    closed_first_step = False  # At one draw, the next period's law needs no simulation.
    seed: Any = 0  # For a family whose starts are random.
    data: dict[str, Any]
    estimate_class: type
    posterior_class: type

    def __init__(self, model: Any, sample: Sample, train: int | None = None) -> None:
        self.model, self.sample = model, sample
        self.train = len(sample.y) if train is None else train

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.sample, self.train)

    @abstractmethod
    def declare(self) -> list[Parameter]:
        """The parameters, in the order in which results list them."""

    def graph(self, p: Values) -> Values:
        """Symbolic results with time last: `loglik`, `residuals`, `variance`, and any others."""
        raise NotImplementedError

    def guesses(self) -> Sequence[dict[str, Any]]:
        """Starting values by name. Parameters left out use their own guess."""
        return [{}]

    @abstractmethod
    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw of each observation given the observed past, with time first."""

    @abstractmethod
    def forecast(
        self,
        draws: np.ndarray,
        index: pd.Index,
        paths: int,
        rng: np.random.Generator,
        **regressors: Any,
    ) -> Any:
        """Simulate the dates in `index`, sharing the paths among the draws."""

    @abstractmethod
    def simulate(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A path over the sample's dates for each draw, ignoring y: (*series, draws, time)."""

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

    def implied(self) -> dict[str, Any]:
        """Values that this model fixes, by their names in the models that nest it."""
        return {}

    def structure(self) -> Hashable:
        """Whatever decides the graph, besides the model and the parameters' shapes."""
        return ()

    def check_estimable(self) -> None:
        """Refuse data that cannot identify the parameters."""
        needed = self.skip + max(2 * self.layout.free // self.sample.y.shape[1], 5)
        if self.train < needed:
            raise BayesvolError(
                f"This model has {self.layout.free} parameters and needs at least {needed} "
                f"observations, but y has {self.train}. Give a longer series or a smaller model."
            )

    def doubts(self, theta: np.ndarray) -> list[str]:
        """The family's own warnings about the data or a fit."""
        return []

    def unstable(self, theta: np.ndarray) -> str | None:
        """Why a maximum found here would be spurious, if it would."""
        return None

    @cached_property
    def layout(self) -> Layout:
        listed, taken = self.declare(), {*self.data, *RESERVED}
        for each in listed:
            if each.name in taken:
                raise BayesvolError(
                    f"The name {each.name!r} is in use. Each of a variance model's extras needs a "
                    "new name and a Prior."
                )
            taken.add(each.name)
        return Layout(with_priors(listed, self.model.priors))

    def supported(self) -> "Problem":
        """This problem, with coordinates that cover only where the default priors lie."""
        if not any(each.supported for each in self.layout.parameters):
            return self
        other = object.__new__(type(self))
        listed = [e.changed(region=e.supported or e.region) for e in self.layout.parameters]
        vars(other).update(vars(self), layout=Layout(listed), _key=(self._key, "supported"))
        return other

    @cached_property
    def index(self) -> pd.Index:
        """The dates of the likelihood's terms."""
        return self.sample.y.index[self.skip :] if self.skip else self.sample.y.index

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """The data, the training sample's weights and the priors' hyperparameters."""
        n, weights = self.train - self.skip, np.zeros(len(self.index))
        weights[:n] = 1 / n
        priors = {
            f"{each.name}:{name}": value
            for each in self.layout.parameters
            if each.prior
            for name, value in each.prior._arguments.items()
        }
        return self.data | priors | {"weights": weights}

    @cached_property
    def _key(self) -> Hashable:
        shapes = tuple((each.name, each.shape) for each in self.layout.parameters)
        return type(self), _undated(self.model), shapes, self.structure()

    def program(self, build: Callable[..., Program], *options: Hashable) -> Program:
        """`build(self, *options)`, made once for all problems with this structure."""
        key = (self._key, build, options)
        program = _programs.pop(key, None) or build(self, *options)
        _programs[key] = program
        if len(_programs) > KEPT_PROGRAMS:
            _programs.popitem(last=False)
        return program

    def tape(self, build: Callable[..., Program], *options: Hashable, **points: Any) -> Tape:
        """That program's shared tape, loaded with this problem's data and the given points."""
        return self.program(build, *options).tape(self.arrays | points)

    def _mapped(self, build: Callable[..., Program], name: str, points: np.ndarray) -> np.ndarray:
        rows = np.atleast_2d(points)
        tape = self.tape(build, **{name: rows[0]})
        results = np.array([result.copy() for (result,) in tape.sweep(name, rows)])
        return results if points.ndim > 1 else results[0]

    def place(self, u: np.ndarray) -> np.ndarray:
        """The values at one vector of coordinates, or at each row."""
        return self._mapped(graphs.place, "u", u)

    def locate(self, theta: np.ndarray) -> np.ndarray:
        """The inverse of `place`."""
        return self._mapped(graphs.locate, "theta", theta)

    def from_real_line(self, x: np.ndarray) -> np.ndarray:
        """The values at the sampler's points."""
        return self.place(self._mapped(graphs.box, "x", x))

    def sweep(
        self, draws: np.ndarray, *names: str, graph: Callable[..., Values] | None = None
    ) -> Iterator[list[np.ndarray]]:
        """The graph's named results at each draw. Each item is overwritten by the next."""
        tape = self.tape(graphs.outputs, graph or type(self).graph, names, theta=draws[0])
        return tape.sweep("theta", draws)

    def run(self, theta: np.ndarray, *names: str) -> list[np.ndarray]:
        """The graph's named results at one vector of values."""
        return [np.array(result) for result in next(self.sweep(theta[None], *names))]

    def starts(self) -> np.ndarray:
        """The guesses as rows of coordinates, moved a little inside the box."""
        layout = self.layout
        u = self.locate(np.array([layout.guess(each) for each in self.guesses()]))
        u[~(u < np.inf)] = 0.0
        if any(
            e.chosen and e.prior and np.isfinite(e.prior._support).any() for e in layout.parameters
        ):
            u = np.vstack([*self._within_priors(), u, np.where(layout.closed, 0.01 * u[0], u[0])])
        margin = 1e-3 * np.minimum(layout.upper - layout.lower, 1.0)
        return np.clip(u, layout.lower + margin, layout.upper - margin)

    def _within_priors(self) -> list[np.ndarray]:
        """A start that meets a user's bounded priors, which the usual guesses may all miss."""
        try:
            return [self.locate(self.prior_draws(1, np.random.default_rng(0))[0])]
        except BayesvolError:
            return []

    def check_values(self, theta: np.ndarray) -> None:
        """Refuse values that break the model's constraints."""
        layout, u = self.layout, self.locate(theta)
        constrained = getattr(self.model, "constraints", "none") != "none"
        # On a face where a later parameter has no room left, that parameter's coordinate is 0 / 0.
        outside = ~layout.inside(u, 1e-9) & ~np.isnan(u)
        outside |= constrained & layout.closed & (u > layout.upper - 1e-12)
        if outside.any():
            labels = layout.coordinate_labels(outside)
            fix = "Change it."
            if "nu" in labels:
                fix = "nu lies between 2 and 500 for a t law, and between 0.5 and 20 for the GED."
            elif constrained:
                fix = "Change it, or loosen the model with constraints='positive' or 'none'."
            raise BayesvolError(
                f"The value of {', '.join(labels)} is outside what the model permits, given the "
                f"other values and any bounded prior. {fix}"
            )

    def curvature(self, theta: np.ndarray, method: str) -> covariance.Curvature:
        """What standard errors need, from the training sample."""
        return covariance.Curvature(self.head(self.train), theta, method)

    def profile(
        self, maxima: np.ndarray, index: int, fall: float, unit: float
    ) -> tuple[float, float, bool]:
        """The ends of one parameter's profile likelihood interval: see `profile.ends`."""
        from bayesvol.inference.profile import ends

        return ends(self, maxima, index, fall, unit)

    def described_priors(self) -> list[str]:
        """Each prior in words."""
        return [each.describe_prior() for each in self.layout.parameters]

    def prior_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, size) independent draws from the priors."""
        from bayesvol.inference.forward import draw_priors

        return draw_priors(self, count, rng)

    def build(self, params: Mapping[str, Any], name: str | None) -> Any:
        """Add this problem to the PyMC model in context, or to a new one."""
        from bayesvol.inference.pymc_model import build

        return build(self.supported(), params, name)

    def sample_like(self, posterior: Any, rng: np.random.Generator) -> Any:
        """Sample this problem with the settings that gave another's posterior."""
        from bayesvol.inference.sampling import Settings

        (chains, draws, _), used = posterior._chains.shape, posterior._statistics.attrs
        settings = Settings(draws, int(used["tune"]), chains, float(used["target_accept"]), False)
        return self.model._sample(self, settings, rng)

    def head(self, rows: int) -> "Problem":
        """This model on the first rows alone."""
        if rows == len(self.sample.y) == self.train:
            return self
        regressors = {name: frame.iloc[:rows] for name, frame in self.sample.regressors.items()}
        return type(self)(
            self.model, Sample(self.sample.y.iloc[:rows], regressors, self.sample.notes)
        )

    def extended(self, new: Any, missing: str, **regressors: Any) -> "Problem":
        """This problem with later observations, and the same training sample."""
        return type(self)(self.model, extend(self.sample, new, regressors, missing), self.train)

    def dated(self, values: np.ndarray) -> pd.Series | pd.DataFrame:
        """Label an array of shape (time,) or (series, time) with the user's dates and names."""
        columns = self.sample.y.columns
        if values.ndim == 1:
            return pd.Series(values, self.index, name=columns[0] if len(columns) == 1 else None)
        return pd.DataFrame(values.T, self.index, columns)
