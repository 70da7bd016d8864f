"""A VARMA mean, in which each series depends on the past of all."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.ops.matrices import gapped_recurrence, recurrence
from bayesvol.ops.tape import Values
from bayesvol.parameters.matrix_regions import StableLags
from bayesvol.parameters.parameter import Parameter, lags
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import Affine
from bayesvol.parts.effects import ratios, square
from bayesvol.parts.mean_equation import MeanEquation


class VectorMean(MeanEquation):
    """`phi` and `theta` are full matrices, (lag, receiver, sender)."""

    def lag_rows(self, series: int) -> np.ndarray:
        return self.lagged.reshape(-1, self.lagged.shape[-1])

    def lag_parameter(self, name: str, dim: str, order: int, sign: float) -> Parameter:
        def frame(p: Values, rows: list[Tensor]) -> tuple[Tensor, Tensor]:
            return 0.0, ratios(p.scale)

        region = StableLags(frame=frame, sign=sign) if self.stationary else Affine(frame=frame)
        prior = normal(0.0, (0.2 + 0.3 * np.eye(len(self.scale))) * ratios(self.scale))
        return Parameter(name, region, prior, {**lags(dim, order), **square(self.lanes)})

    def _guess(self, parameter: Parameter) -> Numbers:
        found = super()._guess(parameter)
        return np.matrix_transpose(found) if parameter.name == "phi" else found

    def lag_term(self, phi: Tensor, lagged: Tensor) -> Tensor:
        return sum(phi[i] @ lagged[i] for i in range(self.mean.ar))

    def residuals(self, p: Values, remainder: Tensor) -> Tensor:
        if self.gapped:
            return self._surprises(p, remainder) * p.seen
        return recurrence(remainder, -p.theta) if self.mean.ma else remainder

    def filled(self, p: Values, remainder: Tensor, h: Tensor) -> Tensor:
        return p.y - self._surprises(p, remainder) * (1 - p.seen) if self.gapped else p.y

    def _surprises(self, p: Values, remainder: Tensor) -> Tensor:
        """y, or what stands in for it, less its conditional mean.

        That is a seen period's shock. Of a skipped one, it is what the lags have to take back.
        """
        ar, ma, zero = self.mean.ar, self.mean.ma, np.zeros((len(self.scale),) * 2)
        moving = pt.stack([-p.theta[i] if i < ma else zero for i in range(max(ar, ma))])
        lagging = pt.stack([p.phi[i] if i < ar else zero for i in range(max(ar, ma))])
        return gapped_recurrence(remainder, moving, lagging, p.seen)

    def apply_lag(self, coefficient: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.einsum("ij...,j...->i...", coefficient[..., None], values)
