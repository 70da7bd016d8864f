"""Least-squares breaks in a mean, and the statistics that test them (Bai and Perron 2003)."""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple, TypedDict

import numpy as np


class Laws(TypedDict):
    """Each test's upper quantiles, with a row for each number of breaks."""

    sup_f: list[list[float]]
    ud_max: list[list[float]]
    wd_max: list[list[float]]


class Quantiles(NamedTuple):
    """The simulated laws by trimming, and the tail probabilities that they are tabled at."""

    tails: list[float]
    laws: dict[float, Laws]


def best_breaks(y: np.ndarray, least: int, most: int) -> list[list[int]]:
    """For 0 to `most` breaks, the observations before each, in segments of at least `least`."""
    n, sums = len(y), np.r_[0, (y - y.mean()).cumsum()]
    best, previous = np.full((most + 1, n + 1), -np.inf), np.zeros((most + 1, n + 1), int)
    best[0, least:], lengths = sums[least:] ** 2 / np.arange(least, n + 1), np.arange(n, 0.0, -1)
    for end in [*range(2 * least, n - least + 1 if most > 1 else 0), n] if most else ():
        starts = slice(least, end - least + 1)
        totals = best[:-1, starts] + (sums[end] - sums[starts]) ** 2 / lengths[n - end :][starts]
        previous[1:, end], best[1:, end] = totals.argmax(axis=1) + least, totals.max(axis=1)
    found = []
    for count in range(most + 1):
        ends = [n]
        for k in range(count, 0, -1):
            ends.append(int(previous[k, ends[-1]]))
        found.append(ends[:0:-1])
    return found


def _slope(x: np.ndarray) -> float:
    return min(float(x[1:] @ x[:-1] / max(x[:-1] @ x[:-1], 1e-300)), 1 - 1e-9)


def long_run_variance(e: np.ndarray) -> float:
    """Prewhitened, with the quadratic-spectral kernel and the AR(1) bandwidth of Andrews (1991)."""
    if np.ptp(e) < 1e-12:
        return 0.0
    first = _slope(e)
    white = e[1:] - first * e[:-1]
    n, second = len(white), _slope(white)
    bandwidth = 1.3221 * (4 * second**2 / (1 - second) ** 4 * n) ** 0.2 + 1e-12
    x = 6 * np.pi / 5 * np.arange(1, n) / bandwidth
    sums = np.fft.irfft(abs(np.fft.rfft(white, 2 * n)) ** 2)[:n]
    total = sums[0] + 2 * sums[1:] @ (3 * (np.sinc(x / np.pi) - np.cos(x)) / x**2)
    return float(total / (n - 1) / (1 - first) ** 2)


def f_statistic(y: np.ndarray, breaks: list[int]) -> float:
    """The Wald statistic for equal means, for each break, with a HAC variance for each segment."""
    parts, k = np.split((y - y.mean()) / (y.std() or 1.0), breaks), len(breaks)
    means = np.array([part.mean() for part in parts])
    weights = np.array([len(p) / max(long_run_variance(p - p.mean()), 1e-12) for p in parts])
    return float(
        weights @ (means - weights @ means / weights.sum()) ** 2 * (1 - (k + 1) / len(y)) / k
    )


def one_more(y: np.ndarray, breaks: list[int], least: int) -> float:
    """supF(l + 1 | l): the greatest statistic for a further break in any segment with room."""
    parts = [part for part in np.split(y, breaks) if len(part) >= 2 * least]
    return max(
        (f_statistic(part, best_breaks(part, least, 1)[1]) for part in parts), default=np.nan
    )


@cache
def quantiles() -> Quantiles:
    """The tables that come with the package."""
    tables = json.loads(files(__package__).joinpath("break_quantiles.json").read_text())
    tails = tables.pop("tails")
    return Quantiles(tails, {float(trim): laws for trim, laws in tables.items()})


def pvalue(statistic: float, table: list[float]) -> float:
    """Interpolated in its log, which falls about linearly beyond the table too."""
    x, logs = np.r_[0, table], np.log(np.r_[1, quantiles().tails])
    beyond = max(statistic - x[-1], 0) * (logs[-1] - logs[-5]) / (x[-1] - x[-5])
    return float(np.exp(np.interp(statistic, x, logs) + beyond))


def critical(tail: float, table: list[float]) -> float:
    """The inverse of `pvalue`, within the table."""
    return float(np.interp(-np.log(tail), -np.log(quantiles().tails), table))
