"""A switching model bound to data."""

import copy
from collections.abc import Hashable, Sequence

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers
from bayesvol.families.regimes import doubts, em, filtering, labels, simulation
from bayesvol.families.regimes.bound import Regimes
from bayesvol.families.regimes.forecast import forecast
from bayesvol.forecasts.several import AnyForecast
from bayesvol.ops import markov
from bayesvol.ops.tape import Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.priors import normal
from bayesvol.parameters.regions import scaled
from bayesvol.parts import correlation, design
from bayesvol.parts.design import Future
from bayesvol.parts.variance import recursion
from bayesvol.problem.base import Problem
from bayesvol.problem.programs import run


class RegimeProblem(Regimes):
    multimodal = True
    ordering = ("mu", "sigma", "omega")

    def structure(self) -> Hashable:
        return self.variance and self.variance.signs

    def declare(self) -> list[Parameter]:
        rough = self.law.rough or bool(self.variance and self.variance.model.rough)
        listed = self.emission.parameters(rough) + (
            self.variance.parameters() if self.variance else []
        )
        listed += (
            correlation.Constant(list(self.sample.y.columns)).parameters() if self.m > 1 else []
        )
        listed += self.law.parameters() + self.chain.kind.parameters()
        if len(self.driving):
            dims: dict[str, Sequence[str | int]] = {
                "transition_regressor": design.regressor_names(self.sample, "transition_x")
            }
            dims |= {"growth": [0, 1]} if self.model.chains else self.emission.regimes
            prior = normal(0.0, 1.5 / self.data["driving_size"][:, None])
            region = scaled(lambda p: 1 / p.driving_size[:, None])
            listed.append(Parameter("transition_x", region, prior, dims))
        if cycle := self.emission.cycle:
            return [cycle.informed(each, self.data["centre"]) for each in listed]
        return listed

    def check_estimable(self) -> None:
        super().check_estimable()
        self.emission.linear.check_estimable()
        if self.variance:
            self.variance.check_estimable()
        names = [
            f"transition_x[{name}]" for name in design.regressor_names(self.sample, "transition_x")
        ]
        rows = np.vstack([np.ones(self.train), self.driving[:, : self.train]])
        design.check_independent(rows, ["transition", *names], "transition probabilities")

    def guesses(self) -> list[dict[str, Numbers]]:
        emission, listed = self.emission, []
        shapes = {each.name: each.shape for each in self.layout.parameters}
        rho = np.atleast_2d(np.corrcoef(emission.linear.errors))[np.triu_indices(self.m, 1)]
        for i, p in enumerate(
            em.explore(emission, self.chain.kind, np.random.default_rng(self.seed))
        ):
            if self.variance:
                shares = recursion.STARTS[i % 3]
                p |= self.variance.model.guess(p.sigma[:, 0], *shares)
            p["sigma"] = p.sigma / emission.stretch[:, None]
            for name, pattern in (("mu", emission.means), ("sigma", emission.scales)):
                p[name] = p[name][np.unique(pattern, return_index=True)[1]].reshape(
                    shapes.get(name, -1)
                )
            if emission.switches_ar:
                moves = np.random.default_rng([self.seed, i]).uniform(-0.6, 0.6, shapes["phi"][1:])
                p["phi"] = np.multiply.outer(np.eye(self.model.ar)[0], moves)
            listed.append(p | {"rho": rho})
        if emission.cycle:  # EM knows neither the trend nor the bounds.
            sigma = np.multiply.outer([0.6, 1.4], emission.robust)
            listed.append(emission.cycle.usual(self.data["centre"]) | {"sigma": sigma, "rho": rho})
        rows = labels.ordered(self, np.array([self.layout.guess(each) for each in listed]))
        return [self.layout.unpack(row) for row in rows]

    def unguided(self) -> Problem:
        """The scales' floor and a cycle's bounds guide a search. Given values may lie beyond."""
        unfloored = copy.copy(self)
        unfloored.arrays = self.arrays | {"floor": 0 * self.emission.floor}
        if self.emission.cycle:
            unfloored.arrays |= self.emission.cycle.unguided()
        return unfloored

    def canonical(self, draws: np.ndarray) -> np.ndarray:
        return labels.canonical(self, draws)

    def misordered(self, draws: np.ndarray) -> np.ndarray:
        draws = self.canonical(np.nan_to_num(draws))
        return (labels.ordered(self, draws) != draws).any(axis=1)

    def graph(self, p: Values) -> Values:
        chain, skip, now = self.chain, self.skip, self.chain.lagged(0)
        y, given = pt.atleast_2d(pt.concatenate([p.head, p.y], axis=-1)), chain.inputs(p)
        if "seen" in p and self.model.ar:
            y = filtering.filled(self, p, y, given)
        found = filtering.forward(self, p, y, given)
        e, h, loglik, ahead, ratio = found.e, found.h, found.loglik, found.ahead, found.ratio
        smoothed = markov.smoother(given.edges, given.weights, ahead, ratio, pt.ones_like(loglik))[
            1
        ]
        kinds = {"predicted": ahead, "filtered": ahead * ratio, "smoothed": smoothed}
        member, weights = 1.0 * (np.arange(now.max() + 1)[:, None] == now), ahead[:, None, skip:]
        mean = (weights * e).sum(axis=0)
        variance = (weights * (h + pt.square(e - mean))).sum(axis=0)
        mean = mean * p.seen if "seen" in p else mean
        return Values(
            given | {kind: member @ values[:, skip:] for kind, values in kinds.items()},
            loglik=loglik[skip:],
            residuals=mean if self.m > 1 else mean[0],
            variance=variance if self.m > 1 else variance[0],
            filled=y[:, skip:],
            e=e,
            h=h,
            chances=weights,
            now=ahead * ratio,
            ending=(ahead * ratio)[:, -1],
            carrier=found.carrier[..., ::-1][..., : self.model.ar],
            last=found.last,
            smoothed_variance=member @ (smoothed[:, skip:] * h[:, 0]),
            long_run=chain.stationary(given.matrix.mean(axis=-1)),
            viterbi=markov.viterbi(given.edges, given.weights, found.density, given.start),
        )

    def pit(self, theta: np.ndarray) -> np.ndarray:
        e, h, chances = run(self, theta, "e", "h", "chances")
        return (chances * self.law.cdf(self.layout.unpack(theta), e / np.sqrt(h))).sum(axis=0)

    def replicate(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        y, e, h, chances = run(self, theta, "filled", "e", "h", "chances")
        at = simulation.choose(chances[:, 0], rng), slice(None), np.arange(e.shape[-1])
        z = simulation.shocks(self, self.layout.unpack(theta[None]), 1, e.shape[-1], rng)[:, 0].T
        drawn = y.T + (np.sqrt(np.broadcast_to(h, e.shape)[at]) * z - e[at])
        return drawn if self.m > 1 else drawn[:, 0]

    def simulate(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        y = simulation.afresh(self, draws, rng).y
        return y if self.m > 1 else y[0]

    def forecast(
        self, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
    ) -> AnyForecast:
        return forecast(self, draws, future, paths, rng)

    def _collapsed(self, theta: np.ndarray) -> list[str]:
        if self.variance:
            h, held = run(self, theta, "h", "smoothed")
            logs = np.log(h[np.unique(self.chain.lagged(0), return_index=True)[1], 0])
            sigma = np.exp(np.vecdot(held, logs) / (held.sum(axis=1) + 1e-300) / 2)[:, None]
        else:
            sigma = self.emission.by_state(self.layout.unpack(theta)).sigma
        floored = (sigma < self.emission.floor * (1 + 1e-6)).any(axis=1)
        return [str(i + 1) for i in np.flatnonzero(floored)]

    def unstable(self, theta: np.ndarray) -> str | None:
        if not (collapsed := self._collapsed(theta)):
            return None
        return (
            f"The likelihood is highest where regime {', '.join(collapsed)} has collapsed onto a "
            "few values, with its scale at the floor. Fewer regimes may suit the data."
        )

    def doubts(self, theta: np.ndarray) -> list[str]:
        return doubts.doubts(self, theta)
