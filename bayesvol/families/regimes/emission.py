"""What each regime says of the data: its parameters and its residuals.

Arrays are (states, series, time), with an axis of series even when there is one.
"""

import numpy as np
import pytensor.tensor as pt
from scipy.stats import median_abs_deviation

from bayesvol.aliases import Tensor
from bayesvol.data.inputs import Sample
from bayesvol.families.regimes.cycle import Cycle
from bayesvol.families.regimes.description import Switching, switches
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Dims, Parameter, lags
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine, Roots
from bayesvol.parts import design
from bayesvol.parts.chains import OUTLIER_SCALE, Chain
from bayesvol.parts.mean import Mean
from bayesvol.parts.mean_equation import MeanEquation

FLOOR = 0.1  # The least sigma, as a share of the typical change in least-squares residuals.


class Emission:
    """The means, scales and AR terms of the regimes.

    Attributes
    ----------
    means, scales
        For each visible state, which value of `mu` and of `sigma` it has.
    linear
        The same mean without regimes, whose least squares give the units.
    clock
        What a business cycle's `drift` multiplies in each period. Other models have zeros.
    """

    def __init__(self, model: Switching, sample: Sample, train: int) -> None:
        self.model, self.m = model, sample.y.shape[1]
        self.lanes: Dims = {"series": list(sample.y.columns)} if self.m > 1 else {}
        stationary = model.constraints == "stationary"
        self.linear = MeanEquation(Mean(ar=model.ar), sample, train, self.lanes, stationary)
        if chains := model.chains:
            step = 2 if chains.volatility == "absent" else 1
            self.means, self.scales = (
                np.array(v[::step]) - 1 for v in (chains.means, chains.scales)
            )
        else:
            every = np.arange(model.states)
            self.means, self.scales = (every * (switches(model, k)) for k in ("mean", "variance"))
        outliers = chains and chains.volatility == "outliers"
        self.stretch = np.array([1, OUTLIER_SCALE] * 2) if outliers else np.ones(len(self.means))
        self.regimes: Dims = (
            {"regime": range(1, len(self.means) + 1)} if len(self.means) > 1 else {}
        )
        self.switches_ar = switches(model, "ar") and bool(self.regimes)
        linear, self.x = self.linear, design.regressor_rows(sample, "x")
        robust = median_abs_deviation(linear.errors, axis=-1, scale="normal")
        self.robust = np.maximum(robust, 0.1 * linear.scale)
        # Changes show the noise within regimes, however far apart the means are.
        steps = np.median(abs(np.diff(linear.errors)), axis=-1) if linear.n > 1 else self.robust
        self.floor = FLOOR * np.clip(steps, 0.01 * self.robust, self.robust)
        # What is left for the regimes once least squares has explained what it can.
        self.level = linear.values[..., model.ar :][..., linear.rows]
        if len(self.x):
            rows = self.x[:, model.ar :][:, linear.rows]
            self.level = self.level - self._guess("x", (len(self.x),)).T @ rows
        if model.form == "intercept" and model.ar:
            lagged = linear.lagged[..., linear.rows]
            self.level = self.level - (self._guess("phi", (model.ar,))[..., None] * lagged).sum(
                axis=0
            )
        self.data = {
            "centre": self.level.mean(axis=-1),
            "robust": self.robust,
            "floor": self.floor,
            "x_rows": self.x,
        }
        self.data |= {k: v for k, v in linear.data.items() if k in ("scale", "x_size")}
        self.cycle, self.clock = None, np.zeros(len(sample.y))
        if chains and chains.cycle:
            self.cycle = Cycle(sample.y.index, train, self.robust, model.min_stay)
            self.clock = self.cycle.clock
            self.data |= self.cycle.data

    def _guess(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        return self.linear.guess[name].reshape(shape + np.shape(self.robust))

    def _dims(self, pattern: np.ndarray, name: str) -> Dims:
        own = {name: range(1, pattern.max() + 2)} if self.model.chains else self.regimes
        return {**(own if pattern.any() else {}), **self.lanes}

    def parameters(self, rough: bool) -> list[Parameter]:
        """mu, sigma unless a variance model replaces it, phi, and the regressors' coefficients."""
        model, linear, data = self.model, self.linear, self.linear.data
        # An intercept is uncertain by as much as the terms that it has to offset.
        spread = np.sqrt(1 + np.square(data.get("x_centre", 0.0) / data.get("x_size", 1.0)).sum())
        offset = model.ar * (model.form == "intercept") * abs(data["centre"]) / 2
        prior = normal(self.data["centre"], 1.5 * spread * linear.spread + offset)
        region = Affine(frame=lambda p, rows: (p.centre, p.scale))
        listed = [Parameter("mu", region, prior, self._dims(self.means, "level"), rough=rough)]
        if model.variance is None:
            region = Affine(0.0, closed=True, frame=lambda p, rows: (p.floor, p.robust))
            prior = Prior("LogNormal", mu=np.log(self.robust), sigma=0.75)
            listed.append(Parameter("sigma", region, prior, self._dims(self.scales, "scale")))
        if model.ar:
            regimes = self.regimes if self.switches_ar else {}
            guess = self._guess("phi", (model.ar, *[1] * len(regimes)))
            dims = {**lags("ar_lag", model.ar), **regimes, **self.lanes}
            phi = linear.lag_parameter("phi", "ar_lag", model.ar, 1.0)
            listed.append(phi.changed(dims=dims, guess=guess, rough=rough))
        listed += [self.cycle.drift(self.lanes).changed(rough=rough)] if self.cycle else []
        return listed + [each for each in linear.parameters(rough) if each.name == "x"]

    def by_state(self, p: Values) -> Values:
        """`mu`, `sigma` and each lag of `phi` as (states, series, ...). For tensors or arrays."""

        def spread(value: Tensor, pattern: np.ndarray) -> Tensor:
            value = (value if pattern.any() else value[None])[pattern]
            return value if self.lanes else value[:, None]

        found = Values(mu=spread(p.mu, self.means))
        if "sigma" in p:
            sigma = spread(p.sigma, self.scales)
            found["sigma"] = sigma * self.stretch.reshape(-1, *[1] * (sigma.ndim - 1))
        pattern = np.arange(len(self.means)) * self.switches_ar
        return Values(found, phi=[spread(p.phi[i], pattern) for i in range(self.model.ar)])

    def trend(self, p: Values, clock: Tensor) -> Tensor:
        """What a business cycle's trend adds: (series, ..., time)."""
        return (p.drift if self.lanes else p.drift[None])[..., None] * clock if self.cycle else 0.0

    def known(self, p: Values, rows: Tensor, clock: Tensor) -> Tensor:
        """What the regressors and any trend add: (series, ..., time)."""
        if "x" not in p:
            return self.trend(p, clock)
        slopes = (p.x if self.lanes else p.x[:, None]).transpose(
            *range(1, p.x.ndim + 1 - len(self.lanes)), 0
        )
        return slopes @ rows + self.trend(p, clock)

    def residuals(self, p: Values, y: Tensor, chain: Chain, exact: bool) -> Values:
        """`e` for each full state, `carrier`, which the lags apply to, `slopes` and `stretch`.

        The slopes are what a unit more of each lag of y adds to each full state's mean.
        Under an exact start the first errors are wider than sigma by the factor `stretch`.
        """
        own, form, ar = self.by_state(p), self.model.form, self.model.ar
        gap = y - self.known(p, p.x_rows, p.get("clock")) - own.mu[..., None]
        scaled = form == "standardised" and ar > 0
        carrier = y + pt.zeros_like(gap) if form == "intercept" else gap
        carrier = gap / own.sigma[..., None] if scaled else carrier
        now, stretch = chain.lagged(0), pt.ones((1,))
        weights = [phi[now][..., None] for phi in own.phi]
        if exact and ar:
            weights, stretch = _opening(p.phi, pt.ones_like(y[0, ar:]))
        past = sum(
            weight
            * pt.concatenate([pt.zeros_like(carrier[..., :i]), carrier[..., :-i]], -1)[
                chain.lagged(i)
            ]
            for i, weight in enumerate(weights, start=1)
        )
        e = gap[now] - (past * own.sigma[now][..., None] if scaled else past)
        slopes = [
            weight * (own.sigma[now] / own.sigma[chain.lagged(i)])[..., None] if scaled else weight
            for i, weight in enumerate(weights, start=1)
        ]
        return Values(e=e, carrier=carrier, slopes=slopes, stretch=stretch)


def _opening(phi: Tensor, later: Tensor) -> tuple[list[Tensor], Tensor]:
    """Each lag's coefficient over time, and the errors' scale, by the Durbin-Levinson recursion."""
    ar, partial = phi.type.shape[0], Roots().locate(phi, Values())
    orders = [Roots().place(pt.specify_shape(partial[:k], (k,)), Values())[0] for k in range(1, ar)]
    weights = [
        pt.concatenate([pt.stack([0.0] * (i + 1) + [o[i] for o in orders[i:]]), phi[i] * later])
        for i in range(ar)
    ]
    first = pt.exp(-0.5 * pt.log(1 - partial * partial) @ np.tri(ar))
    return weights, pt.concatenate([first, later])
