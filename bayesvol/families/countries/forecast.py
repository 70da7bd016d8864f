"""Forecast every country at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample
from bayesvol.families.countries import residuals, system
from bayesvol.families.countries.bound import Countries
from bayesvol.families.margins.ahead import Ahead
from bayesvol.forecasts.closed import (
    Closed,
    Moments,
    from_draws,
    linear,
    sandwich,
    with_correlations,
)
from bayesvol.forecasts.joint import Joint, normal_mixture
from bayesvol.forecasts.lazy import Lazy
from bayesvol.forecasts.records import JointPredictive, Simulation
from bayesvol.forecasts.resampled import Resampled, resampled
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.shocks import scores
from bayesvol.forecasts.structural import Structural, applied
from bayesvol.parts.design import Future, regressor_rows
from bayesvol.problem.draws import batches, per_path
from bayesvol.problem.resampling import to_resample


def _solved(
    problem: Countries, draws: np.ndarray, alone: np.ndarray, past: float = 1.0
) -> np.ndarray:
    """Paths (country, paths, time) at the last weights, after the sample's foreign averages."""
    own, foreign = (per_path(v, alone.shape[1]) for v in system.coefficients(problem, draws))
    averages = past * problem.foreign[len(problem.sample.y) - problem.skip :]
    return system.solve(own, foreign, problem.links[[-1] * alone.shape[-1]], alone, averages)


def _from_last_seen(problem: Countries, future: Future) -> tuple[Countries, Future, int]:
    """The problem without the skipped periods at its end, the future with them, and how many."""
    y, given = problem.sample.y, problem.sample.regressors
    rows = int(np.flatnonzero(seen_rows(y))[-1]) + 1
    if rows == len(y):
        return problem, future, 0
    sample = Sample(y.iloc[:rows], {kind: x.iloc[:rows] for kind, x in given.items()}, ())
    regressors = {
        kind: np.hstack([regressor_rows(problem.sample, kind)[:, rows:], future.rows(kind)])
        for kind in given
    }
    return (
        type(problem)(problem.model, sample, min(problem.train, rows)),
        Future(y.index[rows:].append(future.index), regressors),
        len(y) - rows,
    )


def _sums_after(gap: int, shocks: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """The covariances of sums that leave out the first periods, whose shocks still move them."""
    totals, each = responses.cumsum(axis=1), []
    for t in range(gap, shocks.shape[1]):
        loads = totals[:, t::-1].copy()
        loads[:, :gap] -= totals[:, gap - 1 :: -1]
        each.append(sandwich(loads, shocks[:, : t + 1]).sum(axis=1))
    return np.stack(each, axis=1)


def _moments(problem: Countries, draws: np.ndarray, aheads: Sequence[Ahead], gap: int) -> Moments:
    """By draw. Correlated shocks have a closed form only where their variances are constant."""
    (count, m), steps = (len(draws), problem.m), aheads[0].steps
    each = [part.expected_shocks(ahead) for part, ahead in zip(problem.parts, aheads, strict=True)]
    alone = np.array([ahead.mean(h)[..., 0] for ahead, h in zip(aheads, each, strict=True)])
    root, steady = (
        residuals.roots(problem, draws),
        np.array([not own.variance.p for own in problem.models]),
    )
    correlations = root @ root
    known = np.outer(steady, steady) | np.eye(m, dtype=bool) | (correlations == 0)
    shocks = with_correlations(
        np.concatenate(each, axis=-1) * np.eye(m), np.where(known, correlations, np.nan)
    )
    responses = []
    for i, ahead in enumerate(aheads):
        impulse, own = np.zeros((m, count, steps)), ahead.responses()
        impulse[i] = np.eye(1, steps) if own is None else own[..., 0]
        responses.append(_solved(problem, draws, impulse, 0.0).transpose(1, 2, 0))
    loads = np.stack(responses, axis=-1)
    found = linear(_solved(problem, draws, alone).transpose(1, 2, 0), shocks, loads)
    multiplier = system.multipliers(system.coefficients(problem, draws)[1], problem.links[-1])
    return Moments(
        found.mean[:, gap:],
        sandwich(multiplier[:, None], shocks[:, gap:]),
        found.outcomes[:, gap:],
        _sums_after(gap, shocks, loads) if gap else found.sums,
    )


def forecast(
    problem: Countries, draws: np.ndarray, future: Future, paths: int, rng: np.random.Generator
) -> MultiForecast:
    """Give the countries their correlated shocks, and solve for all their values in each period.

    Skipped periods at the end of the sample are forecast too, and then left out.
    """
    history, index = problem.sample.y, future.index
    problem, future, gap = _from_last_seen(problem, future)
    steps, laws = len(future.index), [part.law for part in problem.parts]
    aheads = [
        Ahead(part, draws[:, problem.where[i]], problem.alone(i, future))
        for i, part in enumerate(problem.parts)
    ]
    multipliers = system.multipliers(system.coefficients(problem, draws)[1], problem.links[-1])
    roots, rows = residuals.roots(problem, draws), to_resample(problem, draws, problem.model.shocks)

    def onward(u: np.ndarray) -> Simulation[Joint]:
        n, count = u.shape[1], u.shape[2] - gap
        multiplier, root = (per_path(matrices.T, n).T for matrices in (multipliers, roots))
        z = u if rows else np.swapaxes(root @ np.swapaxes(u, 0, 1), 0, 1)
        found = [ahead.paths(own) for ahead, own in zip(aheads, z, strict=True)]
        alone, e, h = (np.array([own[k] for own, _ in found]) for k in range(3))
        y, expected = (
            _solved(problem, draws, v) for v in (alone, np.array([own for _, own in found]))
        )
        y, expected, e, h = (v[..., gap:] for v in (y, expected, e, h))
        shapes = [a.problem.law.shape(a.problem.for_paths(a.draws, n)) for a in aheads]
        sums = y.cumsum(-1) - y

        def law(t: int) -> Joint:
            own = np.ascontiguousarray(e[..., t])
            mean = y[..., t] - applied(multiplier, own)
            if rows:
                sd = np.sqrt(h[..., t])
                return Resampled(rows, mean, sd, 1 / n, sums[..., t], multiplier=multiplier)
            return Structural(
                laws, shapes, multiplier, mean, np.sqrt(h[..., t]), own, 1 / n, sums[..., t], root
            )

        if rows:
            return resampled(y, [*map(law, range(count))])
        return Simulation(y, [*map(law, range(count))], expected.mean(axis=1).T)

    def simulate() -> Simulation[Joint]:
        if rows:
            return onward(rows.from_scores(scores(rng, paths, steps)[0]))
        pairs = zip(aheads, scores(rng, paths, steps, problem.m), strict=True)
        return onward(
            np.array(
                [
                    a.problem.law.from_scores(a.problem.path_shape(a.draws, paths), own)
                    for a, own in pairs
                ]
            )
        )

    def moments() -> Iterator[Moments]:
        for at in batches(np.arange(len(draws)), steps * problem.m**2):
            yield _moments(problem, draws[at], [ahead.batch(at) for ahead in aheads], gap)

    first = [] if gap else onward(np.zeros((problem.m, len(draws), 1))).steps
    closed = Closed(first if rows or all(law.name == "normal" for law in laws) else [])
    if not rows and (steps > 1 or not closed.laws):
        closed = from_draws(
            moments,
            closed,
            all(part.gaussian for part in problem.parts),
            normal_mixture,
            len(draws),
        )
    simulation = Lazy(simulate)
    if any(ahead.may_fail for ahead in aheads):
        simulation()
    notes = [] if rows else residuals.doubts(problem, draws[0])
    notes = notes or system.magnified(problem, draws)
    notes = list(dict.fromkeys(notes + [note for ahead in aheads for note in ahead.notes(rows)]))
    return MultiForecast(JointPredictive(history, index, paths, simulation, closed, notes))
