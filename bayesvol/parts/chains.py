"""Hidden chains: their parameters and their transition matrices.

A matrix is (from, to, ...). Any later axes are draws or time, and broadcast.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops.matrices import inverse
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import Prior
from bayesvol.parameters.regions import Affine
from bayesvol.parameters.simplex import Simplex

STAY, LEAVE = 8.0, 1.5  # The default priors' counts, which favour regimes that last.
OUTLIER_SHARE, OUTLIER_SCALE = 0.01, 3.0


def _pair(stay: Tensor) -> Tensor:
    return pt.stack([pt.stack([stay[0], 1 - stay[0]]), pt.stack([1 - stay[1], stay[1]])])


@dataclass(frozen=True)
class Free:
    """One chain with a full matrix, `transition`."""

    sizes: tuple[int, ...]
    least: float = 0.0

    def parameters(self) -> list[Parameter]:
        if (k := self.sizes[0]) == 1:
            return []
        dims = {"origin": range(1, k + 1), "destination": range(1, k + 1)}
        prior = Prior("Dirichlet", a=np.where(np.eye(k), STAY, LEAVE / (k - 1)))
        return [Parameter("transition", Simplex(self.least * np.eye(1, k - 1), 1.0), prior, dims)]

    def factors(self, p: Values) -> list[Tensor]:
        """The matrices of the independent chains that make up this one."""
        return [p.transition if "transition" in p else pt.ones((1, 1) + (1,) * p.rank)]

    def values(self, counts: list[np.ndarray]) -> dict[str, np.ndarray]:
        """The parameters that best fit each factor's counts of moves, (from, to, ...)."""
        if self.sizes == (1,):
            return {}
        own = np.eye(len(counts[0])).reshape(counts[0].shape[:2] + (1,) * (counts[0].ndim - 2))
        stay = np.maximum((counts[0] * own).sum(axis=1) / counts[0].sum(axis=1), self.least)[
            :, None
        ]
        others = counts[0] * (1 - own)
        return {"transition": own * stay + (1 - stay) * others / others.sum(axis=1, keepdims=True)}

    def relabelled(self, p: Values, order: np.ndarray) -> dict[str, np.ndarray]:
        """The parameters when the state now numbered i is the old `order[i]`."""
        return {"transition": p.transition[order][:, order]} if "transition" in p else {}

    def stays(self, p: Values) -> dict[str, np.ndarray]:
        """Each regime's staying probability, those of the first factor first."""
        return {
            str(i + 1): p.transition[i, i] if "transition" in p else np.ones(p.mu.shape[-1])
            for i in range(self.sizes[0])
        }


@dataclass(frozen=True)
class Paired(Free):
    """A growth chain C and an independent volatility chain V, whose state is V + 2 C.

    V is a "markov" chain, "independent" draws, "outliers" of a fixed share, or "absent".
    """

    volatility: str = "markov"

    def parameters(self) -> list[Parameter]:
        region, prior = Affine(self.least, 1.0), Prior("Beta", alpha=STAY, beta=LEAVE)
        growth = Parameter("growth_stay", region, prior, {"growth": [0, 1]})
        volatility = replace(growth, name="volatility_stay", dims={"volatility": [0, 1]})
        if self.volatility == "independent":
            prior = Prior("Beta", alpha=LEAVE, beta=LEAVE)
            return [growth, Parameter("volatility_stay", Affine(0.0, 1.0), prior)]
        return [growth, volatility] if self.volatility == "markov" else [growth]

    def factors(self, p: Values) -> list[Tensor]:
        growth = _pair(p.growth_stay)
        if self.volatility in ("markov", "absent"):
            return [growth, *([_pair(p.volatility_stay)] if "volatility_stay" in p else [])]
        calm = p.get("volatility_stay", 1 - OUTLIER_SHARE + 0 * p.growth_stay[0])
        return [growth, _pair([calm, 1 - calm])]

    def values(self, counts: list[np.ndarray]) -> dict[str, np.ndarray]:
        stays = [
            np.maximum(c[[0, 1], [0, 1]] / c.sum(axis=1), self.least)
            for c in counts[: len(self.sizes)]
        ]
        found = {"growth_stay": stays[0]}
        if self.volatility == "independent":
            return found | {
                "volatility_stay": counts[1][:, 0].sum(axis=0) / counts[1].sum(axis=(0, 1))
            }
        return found | ({"volatility_stay": stays[1]} if self.volatility == "markov" else {})

    def symmetries(self, swap: bool) -> list[np.ndarray]:
        """The relabellings that flip a chain, or with `swap` exchange the two."""
        if self.volatility == "absent":
            return [np.array([0, 1]), np.array([1, 0])]
        flips = (0, 2) if self.volatility == "outliers" else range(4)
        bases = [[0, 1, 2, 3], [0, 2, 1, 3]][: 1 + (swap and self.volatility == "markov")]
        return [np.array(base) ^ flip for base in bases for flip in flips]

    def relabelled(self, p: Values, order: np.ndarray) -> dict[str, np.ndarray]:
        if self.volatility == "absent":
            return {"growth_stay": p.growth_stay[order]}
        found = {"growth_stay": p.growth_stay[:: -1 if order[0] & 2 else 1]}
        if self.volatility == "independent":
            found["volatility_stay"] = abs((order[0] & 1) - p.volatility_stay)
        elif self.volatility == "markov":
            found["volatility_stay"] = p.volatility_stay[:: -1 if order[0] & 1 else 1]
        swapped = order[0] ^ order[1] == 2
        return dict(zip(reversed(found), found.values(), strict=True)) if swapped else found

    def stays(self, p: Values) -> dict[str, np.ndarray]:
        chains = ["growth", "volatility"][: 1 + (self.volatility == "markov")]
        return {f"{name} {i}": p[f"{name}_stay"][i] for name in chains for i in (0, 1)}


@dataclass(frozen=True)
class Chain:
    """The chain that is filtered: the visible states, with a memory and a count of age.

    An inner state is a visible one with its age in the first factor, up to `duration`. Until that
    age the factor cannot move. A full state is an inner one with the last `memory` visible ones.
    """

    kind: Free
    duration: int = 1
    memory: int = 0

    @cached_property
    def inner(self) -> np.ndarray:
        """Rows of the first factor's state, its age from 0, and the second factor's state."""
        first, second = (*self.kind.sizes, 1)[:2]
        return np.indices((first, self.duration, second)).reshape(3, -1)

    @cached_property
    def visible(self) -> np.ndarray:
        """The visible state of each inner one."""
        return self.inner[0] * (*self.kind.sizes, 1)[1] + self.inner[2]

    @cached_property
    def _cells(self) -> np.ndarray:
        """For each move of inner states, its place in the first factor, followed by 1 and 0."""
        (state, age, _), k = self.inner, self.kind.sizes[0]
        same, grown = state[:, None] == state, (age == self.duration - 1)[:, None]
        free = grown & np.where(same, grown.T, age == 0)
        forced = same & (age == age[:, None] + 1)
        return np.where(free, state[:, None] * k + state, np.where(forced, k * k, k * k + 1))

    @cached_property
    def full(self) -> np.ndarray:
        """Rows of the inner state, and of the visible state 1, 2, ... periods ago."""
        shape = (len(self.visible), *[int(np.prod(self.kind.sizes))] * self.memory)
        return np.indices(shape).reshape(len(shape), -1)

    def lagged(self, lag: int) -> np.ndarray:
        """The visible state this many periods before each full one, as far as it remembers."""
        return self.full[lag] if 0 < lag <= self.memory else self.visible[self.full[0]]

    @cached_property
    def edges(self) -> np.ndarray:
        """(2, moves) between full states."""
        origin, inner = np.nonzero(self._cells[self.full[0]] <= self.kind.sizes[0] ** 2)
        remembered = [self.lagged(lag)[origin] for lag in range(self.memory)]
        return np.array(
            [origin, np.ravel_multi_index([inner, *remembered], self.full.max(axis=1) + 1)]
        )

    def matrix(self, p: Values, rank: int = 0) -> Tensor:
        """Between inner states, (from, to, *draws, 1 or time), given `rank` axes of draws.

        Regressors add to the first factor's log odds of staying.
        """
        first, *second = (factor[..., None] for factor in self.kind.factors(Values(p, rank=rank)))
        k = self.kind.sizes[0]
        if "transition_x" in p:
            tilt = pt.moveaxis(p.transition_x, 0, -1) @ p.transition_x_rows
            first = first * pt.exp(tilt[:, None] * np.eye(k).reshape(k, k, *[1] * (rank + 1)))
            first = first / first.sum(axis=1, keepdims=True)
        if self.duration > 1 or second:
            flat = first.reshape((k * k, *tuple(first.shape)[2:]))
            first = pt.concatenate([flat, pt.ones_like(flat[:1]), pt.zeros_like(flat[:1])])[
                self._cells
            ]
        return first * second[0][self.inner[2][:, None], self.inner[2]] if second else first

    def stationary(self, matrix: Tensor) -> Tensor:
        """The stationary law of a matrix (from, to)."""
        n = len(self.visible)
        row = inverse(np.diag(1 + 1e-15 + np.eye(n)[-1]) - matrix)[0][-1]
        return row / row.sum()

    def inputs(self, p: Values) -> Values:
        """The filter's `edges`, `weights` and `start`, the `matrix` and its `stationary` law."""
        matrix = self.matrix(p)
        stationary = self.stationary(matrix[..., 0])
        return Values(
            edges=pt.constant(self.edges.astype(float)),
            weights=matrix[*self.full[0][self.edges]],
            start=stationary[self.full[0]] * ~self.full[1:].any(axis=0),
            matrix=matrix,
            stationary=stationary,
        )


shared_chain = lru_cache(maxsize=64)(Chain)  # Its tables take a while to build.
