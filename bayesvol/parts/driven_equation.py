"""MIDAS bound to data: the long-run variance that its driver and its shifts give each day."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.drivers import held_from, lag_rows
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.ops.memory import spread
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parameters.parameter import Parameter, Relative
from bayesvol.parameters.priors import Prior, normal
from bayesvol.parameters.regions import Affine, Reciprocal, scaled
from bayesvol.parts import design
from bayesvol.parts.variance.base import Setting
from bayesvol.parts.variance.midas import MIDAS, lag_weights
from bayesvol.parts.variance_equation import VarianceEquation

MOST_DECAY = 300.0
DECAYS = np.array([1.5, 4.0, 10.0, 30.0])  # To start from.


def _without_driver(p: Values) -> str | None:
    if p.variance_x.any():
        return None
    return "With variance_x at 0 the decay is not identified. Compare by BIC, or fix the decay."


def _weights(model: MIDAS, p: Values) -> Tensor:
    return lag_weights(model.lags, p.decay)


class DrivenEquation(VarianceEquation):
    """The likelihood works out tau once for each of the driver's periods."""

    model: MIDAS
    multimodal = True

    def __init__(
        self, model: MIDAS, setting: Setting, sample: Sample, skip: int, train: int
    ) -> None:
        super().__init__(model, setting, sample, skip, train)
        if "driver" not in sample.aside:
            raise BayesvolError(
                f"{model} needs a driver. Pass variance_x=, a weekly, monthly or quarterly series "
                "with its own dates."
            )
        self.driver = sample.aside["driver"]
        self.rows, self.periods = lag_rows(self.driver, sample.y.index[skip:], model.lags)
        known = self.rows[:, : self.periods[self.n - 1] + 1]
        self.terms = self.terms | {"variance_x": self.rows}
        self.data |= {
            "variance_x_rows": self.rows,
            "period_of_day": 1.0 * self.periods,
            "driver_centre": np.asarray(known.mean()),
            "driver_size": np.asarray(known.std() or 1.0),
        }

    def sample_terms(self) -> dict[str, np.ndarray]:
        return self.terms | {"variance_x": self.rows[:, self.periods]}

    def future_terms(self, future: design.Future) -> dict[str, np.ndarray]:
        driver = held_from(self.driver, future.index) if future.driver is None else future.driver
        rows, periods = lag_rows(driver, future.index, self.model.lags, hold=True)
        return super().future_terms(future) | {"variance_x": rows[:, periods]}

    def check_estimable(self) -> None:
        rows = [np.ones(self.n), self.rows[0, self.periods[: self.n]]]
        rows += list(self.terms.get("variance_shift", np.empty((0, 0)))[:, : self.n])
        labels = ["level", "variance_x", *(f"variance_shift[{date}]" for date in self.shifts)]
        design.check_independent(np.array(rows), labels, "variance")

    def parameters(self) -> list[Parameter]:
        lanes, scale = self.setting.lanes, self.setting.scale

        def centre(p: Values) -> Tensor:
            return -p.variance_x[0] * p.driver_centre

        level = Parameter(
            "level",
            Affine(frame=lambda p, rows: (pt.log(p.scale**2) + centre(p), 1.0)),
            normal(np.log(scale**2), 1.0),
            lanes,
            stage=2,
            relative=Relative(lambda p: (centre(p), 1.0), "level + the driver's term at its mean"),
        )
        dims = {"variance_regressor": list(self.driver.columns), **lanes}
        prior = normal(0.0, 1 / self.data["driver_size"])
        slope = Parameter("variance_x", scaled(lambda p: 1 / p.driver_size), prior, dims)
        decay = Parameter(
            "decay",
            Reciprocal(1 / MOST_DECAY, 1.0),
            Prior("Gamma", alpha=1.5, beta=0.2),
            lanes,
            permitted=f"decay lies between 1 and {MOST_DECAY:g}.",
            unidentified=_without_driver,
        )
        dims = {"variance_break": self.shifts, **lanes}
        shifts = [Parameter("variance_shift", Affine(), normal(0.0, 1.0), dims)] * bool(self.shifts)
        return [*self.model.parameters(self.setting), level, slope, decay, *shifts]

    def guesses(self, errors: np.ndarray) -> list[dict[str, Numbers]]:
        """A coefficient of each sign, at the decay that best explains the shocks' sizes with it."""
        weighted = evaluate(_weights, self.model, decay=DECAYS) @ self.rows
        sizes = np.log(abs(errors).reshape(-1, errors.shape[-1]).T / self.setting.scale + 0.1)
        at = self.periods[: self.n][self.seen][-len(sizes) :]
        x = weighted[:, at] - weighted[:, at].mean(axis=1, keepdims=True)
        spreads = x.std(axis=1)[:, None] + 1e-300
        fits, short, found = x @ sizes / spreads, super().guesses(errors)[0], []
        for sign in (-1, 1):
            best = (sign * fits).argmax(axis=0).reshape(np.shape(self.setting.scale))
            slope = sign * 0.1 / spreads[best, 0]
            level = np.log(self.setting.scale**2) - slope * self.data["driver_centre"]
            found.append(short | {"level": level, "variance_x": slope, "decay": DECAYS[best]})
        return found

    def offset(self, p: Values) -> Tensor:
        """tau, (*lanes, time)."""
        slopes = p.variance_x[0][..., None] * lag_weights(self.model.lags, p.decay)
        tau = pt.exp(p.level[..., None] + slopes @ p.variance_x_rows)
        tau = spread(tau, p.period_of_day) if "period_of_day" in p else tau
        if self.shifts:
            tau *= pt.exp(pt.moveaxis(p.variance_shift, 0, -1) @ p.variance_shift_rows)
        return tau
