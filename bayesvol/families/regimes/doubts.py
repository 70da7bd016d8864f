"""Signs that a fit's regimes are not what a user will take them for."""

import numpy as np
import pandas as pd

from bayesvol.data.dates import MONTHS_IN, frequency, is_dated, label
from bayesvol.families.regimes import labels, moments
from bayesvol.families.regimes.bound import Regimes
from bayesvol.inference.misfit import LEAVE_OUT
from bayesvol.problem.programs import run
from bayesvol.stats.cycles import spells

FEWEST = 2.0  # A regime that holds fewer observations than this is empty, or an outlier.
EPISODE = 6  # So is one that holds fewer than this in a row, if any of them is extreme.
EXTREME = 5.0  # In robust standard deviations from the median.
MOSTLY, ERA = 2 / 3, 120  # Recessions do not take this share of a sample, or last so many months.
OFTEN, LONG = 1 / 3, 480  # Nor this share of so many months, with output rising on average.


def doubts(problem: Regimes, theta: np.ndarray) -> list[str]:
    """The warnings at one set of values."""
    smoothed, long_run = map(np.copy, run(problem, theta, "smoothed", "long_run"))
    found = (
        _empty(problem, smoothed)
        or _swamped(problem, smoothed)
        or _not_recessions(problem, theta, smoothed, long_run)
    )
    if problem.emission.cycle and not is_dated(problem.index):
        found.append(
            "y has no dates, so business_cycle() takes its rows for quarters. Give it a monthly, "
            "quarterly or annual index."
        )
    return problem.emission.linear.levels() + found + _alike(problem, theta)


def _sizes(problem: Regimes) -> np.ndarray:
    """Each period's largest distance from the median, in robust standard deviations."""
    y = np.atleast_2d(problem.data["y"]).T
    middle = np.median(y[problem.seen], axis=0)
    return (abs(y - middle) / problem.emission.robust).max(axis=1) * problem.seen


def _episode(problem: Regimes, flags: np.ndarray) -> np.ndarray:
    """Those periods and their extreme neighbours, since a rebound would take their place."""
    near = np.convolve(flags, np.ones(2 * EPISODE + 1))[EPISODE:-EPISODE] > 0
    return flags | (near & (_sizes(problem) > EXTREME))


def _leave_out(problem: Regimes, flags: np.ndarray) -> str:
    dates = ", ".join(label(date, problem.index) for date in problem.index[flags])
    return f"To model the other periods, {LEAVE_OUT.format(dates)}."


def _empty(problem: Regimes, smoothed: np.ndarray) -> list[str]:
    emission, extreme, found = problem.emission, _sizes(problem) > EXTREME, []
    chains = problem.model.chains
    patterns = [emission.means, emission.scales] if chains else [np.arange(len(smoothed))]
    for group in sorted({tuple(np.flatnonzero(each == k)) for each in patterns for k in each}):
        chance = smoothed[list(group)].sum(axis=0) * problem.seen
        count, held = chance.sum(), chance > 0.5
        outlying = (held & extreme).any()
        episode = outlying and count < EPISODE and np.ptp(np.flatnonzero(held)) < EPISODE
        if count >= FEWEST and not episode:
            continue
        advice = "Use fewer regimes, min_stay=, or fatter tails."
        if outlying:
            advice = "It describes extreme values, not a state that recurs. "
            advice += _leave_out(problem, _episode(problem, held))
        found.append(
            f"Regime {' and '.join(str(i + 1) for i in group)} is almost empty: it holds "
            f"{count:.1f} observations. {advice}"
        )
    return found


def _swamped(problem: Regimes, smoothed: np.ndarray) -> list[str]:
    """One episode sets a business cycle's scale, so the chain cannot follow eras of volatility."""
    sizes = _sizes(problem)
    if not problem.emission.cycle or sizes.max() <= EXTREME:
        return []
    flags, scales = _episode(problem, sizes == sizes.max()), problem.emission.scales
    squares = smoothed[scales == scales[smoothed[:, sizes.argmax()].argmax()]].sum(0) * sizes**2
    if (share := squares[flags].sum() / squares.sum()) <= 0.5:
        return []
    return [
        f"One extreme episode makes {share:.0%} of the variance in its regime, which distorts the "
        f"dates of recessions. {_leave_out(problem, flags)}"
    ]


def _not_recessions(
    problem: Regimes, theta: np.ndarray, smoothed: np.ndarray, long_run: np.ndarray
) -> list[str]:
    """For the models with a growth chain, on the calendars of national accounts."""
    index, kind = problem.index, frequency(problem.index)
    if not problem.model.chains or kind not in MONTHS_IN:
        return []
    if (high := moments.above_average(problem, theta, long_run, growth=True)) is None:
        return []
    low, y = pd.Series(~high @ smoothed > 0.5, index), problem.sample.y.iloc[problem.skip :]
    if low.mean() > MOSTLY:
        what = f"holds {low.sum()} of {len(low)} periods, so the rare regime is a boom"
    elif low.mean() > OFTEN and len(low) * MONTHS_IN[kind] > LONG and (y[low].mean() > 0).all():
        what = f"holds {low.sum()} of {len(low)} periods, in which the series rises on average"
    elif low.any() and (runs := spells(low))["length"].max() * MONTHS_IN[kind] > ERA:
        longest = runs.iloc[runs["length"].argmax()]
        what = f"lasts from {label(longest['start'], index)} to {label(longest['end'], index)}"
    else:
        return []
    advice = "To date those, use MarkovSwitching.business_cycle()."
    if problem.emission.cycle:
        advice = "Trend growth may be far from a straight line. Fit a shorter sample."
    return [f"Low growth {what}. Its spells are not recessions. {advice}"]


def _alike(problem: Regimes, theta: np.ndarray) -> list[str]:
    if problem.model.chains:
        return []
    p = problem.layout.unpack(theta[None])
    own, spread = problem.emission.by_state(p), labels.spreads(problem, p)
    traits = np.hstack([own.mu / spread.mean(axis=0), np.log(spread), *own.phi])[..., 0]
    return [
        f"Regimes {i + 1} and {j + 1} are the same. Use fewer regimes."
        for i, j in zip(*np.triu_indices(len(traits), 1), strict=True)
        if abs(traits[i] - traits[j]).max() < 0.01
    ]
