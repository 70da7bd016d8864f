"""The predictive law of series that are solved together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.forecasts.joint import Given, Joint, normal_mixture, tail_loads
from bayesvol.forecasts.mixture import Components, Mixture
from bayesvol.parts.laws import Law
from bayesvol.parts.laws.base import Shape


def applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(components or 1, m, m) times (m, components)."""
    return matrices[0] @ vectors if len(matrices) == 1 else np.matvec(matrices, vectors.T).T


def whitened(
    laws: Sequence[Law], shapes: Sequence[Shape], root: np.ndarray, e: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """The log density of shocks e = sd * (root @ u), where each u is drawn from its own law."""
    each = zip(laws, shapes, applied(np.linalg.inv(root), e / sd), strict=True)
    terms = np.sum([law.logpdf(shape, u) for law, shape, u in each], axis=0)
    return terms - np.log(sd).sum(axis=0) - np.linalg.slogdet(root)[1]


@dataclass(frozen=True)
class Structural(Joint):
    """A mixture of the laws of mean + multiplier @ e, where e = sd * (root @ u).

    Each u is independent, and has its own law. `mean`, `sd`, `past` and the drawn shocks `e` are
    (series, components), and the matrices (components or 1, series, series). With no `root` the
    shocks are independent.
    """

    laws: Sequence[Law]
    shapes: Sequence[Shape]
    multiplier: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    e: np.ndarray
    weight: float
    past: Numbers = 0.0
    root: np.ndarray | None = None

    @property
    def _root(self) -> np.ndarray:
        return np.eye(len(self.sd))[None] if self.root is None else self.root

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        return self.mean, np.full(self.mean.shape[1], self.weight)

    def log_terms(self, values: np.ndarray) -> np.ndarray:
        e = applied(np.linalg.inv(self.multiplier), values[:, None] - self.mean)
        terms = whitened(self.laws, self.shapes, self._root, e, self.sd)
        terms -= np.linalg.slogdet(self.multiplier)[1]
        return terms + np.log(self.weight)

    def _split(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, int, np.ndarray]:
        """How a weighted sum answers u, flags for those left random, the largest, and the rest."""
        loads = applied(self._root.mT, (weights @ self.multiplier).T * self.sd)
        main = int((loads**2).mean(axis=1).argmax())
        exact = np.array([law.name == self.laws[main].name == "normal" for law in self.laws])
        exact[main], drawn = True, np.zeros(loads.shape)
        if not exact.all():
            drawn = applied(np.linalg.inv(self._root), self.e / self.sd) * ~exact[:, None]
        return loads, exact, main, drawn

    def combined(self, weights: np.ndarray) -> Mixture:
        """A sum of t shocks has no closed form, so all but the largest keep their drawn values."""
        loads, exact, main, drawn = self._split(weights)
        mean = weights @ self.mean + (loads * drawn).sum(axis=0)
        variance = (loads[exact] ** 2).sum(axis=0)
        past = weights @ np.broadcast_to(self.past, self.sd.shape)
        return Mixture(
            (Components(self.laws[main], self.shapes[main], mean, variance, self.weight, past),)
        )

    def tail_parts(self, weights: np.ndarray, limit: float) -> np.ndarray:
        loads, exact, _, drawn = self._split(weights)
        on_mean, on_covariance = tail_loads(self.combined(weights).parts[0], limit)
        u = drawn * on_mean + loads * exact[:, None] * on_covariance
        shocks = applied(self.multiplier, self.sd * applied(self._root, u))
        return weights * (self.mean * on_mean + shocks).sum(axis=1)

    def given(self, series: int, value: float) -> list[Given]:
        if any(law.name != "normal" for law in self.laws):
            return super().given(series, value)
        loads = self.multiplier @ (self.sd.T[..., None] * self._root)
        return normal_mixture(self.mean.T, loads @ loads.mT).given(series, value)

    def shock_covariance(self) -> np.ndarray:
        sd = self.sd * np.sqrt(self.weight)
        outer = (sd @ sd.T)[None] if len(self.multiplier) == 1 else sd.T[..., None] * sd.T[:, None]
        shocks = outer * (self._root @ self._root.mT)
        return (self.multiplier @ shocks @ self.multiplier.mT).sum(axis=0)

    def cumulative(self) -> Self:
        return replace(self, mean=self.mean + self.past, past=0.0)
