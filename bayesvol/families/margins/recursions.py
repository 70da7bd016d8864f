"""A mean and a variance recursion for each series, in the likelihood and in simulations."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesvol.aliases import Numbers, Tensor
from bayesvol.data.inputs import Sample
from bayesvol.errors import BayesvolError
from bayesvol.families.margins.description import MarginModel
from bayesvol.families.margins.lags import BURN_IN, Lagged, padded
from bayesvol.ops.tape import Program, Values
from bayesvol.parameters.parameter import Dims, Parameter
from bayesvol.parts.driven_equation import DrivenEquation
from bayesvol.parts.laws import LAWS
from bayesvol.parts.laws.base import Shape, over_time
from bayesvol.parts.mean import arma_terms
from bayesvol.parts.mean_equation import MeanEquation
from bayesvol.parts.measured_equation import MeasuredEquation
from bayesvol.parts.variance import recursion
from bayesvol.parts.variance.base import Setting, Variance
from bayesvol.parts.variance.carrying import SURPRISE
from bayesvol.parts.variance.dynamics import Dynamics
from bayesvol.parts.variance_equation import VarianceEquation
from bayesvol.problem.cache import program
from bayesvol.problem.draws import per_path
from bayesvol.problem.programs import gathered, run, sweep

FIRST = ":first"  # The first variance of a simulation that has no burn-in.
EQUATIONS: dict[str | None, type[VarianceEquation]] = {
    None: VarianceEquation,
    "driver": DrivenEquation,
    "realised": MeasuredEquation,
}


class Paths(NamedTuple):
    """Simulated values, shocks, conditional variances and known terms: (*series, paths, time)."""

    y: np.ndarray
    e: np.ndarray
    h: np.ndarray
    known: np.ndarray


class Past(NamedTuple):
    """The carried state, the last values and the last shocks, where a simulation continues."""

    carried: np.ndarray | None = None
    y: Numbers = 0.0
    e: Numbers = 0.0


class Recursions(Lagged):
    """Residuals and conditional variances, in the likelihood and in simulations."""

    model: MarginModel
    mean_class = MeanEquation
    carries: tuple[str, ...] = ()  # Further results of the graph that a forecast starts from.

    def __init__(
        self,
        model: MarginModel,
        sample: Sample,
        train: int | None = None,
        lanes: Dims | None = None,
    ) -> None:
        super().__init__(model, sample, train)
        self.law, self.skip, self.lanes = LAWS[model.dist], model.mean.lags, lanes or {}
        self.constrained = model.constraints != "none"
        self.arma = arma_terms(model.mean)
        self.mean = self.mean_class(
            model.mean, sample, self.train, self.lanes, model.constraints == "stationary"
        )
        setting = Setting(model.constraints, self.mean.scale, self.lanes)
        own = self.variance_model()
        self.variance = EQUATIONS[own.needs](own, setting, sample, self.skip, self.train)
        self.multimodal = self.variance.multimodal
        self.burn = BURN_IN if isinstance(model.start, str) and own._has_intercept else 0  # noqa: SLF001
        self.data = self.mean.data | self.variance.data
        if not isinstance(model.start, str):
            self.data["start"] = np.full(np.shape(self.mean.scale), model.start)

    def variance_model(self) -> Variance:
        return self.model.variance

    def structure(self) -> Hashable:
        return self.variance.signs

    def declare(self) -> list[Parameter]:
        rough = self.model.variance.rough or self.law.rough
        return self.mean.parameters(rough) + self.variance.parameters() + self.law.parameters()

    def guesses(self) -> list[dict[str, Numbers]]:
        return self.variance.guesses(self.mean.errors)

    def check_estimable(self) -> None:
        super().check_estimable()
        self.mean.check_estimable()
        self.variance.check_estimable()

    def doubts(self, theta: np.ndarray) -> list[str]:
        return self.mean.doubts(self.layout.unpack(theta))

    def unstable(self, theta: np.ndarray) -> str | None:
        def filtered() -> list[np.ndarray]:
            return [self.observed(each) for each in run(self, theta, "residuals", "variance")]

        return self.model.variance.instability(self.layout.unpack(theta), filtered)

    def implied(self) -> dict[str, Numbers]:
        return {"delta": self.model.variance.power or 2.0}

    def pit(self, theta: np.ndarray) -> np.ndarray:
        e, h = run(self, theta, "residuals", "variance")
        shape = over_time(self.law.shape(self.layout.unpack(theta)))
        return self.law.cdf(shape, e / np.sqrt(h))

    def intercept(self, p: Values) -> np.ndarray:
        """omega, with every shift in force and the regressors at their means."""
        omega = p.omega + np.sum(p.get("variance_shift", 0.0), axis=0)
        if "variance_x" in p:
            return omega + np.tensordot(self.data["variance_x_centre"], p.variance_x, 1)
        return omega

    def dynamics(self, draws: np.ndarray, series: int) -> Dynamics:
        """One series' variance model at these draws."""
        p, scale = self.layout.unpack(draws), np.ravel(self.mean.scale)[series : series + 1]
        if "omega" in p:
            p["omega"] = self.intercept(p)
        names = [each.name for each in self.model.variance.parameters(self.variance.setting)]
        own = {name: p[name][..., series, :] if self.lanes else p[name] for name in names}
        if self.model.variance.needs == "driver":
            runs = sweep(self, draws, "slow")
            own["slow"] = np.array([np.atleast_2d(tau)[series].mean() for (tau,) in runs])
        shape = {k: v[series] if v.ndim > 1 else v for k, v in self.law.shape(p).items()}
        return Dynamics(self.model.variance, self.law, Values(own, scale=scale, **shape))

    def margins(self, p: Values) -> Values:
        """The residuals and variances, and the carried state after the sample."""
        model, mean = self.model.variance, self.model.mean
        remainder, offset = self.mean.remainder(p), self.variance.offset(p)
        e = self.mean.residuals(p, remainder)
        first = recursion.begin(model, self.variance.typical(p), e, self.model.start, offset)
        seen, sides = p.seen if self.gapped else None, self.variance.sides(p)
        if mean.in_mean:
            state, shock = first + self.mean.at_rest(), self.mean.shock(p)
            ran = recursion.run(model, p, remainder, state, offset, shock, seen=seen, sides=sides)
        else:
            ran = recursion.run(model, p, e, first, offset, seen=seen, sides=sides)
        found = Values(residuals=ran.e, variance=ran.h, last=pt.stack(ran.carried[: len(first)]))
        return Values(found, filled=self.mean.filled(p, remainder, ran.h), slow=ran.slow)

    def origin(self, draws: np.ndarray, *more: str) -> list[np.ndarray]:
        """The carried state, the last shocks and `more` results, each with a last axis of draws."""
        if not self.model.mean.ma:
            last, *others = (np.moveaxis(v, 0, -1) for v in gathered(self, draws, "last", *more))
            return [last, np.empty((*np.shape(self.mean.scale), 0, len(draws))), *others]
        columns = [
            [last.copy(), self.last_shocks(e), *map(np.copy, others)]
            for last, e, *others in sweep(self, draws, "last", "residuals", *more)
        ]
        return [np.stack(column, axis=-1) for column in zip(*columns, strict=True)]

    def simulated(
        self, p: Values, z: Tensor, carried: list[Tensor] | None, average: bool = False
    ) -> tuple[Tensor, Tensor]:
        """Shocks and variances from standardised draws. With no state, begin at a typical one."""
        model, offset = self.model.variance, self.variance.offset(p)
        if offset is not None:
            offset = offset + pt.zeros_like(z)
        if carried is None and self.burn:
            carried = recursion.typical(model, p, offset)
        elif carried is None:
            v = model.state(p, p[FIRST])
            carried = recursion.starting(model, p, recursion.steady(model, p, v), v, offset)
        shock = None if average else recursion.from_draws
        sides = {SURPRISE: p[SURPRISE]} if shock and model.needs == "realised" else {}
        return recursion.run(model, p, z, carried, offset, shock, average, sides=sides)[:2]

    def recur(
        self, p: Values, z: np.ndarray, rows: Mapping[str, np.ndarray], carried: np.ndarray | None
    ) -> Sequence[np.ndarray]:
        """`simulated` on arrays, given the rows of the variance's known terms."""
        known = {f"{name}_rows": values for name, values in rows.items()}
        first = self.data.get("start", self.mean.scale**2)[..., None]
        state = {FIRST: first} if carried is None else {"carried": carried}
        return program(self, _simulation, carried is not None)(p | known | state | {"z": z})

    def average(
        self, p: Values, z: np.ndarray, rows: Mapping[str, np.ndarray], carried: np.ndarray
    ) -> np.ndarray:
        """The variances that stand for the expected states. `z` gives only the shape."""
        known = {f"{name}_rows": values for name, values in rows.items()}
        return program(self, _simulation, True, True)(p | known | {"carried": carried, "z": z})[1]

    def propagate(
        self,
        p: Values,
        z: np.ndarray,
        terms: tuple[Mapping[str, np.ndarray], Mapping[str, np.ndarray]],
        past: Past,
    ) -> Paths:
        """Paths from standardised draws, the mean's and the variance's known terms, and the past.

        Parameters have a last axis of paths.
        """
        carried, past_y, past_e = past
        e, h = self.recur(p, z, terms[1], carried)
        if not (h > 0).all():
            raise BayesvolError(
                "The variance does not stay positive in the simulation. That can happen under "
                "constraints='none', or when variance_x goes beyond its range in the sample. "
                "Tighten the constraints, or use EGARCH, whose variance is always positive."
            )
        known = self.mean.known_part(p, terms[0], h)
        return Paths(self.mean.path(p, known, e, past_y, past_e), e, h, known)

    def path_shape(self, draws: np.ndarray, paths: int) -> Shape:
        """The law's parameters, (paths, 1)."""
        return over_time(self.law.shape(self.for_paths(draws, paths)))

    def for_paths(self, draws: np.ndarray, paths: int) -> Values:
        """The parameters by name, with a last axis of paths."""
        return self.layout.unpack(per_path(draws.T, paths).T)

    def standardised(
        self, p: Values, paths: int, steps: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Standardised shocks, (*series, paths, steps)."""
        shape = over_time(self.law.shape(p))
        return self.law.draw(shape, (paths, steps), rng)

    def simulate(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._afresh(draws, rng).y

    def shocks(self, draws: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        observed = np.stack([e.copy() for (e,) in sweep(self, draws, "residuals")], axis=-2)
        return observed, self._afresh(draws, rng).e[..., self.skip :]

    def _afresh(self, draws: np.ndarray, rng: np.random.Generator) -> Paths:
        steps = self.burn + len(self.sample.y)
        return self.afresh(
            draws, self.standardised(self.layout.unpack(draws), len(draws), steps, rng)
        )

    def afresh(self, draws: np.ndarray, z: np.ndarray, u: np.ndarray | None = None) -> Paths:
        """Paths over the sample's dates from shocks z, whose earlier part serves as a burn-in.

        u holds the errors of any realised measure.
        """
        burn, count = self.burn, len(self.sample.y)
        p = Values(self.layout.unpack(draws) | {SURPRISE: u})
        terms = (
            {name: padded(term.rows, burn + count) for name, term in self.mean.terms.items()},
            {
                name: padded(rows, burn + count)
                for name, rows in self.variance.sample_terms().items()
            },
        )
        found = self.propagate(p, z[..., -burn - count :], terms, Past())
        if self.skip and not burn:  # The first variance is given, but the mean still needs a past.
            lead = [(0, 0)] * (found.e.ndim - 1) + [(BURN_IN, 0)]
            y = self.mean.path(
                p, np.pad(found.known, lead, "edge"), np.pad(found.e, lead), 0.0, 0.0
            )
            found = found._replace(y=y[..., BURN_IN:])
        return Paths(*(part[..., burn:] for part in found))


def _simulation(problem: Recursions, continued: bool, average: bool = False) -> Program:
    """Parameters by path, draws, known terms and a state -> shocks and variances."""

    def tensor(*shape: int | None) -> Tensor:
        return pt.tensor(dtype="float64", shape=shape)

    lanes = [len(labels) for labels in problem.lanes.values()]
    inputs = {each.name: tensor(*each.shape, None) for each in problem.layout.parameters}
    inputs |= {f"{name}_rows": tensor(None, None) for name in problem.variance.terms}
    inputs |= {name: tensor(*lanes, None, None) for name in ("z", SURPRISE)}
    model, inputs[FIRST] = problem.model.variance, tensor(*lanes, 1)
    inputs["carried"] = tensor(None, *[None] * model._long_memory, *lanes, None)  # noqa: SLF001
    p = Values(inputs, law=problem.law)
    depth = len(recursion.steady(model, p, pt.zeros(())))
    carried = [inputs["carried"][i] for i in range(depth)] if continued else None
    return Program(inputs, problem.simulated(p, inputs["z"], carried, average))
