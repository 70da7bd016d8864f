"""The exact moments of a switching model's later periods, draw by draw.

In each regime w = (1, y, the sum of y, the carrier's lags) follows a linear recursion. So E w w'
within each regime does too, weighted by the regime's probability.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesvol.families.regimes import conditional
from bayesvol.families.regimes.bound import Regimes
from bayesvol.families.regimes.moments import linear_form
from bayesvol.families.regimes.simulation import Known
from bayesvol.forecasts.closed import Moments
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.matrix_regions import correlation_matrix
from bayesvol.parts.fingerprints import is_ours
from bayesvol.parts.laws import Law
from bayesvol.parts.variance.base import Variance


class Origin(NamedTuple):
    """What is known at the sample's end and of later periods, with a last axis of draws.

    Attributes
    ----------
    ending, carrier, last
        The full states' probabilities, the carrier's last values, and any variances' state.
    matrices
        (from, to, draws, 1 or time).
    """

    draws: np.ndarray
    ending: np.ndarray
    carrier: np.ndarray
    last: np.ndarray
    matrices: np.ndarray
    rows: Known

    def moves(self, t: int) -> np.ndarray:
        """(from, to, draws)."""
        return self.matrices[..., min(t, self.matrices.shape[-1] - 1)]

    def batch(self, at: np.ndarray) -> "Origin":
        own = self.ending[..., at], self.carrier[..., at], self.last[..., at]
        return Origin(self.draws[at], *own, self.matrices[:, :, at], self.rows)


def _lags(model: Variance, law: Law, p: Values) -> Values:
    """(lags, regimes, draws): the weights of the squared shock's mean, and of the own variance."""
    lags, zero = model.each_lag(Values(p, law=law)), pt.zeros_like(p.omega)
    own = pt.stack([lag.beta + zero for lag in lags])
    return Values(shock=pt.stack([model.slope(lag) + zero for lag in lags]) - own, own=own)


def _noise(problem: Regimes, origin: Origin, chances: np.ndarray) -> Iterator[np.ndarray]:
    """For each period, E h [S = j] by inner state and draw, where regimes have variance models."""
    assert problem.variance
    model, p = problem.variance.model, problem.layout.unpack(origin.draws)
    steps, visible = len(origin.rows.clock), problem.chain.visible
    if conditional.means_differ(problem) or not (is_ours(type(model)) and model.power == 2):
        yield from np.full((steps, *chances.shape), np.nan)
        return
    weights, carried = (
        evaluate(_lags, model, problem.law, **p),
        chances[:, None, None] * origin.last,
    )
    for t in range(steps):
        chances, carried = (
            np.einsum("ijd,i...d->j...d", origin.moves(t), v) for v in (chances, carried)
        )
        offset = sum(np.tensordot(v[:, t], p[k], 1) for k, v in origin.rows.variance.items())
        h = carried[:, 0] + chances[:, None] * offset
        yield (drawn := h[np.arange(len(visible)), visible])
        added = weights.shock * drawn[:, None, None] + weights.own * h[:, None]
        added[:, :-1] += carried[:, 1:]
        added[:, 0] += chances[:, None] * p.omega
        carried = added


def moments(problem: Regimes, origin: Origin) -> Moments:
    """`shocks` is the regimes' own noise, without the spread of their means."""
    chain, m, ar, form = problem.chain, problem.m, problem.model.ar, problem.model.form
    p, (count, n) = problem.layout.unpack(origin.draws), (len(origin.draws), len(chain.visible))
    own, steps, size = problem.emission.by_state(p), len(origin.rows.clock), 1 + m * (2 + ar)
    y, total, lags, eye = slice(1, 1 + m), slice(1 + m, 1 + 2 * m), 1 + 2 * m, np.eye(m)

    def by_inner(values: np.ndarray) -> np.ndarray:
        """(inner state, draws, series)."""
        return values[chain.visible].mT + np.zeros((n, count, m))

    # y and the carrier count from their last values, or rounding spoils a high level's variance.
    level = problem.sample.y.dropna().to_numpy()[-1]
    base = origin.carrier[0, :, 0].T if ar else np.zeros((count, m))
    w = np.zeros((len(origin.ending), count, size))
    w[..., 0] = 1.0
    for i in range(ar):
        w[..., lags + i * m :][..., :m] = origin.carrier[chain.lagged(i), :, i].mT - base
    weighted = origin.ending[..., None, None] * w[..., None] * w[..., None, :]
    second = weighted.reshape(n, -1, *weighted.shape[1:]).sum(axis=1)
    known = problem.emission.known(p, origin.rows.x, origin.rows.clock) + np.zeros(
        (m, count, steps)
    )
    sigma = by_inner(own.get("sigma", np.ones(own.mu.shape)))
    noises = _noise(problem, origin, second[..., 0, 0]) if problem.variance else None
    correlations, found = correlation_matrix(p.get("rho", np.empty((0, 1))), np).T, []
    for t in range(steps):
        a, b, c, d = linear_form(form, by_inner(own.mu) + known[..., t].T, sigma)
        move, push = np.zeros((n, count, size, size)), np.zeros((n, count, size, m))
        now = np.zeros((n, count, m, size))
        now[..., 0] = a - base
        for i, phi in enumerate(own.phi):
            now[..., 0] += by_inner(phi) * base
            now[..., lags + i * m :][..., :m] = by_inner(phi)[..., None] * eye
        move[..., 0, 0], move[..., y, :] = 1.0, d[..., None] * now
        move[..., y, 0] += c + d * base - level
        move[..., total, :] = move[..., y, :] + np.eye(size)[total]
        push[..., y, :] = push[..., total, :] = (d * b)[..., None] * eye
        if ar:
            move[..., lags:, :] = np.eye(size, k=-m)[lags:]
            move[..., lags : lags + m, :], push[..., lags : lags + m, :] = now, b[..., None] * eye
        second = np.einsum("ijd,idab->jdab", origin.moves(t), second)
        weight = second[..., 0, 0] if noises is None else next(noises)
        spoilt = 0 * weight.sum(axis=0)  # NaN where the noise has no closed form.
        noise = np.nan_to_num(weight)[..., None, None] * (push @ correlations @ push.mT)
        second = move @ second @ move.mT + noise
        whole = second.sum(axis=0)
        spread = whole - whole[:, :, :1] * whole[:, :1] + spoilt[:, None, None]
        shocks = noise.sum(axis=0)[:, y, y] + spoilt[:, None, None]
        found.append((whole[:, 0, y] + level, shocks, spread[:, y, y], spread[:, total, total]))
    return Moments(*(np.stack(part, axis=1) for part in zip(*found, strict=True)))
