"""The two-step estimator of Engle (2002): each series alone, and then what joins them."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad
from scipy import linalg

from bayesvol.aliases import Numbers, Tensor
from bayesvol.errors import BayesvolError
from bayesvol.families.multivariate.bound import Dependent
from bayesvol.inference.estimation import search_doubts
from bayesvol.inference.optimise import Optimum, maximise
from bayesvol.inference.records import Estimation, Method
from bayesvol.ops.tape import Program, Values
from bayesvol.parameters.layout import Layout
from bayesvol.parameters.matrix_regions import correlation_matrix
from bayesvol.parts.correlation import products
from bayesvol.parts.dcc import implied_falls, sample_falls
from bayesvol.problem import graphs
from bayesvol.problem.cache import loaded, program
from bayesvol.problem.checks import fixed_outside
from bayesvol.summary import some

ROUNDS, SETTLED = 50, 1e-5  # For a target that depends on the second step's own parameters.
MANY = 10  # With more series, warnings of one kind are given once.


def second_layout(problem: Dependent) -> Layout | None:
    """What the second step searches for: the correlations' dynamics, and the joint law's shape."""
    own = [e for e in problem.layout.parameters if "series" not in e.dims and e.name != "rho"]
    return Layout(own) if own else None


def _symbols(problem: Dependent, by_name: bool) -> tuple[dict[str, Tensor], Values]:
    """The first step's results, with the second's parameters: by name, or at coordinates "u"."""
    (inputs, p), second = graphs.symbols(problem), second_layout(problem)
    given = {"ranked": pt.dmatrix(), "u": pt.dvector()}
    for each in problem.layout.parameters:
        if by_name or each.name == "rho":
            given[each.name] = pt.tensor(dtype="float64", shape=each.shape)
    if not _moves(problem) and not problem.pairwise:
        given["products"] = pt.dtensor3()
    if problem.pairwise:
        given["falls_bound"] = pt.dscalar()
    p |= given
    if second and not by_name:  # The law's shape is listed last, but the regions may need it.
        shapes = [each for each in second.parameters if not each.name.startswith("dcc_")]
        for each in shapes:
            graphs.placed(Layout([each]), p.u[second.coordinates[each.name]], p)
    p["margins"] = Values(linked=problem.linked(p, p.ranked))
    if second and not by_name:
        graphs.placed(second, p.u, p)
    return inputs | given, p


def _ranked(problem: Dependent) -> Program:
    """Standardised shocks, given as "ranked" -> what the second step holds fixed."""
    inputs, p = _symbols(problem, True)
    return Program(inputs, [problem.ranked(p, p.ranked)])


def _news(problem: Dependent) -> Program:
    inputs, p = _symbols(problem, True)
    x = p.margins.linked
    return Program(inputs, [problem.correlation.news(p, x) * problem.damping(p, x)])


def _located(problem: Dependent) -> Program:
    (inputs, p), second = _symbols(problem, True), second_layout(problem)
    assert second
    return Program(inputs, [graphs.located(second, p)])


def _values(problem: Dependent) -> Program:
    (inputs, p), second = _symbols(problem, False), second_layout(problem)
    assert second
    return Program(inputs, [p[name] for name in second.names])


def _criterion(problem: Dependent) -> Program:
    inputs, p = _symbols(problem, False)
    terms = problem.dependence(p, p.margins.linked).loglik
    total = (terms * p.seen if problem.gapped else terms).sum()
    return Program(inputs, [total, grad(total, p.u, disconnected_inputs="ignore")])


def _moves(problem: Dependent) -> bool:
    """Whether the values that have the correlations depend on the second step."""
    return problem.own_laws or problem.model.correlation == "cdcc"


def _check(problem: Dependent, method: str) -> None:
    if problem.coupled or problem.model.cross_lags:
        raise BayesvolError(
            "method='two-step' fits each series alone, so it needs spillovers='none' and "
            "cross_lags=False. Use the default method."
        )
    scored = problem.model.variance._scored  # noqa: SLF001
    if scored and problem.law.name != "normal" and not problem.own_laws:
        raise BayesvolError(
            f"The recursion of {problem.model.variance} depends on the law, but the first of two "
            "steps takes that to be normal. Use the default method, or dist='normal'."
        )
    if any(
        e.name == "rho" and e.fixed is not None and not e.is_fixed
        for e in problem.layout.parameters
    ):
        raise BayesvolError(f"method={method!r} cannot hold only some of rho. Use the default.")
    problem.check_estimable()


def _by_series(names: Sequence[str], fits: Sequence[Estimation]) -> list[str]:
    """Each series' doubts. Of many series, those of one kind are told by the first that has it."""
    pairs = [(name, text) for name, fit in zip(names, fits, strict=True) for text in fit.doubts]
    if len(names) <= MANY:
        return [f"{name}: {text}" for name, text in pairs]
    kinds = defaultdict(list)
    for name, text in pairs:
        kinds[tuple(re.sub(r"[\d.,%-]", "", text).split()[:2])].append((name, text))
    return [
        f"{name}: {text}" + f" Likewise {some([k for k, _ in rest])}." * bool(rest)
        for (name, text), *rest in kinds.values()
    ]


class _Second:
    """The second step, given the first's values and standardised residuals."""

    def __init__(self, problem: Dependent, theta: np.ndarray) -> None:
        self.problem, self.theta, self.p = problem, theta, problem.layout.unpack(theta)
        self.known: dict[str, Numbers] = {"ranked": problem.separate_shocks()}
        if problem.own_laws:
            self.known["ranked"] = self._run(_ranked)[0]
        if (rule := problem.correlation.rule) and not (_moves(problem) or problem.pairwise):
            sides = rule.sides(self.known["ranked"])
            self.known["products"] = np.array([products(each, problem.m) for each in sides])

    def _run(self, build: Callable[[Dependent], Program]) -> list[np.ndarray]:
        return program(self.problem, build)(self.problem.arrays | self.p | self.known)

    def retarget(self) -> float:
        """Estimate rho at the other values, and return how far it moved."""
        problem, moved = self.problem, 0.0
        if problem.m > 1 and not problem.layout.pinned[problem.layout.values["rho"]].all():
            x = self._run(_news)[0] if _moves(problem) else np.asarray(self.known["ranked"])
            rho = problem.target(problem.observed(x))
            moved, self.p.rho[:] = abs(rho - self.p.rho).max(), rho
        if problem.pairwise and (rule := problem.correlation.rule) and rule.asymmetric:
            matrix = correlation_matrix(self.p.rho, np)
            n, falls = rule.sides(self.known["ranked"])[1], [implied_falls(matrix, np)]
            falls += [sample_falls(n, problem.arrays["weights"])] if rule.sampled else []
            self.known["falls_bound"] = max(linalg.eigvalsh(each, matrix)[-1] for each in falls)
        return moved

    def search(self, second: Layout) -> Optimum:
        """Climb from the present values, and keep the result."""
        problem, (lower, upper) = self.problem, second.limits
        u = np.nan_to_num(self._run(_located)[0])
        u = np.where((u >= second.lower) & (u < second.upper), u.clip(lower, upper), upper / 2)
        tape = loaded(problem, _criterion, u=u, rho=self.p.get("rho", 0.0), **self.known)
        end = maximise(tape.function("u"), u, lower, upper) if len(u) else None
        self.known["u"] = end.point if end else u
        values = self._run(_values)
        del self.known["u"]
        if not np.isfinite(values).all():
            names = [each.name for each in second.parameters if each.is_fixed]
            raise fixed_outside(problem, names)
        for name, value in zip(second.names, values, strict=True):
            self.p[name][...] = value
        return end or Optimum(u, 0.0, True, np.eye(0))


def estimate(problem: Dependent) -> Estimation:
    """A fit of each series, sample correlations for rho, and a search for the rest."""
    method: Method = "composite" if problem.pairwise else "two-step"
    _check(problem, method)
    layout, fits = problem.layout, problem.separate
    step = _Second(problem, layout.held(layout.guess(problem.separate_values())))
    converged, found = all(fit.converged for fit in fits), _by_series(problem.names, fits)
    held = step.p.get("rho", np.empty(0))
    if held.any() and np.linalg.eigvalsh(correlation_matrix(held, np))[0] <= 0:
        raise fixed_outside(problem, ["rho"])
    step.retarget()
    if second := second_layout(problem):
        for _ in range(ROUNDS):
            end = step.search(second)
            if not _moves(problem) or step.retarget() < SETTLED:
                break
        else:
            end = end._replace(converged=False)
        found += [] if problem.own_laws else problem.law_doubts(step.theta)
        converged, found = converged and end.converged, found + search_doubts(second, end)
    return Estimation(problem, step.theta, method, converged, found)
