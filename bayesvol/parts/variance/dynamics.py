"""What a variance model's parameters imply: persistence, long-run level, moments, news impact.

Parameters have a last axis of draws, after any axis of series.
"""

# ruff: noqa: SLF001 - A variance model's hooks are hidden from users, not from this folder.

import math
from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Tensor
from bayesvol.ops import quadrature
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parts.laws import Law
from bayesvol.parts.laws.base import over_time
from bayesvol.parts.variance import recursion
from bayesvol.parts.variance.base import Variance
from bayesvol.parts.variance.carrying import SURPRISE
from bayesvol.stats import moments

ORDERS = {"second": 2, "fourth": 4, "sixth": 6}
SIMULATED, BURN_IN = 10_000_000, 2000  # Periods, over all draws, for a long-run variance.


def _slopes(model: Variance, law: Law, p: Values) -> Tensor:
    lags = model.each_lag(Values(p, law=law))
    return pt.stack([model.slope(lag) + pt.zeros_like(p.omega) for lag in lags])


def _multipliers(model: Variance, law: Law, p: Values) -> Tensor:
    lags = model.each_lag(Values(p, law=law))
    return pt.stack([model.multiplier(lag, p.z) + 0 * p.omega * p.z for lag in lags])


def _resting(model: Variance, p: Values) -> Tensor:
    """The long-run state, or where there is none the state at the sample's variance."""
    room = 1 - model.persistence(p)
    return pt.switch(
        room > 1e-6, model._whole_intercept(p, p.omega) / room, model.state(p, p.scale**2)
    )


def _long_run(model: Variance, law: Law, p: Values) -> Tensor:
    p = Values(p, law=law)
    carried = recursion.steady(model, p, _resting(model, p))
    sides = {SURPRISE: p.u} if model.needs == "realised" else {}
    h = recursion.run(model, p, p.z, carried, shock=recursion.from_draws, sides=sides).h
    return h[..., BURN_IN:].mean(axis=-1)


def _resting_variance(model: Variance, law: Law, p: Values) -> Tensor:
    p = Values(p, law=law)
    return model.variance(p, _resting(model, p))


def _impact(model: Variance, law: Law, p: Values) -> Tensor:
    p = Values(p, law=law)
    first, v = model.lag(p, 0), model.state(p, p.held)
    others = (model.persistence(p) - model.slope(first)) * v
    others += model._whole_intercept(p, p.omega) - model._step_constant(first)
    return model.variance(p, model.step(first, p.e, v) + others)


def _plain_values(model: Variance, law: Law, p: Values) -> Values:
    return model._plain_values(Values(p, law=law))


def _bracketed(matrices: np.ndarray, weights: np.ndarray, power: float) -> float:
    """The radius at a neighbouring whole power that settles the condition, or else NaN."""
    above = moments.kronecker_radius(matrices, weights, math.ceil(power))
    if above < 1 or power % 1 == 0:
        return above
    below = moments.kronecker_radius(matrices, weights, int(power)) if power > 1 else 0.0
    return below if below >= 1 else np.nan


class Dynamics:
    """One series' variance model at some draws. `omega` is the whole intercept."""

    def __init__(self, model: Variance, law: Law, p: Values) -> None:
        self.long_memory, self.has_long_run, own = model._long_memory, model._has_long_run, Values()
        if model.plain_form() is not model:
            own = evaluate(_plain_values, model, law, **p)
        self.model, self.law, self.p = model.plain_form(), law, Values(p | own)
        self.slopes = evaluate(_slopes, self.model, law, **self.p)
        self.persistence = self.slopes.sum(axis=0)
        self.decay = moments.radius(moments.companion(self.slopes.T[..., None, None]))
        self.reported = own.get("persistence", self.persistence)

    def half_life(self) -> np.ndarray:
        """In periods. NaN for a long memory, which fades at no steady rate."""
        return moments.half_life(self.decay) * (np.nan if self.long_memory else 1.0)

    def _over(
        self, function: Callable[[Variance, Law, Values], Tensor], **grids: np.ndarray
    ) -> np.ndarray:
        """Evaluate with a last axis for the grids, after that of the draws."""
        wide = over_time(self.p)
        return evaluate(function, self.model, self.law, **wide, **grids)

    def long_run_variance(self) -> np.ndarray:
        """E h: exact for a recursion in h, and otherwise the mean of one fixed simulation."""
        if self.model.power == 2:
            with np.errstate(divide="ignore", invalid="ignore"):
                level = self.p.omega / (1 - self.persistence)
            if not self.p.omega.any():
                return np.nan * level
        else:
            shape = over_time(self.law.shape(self.p))
            size = (len(self.decay), BURN_IN + min(SIMULATED // len(self.decay), 2_000_000))
            z = self.law.draw(shape, size, rng := np.random.default_rng(0))
            u = {"u": rng.standard_normal(size)} if self.model.needs == "realised" else {}
            level = evaluate(_long_run, self.model, self.law, **self.p, z=z, **u)
        return np.where(self.moment(2) >= 1, np.inf, level)

    def moment(self, order: int) -> np.ndarray:
        """A number that is below 1 where E e^order is finite."""
        if (own := self.model._moment_condition(self.law, self.p, self.decay)) is not None:
            found = own
        elif order == self.model.power:
            found = self.persistence
        elif self.long_memory:
            found = np.nan * self.decay
        else:
            found = self._expected(order / (self.model.exponent(self.p) + 0 * self.decay))
        found = np.where(self.model._tails_allow(self.law, self.p, order), found, np.inf)
        return np.where(self.law.lacks_moment(self.p, order), np.inf, found)

    def stationarity_suffices(self) -> bool:
        """Whether the second moment's condition is no other than a persistence below 1."""
        if not self.has_long_run:
            return False
        second = self.moment(2)
        return np.allclose(second, self.persistence) or np.allclose(second, self.decay)

    def _expected(self, powers: np.ndarray) -> np.ndarray:
        """E multiplier^power. With several lags, its Kronecker form."""
        nodes, weights = quadrature.half_line(601)
        nodes, weights = nodes[nodes < 1e30], weights[nodes < 1e30]
        z, shape = np.r_[-nodes, nodes], over_time(self.law.shape(self.p))
        mass = np.r_[weights, weights] * np.exp(self.law.logpdf(shape, z)) + 0 * powers[:, None]
        multipliers = self._over(_multipliers, z=z)
        if len(multipliers) == 1:
            return (abs(multipliers[0]) ** powers[:, None] * mass).sum(axis=1)
        matrices = (moments.companion(m.T[..., None, None]) for m in multipliers.swapaxes(0, 1))
        triples = zip(matrices, mass, powers, strict=True)
        return np.array([_bracketed(a[w > 0], w[w > 0], k) for a, w, k in triples])

    def log_moment(self, z: np.ndarray) -> np.ndarray:
        """Over standardised residuals (draws, time). Negative where the process is stationary."""
        if self.long_memory:
            return np.nan * self.decay
        with np.errstate(all="ignore"):
            if not (self.model.p and self.model._random_multiplier):
                return np.log(self.decay)
            return moments.log_moment(self._over(_multipliers, z=z))

    def news_impact(self, shocks: np.ndarray) -> np.ndarray:
        """(draws, shocks): the next variance, when all else is at its long-run level.

        All draws share the median of that level, whose own spread would hide the curve's.
        """
        held = np.median(evaluate(_resting_variance, self.model, self.law, **self.p))
        return self._over(_impact, e=shocks, held=np.array([held])) + 0 * shocks
