"""A variance model bound to data that include a realised measure."""

import numpy as np

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.dates import listing
from bayesvol.data.frames import quoted
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parts.variance.base import Setting, Variance
from bayesvol.parts.variance.carrying import MEASURE
from bayesvol.parts.variance_equation import VarianceEquation


def _column(model: Variance, sample: Sample) -> str:
    if "realised" not in sample.regressors:
        raise BayesvolError(
            f"{model} needs a realised measure on the dates of y. Pass realised=, such as the "
            "result of bayesvol.realised_variance."
        )
    names, own = list(sample.regressors["realised"].columns), sample.y.columns[0]
    if len(names) > 1 and own not in names:
        raise BayesvolError(
            f"realised has the columns {quoted(names)}, and none is named as y is, {own!r}. Pass "
            "one of them."
        )
    return own if len(names) > 1 else names[0]


class MeasuredEquation(VarianceEquation):
    """Adds log x, its mean in the training sample, and its lags from before the first term."""

    def __init__(
        self, model: Variance, setting: Setting, sample: Sample, skip: int, train: int
    ) -> None:
        super().__init__(model, setting, sample, skip, train)
        name, seen, index = _column(model, sample), seen_rows(sample.y), sample.y.index
        x = sample.regressors["realised"][name].to_numpy()
        if (bad := seen & ~(x > 0)).any():
            raise BayesvolError(
                f"realised is not positive at {listing(index[bad], index)}, so it has no log. Give "
                "variances, not their logs. Set any zeros to NaN, and pass missing='skip'."
            )
        earlier = sample.aside["realised"][name] if "realised" in sample.aside else x[:0]
        x = np.r_[np.zeros(model.p), earlier, np.where(seen, x, 0.0)]
        logs, first = np.log(np.where(x > 0, x, np.nan)), len(x) - len(index) + skip
        centre = np.nanmean(logs[first : first + self.n])
        logs = np.where(np.isfinite(logs), logs, centre)
        self.data |= {
            "measure": logs[first:],
            "measure_centre": np.asarray(centre),
            "measure_before": logs[:first][::-1][: model.p].copy(),
        }

    def sides(self, p: Values) -> dict[str, Tensor]:
        return {MEASURE: p.measure}

    def check_estimable(self) -> None:
        super().check_estimable()
        if np.ptp(self.data["measure"][: self.n]) < 1e-9:
            raise BayesvolError("realised is constant, so it measures nothing. Use GARCH.")

    def centred(self, guess: dict[str, Numbers]) -> dict[str, Numbers]:
        """With the intercepts that put log h and log x at their sample's means."""
        level, centre = np.log(self.setting.scale**2), self.data["measure_centre"]
        omega = (1 - np.sum(guess["beta"])) * level - np.sum(guess["gamma"]) * centre
        return guess | {"omega": omega, "xi": centre - level}

    def guesses(self, errors: np.ndarray) -> list[dict[str, Numbers]]:
        return super().guesses(errors)[:2]
