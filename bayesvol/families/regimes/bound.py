"""A switching model's parts, bound to data."""

import numpy as np

from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.regimes.description import Switching, has_exact_start
from bayesvol.families.regimes.emission import Emission
from bayesvol.limits import check_size
from bayesvol.parts import design
from bayesvol.parts.chains import Free, Paired, shared_chain
from bayesvol.parts.laws import LAWS
from bayesvol.parts.variance.base import Setting
from bayesvol.parts.variance_equation import VarianceEquation
from bayesvol.problem.base import Problem


class Regimes(Problem):
    """What labels, moments and simulations read. `RegimeProblem` adds the likelihood."""

    model: Switching

    def __init__(self, model: Switching, sample: Sample, train: int | None = None) -> None:
        super().__init__(model, sample, train)
        self.m, self.law, self.arma = sample.y.shape[1], LAWS[model.dist], model.ar
        self.constrained = model.constraints != "none"
        self._refuse_conflicts()
        self.emission = emission = Emission(model, sample, self.train)
        self.exact = model.start != "conditional" and has_exact_start(model) and self.m == 1
        self.skip, k = 0 if self.exact else model.ar, len(emission.means)
        kind = Free((k,), model.min_stay)
        if model.chains:
            kind = Paired((2,) * (k // 2), model.min_stay, model.chains.volatility)
        varies = emission.means.any() or (emission.scales.any() and model.form == "standardised")
        remembers = model.form != "intercept" and (varies or np.ptp(emission.stretch) > 0)
        full = k ** (1 + model.ar * bool(remembers)) * model.min_duration
        check_size("states with their memory", full)
        check_size("values in the likelihood", full * sample.y.size)
        self.chain = shared_chain(kind, model.min_duration, model.ar * bool(remembers))
        values = emission.linear.values
        self.data = emission.data | {
            "y": values[..., self.skip :],
            "head": values[..., : self.skip],
        }
        self.driving = design.regressor_rows(sample, "transition_x")
        size = np.sqrt(np.square(self.driving[:, : self.train]).mean(axis=1))
        self.data |= {
            "transition_x_rows": self.driving,
            "driving_size": np.where(size > 0, size, 1),
        }
        self.variance = None
        if model.variance is not None:
            setting = Setting(model.constraints, emission.linear.scale, {"regime": range(1, k + 1)})
            self.variance = VarianceEquation(model.variance, setting, sample, self.skip, self.train)
            self.data |= self.variance.data

    def _refuse_conflicts(self) -> None:
        model, given, several = self.model, self.sample.regressors, self.m > 1
        conflicts = {
            "Several series cannot have switching variance models. Leave out variance= and use "
            "switching=('mean', 'variance').": several and model.variance,
            "Several series take dist='normal' or 't'.": several
            and model.dist not in ("normal", "t"),
            "Several series with lags need start='conditional'.": (
                several and model.ar and model.start == "stationary"
            ),
            "variance_x needs a variance model. Give variance=, such as ConstantVariance().": (
                "variance_x" in given and not model.variance
            ),
            "transition_x needs two or more states, and no min_stay. Use min_duration instead.": (
                "transition_x" in given and (model.states == 1 or model.min_stay)
            ),
        }
        for message, refused in conflicts.items():
            if refused:
                raise BayesvolError(message)
