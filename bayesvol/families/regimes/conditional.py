"""The covariance that a switching model's filter will report, on average, in later periods.

It has two parts: the regimes' own noise, and the spread of their means given what is known by then.
What is known depends on the path, so the filter runs along some of the simulated ones.
"""

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from bayesvol.data.inputs import Sample
from bayesvol.families.regimes.bound import Regimes
from bayesvol.forecasts.records import JointPredictive
from bayesvol.ops.tape import Program
from bayesvol.parts.design import Future
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem, bind
from bayesvol.problem.cache import loaded

FILTERED_PATHS, FILTERED_VALUES = 2000, 20_000_000  # The most paths, and the most in all of them.


def _spread(problem: Regimes) -> Program:
    """theta and y -> the covariance of the regimes' one-step means, (series, series, time)."""
    inputs, p = graphs.given(problem)
    found = problem.graph(p)
    gaps = found.e - pt.atleast_2d(found.residuals)
    return Program(inputs, [((found.chances * gaps)[:, :, None] * gaps[:, None]).sum(axis=0)])


def _continued(problem: Regimes, future: Future, path: np.ndarray) -> Problem:
    """The problem with one path, (series, time), after its sample."""
    sample = problem.sample

    def joined(frame: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
        return pd.concat([frame, pd.DataFrame(rows.T, future.index, frame.columns)])

    regressors = {k: joined(frame, future.rows(k)) for k, frame in sample.regressors.items()}
    return bind(problem.model, Sample(joined(sample.y, path), regressors, ()), problem.train)


def means_differ(problem: Regimes) -> bool:
    """Whether the regimes can disagree about the next value's mean."""
    emission = problem.emission
    return bool(problem.chain.memory or emission.means.any() or emission.switches_ar)


def covariances(
    problem: Regimes, draws: np.ndarray, future: Future, joint: JointPredictive
) -> np.ndarray:
    """(time, series, series). The paths of `joint` take the draws in turn."""
    steps, longer = len(future.index), _continued(problem, future, joint.paths[:, 0])
    tape, total = loaded(longer, _spread, theta=draws[0]), np.zeros((steps, problem.m, problem.m))
    most = max(FILTERED_VALUES // (longer.sample.y.size * problem.chain.full.shape[1]), 200)
    count = min(joint.count, FILTERED_PATHS, most)
    for i in np.arange(count) * joint.count // count:
        tape.inputs["theta"][...] = draws[i % len(draws)]
        tape.inputs["y"][..., -steps:] = joint.paths[:, i]
        tape.run()
        total += tape.outputs[0][..., -steps:].T
    return joint.moment("shocks") + total / count
