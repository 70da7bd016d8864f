"""A problem made of parts that are estimated one by one."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesvol.parameters.fixed import with_fixed
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.parameter import Parameter
from bayesvol.problem.base import Problem


class Block(NamedTuple):
    """One part, and the places of its parameters among all."""

    name: str
    problem: Problem
    at: np.ndarray


class Composite(Problem):
    """It has no graph of its own: every result joins those of its blocks.

    Any `shared` parameters come last, and are found from the blocks' in a second step. Their
    regions depend on nothing else.
    """

    shared: Sequence[Parameter] = ()

    @property
    @abstractmethod
    def blocks(self) -> Sequence[Block]:
        """The parts, which share no parameter."""

    @abstractmethod
    def joined(self, draws: np.ndarray, names: Sequence[str]) -> Iterator[list[np.ndarray]]:
        """The whole's named results at each draw."""

    @abstractmethod
    def second_step(self, theta: np.ndarray) -> np.ndarray:
        """Estimates of the shared values, given the blocks'."""

    @abstractmethod
    def second_influence(self, theta: np.ndarray) -> np.ndarray:
        """(shared values, time): what each period adds to their errors, if the rest were known."""

    @abstractmethod
    def second_draws(self, draws: np.ndarray, rng: np.random.Generator, prior: bool) -> np.ndarray:
        """A row of shared values for each draw of the blocks': from the prior or the posterior."""

    def joint_doubts(self, theta: np.ndarray) -> list[str]:
        """Warnings that no block can give by itself."""
        return []

    def joint_prior_doubts(self, draws: np.ndarray) -> list[str]:
        """Likewise, of draws from the priors."""
        return []

    def gathered(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """One array from the blocks' own, with parameters on the last axis."""
        order = np.concatenate([block.at for block in self.blocks]).argsort()
        return np.concatenate(values, axis=-1)[..., order]

    def by_value(self, values: Sequence[np.ndarray], fill: float) -> np.ndarray:
        """`gathered` for arrays by coordinate. A fixed value has none, and gets `fill`."""
        spread = []
        for block, own in zip(self.blocks, values, strict=True):
            spread.append(np.full((*own.shape[:-1], len(block.at)), fill, float))
            spread[-1][..., ~block.problem.layout.pinned] = own
        return self.gathered(spread)

    def named(self, texts: Iterable[Iterable[str]]) -> list[str]:
        """Each block's texts, led by its name."""
        pairs = zip(self.blocks, texts, strict=True)
        return [f"{block.name}: {text}" for block, own in pairs for text in own]

    def doubts(self, theta: np.ndarray) -> list[str]:
        own = self.named(block.problem.doubts(theta[block.at]) for block in self.blocks)
        return own + self.joint_doubts(theta)

    @cached_property
    def layout(self) -> Layout:
        return Layout(with_fixed(self.declare(), None))
