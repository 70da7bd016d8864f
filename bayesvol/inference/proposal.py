"""The law that an independence sampler proposes from: a bent t law at each mode.

A mode's curvature whitens the real line. Each coordinate then has a location and a scale that
depend on those before it, which follows curved ridges and funnels, and a skew and a tail weight
(Jones and Pewsey 2009). With all coefficients at 0, nothing is bent.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from bayesvol.inference.modes import Modes

# The law that is bent is a normal, mixed with t laws whose tails bound the weights. One widens all
# coordinates at once. The others widen one each, since a posterior's long tail is mostly along one
# parameter, such as a persistence near 1, and few draws of the first land there.
DEGREES, WIDTH, AXIS_WIDTH, AXIS_SHARE = 4, 1.2, 2.5, 0.6


def _log_normal(squares: np.ndarray, size: int) -> np.ndarray:
    return -(squares + size * np.log(2 * np.pi)) / 2


def _log_t(squares: np.ndarray, size: int, width: float) -> np.ndarray:
    spread, power = DEGREES * width**2, (DEGREES + size) / 2
    constant = gammaln(power) - gammaln(DEGREES / 2) - size / 2 * np.log(np.pi * spread)
    return constant - power * np.log1p(squares / spread)


def _log_base(u: np.ndarray, heavy: float) -> np.ndarray:
    """The log density of the law that is bent, if the t laws have the share `heavy`."""
    size, squares = u.shape[1], u * u
    total = squares.sum(axis=1)
    if not heavy:
        return _log_normal(total, size)
    axes = _log_t(squares, 1, AXIS_WIDTH) + _log_normal(total[:, None] - squares, size - 1)
    logs = np.column_stack([_log_normal(total, size), _log_t(total, size, WIDTH), axes])
    return logsumexp(logs + np.log(_shares(size, heavy)), axis=1)


def _shares(size: int, heavy: float) -> np.ndarray:
    return np.r_[1 - heavy, heavy * (1 - AXIS_SHARE), np.full(size, heavy * AXIS_SHARE / size)]


def _draw_base(count: int, size: int, heavy: float, rng: np.random.Generator) -> np.ndarray:
    widths = np.vstack([np.zeros(size), np.full(size, WIDTH), AXIS_WIDTH * np.eye(size)])
    widths = widths[rng.choice(size + 2, count, p=_shares(size, heavy))]
    widths *= np.sqrt(DEGREES / rng.chisquare(DEGREES, (count, 1)))
    return rng.normal(size=(count, size)) * np.where(widths > 0, widths, 1.0)


def _features(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What locations and log scales are linear in. Far out, none grows faster than z."""
    one = np.ones((len(z), 1))
    return np.hstack([one, z, np.hypot(z, 3) * 3 - 9]), np.hstack([one, 3 * np.arcsinh(z / 3)])


class _Steps(NamedTuple):
    """The stages from a point to the base law."""

    z: np.ndarray
    log_scale: np.ndarray
    standard: np.ndarray
    angle: np.ndarray


@dataclass(frozen=True, eq=False)
class Component:
    """One mode's law, times its mass.

    Attributes
    ----------
    root
        A square root of the covariance, triangular from the last coordinate to the first. Shapes
        and persistences come late in a layout, and they decide the spread of the means.
    bends
        A column for each coordinate. The rows are the location's coefficients, the log scale's,
        the skew and the log of the tails' lightness.
    """

    centre: np.ndarray
    root: np.ndarray
    log_mass: float
    bends: np.ndarray

    def _placed(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        located, scaled = _features(z)
        cut = located.shape[1]
        return located @ self.bends[:cut], scaled @ self.bends[cut:-2]

    def _steps(self, x: np.ndarray) -> _Steps:
        z = (x - self.centre) @ np.linalg.inv(self.root).T
        location, log_scale = self._placed(z)
        standard = (z - location) * np.exp(-log_scale)
        angle = np.exp(self.bends[-1]) * np.arcsinh(standard) - self.bends[-2]
        return _Steps(z, log_scale, standard, angle)

    def log_density(self, x: np.ndarray, heavy: float) -> np.ndarray:
        """At each row."""
        _, log_scale, standard, angle = self._steps(x)
        stretch = np.log(np.cosh(angle) / np.hypot(1, standard)) + self.bends[-1] - log_scale
        total = _log_base(np.sinh(angle), heavy) + stretch.sum(axis=1)
        return total + self.log_mass - np.linalg.slogdet(self.root)[1]

    def points(self, u: np.ndarray) -> np.ndarray:
        """Where draws from the base law go."""
        standard = np.sinh((np.arcsinh(u) + self.bends[-2]) * np.exp(-self.bends[-1]))
        z = standard.copy()
        if not self.bends[linked(len(self.centre))].any():
            location, log_scale = self._placed(z[:1])
            return self.centre + (location + standard * np.exp(log_scale)) @ self.root.T
        for j in range(z.shape[1]):
            location, log_scale = self._placed(z)
            z[:, j] = location[:, j] + standard[:, j] * np.exp(log_scale[:, j])
        return self.centre + z @ self.root.T

    def slopes(self, x: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The derivatives of `log_density(x, 0)` in the log mass and in the bends flagged free."""
        z, log_scale, standard, angle = self._steps(x)
        lightness, length = np.exp(self.bends[-1]), np.hypot(1, standard)
        by_angle = np.tanh(angle) - np.sinh(2 * angle) / 2
        by_standard = (by_angle * lightness - standard / length) / length
        by_kind = [
            -by_standard * np.exp(-log_scale),
            -by_standard * standard - 1,
            -by_angle,
            by_angle * lightness * np.arcsinh(standard) + 1,
        ]
        factors = [*_features(z), one := np.ones((len(z), 1)), one]
        kinds = np.repeat(range(4), [factor.shape[1] for factor in factors])
        rows, columns = np.nonzero(free)
        found = np.hstack(factors)[:, rows] * np.stack(by_kind, axis=1)[:, kinds[rows], columns]
        return np.hstack([one, found])

    def moved(self, step: np.ndarray, free: np.ndarray) -> Self:
        """After a step in what `slopes` differentiates by."""
        bends = self.bends.copy()
        bends[free] += step[1:]
        return replace(self, log_mass=self.log_mass + step[0], bends=bends)


def linked(size: int) -> np.ndarray:
    """Flags for the bends by which a coordinate depends on earlier ones."""
    earlier, none = np.triu(np.ones((size, size), bool), 1), np.zeros(size, bool)
    return np.vstack([none, earlier, earlier, none, earlier, none, none])


def own(size: int) -> np.ndarray:
    """Flags for each coordinate's own location, scale, skew and tails."""
    flags = np.zeros((3 * size + 4, size), bool)
    flags[[0, 2 * size + 1, -2, -1]] = True
    return flags


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture over the modes. Its total mass estimates the posterior's."""

    components: Sequence[Component]

    @classmethod
    def at(cls, modes: Modes) -> Self:
        """Laplace's approximation."""
        found, size = [], modes.centres.shape[1]
        for centre, root, height in zip(modes.centres, modes.roots, modes.heights, strict=True):
            triangle = np.linalg.qr(root[::-1].T, mode="r").T
            triangle = (triangle * np.sign(triangle.diagonal()))[::-1]
            mass = height + np.linalg.slogdet(root)[1] + size / 2 * np.log(2 * np.pi)
            found.append(Component(centre, triangle, mass, np.zeros(own(size).shape)))
        return cls(found)

    @property
    def log_masses(self) -> np.ndarray:
        return np.array([each.log_mass for each in self.components])

    def terms(self, x: np.ndarray, heavy: float) -> np.ndarray:
        """(modes, rows): the log of each mode's density times its mass."""
        found = np.array([each.log_density(x, heavy) for each in self.components])
        return np.where(np.isfinite(found), found, -np.inf)

    def log_density(self, x: np.ndarray, heavy: float) -> np.ndarray:
        """That of `draw`, at each row."""
        return logsumexp(self.terms(x, heavy), axis=0) - logsumexp(self.log_masses)

    def draw(self, count: int, heavy: float, rng: np.random.Generator) -> np.ndarray:
        """Points on the real line, of which the share `heavy` come from the t laws."""
        u = _draw_base(count, len(self.components[0].centre), heavy, rng)
        chosen = rng.choice(len(self.components), count, p=softmax(self.log_masses))
        for i in np.unique(chosen):
            u[chosen == i] = self.components[i].points(u[chosen == i])
        return u
