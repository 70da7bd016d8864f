"""A stochastic volatility model's parts, bound to data, and its likelihood."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.inputs import Sample
from bayesvol.families.margins.lags import Lagged
from bayesvol.families.stochastic.description import Stochastic
from bayesvol.families.stochastic.equation import LogVariance, chain, known_part
from bayesvol.ops.grid import GridFilter
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parts import design
from bayesvol.parts.laws import LAWS
from bayesvol.parts.mean import arma_terms
from bayesvol.parts.mean_equation import MeanEquation
from bayesvol.problem.base import check_one_series
from bayesvol.problem.programs import run

EXACT = 1e-3  # In the log-likelihood.
SHOCKS = np.linspace(-4.5, 4.5, 73)  # Their sinh stands for z in a skipped period, out to 45.
STARTS = ((0.95, 0.2), (0.5, 0.5), (-0.8, 0.2))  # Of the persistence and sigma.
PLAIN = 10.0  # In standard errors.
CAP = 6.0  # On v, in standard deviations above its mean, where E exp(v) would be infinite.


class Hidden(Lagged):
    """What laws and forecasts read. `StochasticProblem` adds those."""

    model: Stochastic
    sampler = "independence"

    def __init__(self, model: Stochastic, sample: Sample, train: int | None = None) -> None:
        check_one_series(model, sample)
        super().__init__(model, sample, train)
        self.law, self.skip = LAWS[model.dist], model.mean.lags
        self.arma = arma_terms(model.mean)
        self.mean = MeanEquation(model.mean, sample, self.train, {}, True)
        self.variance = LogVariance(model.leverage, self.mean, sample, self.train)
        self.data = self.mean.data | self.variance.data

    def declare(self) -> list[Parameter]:
        mean = self.mean.parameters(self.law.rough)
        return mean + self.variance.parameters() + self.law.parameters()

    def guesses(self) -> list[dict[str, Numbers]]:
        """Where volatility plainly lasts, the other starts would only cost time."""
        starts = STARTS[:1] if self.variance.clustering() > PLAIN else STARTS
        return [{"persistence": phi, "sigma": sigma} for phi, sigma in starts]

    def check_estimable(self) -> None:
        super().check_estimable()
        self.mean.check_estimable()
        n, labels = self.train - self.skip, [f"variance_x[{name}]" for name in self.variance.names]
        rows = np.vstack([np.ones(n), self.variance.rows[:, :n]])
        design.check_independent(rows, ["level", *labels], "variance")

    def doubts(self, theta: np.ndarray) -> list[str]:
        return self.mean.doubts(self.layout.unpack(theta)) + self.inexact(theta)

    def inexact(self, theta: np.ndarray) -> list[str]:
        own, finer, error = run(self, theta, "loglik", "finer", "grid_error")
        if np.maximum(abs(own.sum() - finer.sum()), error) < EXACT:
            return []
        return [
            f"At these values the log-likelihood may be off by more than {EXACT:g}: the data need "
            "a volatility so far from what the model expects that no grid can follow it. Look for "
            "errors and long runs of zeros, and skip them, or use dist='t' without leverage."
        ]

    def filter(self, p: Values, ahead: bool = False, fineness: float = 1.0) -> GridFilter:
        """The filter of the residuals. With `ahead` it goes on for one period after them."""
        one = pt.constant(np.float64(1))

        def log_density(z: Tensor) -> Tensor:
            return self.law.log_density(p, z, one)

        values = self._residuals(p) * pt.exp(-(p.level + known_part(p)) / 2)
        series = [values, p.seen if self.gapped else pt.ones_like(p.weights)]
        shocks = np.zeros(1), np.ones(1)
        if self.gapped and self.model.leverage:
            weights = pt.exp(log_density(pt.constant(np.sinh(SHOCKS)))) * np.cosh(SHOCKS)
            shocks = np.sinh(SHOCKS), weights / weights.sum()
        values, seen = (pt.concatenate([each, [0.0]]) if ahead else each for each in series)
        return GridFilter(log_density, values, seen, chain(p), shocks, fineness)

    def unbounded(self, p: Values) -> Tensor:
        """Whether E exp(v) is infinite. A fat-tailed z then enters v."""
        return self.law.heavy(p) * np.float64(self.model.leverage)

    def _residuals(self, p: Values) -> Tensor:
        return self.mean.residuals(p, self.mean.remainder(p))

    def graph(self, p: Values) -> Values:
        own, known = self.filter(p), p.level + known_part(p)
        (terms, error), finer = own.terms(), self.filter(p, fineness=1.5).terms()[0]
        units = known / 2 * p.seen if self.gapped else known / 2
        return Values(
            loglik=terms - units,
            finer=finer - units,
            grid_error=error,
            residuals=(e := self._residuals(p)),
            variance=own.variances(pt.switch(self.unbounded(p), CAP, np.inf)) * pt.exp(known),
            known=known,
            filled=self.mean.filled(p, self.mean.remainder(p), e),
        )
