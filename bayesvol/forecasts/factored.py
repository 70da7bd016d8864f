"""Elliptical laws of many series, whose components share all but a few columns of their roots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from bayesvol.aliases import Numbers
from bayesvol.forecasts.joint import Spherical
from bayesvol.parts.laws.base import Law, Shape


@dataclass(frozen=True, eq=False)
class Pencil:
    """Two matrices, of which `start` is positive definite. Each mix of them is root D root'."""

    level: np.ndarray
    start: np.ndarray

    @cached_property
    def _solved(self) -> tuple[np.ndarray, np.ndarray]:
        return linalg.eigh(self.level, self.start)

    @property
    def inverse(self) -> np.ndarray:
        """Of the root."""
        return self._solved[1].T

    @cached_property
    def root(self) -> np.ndarray:
        return self.start @ self.inverse.T

    @cached_property
    def sums(self) -> np.ndarray:
        """Of the root's columns."""
        return self.root.sum(axis=0)

    @cached_property
    def log_det(self) -> float:
        """Of `start`."""
        return float(np.linalg.slogdet(self.start)[1])

    def values(self, mix: np.ndarray) -> np.ndarray:
        """D's diagonal, for these weights on `level` and `start`."""
        return mix[0] * self._solved[0].clip(0) + mix[1]


@dataclass(frozen=True)
class Factored(Spherical):
    """Each component's correlations are those of a mix of the pencil plus sum shares_k x_k x_k'.

    The x are the first rows of `news`, (rows, series, components). `spread` holds the roots of
    that matrix's diagonal.
    """

    law: Law
    shape: Shape
    mean: np.ndarray
    sd: np.ndarray
    pencil: Pencil
    mix: np.ndarray
    news: np.ndarray
    shares: np.ndarray
    spread: np.ndarray
    weight: Numbers
    past: Numbers = 0.0

    def _parts(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A weighted sum's loads on the root's columns, and on the news."""
        loads, used = weights[:, None] * self.sd / self.spread, np.flatnonzero(weights)
        rows = slice(None) if 2 * len(used) > len(weights) else used
        on_news = np.einsum("kin,in->kn", self.news[: len(self.shares), rows], loads[rows])
        return self.pencil.root[rows].T @ loads[rows], on_news

    def _variance(self, weights: np.ndarray, used: np.ndarray) -> np.ndarray:
        shared, own = self._parts(weights)
        return self.pencil.values(self.mix) @ shared**2 + self.shares @ own**2

    def covariances(self, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        shared, own = self._parts(weights)
        found = self.pencil.root @ (self.pencil.values(self.mix)[:, None] * shared)
        found += np.einsum("kin,kn->in", self.news[: len(own)], self.shares[:, None] * own)
        return (found * self.sd / self.spread)[rows]

    def measured(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By Woodbury's identity."""
        values = self.pencil.values(self.mix)
        own = np.sqrt(self.shares)[:, None, None] * self.news[: len(self.shares)]
        white = self.pencil.inverse @ np.concatenate([[z * self.spread], own])
        white = (white / np.sqrt(values)[:, None]).transpose(2, 0, 1)
        inner = white @ white.mT
        core, cross = inner[:, 1:, 1:] + np.eye(len(own)), inner[:, 1:, :1]
        distance = inner[:, 0, 0] - (cross.mT @ np.linalg.solve(core, cross))[:, 0, 0]
        log_det = self.pencil.log_det + np.log(values).sum() + np.linalg.slogdet(core)[1]
        return distance, log_det - 2 * np.log(self.spread).sum(axis=0)

    def shock_covariance(self) -> np.ndarray:
        loads = self.sd / self.spread * np.sqrt(self.weight)
        found = (
            loads @ loads.T * (self.mix[0] * self.pencil.level + self.mix[1] * self.pencil.start)
        )
        own = np.sqrt(self.shares)[:, None, None] * self.news[: len(self.shares)] * loads
        flat = own.transpose(1, 0, 2).reshape(len(loads), -1)
        return found + flat @ flat.T
