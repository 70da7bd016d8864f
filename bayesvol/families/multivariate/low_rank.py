"""Paths of many correlated shocks at one draw, with no matrix for each path.

k periods ahead, Q is a mix of its intercept and its first value, which all paths share, plus the
products of the path's own k shocks. So a draw from it is one from the shared part, plus each of
those shocks times a normal score. Nothing is approximated.
"""

from collections.abc import Callable

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.forecasts.factored import Factored, Pencil
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import unit_diagonal
from bayesvol.parts.dcc import Rule
from bayesvol.parts.laws.base import Law, Shape

type Laws = Callable[[int, Law, Shape, np.ndarray, np.ndarray, Numbers, np.ndarray], Factored]


def _turned(scores: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Reflect (series, paths) so that their sum, which is the most even, lies along a direction."""
    axis = direction / np.linalg.norm(direction) - len(direction) ** -0.5
    return scores - np.outer(axis, axis @ scores * (2 / max(axis @ axis, 1e-300)))


class LowRank:
    """From Q in the first period and its intercept. With no rule, Q stays as it is."""

    def __init__(self, rule: Rule | None, p: Values, start: np.ndarray, level: np.ndarray) -> None:
        self.rule, self.p, self.pencil = rule, p, Pencil(level, start)

    def first_correlations(self) -> np.ndarray:
        """(pairs, 1)."""
        start = self.pencil.start
        return unit_diagonal(start)[np.triu_indices(len(start), 1)][:, None]

    def drawn(
        self, scores: np.ndarray, mixing: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Laws]:
        """Shocks from normal scores (series, paths, time), each period's scaled by `mixing`."""
        rule, p, pencil, (m, paths, steps) = self.rule, self.p, self.pencil, scores.shape
        weights = np.ravel(rule.weights(p)) if rule else np.empty(0)
        news, z = np.empty((len(weights) * (steps - 1), m, paths)), np.empty(scores.shape)
        mix, shares, diagonal = np.array([0.0, 1.0]), np.empty(0), pencil.start.diagonal()[:, None]
        states = []
        for t in range(steps):
            states.append((mix, shares, spread := np.sqrt(diagonal)))
            sizes = np.sqrt(pencil.values(mix))
            x = pencil.root @ (sizes[:, None] * _turned(scores[..., t], sizes * pencil.sums))
            own = np.sqrt(shares)[:, None] * rng.standard_normal((len(shares), paths))
            z[..., t] = (x + np.einsum("kin,kn->in", news[: len(own)], own)) * mixing[:, t] / spread
            if rule and t < steps - 1:
                sides = rule.sides(rule.scaled(z[..., t], spread))
                news[len(shares) : len(shares) + len(sides)] = sides
                level = pencil.level.diagonal()[:, None]
                diagonal = rule.step(p, level, [each * each for each in sides], diagonal)
                mix, shares = p.dcc_beta * mix + [1.0, 0.0], np.r_[p.dcc_beta * shares, weights]

        def laws(
            t: int,
            law: Law,
            shape: Shape,
            mean: np.ndarray,
            sd: np.ndarray,
            weight: Numbers,
            past: np.ndarray,
        ) -> Factored:
            mix, shares, spread = states[t]
            return Factored(law, shape, mean, sd, pencil, mix, news, shares, spread, weight, past)

        return z, laws
