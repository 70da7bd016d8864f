"""What the GARCH-type families share: their recursions, and the moments that those imply."""

from collections.abc import Iterator

import numpy as np

from bayesvol.families.margins.ahead import Ahead
from bayesvol.families.margins.recursions import Recursions
from bayesvol.forecasts.closed import Moments, linear
from bayesvol.parts.fingerprints import is_ours
from bayesvol.parts.variance.base import Onward
from bayesvol.problem.draws import batches


class Margins(Recursions):
    """Adds what is known exactly of later periods."""

    @property
    def gaussian(self) -> bool:
        """Whether later periods are jointly normal, at one draw."""
        return self.law.name == "normal" and not self.model.variance.p

    def expected_variances(self, ahead: Ahead) -> np.ndarray:
        """E h, (*series, draws, time). NaN where it has no closed form."""
        model, p, rows = self.model.variance, ahead.p, ahead.terms[1]
        zero = np.zeros((*np.shape(self.mean.scale), len(ahead.draws), ahead.steps))
        if not is_ours(type(model)):  # Nothing says that a user's step is linear in the state.
            return zero + np.nan
        onward = Onward(
            self.average(p, zero, rows, ahead.carried),
            lambda z: self.recur(p, z, rows, ahead.carried)[1],
        )
        found = model._expected(self.law, p, onward)  # noqa: SLF001
        return zero + np.nan if found is None else found

    def expected_shocks(self, ahead: Ahead) -> np.ndarray:
        """The shocks' covariances, (draws, time, series, series)."""
        m = self.sample.y.shape[1]
        h = self.expected_variances(ahead).reshape(m, -1, ahead.steps).transpose(1, 2, 0)
        return np.where(np.eye(m, dtype=bool), h[..., None], np.nan)

    def moments(self, ahead: Ahead) -> Iterator[Moments]:
        """By draw, in batches."""
        size = ahead.steps * self.sample.y.shape[1] ** 2
        for part in map(ahead.batch, batches(np.arange(len(ahead.draws)), size)):
            shocks = self.expected_shocks(part)
            yield linear(part.mean(shocks), shocks, part.responses())
