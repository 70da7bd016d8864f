"""Whether a pass's grid was wide and fine enough.

A filter cannot know that a later outlier will make its far tail matter. So after a pass, the
smoother of Rauch, Tung and Striebel (1965) runs back over the filter's moments. It shows how far
hindsight moves each state and each innovation, and how sharply it pins them down. That takes the
laws to be nearly normal. Where they may not be, only a second pass can confirm the first.
"""

import math

import numpy as np

from bayesvol.ops.elementary import exp
from bayesvol.ops.grid import moves
from bayesvol.ops.grid.moves import Inputs, edge, unseen_shocks
from bayesvol.ops.native import jit

CALLS = (moves,)
# In standard deviations: the usual reach of a window and of a band, the furthest that floats allow,
# and what must be left beyond the place to which hindsight moves a state.
WINDOW, MOVE, FURTHEST, MARGIN = 7.5, 6.5, 34.0, 4.5


BENT = 0.1  # The variance of a move that a straight line may leave out.
BEFORE = 40  # An odd period's hindsight may reach back over this many.


@jit
def _widened(reach: np.ndarray, t: int, needed: float) -> bool:
    """A window that was too narrow also hid how wide it had to be, so go well beyond."""
    short = not needed <= reach[t]
    if not needed <= reach[t] - 1:
        reach[t] = 1.3 * needed + 2 if 1.3 * needed + 2 < FURTHEST else FURTHEST
    return short


@jit
def review(
    given: Inputs, spacing: float, moments: np.ndarray, reach: np.ndarray
) -> tuple[bool, float]:
    """Raise `reach` where it was tight. Returns whether it fell short, and the spacing's error.

    A row of `moments` has the state's mean and variance, those of its expected successor, and their
    covariance. The rows of `reach` are for the windows and for the moves into each period.
    """
    short, error, limit = False, 0.0, edge(given, spacing) * spacing
    mean, variance = moments[given.steps - 1, 0], moments[given.steps - 1, 1]
    for t in range(given.steps - 1, -1, -1):
        own = moments[t, 1] + 1e-12
        moved = abs(mean - moments[t, 0]) + MARGIN * math.sqrt(min(variance, own))
        short |= _widened(reach[0], t, moved / math.sqrt(own))
        short |= not max(abs(mean), abs(moments[t, 0])) + MARGIN * math.sqrt(own) < limit
        noise, ahead, spread = given.spread**2, 0.0, given.spread**2
        if t:
            noise = 1.0 + (given.lean**2 if unseen_shocks(given, t - 1) else 0.0)
            ahead, spread = moments[t - 1, 2], moments[t - 1, 3] + noise
        surprise, learnt = (mean - ahead) / spread, (spread - variance) / spread**2
        short |= _widened(reach[1], t, abs(surprise) * math.sqrt(noise) + MARGIN)
        # The trapezoid rule's error on a normal law, by Poisson's summation formula.
        sharpest = min(variance, noise - noise * noise * learnt)
        error += 2 * exp(-2 * (math.pi / spacing) ** 2 * sharpest)
        if t:
            link = moments[t - 1, 4]
            mean = moments[t - 1, 0] + link * surprise
            variance = max(moments[t - 1, 1] - link * link * learnt, 0.0)
    return short, error


@jit
def widen_odd(moments: np.ndarray, reach: np.ndarray) -> bool:
    """Raise `reach` before each period with a bent move or a wide reach. Returns whether any."""
    left, found = 0, False
    for t in range(len(moments) - 1, -1, -1):
        before = max(t - 1, 0)
        bent = moments[before, 3] - moments[before, 4] ** 2 / (moments[before, 1] + 1e-12) > BENT
        if bent or max(reach[0, t], reach[1, t]) > WINDOW + 2:
            left, found = BEFORE, True
        if left:
            reach[0, t], reach[1, t] = (
                min(reach[0, t] + 5, FURTHEST),
                min(reach[1, t] + 3, FURTHEST),
            )
            left -= 1
    return found
