"""What is known of a forecast without simulation."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from bayesvol.aliases import Numbers
from bayesvol.forecasts.lazy import Lazy

type Field = Literal["mean", "shocks", "outcomes", "sums"]


class Moments(NamedTuple):
    """Means (time, series) and covariances (time, series, series), NaN where not known.

    The covariances are of each period's shocks, of its outcomes, and of the outcomes' sums up to
    it. Those of single draws have a first axis of draws.
    """

    mean: np.ndarray
    shocks: np.ndarray
    outcomes: np.ndarray
    sums: np.ndarray


@dataclass(frozen=True)
class Closed[L]:
    """The exact laws of the first periods and of their sums, and any moments of all periods."""

    laws: Sequence[L]
    sums: Sequence[L] = ()
    moments: Lazy[Moments] | None = None

    @property
    def sum_laws(self) -> Sequence[L]:
        """`sums`, or failing those the first period's law, which is that of the first sum."""
        return self.sums or self.laws[:1]


def sandwich(loads: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """A C A', or with one axis fewer A's diagonal. A NaN spoils only what needs it."""
    if loads.ndim < covariance.ndim:
        return loads[..., None] * covariance * loads[..., None, :]
    unknown, used = np.isnan(covariance), 1.0 * (loads != 0)
    found = loads @ np.where(unknown, 0.0, covariance) @ loads.mT
    return np.where(used @ unknown @ used.mT > 0, np.nan, found) if unknown.any() else found


def with_correlations(shocks: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """Covariances (draws, time, m, m) with the diagonals of `shocks`, from matrices by draw."""
    sd = np.sqrt(np.diagonal(shocks, 0, 2, 3))
    return sandwich(sd, correlations[:, None])


def linear(mean: np.ndarray, shocks: np.ndarray, responses: np.ndarray | None) -> Moments:
    """By draw, for outcomes that are their means plus moving sums of uncorrelated shocks.

    `responses` is (draws, lag, m, m), or the diagonals, or None where a shock lasts one period.
    """
    if responses is None:
        return Moments(mean, shocks, shocks, shocks.cumsum(axis=1))

    def spread(weights: np.ndarray) -> np.ndarray:
        each = (sandwich(weights[:, t::-1], shocks[:, : t + 1]) for t in range(shocks.shape[1]))
        return np.stack([terms.sum(axis=1) for terms in each], axis=1)

    return Moments(mean, shocks, spread(responses), spread(responses.cumsum(axis=1)))


def mixed(parts: Iterable[Moments], weight: Numbers) -> Moments:
    """Over batches of draws with these weights. The spread of the means adds to the covariances."""
    means, total = [], np.zeros(())
    for part in parts:
        own = weight if np.ndim(weight) else np.full(len(part.mean), weight)
        total = total + np.array([np.tensordot(own, values, 1) for values in part[1:]])
        means.append(part.mean)
    each = np.concatenate(means)
    weights = weight + np.zeros(len(each))
    mean = np.tensordot(weights, each, 1)
    gaps = (each - mean) * np.sqrt(weights)[:, None, None]
    between = (g.transpose(1, 2, 0) @ g.transpose(1, 0, 2) for g in (gaps, gaps.cumsum(axis=1)))
    return Moments(
        mean, total[0], *(own + more for own, more in zip(total[1:], between, strict=True))
    )


def from_draws[L](
    moments: Callable[[], Iterable[Moments]],
    first: Closed[L],
    gaussian: bool,
    normal: Callable[[np.ndarray, np.ndarray], L],
    count: int,
) -> Closed[L]:
    """Add the moments of `count` draws. If each draw's outcomes are normal, so are their laws.

    `normal` makes one period's law from means (draws, m) and covariances (draws, m, m).
    """
    if not gaussian:
        return replace(first, moments=Lazy(lambda: mixed(moments(), 1 / count)))
    own = Moments(*map(np.concatenate, zip(*moments(), strict=True)))
    laws, sums = (
        [normal(mean[:, t], covariance[:, t]) for t in range(mean.shape[1])]
        for mean, covariance in ((own.mean, own.outcomes), (own.mean.cumsum(axis=1), own.sums))
    )
    return Closed(laws, sums, Lazy(lambda: mixed([own], 1 / count)))


def completed(known: np.ndarray, estimate: np.ndarray) -> np.ndarray:
    """Known entries, and estimates of the rest. Exact variances take simulated correlations."""
    if known.ndim == 3:
        with np.errstate(all="ignore"):
            ratios = np.sqrt(np.diagonal(known, 0, 1, 2) / np.diagonal(estimate, 0, 1, 2))
        estimate = sandwich(np.where(np.isfinite(ratios), ratios, 1.0), estimate)
    return np.where(np.isnan(known), estimate, known)
