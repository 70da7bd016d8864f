"""The second-order properties of a switching autoregression.

These extend equations 7 and 8 of Buckle, Haugh and Thomson (2002) to every form. The vector
w = (1, carrier and its lags) follows w_t = A[S_t] w_(t-1) + b[S_t] z_t, and y_t = c[S_t]' w_t.
"""

import numpy as np

from bayesvol.families.regimes import labels
from bayesvol.families.regimes.bound import Regimes
from bayesvol.ops.tape import Values
from bayesvol.problem.programs import run
from bayesvol.stats.moments import radius


def levels(problem: Regimes, p: Values) -> np.ndarray:
    """(states, series, ...): the mean that y would settle at in each regime."""
    own = problem.emission.by_state(p)
    return own.mu / _damping(problem, own)


def _damping(problem: Regimes, own: Values) -> np.ndarray:
    """(states, series, ...): a term of the mean over its lasting effect on y."""
    return np.ones(own.mu.shape) - (sum(own.phi) if problem.model.form == "intercept" else 0)


def trend(problem: Regimes, p: Values, chances: np.ndarray) -> np.ndarray:
    """(series, time): the expected level, given each state's probability in each period."""
    emission = problem.emission
    gain = 1 / _damping(problem, emission.by_state(p)).T @ chances
    return levels(problem, p).T @ chances + gain * emission.trend(p, emission.clock[problem.skip :])


def above_average(
    problem: Regimes, theta: np.ndarray, long_run: np.ndarray, growth: bool
) -> np.ndarray | None:
    """Flags for the states of high growth, or else of high volatility. None if all are alike."""
    p, model = problem.layout.unpack(theta[None]), problem.model
    values = levels(problem, p) if growth else labels.spreads(problem, p)
    values = (values[..., 0] / problem.emission.robust).mean(axis=1)
    if growth and model.chains and model.min_duration > 1:  # The chain that lasts.
        values = values.reshape(2, -1).mean(axis=1).repeat(len(values) // 2)
    return values > long_run @ values[problem.chain.visible] if np.ptp(values) else None


def noise_gain(problem: Regimes, p: Values) -> np.ndarray:
    """(states, series): the variance of each regime's autoregression, per unit of innovation."""
    own = problem.emission.by_state(p)
    gain, phi = np.ones(own.mu.shape), np.array(own.phi)
    for _ in own.phi:
        gain = gain / (1 - phi[-1] ** 2)
        phi = (phi[:-1] + phi[-1] * phi[:-1][::-1]) / (1 - phi[-1] ** 2)
    return np.where(gain > 0, gain, np.inf)


def linear_form(form: str | None, mu: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, ...]:
    """a, b, c and d, where the carrier is a + its lags' terms + b z, and y = c + d carrier."""
    a, c = (mu, 0 * mu) if form == "intercept" else (0 * mu, mu)
    one = np.ones(sigma.shape)
    return (a, one, c, sigma) if form == "standardised" else (a, sigma, c, one)


def implied(
    problem: Regimes, theta: np.ndarray, series: int, lags: int
) -> tuple[np.ndarray, float]:
    """The autocorrelations from lag 1, and the variance of the regimes' levels over the rest."""
    p, form, states = problem.layout.unpack(theta), problem.model.form, problem.chain.visible
    (matrix, chances), own = (
        run(problem, theta, "matrix", "stationary"),
        problem.emission.by_state(p),
    )
    mu, sigma, back = own.mu[states, series], own.sigma[states, series], matrix[..., 0].T
    n, d = len(states), 1 + max(len(own.phi), 1)
    a, b, c = np.zeros((n, d, d)), np.zeros((n, d)), np.zeros((n, d))
    a[:, 0, 0], a[:, 2:, 1:-1] = 1.0, np.eye(d - 2)
    for i, phi in enumerate(own.phi):
        a[:, 1, 1 + i] = phi[states, series]
    a[:, 1, 0], b[:, 1], c[:, 0], c[:, 1] = linear_form(form, mu, sigma)
    # E w w' [S = j] solves a linear system, in which the corner is known: it is P(S = j).
    system = np.einsum("jab,jcd,ji->jacibd", a, a, back).reshape(n * d * d, -1)
    known = chances[:, None, None] * b[:, :, None] * b[:, None]
    system[:: d * d], known[:, 0, 0] = 0.0, chances
    if radius(system) >= 1:
        return np.full(lags, np.nan), np.nan
    second = np.linalg.solve(np.eye(len(system)) - system, known.ravel()).reshape(n, d, d)
    joint, covariances = np.matvec(second, c), []
    mean = joint[:, 0].sum()
    for _ in range(lags + 1):
        covariances.append(np.vecdot(c, joint).sum() - mean**2)
        joint = np.matvec(a, back @ joint)
    level = levels(problem, p)[states, series]
    signal = chances @ (level - chances @ level) ** 2
    noise = covariances[0] - signal
    if form == "intercept":  # Here y lags behind the level, so the noise is what the shocks cause.
        noise = chances @ (sigma**2 * noise_gain(problem, p)[states, series])
    return np.array(covariances[1:]) / covariances[0], signal / noise
