"""The single-series models again, as plain loops on SciPy's densities."""

import numpy as np
from scipy import integrate, signal, special, stats

from bayesvol.inference import estimation
from bayesvol.ops.tape import Program
from bayesvol.problem import graphs
from bayesvol.problem.cache import program
from bayesvol.problem.programs import locate, place


def log_density(dist, p, z):
    nu = p.get("nu")
    if dist == "normal":
        return stats.norm.logpdf(z)
    if dist == "t":
        return stats.t.logpdf(z, nu, scale=np.sqrt(1 - 2 / nu))
    if dist == "ged":
        return stats.gennorm.logpdf(z, nu, scale=1 / stats.gennorm.std(nu))
    c = special.gamma((nu + 1) / 2) / special.gamma(nu / 2) / np.sqrt(np.pi * (nu - 2))
    a = 4 * p["skew"] * c * (nu - 2) / (nu - 1)
    b = np.sqrt(1 + 3 * p["skew"] ** 2 - a * a)
    w = (b * z + a) / (1 + np.sign(b * z + a) * p["skew"])
    return np.log(b * c) - (nu + 1) / 2 * np.log1p(w * w / (nu - 2))


def expect(dist, p, function):
    def integrand(z):
        return function(z) * np.exp(log_density(dist, p, z))

    return integrate.quad(integrand, -np.inf, 0)[0] + integrate.quad(integrand, 0, np.inf)[0]


def likelihood(model, p, y, known=0.0, offset=0.0):
    """The terms, shocks and variances. `known` and `offset` add to the mean and the variance."""
    kind, mean = type(model.variance).__name__, model.mean
    phi, theta, alpha, beta = (
        np.atleast_1d(p.get(k, [])) for k in ("phi", "theta", "alpha", "beta")
    )
    gamma = np.atleast_1d(p.get("gamma", 0 * alpha))
    delta = p.get("delta", 1 if kind == "TGARCH" else 2)
    centre = expect(model.dist, p, abs) if kind == "EGARCH" else 0
    y, ar = np.asarray(y), mean.ar
    offset = (offset + 0 * y)[ar:]
    rest = (y - p.get("mu", 0) - known)[ar:] - sum(c * y[ar - i : -i] for i, c in enumerate(phi, 1))

    def term(i, e, h):
        a, g = alpha[i], gamma[i]
        if kind == "EGARCH":
            return a * (abs(e) / np.sqrt(h) - centre) + g * e / np.sqrt(h)
        if kind == "QGARCH":
            return a * e * e + g * e
        return (a + g * (e < 0)) * e * e if kind == "GJR" else a * (abs(e) - g * e) ** delta

    def average(e):
        return sum(c * e[-j] for j, c in enumerate(theta, 1) if j <= len(e))

    plain = []
    for r in rest:
        plain.append(r - average(plain))
    s2 = np.mean(np.square(plain))
    first = np.log(s2) if kind == "EGARCH" else s2 ** (delta / 2)
    before = [kind != "EGARCH" and term(i, np.array(plain), s2).mean() for i in range(len(alpha))]
    e, h, v = [], [], []
    for t, r in enumerate(rest):
        shocks = [term(i, e[-1 - i], h[-1 - i]) if i < t else before[i] for i in range(len(alpha))]
        memory = [b * (v[-1 - j] if j < t else first) for j, b in enumerate(beta)]
        v.append(p["omega"] + offset[t] + sum(shocks) + sum(memory))
        h.append(np.exp(v[-1]) if kind == "EGARCH" else v[-1] ** (2 / delta))
        risk = {None: 0, "sd": np.sqrt(h[-1]), "variance": h[-1], "log": np.log(h[-1])}
        e.append(r - p.get("in_mean", 0) * risk[mean.in_mean] - average(e))
    e, h = np.array(e), np.array(h)
    return log_density(model.dist, p, e / np.sqrt(h)) - np.log(h) / 2, e, h


def score(dist, p, z):
    """The slope of the log density in the log of the scale, by differences."""
    up, down = (log_density(dist, p, z * np.exp(-d)) - d for d in (1e-5, -1e-5))
    return (up - down) / 2e-5


def carried(model, p, e, tau=None, x=None, known=0.0):
    """The variances of a model with a state of its own, from residuals that may be NaN.

    `tau` is MIDAS's long-run variance, and `x` the log of a realised measure.
    """
    kind, s2, h = type(model.variance).__name__, np.nanmean(e**2), []
    alpha, beta, gamma = (np.squeeze(p.get(k, 0.0)) for k in ("alpha", "beta", "gamma"))
    omega = p.get("omega", 0.0) + known + np.zeros(len(e))
    falls = expect(model.dist, p, lambda z: z * z * (z < 0))
    q = last = square = s2
    if kind == "FIGARCH":
        k = np.arange(model.variance.truncation + 1)
        pulse = signal.lfilter([1, -alpha], [1, -beta], special.binom(p["d"], k) * (-1.0) ** k)
        squares = [s2] * len(k)
    for t, value in enumerate(e):
        if kind in ("IGARCH", "EWMA"):
            share = 1 - p["decay"] if kind == "EWMA" else alpha
            h.append(omega[t] + share * square + (1 - share) * last)
        elif kind == "ComponentGARCH":
            short = alpha * (square - q) + beta * (last - q)
            q = omega[t] + p["persistence"] * q + p["drift"] * (square - last)
            h.append(q + short)
        elif kind == "FIGARCH":
            squares.append(square)
            h.append(omega[t] / (1 - beta) - pulse[1:] @ squares[: -len(k) : -1])
        elif kind == "MIDAS":
            down = falls if np.isnan(e[t - 1]) else e[t - 1] < 0
            news = ((alpha + gamma * down) * square + beta * last) / tau[t - 1]
            h.append(tau[t] * (1 - alpha - gamma * falls - beta + news if t else 1))
        elif kind == "ScoreDriven" and not t:
            h.append(np.exp(omega[t] / (1 - beta)))
        elif kind == "ScoreDriven":

            def step(z):
                return alpha * (u := score(model.dist, p, z)) + gamma * np.sign(-z) * (u + 1)

            z = e[t - 1] / np.sqrt(last)
            news = expect(model.dist, p, step) if np.isnan(z) else step(z)
            h.append(np.exp(omega[t] + beta * np.log(last) + news))
        else:
            measure = x[t - 1] if t else np.mean(x[~np.isnan(e)])
            if t and np.isnan(e[t - 1]):
                measure = p["xi"] + p["loading"] * np.log(last)
            h.append(np.exp(omega[t] + beta * np.log(last) + gamma * measure))
        last = h[-1]
        square = last if np.isnan(value) else value**2
    return np.array(h)


def measured(p, z, h):
    """The mean of a realised measure's log."""
    return p["xi"] + p["loading"] * np.log(h) + np.dot(p["tau"], [z, z * z - 1])


def long_run(p, driver, index, lags):
    """MIDAS's tau, from the months before each date's own."""
    weights = (1 - np.arange(1, lags + 1) / (lags + 1)) ** (p["decay"] - 1)
    past = sum(w * driver.shift(k) for k, w in enumerate(weights / weights.sum(), 1))
    return np.exp(p["level"] + p["variance_x"] * past[index.to_period("M")].to_numpy())


def _log_jacobian(problem):
    inputs, p = graphs.symbols(problem)
    inputs["u"] = graphs._coordinates(problem)
    return Program(inputs, [graphs.placed(problem.layout, inputs["u"], p)])


def check_jacobian(problem, u):
    """The regions' log Jacobian is that of finite differences, and `locate` undoes `place`."""
    steps, free = 1e-7 * np.eye(len(u)), problem.layout.basis().argmax(axis=0)
    slopes = (place(problem, u + steps) - place(problem, u - steps))[:, free] / 2e-7
    (found,) = program(problem, _log_jacobian)(problem.arrays | {"u": u})
    np.testing.assert_allclose(found, np.linalg.slogdet(slopes)[1], atol=1e-3)
    np.testing.assert_allclose(locate(problem, place(problem, u)), u, atol=1e-6)


def check_gradient(problem, values):
    u, function = locate(problem, problem.layout.pack(values)), estimation.objective(problem, "map")
    slopes = [(function(u + d)[0] - function(u - d)[0]) / 2e-6 for d in 1e-6 * np.eye(len(u))]
    np.testing.assert_allclose(function(u)[1], slopes, rtol=1e-5, atol=1e-5)
    check_jacobian(problem, u)
