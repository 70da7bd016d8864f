"""Calls of an event against its outcomes: scores, and Pesaran and Timmermann's (2009) tests."""

import numpy as np
from scipy import fft

from bayesvol.stats.hypothesis import Row, chi_squared

SHUFFLES = 100  # Each is compared at every shift.


def _shifted_sums(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The sum of products at each circular shift, from none, along the last axis."""
    return fft.irfft(fft.rfft(a) * fft.rfft(b).conj(), a.shape[-1])


def _shuffled(flags: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rows with the same spells on and off, each kind in a new order, and with mean 0."""
    starts = np.flatnonzero(flags != np.roll(flags, 1))
    lengths = np.tile(
        np.diff(starts, append=starts[0] + len(flags)).reshape(-1, 2), (SHUFFLES, 1, 1)
    )
    states = np.tile(flags[starts] - flags.mean(), SHUFFLES)
    return np.repeat(states, rng.permuted(lengths, axis=1).ravel()).reshape(SHUFFLES, -1)


def pesaran_timmermann(
    called: np.ndarray, seen: np.ndarray, lags: int = 0, asymptotic: bool = False, seed: int = 0
) -> Row:
    """Forecasts of an event and its outcomes are unrelated, after `lags` lags of both.

    Both come in spells, which the paper's chi-squared law mistakes for skill. So the null law
    comes from shifting one against the other, with their spells shuffled if there are no lags.
    """
    both = np.column_stack([called, seen]).astype(float)
    if (n := len(both) - lags) < 2 * lags + 3:
        return np.nan, 1, np.nan
    known = np.hstack([np.ones((n, 1)), *(both[lags - i : -i] for i in range(1, lags + 1))])
    rest = both[lags:] - known @ np.linalg.lstsq(known, both[lags:])[0]
    if rest.std(axis=0).min() < 1e-9:
        return np.nan, 1, np.nan
    row = chi_squared(n * np.corrcoef(rest.T)[0, 1] ** 2, 1)
    if asymptotic:
        return row
    if lags:
        # The sum must stand out both studentised, since the past may make the two series uncertain
        # at the same dates, and as it is, since rare spells that never meet have no variance.
        sums, squares = abs(_shifted_sums(*rest.T)), _shifted_sums(*rest.T**2)
        nulls = np.array([sums, sums / np.sqrt(np.maximum(squares, 1e-12))])
        return row[0], 1, float((nulls >= nulls[:, :1] - 1e-8).mean(axis=1).max())
    rng = np.random.default_rng(seed)
    null = abs(_shifted_sums(*(_shuffled(flags, rng) for flags in both.T)))
    beyond = (null >= abs(rest[:, 0] @ rest[:, 1]) - 1e-8).sum()
    return row[0], 1, float((1 + beyond) / (1 + null.size))


def contingency(chance: np.ndarray, seen: np.ndarray, threshold: float) -> dict[str, float]:
    """The table of calls against outcomes, with its rates and scores."""
    called = chance > threshold
    quiet, misses, false, hits = np.bincount(2 * called + (seen > 0), minlength=4)
    with np.errstate(invalid="ignore"):
        hit_rate, false_rate = hits / (hits + misses), false / (false + quiet)
    return {
        "hits": hits,
        "false_alarms": false,
        "misses": misses,
        "correct_rejections": quiet,
        "hit_rate": hit_rate,
        "false_alarm_rate": false_rate,
        "kuipers": hit_rate - false_rate,
        "brier": np.mean((chance - seen) ** 2),
    }
