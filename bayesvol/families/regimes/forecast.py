"""Forecast a switching model. The first step's law and the regimes' probabilities are exact."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from bayesvol.aliases import Numbers
from bayesvol.families.regimes import conditional, expected
from bayesvol.families.regimes.bound import Regimes
from bayesvol.families.regimes.expected import Origin
from bayesvol.families.regimes.simulation import (
    Known,
    MultiRegimeForecast,
    Paths,
    RegimeForecast,
    choose,
    given_states,
    matrices_for,
    walk,
)
from bayesvol.forecasts.closed import Closed, Moments, from_draws
from bayesvol.forecasts.joint import Elliptical, Joint, normal_mixture
from bayesvol.forecasts.lazy import Lazy
from bayesvol.forecasts.records import JointPredictive, Simulation
from bayesvol.forecasts.resampled import Resampled, Residuals, resampled
from bayesvol.forecasts.shocks import scores
from bayesvol.ops.tape import Values, evaluate
from bayesvol.parts.chains import Chain
from bayesvol.parts.correlation import correlated
from bayesvol.parts.design import Future
from bayesvol.problem.draws import AVERAGED_DRAWS, averaged, batches, per_path, thinned
from bayesvol.problem.programs import sweep

COMPONENTS = 100_000  # The most that the first step's exact mixture has.
GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly over the unit interval.


def _origin(problem: Regimes, draws: np.ndarray, future: Future) -> Origin:
    terms = problem.variance.future_terms(future) if problem.variance else {}
    rows = Known(future.rows("x"), np.full(len(future.index), problem.emission.clock[-1]), terms)
    matrices = matrices_for(
        problem.chain, problem.layout.unpack(draws), future.rows("transition_x")
    )
    each = [[*map(np.copy, own)] for own in sweep(problem, draws, "ending", "carrier", "last")]
    ending, carrier, last = (np.stack(part, axis=-1) for part in zip(*each, strict=True))
    return Origin(draws, ending, carrier, last, matrices, rows)


def _onward(
    problem: Regimes, origin: Origin, full: np.ndarray, inner: np.ndarray, z: np.ndarray
) -> Paths:
    """Paths from these full states through these inner ones, which take the draws in turn."""
    chain, ar, (draws, _, carrier, last, _, rows) = problem.chain, problem.model.ar, origin
    at, n = np.arange(len(full)) % len(draws), inner.shape[1]
    past = np.array([carrier[chain.lagged(i)[full], :, i, at].T for i in range(ar)])
    rows = Known(rows.x[:, :n], rows.clock[:n], {k: v[:, :n] for k, v in rows.variance.items()})
    past, own = past.reshape(ar, problem.m, len(at)), draws if len(draws) == 1 else draws[at]
    return given_states(problem, own, chain.visible[inner], z, past, last[..., at], rows)


def _residuals(problem: Regimes, draws: np.ndarray) -> Residuals | None:
    """Each period's innovation in one state, which is picked by its filtered probability."""
    if problem.model.shocks == "law":
        return None
    runs = sweep(problem, thinned(draws, AVERAGED_DRAWS), "e", "h", "now")
    each = ((e / np.sqrt(h), now[:, None, problem.skip :]) for e, h, now in runs)
    weighted, chances = averaged(np.array(np.broadcast_arrays(z * w, w)) for z, w in each)
    sums, t = chances[:, 0].cumsum(axis=0), np.arange(chances.shape[-1])
    at = (sums < (0.5 + GOLDEN * t) % 1 * sums[-1]).sum(axis=0), slice(None), t
    z = problem.observed((weighted[at] / chances[at]).T)
    return Residuals.checked(z, problem.model.shocks)


def _law(
    problem: Regimes, p: Values, part: Paths, t: int, weight: Numbers, rows: Residuals | None
) -> Joint:
    n, past = part.y.shape[1], part.y[..., :t].sum(axis=-1)
    if rows:
        return Resampled(rows, part.mean[..., t], part.sd[..., t], weight, past)
    shape = {name: per_path(value, n) for name, value in problem.law.shape(p).items()}
    rho = per_path(p.get("rho", np.empty((0, 1))), n)
    return Elliptical(problem.law, shape, part.mean[..., t], part.sd[..., t], rho, weight, past)


def _first(problem: Regimes, origin: Origin, rows: Residuals | None) -> Joint:
    """A component for each move of the chain, at each draw."""
    chain, count = problem.chain, len(origin.draws)
    source, target = chain.edges.repeat(count, axis=1)
    first = _onward(
        problem, origin, source, chain.full[0][target, None], np.zeros((problem.m, len(source), 1))
    )
    weight = origin.ending[chain.edges[0]] * origin.moves(0)[*chain.full[0][chain.edges]]
    return _law(
        problem, problem.layout.unpack(origin.draws), first, 0, weight.ravel() / count, rows
    )


def _simulate(
    problem: Regimes, origin: Origin, paths: int, rng: np.random.Generator, rows: Residuals | None
) -> Simulation[Joint]:
    p, steps, m = problem.layout.unpack(origin.draws), len(origin.rows.clock), problem.m
    m = 1 if rows else m  # One score picks a whole row.
    drawn = scores(rng, paths, steps, m, extra=1 + (m > 1))
    full = choose(origin.ending[:, np.arange(paths) % len(origin.draws)], rng)
    inner = evaluate(
        walk,
        matrices=origin.matrices,
        first=problem.chain.full[0][full],
        uniform=special.ndtr(drawn[m]),
    )
    shape = {name: per_path(value, paths)[:, None] for name, value in problem.law.shape(p).items()}
    if rows:
        z = rows.from_scores(drawn[0])
    elif m == 1:
        z = problem.law.from_scores(shape, drawn[:1])
    else:
        z = correlated(
            per_path(p.rho, paths), problem.law.joint_from_scores(shape, drawn[:m], drawn[-1])
        )
    found = _onward(problem, origin, full, inner.astype(int), z)
    laws = [_law(problem, p, found, t, 1 / paths, rows) for t in range(steps)]
    if rows:
        return resampled(found.y, laws)
    return Simulation(found.y, laws, found.mean.mean(axis=1).T)


def _regime_path(chain: Chain, origin: Origin) -> np.ndarray:
    """(steps, regimes), averaged over the draws."""
    now, found = origin.ending.reshape(len(chain.visible), -1, len(origin.draws)).sum(axis=1), []
    for t in range(len(origin.rows.clock)):
        now = (now[:, None] * origin.moves(t)).sum(axis=0)
        found.append(np.bincount(chain.visible, now.mean(axis=1)))
    return np.array(found)


def forecast(
    problem: Regimes, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
) -> RegimeForecast | MultiRegimeForecast:
    """Of one series or of several."""
    chain, y = problem.chain, problem.sample.y
    draws = thinned(draws, max(COMPONENTS // chain.edges.shape[1], 200))
    origin, rows = _origin(problem, draws, future), _residuals(problem, draws)

    def moments() -> Iterator[Moments]:
        size = chain.full.shape[1] * (1 + problem.m * (2 + problem.model.ar)) ** 2
        return (
            expected.moments(problem, origin.batch(at))
            for at in batches(np.arange(len(draws)), size)
        )

    # With one regime and normal shocks this is a Gaussian autoregression.
    single = len(chain.visible) == 1 and problem.law.name == "normal" and not problem.variance
    closed, notes = Closed([_first(problem, origin, rows)]), rows.notes if rows else []
    if not rows:
        closed = from_draws(moments, closed, single, normal_mixture, len(draws))
    simulation = Lazy(partial(_simulate, problem, origin, paths, rng, rows))
    if problem.variance and (not problem.constrained or origin.rows.variance):
        simulation()  # A variance could turn negative. That is an error, which should not wait.
    joint = JointPredictive(y, future.index, paths, simulation, closed, notes)
    if conditional.means_differ(problem):
        spread = Lazy(partial(conditional.covariances, problem, draws, future, joint))
        if known := closed.moments:
            unknown = Lazy(lambda: known()._replace(shocks=np.nan * known().shocks))
            closed = replace(closed, moments=unknown)
        joint = JointPredictive(
            y, future.index, paths, simulation, closed, notes, estimates={"shocks": spread}
        )
    regimes = _regime_path(chain, origin)
    if problem.m > 1:
        return MultiRegimeForecast(replace(joint, regimes=regimes))
    return RegimeForecast(replace(joint.combined(np.ones(1), y.columns[0]), regimes=regimes))
