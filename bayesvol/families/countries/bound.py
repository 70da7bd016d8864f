"""Each country's equation, bound to its own data and its foreign averages."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from bayesvol.data.gaps import stand_ins
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.countries.description import Lags, Linked, for_each
from bayesvol.families.univariate.model import Univariate
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.parameters.matrix_regions import Correlations
from bayesvol.parts.correlation import Pairs, pair_labels
from bayesvol.parts.design import Future
from bayesvol.parts.mean import arma_terms
from bayesvol.parts.weights import bridged, lagged
from bayesvol.problem.composite import Composite
from bayesvol.problem.draws import batches
from bayesvol.problem.programs import sweep

FOREIGN = "foreign "  # With a lag, the name of a regressor in a country's own problem.


class Countries(Composite):
    """What the system's solution reads. `CountryProblem` adds the joint law.

    Attributes
    ----------
    links
        (time, receiver, sender): the weights.
    foreign
        (time, country): the foreign averages. At skipped periods, forecasts from their own past.
    """

    model: Linked

    def __init__(self, model: Linked, sample: Sample, train: int | None = None) -> None:
        super().__init__(model, sample, train)
        y, self.names, self.m = sample.y, list(sample.y.columns), sample.y.shape[1]
        if self.m < 2:
            raise BayesvolError("CrossCountry needs two or more series. For one, use Univariate.")
        self.models: list[Univariate] = for_each("model", model.model, self.names)
        each: list[Lags] = for_each("foreign_lags", model.foreign_lags, self.names)
        self.lags: list[list[int]] = [np.ravel(lags).tolist() for lags in each]
        self.arma = max(arma_terms(own.mean) for own in self.models)
        self.skip = max(
            *(own.mean.lags for own in self.models), *(lag for own in self.lags for lag in own)
        )
        self.links = model.weights.over(y) if model.weights else np.zeros((len(y), self.m, self.m))
        self.foreign = bridged(np.matvec(self.links, y.to_numpy()), self.train, max(self.skip, 1))
        self.parts = [self.part(i, self.skip - own.mean.lags) for i, own in enumerate(self.models)]
        self.data = {"y": stand_ins(y, self.train).T[:, self.skip :]}
        if model.correlation == "constant":
            dims = {"pair": pair_labels(self.names)}
            self.shared = [Pairs("rho", Correlations(), None, dims, optional=True)]

    @cached_property
    def where(self) -> list[np.ndarray]:
        """For each country, the places of its parameters among all."""
        return [block.at for block in self.blocks]

    def stacked(self, draws: np.ndarray, names: Sequence[str]) -> Iterator[np.ndarray]:
        """The countries' named results at each draw: (names, country, time)."""
        # Countries can share a tape, so each takes a batch of draws in its turn.
        for batch in batches(draws, 1, 64):
            runs = (sweep(b.problem, batch[:, b.at], *names) for b in self.blocks)
            yield from np.array([[np.array(r) for r in run] for run in runs]).transpose(1, 2, 0, 3)

    def part(self, i: int, first: int, weight: float = 1.0) -> UnivariateProblem:
        """One country's problem from this row on, with its foreign averages times `weight`."""
        y, given = self.sample.y.iloc[:, i : i + 1], dict(self.sample.regressors)
        if names := [f"{FOREIGN}{lag}" for lag in self.lags[i]]:
            own = pd.DataFrame(lagged(weight * self.foreign[:, i], self.lags[i]), y.index, names)
            given["x"] = pd.concat([own, given["x"]], axis=1) if "x" in given else own
        kept = {name: frame.iloc[first:] for name, frame in given.items()}
        return UnivariateProblem(
            self.models[i], Sample(y.iloc[first:], kept, ()), self.train - first
        )

    def alone(self, i: int, future: Future) -> Future:
        """One country's regressors in later periods, with its foreign averages at 0."""
        zeros = np.zeros((len(self.lags[i]), len(future.index)))
        return Future(
            future.index, {**future.regressors, "x": np.vstack([zeros, future.rows("x")])}
        )
