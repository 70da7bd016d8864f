"""Linked countries bound to data: one single-series problem for each, and their joint law."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.countries import residuals, system
from bayesvol.families.countries.bound import FOREIGN, Countries
from bayesvol.families.countries.description import Linked
from bayesvol.families.countries.forecast import forecast
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.structural import whitened
from bayesvol.parameters.fixed import freeze_fixed, with_fixed
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.regions import Affine
from bayesvol.parts.design import Future
from bayesvol.parts.laws.base import Shape
from bayesvol.parts.variance.dynamics import Dynamics
from bayesvol.problem.composite import Block


class CountryProblem(Countries):
    """Names the countries' parameters as one set, and joins their results."""

    def __init__(self, model: Linked, sample: Sample, train: int | None = None) -> None:
        super().__init__(model, sample, train)
        if model.fixed is not None:  # Hand each value to its country's own model.
            values = Layout(with_fixed(self.declare(), model.fixed)).fixed
            for i, block in enumerate(vars(self).pop("blocks")):
                own, layout = self.models[i], block.problem.layout
                added = pd.Series(values[block.at], layout.labels)[~layout.pinned].dropna()
                self.models[i] = replace(
                    own, fixed={**dict(freeze_fixed(own.fixed) or ()), **added}
                )
                self.parts[i] = self.part(i, self.skip - own.mean.lags)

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
    def blocks(self) -> list[Block]:
        places = np.array([cell[2:] for cell in self._cells])
        return [
            Block(name, part, np.flatnonzero(own := places[:, 0] == i)[places[own, 1].argsort()])
            for i, (name, part) in enumerate(zip(self.names, self.parts, strict=True))
        ]

    def declare(self) -> list[Parameter]:
        lower, upper, closed = (
            self.by_value([getattr(p.layout, k) for p in self.parts], fill)
            for k, fill in (("lower", -np.inf), ("upper", np.inf), ("closed", 1.0))
        )
        fixed = self.gathered([part.layout.fixed for part in self.parts])
        names, labels = (np.array([cell[k] for cell in self._cells]) for k in (0, 1))
        declared = {e.name: e for part in self.parts for e in part.layout.parameters}
        listed = []
        for name in dict.fromkeys(names.tolist()):
            own = names == name
            dim = "series" if labels[own].tolist() == self.names else f"{name}_term"
            region = Affine(lower[own], upper[own], bool(closed[own].all()))
            like = declared.get(name, declared.get("x"))
            assert like is not None
            listed.append(
                Parameter(
                    name,
                    region,
                    None,
                    {dim: labels[own].tolist()},
                    errors_doubt=like.errors_doubt,
                    unidentified=like.unidentified,
                    fixed=None if np.isnan(fixed[own]).all() else fixed[own],
                )
            )
        return [*listed, *self.shared]

    def pit(self, theta: np.ndarray) -> np.ndarray:
        return np.array([b.problem.pit(theta[b.at]) for b in self.blocks])

    def dynamics(self, draws: np.ndarray, series: int) -> Dynamics:
        return self.parts[series].dynamics(draws[:, self.where[series]], 0)

    def joint_prior_doubts(self, draws: np.ndarray) -> list[str]:
        if not (share := (system.radii(self, draws) >= 1).mean()):
            return []
        return [
            f"In {share:.0%} of the prior's draws the countries together are explosive, so "
            "their paths grow without limit. A tighter prior on x makes that rarer."
        ]

    def joint_doubts(self, theta: np.ndarray) -> list[str]:
        return system.doubts(self, theta)

    def second_step(self, theta: np.ndarray) -> np.ndarray:
        z = next(residuals.standardised(self, theta[None]))
        if np.linalg.matrix_rank(z) < self.m:
            raise BayesvolError(
                f"The residuals of {self.m} countries over {z.shape[1]} periods have a singular "
                "correlation matrix. Give a longer sample or fewer countries, or use "
                "correlation='none'."
            )
        return residuals.nearest(z @ z.T / z.shape[1])

    def second_influence(self, theta: np.ndarray) -> np.ndarray:
        each = residuals.influence(next(residuals.standardised(self, theta[None])))
        found = np.zeros((len(each), len(seen := self.seen[: self.train - self.skip])))
        found[:, seen] = each
        return found

    def second_draws(self, draws: np.ndarray, rng: np.random.Generator, prior: bool) -> np.ndarray:
        given = np.empty((len(draws), self.m, 0)) if prior else residuals.standardised(self, draws)
        return np.array([residuals.drawn(z, rng) for z in given])

    def _shapes(self, theta: np.ndarray) -> list[Shape]:
        return [b.problem.law.shape(b.problem.layout.unpack(theta[b.at])) for b in self.blocks]

    def joined(self, draws: np.ndarray, names: Sequence[str]) -> Iterator[list[np.ndarray]]:
        links, years = np.unique(self.links[self.skip :], axis=0, return_inverse=True)
        current, laws = system.coefficients(self, draws)[1][0].T, [p.law for p in self.parts]
        runs = self.stacked(draws, ("residuals", "variance"))
        for theta, foreign, (e, h) in zip(draws, current, runs, strict=True):
            results = {"residuals": e, "variance": h}
            if "loglik" in names:
                with np.errstate(invalid="ignore", divide="ignore"):
                    root = residuals.roots(self, theta[None])
                    terms = whitened(laws, self._shapes(theta), root, e, np.sqrt(h))
                log_det = np.linalg.slogdet(np.eye(self.m) - foreign[:, None] * links)[1]
                results["loglik"] = np.where(self.seen, terms + log_det[years], 0.0)
            yield [results[name] for name in names]

    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        y, current = self.data["y"].T, system.coefficients(self, theta[None])[1][0]
        e, h = next(self.stacked(theta[None], ("residuals", "variance")))
        moves = (np.sqrt(h) * system.shocks(self, theta[None], 1, len(y), rng)[:, 0] - e).T
        return y + np.matvec(
            np.linalg.inv(np.eye(self.m) - current * self.links[self.skip :]), moves
        )

    def simulate(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return system.afresh(self, draws, rng)

    def shocks(self, draws: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        observed, simulated = zip(
            *(b.problem.shocks(draws[:, b.at], rng) for b in self.blocks), strict=True
        )
        return np.array(observed), np.array(simulated)

    def forecast(
        self, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
    ) -> MultiForecast:
        return forecast(self, draws, future, paths, rng)
