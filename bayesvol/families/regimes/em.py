"""EM for starting values (Buckle, Haugh and Thomson 2002).

As in the paper, it fits a Gaussian chain without lags, where each step has a closed form. The first
state's probabilities are held uniform. All the starts run side by side, on a last axis.
"""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.families.regimes.emission import Emission
from bayesvol.ops import markov
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parts.chains import Chain, Free, shared_chain
from bayesvol.parts.laws import LAWS

STARTS, BRIEF, LONG = 32, 2, 15
ROWS = 10_000  # EM explores no more of a long sample than this.


def _matrix(chain: Chain, p: Values) -> Tensor:
    return chain.matrix(p, 1)[..., 0] + pt.zeros_like(p.like)


def _expect(chain: Chain, p: Values) -> Values:
    n = len(chain.visible)
    density = (
        LAWS["normal"].log_density(p, p.y - p.mu[..., None], p.sigma[..., None] ** 2).sum(axis=1)
    )
    edges, weights = chain.edges.astype(float), p.matrix.reshape((n * n, 1))
    loglik, *passed = markov.forward(edges, weights, density, np.full(n, 1 / n))
    on_weights, smoothed, _ = markov.smoother(edges, weights, *passed, pt.ones_like(loglik))
    return Values(
        loglik=loglik.sum(), counts=(on_weights * weights).reshape((n, n)), smoothed=smoothed
    )


def step(emission: Emission, kind: Free, y: np.ndarray, p: Values) -> tuple[np.ndarray, Values]:
    """The log-likelihood at each start's values, and better values.

    Here `mu` and `sigma` are (states, series, starts).
    """
    chain, own = shared_chain(kind), {e.name: p[e.name] for e in kind.parameters()}
    matrices = evaluate(_matrix, chain, like=p.mu[0, 0], **own)
    found = [
        evaluate(
            _expect, chain, y=y, mu=p.mu[..., i], sigma=p.sigma[..., i], matrix=matrices[..., i]
        )
        for i in range(p.mu.shape[-1])
    ]
    loglik, counts, smoothed = (np.stack([f[k] for f in found], -1) for k in found[0])
    total, first, second = (y**k @ smoothed for k in range(3))
    total, stretch = total + 1e-12, emission.stretch[:, None, None]

    def pooled(values: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        return np.tensordot(pattern[:, None] == pattern, values, 1)

    mu = pooled(first / p.sigma**2, emission.means) / pooled(total / p.sigma**2, emission.means)
    squares = np.maximum(second - 2 * mu * first + mu * mu * total, 0) / stretch**2
    sigma = np.sqrt(pooled(squares, emission.scales) / pooled(total, emission.scales))
    sigma = stretch * np.maximum(sigma, 1.5 * np.reshape(emission.floor / emission.robust, (-1, 1)))
    counts = counts.reshape(*(*kind.sizes, 1)[:2] * 2, -1) + 1e-9
    moves = [counts.sum(axis=(1, 3)), counts.sum(axis=(0, 2))]
    return loglik, Values(kind.values(moves), mu=mu, sigma=sigma)


def scattered(emission: Emission, kind: Free, y: np.ndarray, rng: np.random.Generator) -> Values:
    """Random values. Means are the data's quantiles, and some are the extremes."""
    k, means, scales = len(emission.means), emission.means, emission.scales
    levels = rng.uniform(0.03, 0.97, (k, STARTS))
    levels[0, :2], levels[means.max(), 2:4] = 0.0, 1.0
    mu = np.quantile(y, levels[means], axis=1).transpose(0, 2, 1) * means.any()
    sigma = np.exp(rng.normal(-0.2, 0.5, (k, 1, STARTS)))[scales] + np.zeros(mu.shape)
    counts = [
        rng.random((n, n, STARTS))
        + np.eye(n)[..., None] * np.exp(rng.uniform(0, 4, (n, 1, STARTS)))
        for n in (*kind.sizes, 1)[:2]
    ]
    return Values(kind.values(counts), mu=mu, sigma=sigma * emission.stretch[:, None, None])


def explore(emission: Emission, kind: Free, rng: np.random.Generator) -> list[Values]:
    """Distinct starts, best first, in the data's units.

    Half stop early: a long run would draw them to the optima of the model without lags.
    """
    centre, unit = (np.reshape(emission.data[name], (-1, 1)) for name in ("centre", "robust"))
    y = ((np.atleast_2d(emission.level) - centre) / unit)[:, :ROWS]
    p, ends = scattered(emission, kind, y, rng), []
    for iteration in range(1, LONG + 1):
        loglik, p = step(emission, kind, y, p)
        if iteration in (BRIEF, LONG):
            done = np.arange(len(loglik)) % (2 if iteration == BRIEF else 1) == 0
            ends += [
                (loglik[i], {k: v[..., i] for k, v in p.items()}) for i in np.flatnonzero(done)
            ]
            p = Values({k: v[..., ~done] for k, v in p.items()})
    ends.sort(key=lambda end: -end[0])
    best = {i if emission.switches_ar else round(end[0], 1): end[1] for i, end in enumerate(ends)}
    return [
        Values(each, mu=centre.T + unit.T * each["mu"], sigma=unit.T * each["sigma"])
        for each in best.values()
    ]
