"""Signs that the data have misled a fit: repeated values, an extreme residual, missed quantiles.

Every fit that a user sees pays for these, so each begins with a screen on one run of the graph.
"""

import numpy as np
from scipy.special import rel_entr

from bayesvol.data import calendar
from bayesvol.parts.laws.base import Shape
from bayesvol.problem.base import Problem
from bayesvol.problem.draws import pits, thinned
from bayesvol.problem.programs import run

LEAVE_OUT = "set {} to NaN, as bayesvol.set_aside does, and pass missing='skip'"

REPEATED, FEWEST_REPEATS = 0.25, 10  # With 30% of zeros, a t law's nu already runs to 2.
# Places at which to look for a common value. Golden steps keep in time with no weekday or season.
PROBES = np.arange(256) * (np.sqrt(5) - 1) / 2 % 1
# In standard deviations, where real news has reached 28, and the law's chance of one in the sample.
FAR, RARE = 30.0, 0.01
# An error inflates the fitted variance, which hides it. So it also counts from `LARGE` standard
# deviations if it is `DWARFS` times the third largest. A wrong price makes two large ones.
LARGE, DWARFS = 6.0, 4.0
LEVELS = np.array([0.01, 0.05, 0.25, 0.75, 0.95, 0.99])
TAILS = np.minimum(LEVELS, 1 - LEVELS)
# A plain miss is large, as a ratio of odds, and beyond chance, as a binomial deviance.
# Ordinary returns put from none to 3% of their values in a normal law's 1% tail.
_RATIOS = np.where(TAILS < 0.02, [[0.0], [5.0]], [[1 / 4], [3.0]])
_ODDS = _RATIOS * TAILS / (1 - TAILS)
USUAL, DEVIANCE = _ODDS / (1 + _ODDS), 20.0


def central(draws: np.ndarray) -> np.ndarray:
    """The draw nearest the medians. A mean could lie between modes."""
    if len(draws) == 1:
        return draws[0]
    gaps = (draws - np.median(draws, axis=0)) / (draws.std(axis=0) + 1e-300)
    return draws[abs(gaps).sum(axis=1).argmin()]


def misfits(problem: Problem, draws: np.ndarray) -> list[str]:
    """At most one warning for each series. Missed quantiles are the net for causes with no name."""
    theta = central(draws)
    ran = run(problem, theta, "residuals", "variance")
    e, h = (np.atleast_2d(problem.observed(each)) for each in ran)
    shapes = [problem.shape_of(theta, i) for i in range(len(e))]
    with np.errstate(all="ignore"):
        z, quantiles = e / np.sqrt(h), [problem.law.ppf(shape, LEVELS) for shape in shapes]
    found = (
        _repeated(problem, i, y)
        or _extreme(problem, i, shapes[i], e[i], z[i])
        or (_missed(problem, i, draws) if _worst_tail(z[i], quantiles[i]) else None)
        for i, y in enumerate(np.atleast_2d(problem.observed(problem.data["y"])))
    )
    return [text for text in found if text]


def _repeated(problem: Problem, series: int, y: np.ndarray) -> str | None:
    least, some = max(REPEATED * len(y), FEWEST_REPEATS), np.sort(y[(PROBES * len(y)).astype(int)])
    gap = int(REPEATED / 2 * len(PROBES))
    common = set(some[gap:][some[gap:] == some[:-gap]].tolist())
    count, value = max(((int(np.count_nonzero(y == v)), v) for v in common), default=(0, 0.0))
    if count >= least:
        what = f"are exactly {value + 0.0:.6g}"
    elif (count := int(np.count_nonzero(y[1:] == y[:-1]))) >= least:
        what = "repeat the one before"
    else:
        return None
    return (
        f"{count / len(y):.0%} of the values of {problem.sample.y.columns[series]} {what}, as with "
        "stale prices or a peg. The model's law has no repeated values, so its quantiles and value "
        "at risk may be far off. Fit longer periods, or to model only the periods with a move, "
        "set the rest to NaN and pass missing='drop'."
    )


def _extreme(
    problem: Problem, series: int, shape: Shape, e: np.ndarray, z: np.ndarray
) -> str | None:
    sizes = abs(z)
    if not sizes[at := int(sizes.argmax())] >= LARGE:
        return None
    dwarfing = np.count_nonzero(abs(e) > abs(e[at]) / DWARFS) <= 2
    if not dwarfing:
        if sizes[at] < FAR:
            return None
        below = float(problem.law.cdf(shape, z[at]))
        if len(z) * min(below, 1 - below) > RARE:
            return None
    date = calendar.label(problem.index[problem.seen][at], problem.index)
    return (
        f"The residual of {problem.sample.y.columns[series]} at {date} is {e[at]:.3g}, or "
        f"{sizes[at]:.0f} standard deviations. One such value can distort the whole fit. If it "
        "comes from a split or an error, correct the price, or "
        f"{LEAVE_OUT.format('that return')}."
    )


def _worst_tail(values: np.ndarray, quantiles: np.ndarray) -> tuple[float, float] | None:
    """The level that is most plainly missed, if any is, and the share of values in its tail."""
    below = np.array([np.count_nonzero(values < q) for q in quantiles.tolist()]) / len(values)
    shares = np.where(LEVELS < 0.5, below, 1 - below)
    if not (unusual := (shares < USUAL[0]) | (shares > USUAL[1])).any():
        return None
    deviance = 2 * len(values) * (rel_entr(shares, TAILS) + rel_entr(1 - shares, 1 - TAILS))
    worst = (deviance * unusual).argmax()
    return (LEVELS[worst], shares[worst]) if deviance[worst] > DEVIANCE else None


def _missed(problem: Problem, series: int, draws: np.ndarray) -> str | None:
    """By the exact one-step law, which for regimes or a posterior is a mixture."""
    below = problem.observed(pits(problem, thinned(draws, 50)))[series]
    if not (worst := _worst_tail(below, LEVELS)):
        return None
    level, share = worst
    own = getattr(problem.model, "shocks", "law") == "law"
    spoilt = (
        "intervals or value at risk" if own else "likelihood, though forecasts use the residuals"
    )
    return (
        f"The fit misses its own sample: {share:.1%} of {problem.sample.y.columns[series]} lies "
        f"{'below' if level < 0.5 else 'above'} the one-step {level:.0%} quantile, where "
        f"{min(level, 1 - level):.0%} should. Do not trust its {spoilt}. Look "
        "for errors, seasons and breaks in the data, or try another dist= or variance."
    )
