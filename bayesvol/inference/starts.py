"""Where searches begin."""

import numpy as np

from bayesvol.errors import BayesvolError
from bayesvol.inference.forward import draw_priors
from bayesvol.parameters.priors import support
from bayesvol.problem.base import Problem
from bayesvol.problem.checks import fixed_outside
from bayesvol.problem.programs import locate, place


def _within_priors(problem: Problem, guess: np.ndarray) -> list[np.ndarray]:
    """A start that meets a user's bounded priors, which the usual guesses may all miss.

    A parameter with no bound keeps its guess, since a draw from a vague prior is a hopeless start.
    """
    values = problem.layout.unpack(guess)
    held = {
        e.name: values[e.name]
        for e in problem.layout.parameters
        if e.chosen and e.prior and np.isinf(support(e.prior)).all() and np.isinf(e.box()).all()
    }
    try:
        return [locate(problem, draw_priors(problem, 1, np.random.default_rng(0), held, 50)[0])]
    except BayesvolError:
        return []


def starting_points(problem: Problem) -> np.ndarray:
    """The family's guesses as rows of coordinates, moved a little inside the box."""
    layout = problem.layout
    guesses = np.array([layout.guess(each) for each in problem.guesses()])
    u = locate(problem, guesses)
    u[~(u < np.inf)] = 0.0
    small = np.where(layout.closed, 0.01 * u[0], u[0])
    if any(e.chosen and e.prior and np.isfinite(support(e.prior)).any() for e in layout.parameters):
        u = np.vstack([*_within_priors(problem, guesses[0]), u, small])
    if not layout.pinned.any():
        return _inside(problem, u)
    if len(found := _with_room(problem, u)) or len(found := _with_room(problem, small[None])):
        return found
    if drawn := _within_priors(problem, guesses[0]):
        return _inside(problem, np.array(drawn))
    placed = layout.unpack(place(problem, _inside(problem, small)))
    names = [each.name for each in layout.staged if np.isnan(placed[each.name]).any()][:1]
    raise fixed_outside(problem, names)


def _inside(problem: Problem, u: np.ndarray) -> np.ndarray:
    layout = problem.layout
    margin = 1e-3 * np.minimum(layout.upper - layout.lower, 1.0)
    return np.clip(u, layout.lower + margin, layout.upper - margin)


def _with_room(problem: Problem, u: np.ndarray) -> np.ndarray:
    """The starts that leave room for the fixed values."""
    u = _inside(problem, u)
    return u[np.isfinite(place(problem, u)).all(axis=1)]
