"""A series bound to data together with its realised measure."""

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.families.margins.recursions import Paths
from bayesvol.families.univariate.problem import UnivariateProblem
from bayesvol.ops.scan import fused
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parts.measured_equation import MeasuredEquation
from bayesvol.parts.variance.realised import OF_THE_MEASURE, measure_density, measured


def _measure(p: Values) -> Tensor:
    return pt.exp(measured(p, p.e, pt.log(p.h), p.u))


class RealisedProblem(UnivariateProblem):
    """`loglik` is that of y and log x together, and `returns` that of y alone."""

    compared = "returns"
    variance: MeasuredEquation

    def guesses(self) -> list[dict[str, Numbers]]:
        """What is free of gamma and beta shares the persistence that fixed values leave."""
        fixed, found = self.layout.unpack(self.layout.fixed), []
        loading = np.nan_to_num(fixed.loading, nan=1.0)
        for guess in super().guesses():
            own = np.r_[guess["gamma"], guess["beta"]]
            given = np.r_[fixed.gamma, fixed.beta]
            if not (free := np.isnan(given)).all() or loading != 1:
                weights = np.r_[np.full(len(fixed.gamma), loading), np.ones(len(fixed.beta))]
                room = 0.9 * (1 - np.nansum(weights * given))
                own = np.where(free, own * room / max(own[free] @ weights[free], room), given)
            gamma, beta = np.split(own, [len(fixed.gamma)])
            found.append(self.variance.centred(guess | {"gamma": gamma, "beta": beta}))
        return found

    def compared_parameters(self) -> int:
        spans = (self.layout.coordinates[name] for name in OF_THE_MEASURE)
        return self.layout.free - sum(each.stop - each.start for each in spans)

    def graph(self, p: Values) -> Values:
        found = super().graph(p)
        own = fused(
            lambda e, h, x: measure_density(p, e, pt.log(h), x),
            *(found.residuals, found.variance, p.measure),
        )
        return Values(found, returns=found.loglik, loglik=found.loglik + own)

    def _with_errors(self, draws: np.ndarray, rng: np.random.Generator) -> tuple[Paths, np.ndarray]:
        steps = self.burn + len(self.sample.y)
        z = self.standardised(self.layout.unpack(draws), len(draws), steps, rng)
        return self.afresh(draws, z, u := rng.standard_normal(z.shape)), u[:, self.burn :]

    def _afresh(self, draws: np.ndarray, rng: np.random.Generator) -> Paths:
        return self._with_errors(draws, rng)[0]

    def simulate_all(
        self, draws: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        (paths, u), p = self._with_errors(draws, rng), self.layout.unpack(draws)
        own = {name: p[name][..., None] for name in OF_THE_MEASURE}
        measure = evaluate(_measure, **own, e=paths.e, h=paths.h, u=u)
        return paths.y, {"realised": measure}
