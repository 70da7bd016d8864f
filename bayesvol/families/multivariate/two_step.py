"""The two-step estimator of Engle (2002): each series alone, and then the correlations."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad

from bayesvol.errors import BayesvolError
from bayesvol.families.multivariate.problem import MultivariateProblem
from bayesvol.inference.covariance import Kind, curvature
from bayesvol.inference.estimation import doubts
from bayesvol.inference.optimise import Optimum, maximise
from bayesvol.inference.records import Estimation
from bayesvol.inference.starts import starting_points
from bayesvol.ops.tape import Program, Values
from bayesvol.parameters.parameter import Parameter
from bayesvol.parameters.pinned import fixed_key
from bayesvol.problem import graphs
from bayesvol.problem.cache import loaded
from bayesvol.problem.draws import filtered
from bayesvol.problem.programs import locate, place, run, sweep


def _second(problem: MultivariateProblem) -> list[Parameter]:
    """What the second step searches for: the correlations' dynamics, and the law's shape."""
    own = {each.name for each in (*problem.correlation.parameters(), *problem.law.parameters())}
    return [each for each in problem.layout.parameters if each.name in own - {"rho"}]


def _positions(problem: MultivariateProblem, where: dict[str, slice]) -> np.ndarray:
    return np.array([where[e.name].start for e in _second(problem) if not e.is_fixed], dtype=int)


def _criterion(problem: MultivariateProblem) -> Program:
    """The second step's coordinates -> the likelihood of fixed z, and its gradient."""
    m, own = problem.m, _second(problem)
    inputs = {"u": pt.dvector(), "z": pt.dmatrix(), "products": pt.dmatrix()}
    inputs["rho"] = pt.tensor(dtype="float64", shape=(m * (m - 1) // 2,))
    if problem.gapped:
        inputs["seen"] = pt.dvector()
    inputs |= {fixed_key(each.name): pt.dscalar() for each in own if each.is_fixed}
    p, coordinates = Values(inputs), (inputs["u"][i] for i in range(len(own)))
    for each in own:
        p[each.name] = each.region.place(None if each.is_fixed else next(coordinates), p)[0]
    found = problem.correlation.measure(p, p.z)
    terms = problem.law.joint_log_density(p, found.distance, m) - found.log_det / 2
    total = (terms * p.seen if problem.gapped else terms).sum()
    return Program(inputs, [total, grad(total, p.u)])


def estimate(problem: MultivariateProblem) -> Estimation:
    """Gaussian QMLE for each series, sample correlations for rho, and a search for the rest."""
    if problem.coupled or problem.model.cross_lags:
        raise BayesvolError(
            "method='two-step' fits each series alone, so it needs spillovers='none' and "
            "cross_lags=False. Use the default method."
        )
    if problem.model.variance.scored and problem.law.name != "normal":
        raise BayesvolError(
            f"The recursion of {problem.model.variance} depends on the law, but the first of two "
            "steps takes that to be normal. Use the default method, or dist='normal'."
        )
    if any(
        e.name == "rho" and e.fixed is not None and not e.is_fixed
        for e in problem.layout.parameters
    ):
        raise BayesvolError("Two steps cannot hold only some of rho. Use the default method.")
    problem.check_estimable()
    layout, values, fits = problem.layout, problem.separate_values(), problem.separate
    theta, converged = layout.held(layout.guess(values)), all(fit.converged for fit in fits)
    if layout.pinned.any():
        starting_points(problem)  # Refuses fixed values that leave no room.
    found = [
        f"{name}: {text}"
        for name, fit in zip(problem.names, fits, strict=True)
        for text in fit.doubts
    ]
    if len(at := _positions(problem, layout.coordinates)):
        u, (rows, columns) = locate(problem, theta), np.tril_indices(problem.m)
        z = np.array([filtered(fit.problem, fit.draws).standardised for fit in fits])
        z[:, ~problem.seen] = 0.0
        points = {
            "u": u[at],
            "z": z,
            "products": z[rows] * z[columns],
            "rho": layout.unpack(theta).rho,
        }
        function = loaded(problem, _criterion, **points).function("u")
        limits = [limit[at] for limit in layout.limits]
        end = maximise(function, np.where(u[at] < limits[1], u[at], limits[1] / 2), *limits)
        u = starting_points(problem)[0] if layout.on_face(u).any() or np.isnan(u).any() else u
        u[at], converged = end.point, converged and end.converged
        own = _positions(problem, layout.values)
        theta[own] = place(problem, u)[own]
        found += doubts(problem, Optimum(u, *end[1:]))
    return Estimation(problem, theta, "two-step", converged, found)


class TwoStepCurvature:
    """A sandwich over all the steps, from each period's influence (Engle and Sheppard 2001)."""

    def __init__(self, problem: MultivariateProblem, theta: np.ndarray) -> None:
        self.problem, self.theta = problem, theta
        self.unknown = np.zeros(len(theta), bool)

    @cached_property
    def influence(self) -> np.ndarray:
        """(parameters, time): what each period adds to the estimates' errors."""
        problem, layout = self.problem, self.problem.layout
        found, p = np.zeros((layout.size, len(problem.index))), layout.unpack(self.theta)
        for i, fit in enumerate(problem.separate):
            own = curvature(fit.problem, fit.theta, "mle")
            moves = own.influence()
            unknown = np.isnan(own.covariance("robust")[0].diagonal())
            for name, where in fit.problem.layout.values.items():
                found[layout.values[name]][i :: problem.m] = moves[where]
                self.unknown[layout.values[name]][i :: problem.m] = unknown[where]
        e, h, rho = run(problem, self.theta, "residuals", "variance", "correlation")
        a, b = (e / np.sqrt(h))[np.array(np.triu_indices(problem.m, 1))]
        # Under DCC a surprise in z z' lives on in later correlations. Only seen ones count.
        later = p.dcc_alpha / (1 - p.dcc_alpha - p.dcc_beta) if "dcc_alpha" in p else 0.0
        echo = 1 + later * problem.seen.mean()
        if "rho" in p and not layout.pinned[layout.values["rho"]].all():
            surprise = np.where(problem.seen, a * b - rho * (a * a + b * b) / 2, 0.0)
            found[layout.values["rho"]] = echo * surprise / problem.nobs
        if len(at := _positions(problem, layout.values)):
            steps = 1e-6 * np.maximum(self.theta[at], 0.01)[:, None]
            moves = steps * np.eye(layout.size)[at]
            points = self.theta + np.vstack([moves, -moves])

            def slopes(runs: Iterator[list[np.ndarray]]) -> np.ndarray:
                up, down = np.split(np.array([results[-1].copy() for results in runs]), 2)
                return (up - down) / (2 * steps)

            scores = slopes(sweep(problem, points, "loglik"))
            hessian = slopes(
                loaded(problem, graphs.slope, "mle", theta=self.theta).sweep("theta", points)
            )
            bound = (self.theta[at] == 0).any()
            self.unknown[at] = bound or not (np.linalg.eigvals(hessian[:, at]).real < 0).all()
            found[at] = -np.linalg.pinv(hessian[:, at]) @ (scores + hessian @ found)
        return found

    def covariance(self, kind: Kind) -> tuple[np.ndarray, str | None]:
        """The robust covariance. The other kinds would leave out the first step's error."""
        if kind == "robust":
            matrix = self.influence @ self.influence.T
            matrix[self.unknown] = matrix[:, self.unknown] = np.nan
            labels = ", ".join(np.array(self.problem.layout.labels)[self.unknown])
            return (
                matrix,
                f"The errors of {labels} are NaN: their step has no interior maximum."
                if labels
                else None,
            )
        return np.full(
            (len(self.theta),) * 2, np.nan
        ), "A two-step estimate has robust errors only."
