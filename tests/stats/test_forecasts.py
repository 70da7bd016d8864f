"""The size and power of the forecast tests, in seeded simulations."""

from functools import partial

import numpy as np
import pytest
from scipy import signal, special

from bayesvol.stats import calibration, events, forecasts

N = 1000


def overlapping(rng, horizon=3):
    return np.convolve(rng.normal(size=N + horizon - 1), np.ones(horizon), "valid") / horizon**0.5


def persistent(rng, rate=0.8):
    return signal.lfilter([np.sqrt(1 - rate**2)], [1, -rate], rng.normal(size=N))


def tail(test):
    return lambda z: test(special.ndtr(z), 0.05)


def white(rng):
    return rng.normal(size=N)


def related(rng):
    return (z := persistent(rng)) > 0, z + rng.normal(size=N) > 0


TESTS = {
    "short and overlapping": (
        partial(forecasts.giacomini_white, horizon=12),
        lambda rng: overlapping(rng, 12)[:90],
        lambda rng: overlapping(rng, 12)[:90] + 2,
    ),
    "unconditional": (
        partial(forecasts.giacomini_white, horizon=3),
        overlapping,
        lambda rng: overlapping(rng) + 0.25,
    ),
    "conditional": (
        partial(forecasts.giacomini_white_conditional, horizon=3),
        overlapping,
        persistent,
    ),
    "uniformity": (
        lambda z: calibration.uniformity(special.ndtr(z)),
        white,
        lambda r: 1.15 * white(r),
    ),
    "overlapping": (
        lambda z: calibration.apart(calibration.uniformity, special.ndtr(z), 3),
        overlapping,
        lambda rng: 1.3 * overlapping(rng),
    ),
    "kupiec": (tail(calibration.kupiec), white, lambda rng: 1.25 * white(rng)),
    "independence": (tail(calibration.independence), white, persistent),
    "christoffersen": (tail(calibration.christoffersen), white, persistent),
    "shortfall": (tail(calibration.shortfall), white, lambda rng: 1.2 * white(rng)),
    "static": (
        lambda pair: events.pesaran_timmermann(*pair, asymptotic=True),
        lambda rng: (white(rng) > 0, white(rng) > 0),
        related,
    ),
    "dynamic": (
        lambda pair: events.pesaran_timmermann(*pair, lags=2),
        lambda rng: (persistent(rng) > 0, persistent(rng) > 0),
        related,
    ),
}


@pytest.mark.parametrize("name", TESTS)
def test_size_and_power(name):
    (test, null, other), rng = TESTS[name], np.random.default_rng(1)
    assert np.mean([test(null(rng))[2] < 0.05 for _ in range(1000)]) == pytest.approx(
        0.05, abs=0.04
    )
    assert np.mean([test(other(rng))[2] < 0.05 for _ in range(100)]) > 0.85


def test_the_contingency_table():
    found = events.contingency(np.array([0.9, 0.8, 0.6, 0.1, 0.2]), np.array([1, 1, 0, 1, 0]), 0.5)
    expected = [2, 1, 1, 1, 2 / 3, 1 / 2, 1 / 6, (0.01 + 0.04 + 0.36 + 0.81 + 0.04) / 5]
    np.testing.assert_allclose(list(found.values())[:8], expected)
