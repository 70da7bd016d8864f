"""Paths of a switching model: fresh ones, and those that continue a sample.

Parameters have a last axis of draws, which the paths take in turn.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.errors import BayesvolError
from bayesvol.families.margins.lags import BURN_IN
from bayesvol.families.regimes.bound import Regimes
from bayesvol.forecasts.base import Outlook
from bayesvol.forecasts.records import JointPredictive, Predictive
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.single import Forecast
from bayesvol.limits import check_size
from bayesvol.ops import markov
from bayesvol.ops.scan import scan
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parts.chains import Chain
from bayesvol.parts.correlation import correlated
from bayesvol.parts.laws import Law
from bayesvol.parts.variance import recursion
from bayesvol.parts.variance.base import Variance
from bayesvol.problem.draws import per_path
from bayesvol.problem.programs import sweep


class Paths(NamedTuple):
    """Values, their conditional means and deviations (series, paths, time), and visible states."""

    y: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    states: np.ndarray


class Known(NamedTuple):
    """The rows of the mean's regressors, its trend's clock, and the variance's terms by name."""

    x: np.ndarray
    clock: np.ndarray
    variance: Mapping[str, np.ndarray]


def choose(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One row for each column of probabilities."""
    sums = chances.cumsum(axis=0)
    return (sums < rng.random(chances.shape[1]) * sums[-1]).sum(axis=0)


def shocks(
    problem: Regimes, p: Values, paths: int, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Standardised innovations, (series, paths, steps)."""
    shape = {name: per_path(value, paths)[:, None] for name, value in problem.law.shape(p).items()}
    if problem.m == 1:
        return problem.law.draw(shape, (1, paths, steps), rng)
    return correlated(
        per_path(p.rho, paths), problem.law.draw_joint(shape, (problem.m, paths, steps), rng)
    )


def _matrices(chain: Chain, p: Values) -> Tensor:
    return chain.matrix(p, 1)


def matrices_for(chain: Chain, p: Values, rows: np.ndarray) -> np.ndarray:
    """(from, to, draws, 1 or time), given the rows of any regressors that drive the chain."""
    cells = len(chain.visible) ** 2 * p.mu.shape[-1] * (rows.shape[1] if len(rows) else 1)
    check_size("values in the draws", cells)
    return evaluate(_matrices, chain, transition_x_rows=rows, **p)


def walk(p: Values) -> Tensor:
    return markov.walk(p.matrices, p.first, p.uniform)


def autoregression(ar: int, p: Values) -> Tensor:
    """`u` plus `phi` times the result's own lags, which start from `past`."""

    def step(items: list[Tensor], past: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
        now = items[0] + sum(phi * lag for phi, lag in zip(items[1:], past, strict=True))
        return [now], [now, *past[:-1]]

    return scan(step, [p.u, *(p.phi[i] for i in range(ar))], [p.past[i] for i in range(ar)])[0][0]


def _variance_step(model: Variance, law: Law, p: Values) -> Values:
    """Each regime's variance now, the drawn regime's shock, and the carried state after it."""
    p, depth = Values(p, law=law), max(model.p, model.q, 1)
    h = model.variance(p, p.carried[0] + p.offset)
    sd = pt.sqrt((h * p.active).sum(axis=0))
    e = (sd * p.z + p.gap)[..., None]
    carried = [p.carried[i] for i in range(depth)]
    after = recursion.run(model, p, e, carried, p.offset[..., None] + pt.zeros_like(e))[2]
    return Values(sd=sd, carried=pt.stack(after))


def _switching_variances(
    problem: Regimes,
    p: Values,
    states: np.ndarray,
    z: np.ndarray,
    past: np.ndarray,
    carried: np.ndarray,
    rows: Known,
) -> np.ndarray:
    """The conditional deviations, period by period: each shock feeds every regime's recursion."""
    (paths, steps), own = states.shape, problem.emission.by_state(p)
    k, every, past = len(own.mu), np.arange(paths), np.array(past)[:, 0]
    offset = np.zeros((k, 1, steps)) + sum(
        np.tensordot(p[name], values, (0, 0)) for name, values in rows.variance.items()
    )
    known, sd = problem.emission.known(p, rows.x, rows.clock) + np.zeros(z.shape), np.empty(z.shape)
    for t in range(steps):
        means = own.mu[:, 0] + sum(phi[:, 0] * lag for phi, lag in zip(own.phi, past, strict=True))
        means = means + np.zeros(paths)
        drawn = means[states[:, t], every]
        found = evaluate(
            _variance_step,
            problem.model.variance,
            problem.law,
            **p,
            carried=carried,
            offset=offset[..., t],
            active=np.arange(k)[:, None] == states[:, t],
            z=z[0, :, t],
            gap=drawn - means,
        )
        sd[0, :, t], carried = found.sd, found.carried
        now = drawn + found.sd * z[0, :, t]
        now += known[0, :, t] if problem.model.form == "intercept" else -own.mu[0, 0]
        past = np.vstack([now, past])[:-1]
    if not (sd > 0).all():
        raise BayesvolError(
            "A variance does not stay positive in the simulation. Tighten constraints=."
        )
    return sd


def given_states(
    problem: Regimes,
    draws: np.ndarray,
    states: np.ndarray,
    z: np.ndarray,
    past: np.ndarray,
    carried: np.ndarray,
    rows: Known,
) -> Paths:
    """`past` is (lags, series, paths), newest first. There is one draw, or one for each path."""
    p, model = problem.layout.unpack(draws), problem.model
    own, at = problem.emission.by_state(p), (np.arange(len(states)) % len(draws))[:, None]

    def picked(value: np.ndarray) -> np.ndarray:
        return np.moveaxis(value[states, :, at], -1, 0)

    level = picked(own.mu) + problem.emission.known(p, rows.x, rows.clock)
    if problem.variance:
        sd = _switching_variances(problem, p, states, z, past, carried, rows)
    else:
        sd = picked(own.sigma)
    y = level + sd * z
    if model.ar:
        u = {"standardised": z, "deviation": sd * z, "intercept": y}[str(model.form)]
        y = evaluate(
            autoregression, model.ar, u=u, phi=np.array([*map(picked, own.phi)]), past=past
        )
        y = (
            y
            if model.form == "intercept"
            else level + (sd * y if model.form == "standardised" else y)
        )
    return Paths(y, y - sd * z, sd, states)


def _steady(model: Variance, law: Law, p: Values) -> Tensor:
    p = Values(p, law=law)
    room = 1 - model.persistence(p)
    return pt.stack(recursion.steady(model, p, p.omega / pt.switch(room > 1e-3, room, 1.0)))


def afresh(problem: Regimes, draws: np.ndarray, rng: np.random.Generator) -> Paths:
    """One path over the sample's dates for each draw, after a burn-in."""
    p, count = problem.layout.unpack(draws), len(draws)
    steps = BURN_IN + len(problem.sample.y)

    def padded(rows: np.ndarray) -> np.ndarray:
        return np.pad(
            rows, ((0, 0), (steps - rows.shape[1], 0)), "edge" if len(rows) else "constant"
        )

    terms = problem.variance.terms if problem.variance else {}
    clock = padded(problem.emission.clock[None])[0]
    rows = Known(padded(problem.emission.x), clock, {k: padded(v) for k, v in terms.items()})
    matrices = matrices_for(problem.chain, p, padded(problem.driving))
    stationary = np.array([law.copy() for (law,) in sweep(problem, draws, "stationary")]).T
    inner = evaluate(
        walk, matrices=matrices, first=choose(stationary, rng), uniform=rng.random((count, steps))
    )
    carried = (
        evaluate(_steady, problem.variance.model, problem.law, **p)
        if problem.variance
        else np.empty(0)
    )
    past, z = np.zeros((problem.model.ar, problem.m, count)), shocks(problem, p, count, steps, rng)
    found = given_states(
        problem, draws, problem.chain.visible[inner.astype(int)], z, past, carried, rows
    )
    return Paths(*(part[..., BURN_IN:] for part in found))


class _Regimes[R: (Predictive, JointPredictive)](Outlook[R]):
    """Adds the forecast of the regimes to a forecast of the series."""

    def regime_probabilities(self) -> pd.DataFrame:
        """The probability of each regime in each forecast period."""
        table = pd.DataFrame(self._record.regimes, self._record.index, copy=True)
        return table.set_axis(pd.RangeIndex(1, table.shape[1] + 1, name="regime"), axis=1)


class RegimeForecast(Forecast, _Regimes[Predictive]):
    """A `Forecast` from a switching model."""


class MultiRegimeForecast(MultiForecast, _Regimes[JointPredictive]):
    """A `MultiForecast` from a switching model."""
