"""A variance model bound to data, with its regressors and shifts."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.regions import Affine, Region, scaled
from bayesvol.parts import design
from bayesvol.parts.dated import shift_dummies, shift_labels
from bayesvol.parts.variance import recursion
from bayesvol.parts.variance.base import Setting, Variance
from bayesvol.parts.variance.intercept import least_intercept


class VarianceEquation:
    """Declares a variance model's parameters, and adds regressors and shifts to its intercept.

    In a model of the variance's level, the intercept is kept positive in every segment and over
    each regressor's whole range in the sample. So shifts and coefficients may be negative.
    """

    multimodal = False

    def __init__(
        self, model: Variance, setting: Setting, sample: Sample, skip: int, train: int
    ) -> None:
        self.model, self.setting, self.sample, self.n = model, setting, sample, train - skip
        self.seen = seen_rows(sample.y)[skip:train]
        self.free = model._signed_state or setting.constraints == "none"  # noqa: SLF001
        index = sample.y.index[skip:] if skip else sample.y.index
        x = design.regressor_rows(sample, "variance_x")[:, skip:]
        if len(x) and not model._has_intercept:  # noqa: SLF001
            raise BayesvolError(f"{model} has no intercept for variance_x to add to. Use IGARCH.")
        self.shifts = shift_labels(model.breaks, index) if model.breaks else []
        self.terms = self._terms(index, x)
        self.data: dict[str, np.ndarray] = {
            f"{name}_rows": rows for name, rows in self.terms.items()
        }
        self.signs: tuple[tuple[bool, bool], ...] = ()
        if len(x):
            x = x[:, : self.n]
            low, high = np.minimum(x.min(axis=1), 0), np.maximum(x.max(axis=1), 0)
            size = np.sqrt((x * x).mean(axis=1))
            self.signs = tuple(zip(low < 0, (high > 0) | (low == 0), strict=True))
            self.data |= {
                "variance_x_low": low,
                "variance_x_high": np.where(size > 0, high, 1.0),
                "variance_x_size": np.where(size > 0, size, 1.0),
                "variance_x_centre": x.mean(axis=1),
            }

    def _terms(self, index: pd.Index, x: np.ndarray) -> dict[str, np.ndarray]:
        terms = {"variance_shift": shift_dummies(self.model.breaks, index), "variance_x": x}
        return {name: rows for name, rows in terms.items() if len(rows)}

    def sample_terms(self) -> dict[str, np.ndarray]:
        """The rows of the shifts and regressors on the sample's dates."""
        return self.terms

    def sides(self, p: Values) -> dict[str, Tensor]:
        """Any further sequences that the model reads in the likelihood."""
        return {}

    def guesses(self, errors: np.ndarray) -> list[dict[str, Numbers]]:
        """Starting values, given the mean's least-squares errors."""
        shares = recursion.STARTS if self.model.p else recursion.STARTS[:1]
        return [self.model.guess(self.setting.scale, *each) for each in shares]

    def future_terms(self, future: design.Future) -> dict[str, np.ndarray]:
        """The rows of the shifts and regressors on forecast dates."""
        return self._terms(future.index, future.rows("variance_x"))

    def check_estimable(self) -> None:
        """Refuse regressors and shifts that cannot be told apart, or from omega."""
        if self.terms:
            names = design.regressor_names(self.sample, "variance_x")
            labels = [f"variance_shift[{date}]" for date in self.shifts]
            labels += [f"variance_x[{name}]" for name in names]
            rows = np.vstack([np.ones(self.n), *(r[:, : self.n] for r in self.terms.values())])
            design.check_independent(rows[:, self.seen], ["omega", *labels], "variance")

    def parameters(self) -> list[Parameter]:
        """The model's parameters, then those of the shifts and the regressors."""
        model, setting, lanes = self.model, self.setting, self.setting.lanes
        listed = model.parameters(setting)
        if self.shifts:
            dims = {"variance_break": self.shifts, **lanes}
            listed.append(
                model.intercept("variance_shift", self._shift_region(), setting, dims, 1.0)
            )
        if self.signs:
            index = (slice(None), *[None] * len(lanes))
            dims = {
                "variance_regressor": design.regressor_names(self.sample, "variance_x"),
                **lanes,
            }
            width = 1 / self.data["variance_x_size"][index]
            listed.append(
                model.intercept("variance_x", self._x_region(index), setting, dims, width)
            )
        return listed

    def _shift_region(self) -> Region:
        if self.free:
            return scaled(self.model.unit)
        return Affine(
            0.0,
            frame=lambda p, rows: (
                -p.omega - sum(rows),
                self.model.intercept_unit(p, self.setting),
            ),
            by_row=True,
        )

    def _x_region(self, index: tuple[slice | None, ...]) -> Region:
        if self.free:
            return scaled(lambda p: self.model.unit(p) / p.variance_x_size[index])

        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            i, room = len(rows), least_intercept(p, rows)
            least, most = -room / p.variance_x_high[i], -room / p.variance_x_low[i]
            unit = self.model.intercept_unit(p, self.setting) / p.variance_x_size[i]
            if all(self.signs[i]):
                return least, most - least
            return (least, unit) if self.signs[i][1] else (most, -unit)

        upper = np.array([1.0 if all(signs) else np.inf for signs in self.signs])
        return Affine(0.0, upper[index], frame=frame, by_row=True)

    def offset(self, p: Values) -> Tensor | None:
        """What shifts and regressors add to the intercept: (*lanes, time), or None."""
        terms = [pt.moveaxis(p[name], 0, -1) @ p[f"{name}_rows"] for name in self.terms]
        return sum(terms) if terms else None

    def typical(self, p: Values) -> Values:
        """The parameters, with what the regressors add at their means as `typical_offset`."""
        if not self.signs:
            return p
        return Values(p, typical_offset=pt.moveaxis(p.variance_x, 0, -1) @ p.variance_x_centre)
