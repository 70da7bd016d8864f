"""Linked countries bound to data: one single-series problem for each, and their joint law."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError, warn
from bayesvol.families.countries import system
from bayesvol.families.countries.fits import CountryEstimate, CountryPosterior
from bayesvol.inference.estimation import estimate
from bayesvol.ops.tape import Values
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.regions import Affine
from bayesvol.parts.weights import lagged
from bayesvol.problem.base import Problem
from bayesvol.results.fit import batches

FOREIGN = "foreign "  # With a lag, the name of a regressor in a country's own problem.


class _Blocks:
    """Each country's own covariance. Their shocks are independent, so the rest is 0."""

    def __init__(self, problem: "CountryProblem", theta: np.ndarray, method: str) -> None:
        pairs = zip(problem.parts, problem.where, strict=True)
        self.problem, self.own = problem, [part.curvature(theta[at], method) for part, at in pairs]

    def covariance(self, kind: str) -> tuple[np.ndarray, str | None]:
        matrix, reasons = np.zeros((self.problem.layout.size,) * 2), []
        for name, at, own in zip(self.problem.names, self.problem.where, self.own, strict=True):
            matrix[np.ix_(at, at)], reason = own.covariance(kind)
            reasons += [f"{name}: {reason}"] if reason else []
        return matrix, " ".join(reasons) or None


class CountryProblem(Problem):
    """It has no graph of its own: every result joins those of `parts`.

    Attributes
    ----------
    where
        For each country, the places of its parameters among all.
    """

    estimate_class, posterior_class = CountryEstimate, CountryPosterior

    def __init__(self, model: Any, sample: Sample, train: int | None = None) -> None:
        super().__init__(model, sample, train)
        y, self.names, self.m = sample.y, list(sample.y.columns), sample.y.shape[1]
        if self.m < 2:
            raise BayesvolError("CrossCountry needs two or more series. For one, use Univariate.")
        self.models, self.lags = (model._each(k, self.names) for k in ("model", "foreign_lags"))
        self.arma = max(own.mean.ar + own.mean.ma for own in self.models)
        self.skip = max(
            *(own.mean.ar for own in self.models), *(lag for own in self.lags for lag in own)
        )
        self.links = model.weights.over(y) if model.weights else np.zeros((len(y), self.m, self.m))
        self.foreign = np.matvec(self.links, y.to_numpy())
        self.parts = [self.part(i, self.skip - own.mean.ar) for i, own in enumerate(self.models)]
        self.data = {"y": y.to_numpy().T[:, self.skip :]}

    def with_foreign(self, i: int, values: np.ndarray, index: pd.Index, x: Any) -> Any:
        """A country's regressors: lags of these foreign averages, and then the user's."""
        names = [f"{FOREIGN}{lag}" for lag in self.lags[i]]
        own = pd.DataFrame(lagged(values, self.lags[i]), index, names)
        return x if not names else own if x is None else pd.concat([own, x], axis=1)

    def part(self, i: int, first: int, weight: float = 1.0) -> Any:
        """One country's problem from this row on, with its foreign averages times `weight`."""
        y, given = self.sample.y.iloc[:, i : i + 1], self.sample.regressors
        given = given | {
            "x": self.with_foreign(i, weight * self.foreign[:, i], y.index, given.get("x"))
        }
        kept = {name: frame.iloc[first:] for name, frame in given.items() if frame is not None}
        return self.models[i]._problem(Sample(y.iloc[first:], kept, ()), self.train - first)

    @cached_property
    def _cells(self) -> list[tuple[str, str, int, int]]:
        """Each value's name, its label within that name, its country, and its place there."""
        cells = []
        for i, (country, part) in enumerate(zip(self.names, self.parts, strict=True)):
            for at, label in enumerate(part.layout.labels):
                name, _, cell = label.removesuffix("]").partition("[")
                if name == "x" and at - part.layout.values["x"].start < len(self.lags[i]):
                    name, cell = "foreign", cell.removeprefix(FOREIGN)
                cells.append((name, f"{cell}, {country}" if cell else country, i, at))
        order = list(dict.fromkeys(cell[0] for cell in cells))
        return sorted(cells, key=lambda cell: order.index(cell[0]))

    @cached_property
    def where(self) -> list[np.ndarray]:
        places = np.array([cell[2:] for cell in self._cells])
        return [
            np.flatnonzero(own := places[:, 0] == i)[places[own, 1].argsort()]
            for i in range(self.m)
        ]

    def gathered(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """One array from the countries' own, with parameters on the last axis."""
        return np.concatenate(values, axis=-1)[..., np.concatenate(self.where).argsort()]

    def declare(self) -> list[Parameter]:
        lower, upper, closed = (
            self.gathered([getattr(p.layout, k) for p in self.parts])
            for k in ("lower", "upper", "closed")
        )
        names, labels = (np.array([cell[k] for cell in self._cells]) for k in (0, 1))
        listed = []
        for name in dict.fromkeys(names.tolist()):
            own = names == name
            dim = "series" if labels[own].tolist() == self.names else f"{name}_term"
            region = Affine(lower[own], upper[own], bool(closed[own].all()))
            listed.append(Parameter(name, region, None, {dim: labels[own].tolist()}))
        return listed

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.declare())

    def _each(self, method: str, values: np.ndarray, *more: Any) -> list[Any]:
        pairs = zip(self.parts, self.where, strict=True)
        return [getattr(part, method)(values[..., at], *more) for part, at in pairs]

    def _named(self, texts: Sequence[Sequence[str]]) -> list[str]:
        return [
            f"{name}: {text}" for name, own in zip(self.names, texts, strict=True) for text in own
        ]

    def described_priors(self) -> list[str]:
        return self._named([part.described_priors() for part in self.parts])

    def locate(self, theta: np.ndarray) -> np.ndarray:
        return self.gathered(self._each("locate", theta))

    def check_values(self, theta: np.ndarray) -> None:
        self._each("check_values", theta)

    def curvature(self, theta: np.ndarray, method: str) -> Any:
        return _Blocks(self, theta, method)

    @cached_property
    def _rivals(self) -> list[np.ndarray]:
        """Each country's lower maxima, which the system's estimate does not keep."""
        return [estimate(part, "mle")._optima[1:, 2:] for part in self.parts]

    def profile(
        self, maxima: np.ndarray, index: int, fall: float, unit: float
    ) -> tuple[float, float, bool]:
        country, at = self._cells[index][2:]
        own = np.vstack([maxima[0, self.where[country]], self._rivals[country]])
        return self.parts[country].profile(own, at, fall, unit)

    def pit(self, theta: np.ndarray) -> np.ndarray:
        return np.array(self._each("pit", theta))

    def dynamics(self, draws: np.ndarray, series: int) -> Any:
        return self.parts[series].dynamics(draws[:, self.where[series]], 0)

    def prior_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        draws = self.gathered([part.prior_draws(count, rng) for part in self.parts])
        if share := (system.radii(self, draws) >= 1).mean():
            warn(
                f"In {share:.0%} of the prior's draws the countries together are explosive, so "
                "their paths grow without limit. A tighter prior on x makes that rarer."
            )
        return draws

    def build(self, params: Mapping[str, Any], name: str | None) -> Any:
        """Each country's model under its name, as in `USA::omega`, which `params` use too."""
        import pymc as pm

        prefixes = [country.replace("/", "_") for country in self.names]
        if unknown := [key for key in params if str(key).rpartition("::")[0] not in prefixes]:
            raise BayesvolError(
                f"params names {unknown}. Put a country first, as in '{prefixes[0]}::mu'."
            )
        outer = pm.Model.get_context(error_if_none=False)
        with pm.Model(name or "") if outer is None or name else outer as model:
            for prefix, part in zip(prefixes, self.parts, strict=True):
                split = {key.rpartition("::"): value for key, value in params.items()}
                part.build({k[2]: v for k, v in split.items() if k[0] == prefix}, prefix)
        return outer or model

    def joined(self, fits: Sequence[Any]) -> Any:
        """The system's Estimate from the countries'."""
        theta, converged = (
            self.gathered([fit._theta for fit in fits]),
            all(f.converged for f in fits),
        )
        doubts = self._named([fit.warnings for fit in fits]) + system.doubts(self, theta)
        return self.estimate_class(self, theta, fits[0]._method, converged, doubts)

    def doubts(self, theta: np.ndarray) -> list[str]:
        return self._named(self._each("doubts", theta)) + system.doubts(self, theta)

    def sweep(
        self, draws: np.ndarray, *names: str, graph: Callable[..., Values] | None = None
    ) -> Iterator[list[np.ndarray]]:
        links, years = np.unique(self.links[self.skip :], axis=0, return_inverse=True)
        # Countries can share a tape, so each takes a batch of draws in its turn.
        for batch in batches(draws, 1, 64):
            pairs = zip(self.parts, self.where, strict=True)
            found = np.array(
                [[np.array(r) for r in p.sweep(batch[:, at], *names)] for p, at in pairs]
            )
            current = system.coefficients(self, batch)[1][0]
            for i, results in enumerate(found.transpose(1, 2, 0, 3)):
                log_det = np.linalg.slogdet(np.eye(self.m) - current[:, i, None] * links)[1][years]
                yield [
                    r.sum(axis=0) + log_det if k == "loglik" else r
                    for k, r in zip(names, results, strict=True)
                ]

    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        y, current = self.data["y"].T, system.coefficients(self, theta[None])[1][0]
        moves = np.array(self._each("replicate", theta, rng)).T - y
        return y + np.matvec(
            np.linalg.inv(np.eye(self.m) - current * self.links[self.skip :]), moves
        )

    def simulate(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return system.afresh(self, draws, rng)

    def shocks(self, draws: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        observed, simulated = zip(*self._each("shocks", draws, rng), strict=True)
        return np.array(observed), np.array(simulated)

    def forecast(
        self,
        draws: np.ndarray,
        index: pd.Index,
        paths: int,
        rng: np.random.Generator,
        **regressors: Any,
    ) -> Any:
        return system.forecast(self, draws, index, paths, rng, **regressors)
