"""The tests of a `Backtest`, on simulated forecasts whose errors overlap.

These call the functions on arrays behind its methods, whose tables cost far more than the tests.
"""

from functools import partial

import numpy as np
from scipy import signal, special

from bayesvol.stats import calibration, events, exceedances, forecasts
from validation.sizes.design import Design, Outcome

type Trial = dict[str, Outcome]

COVERAGE = ("kupiec", "independence", "christoffersen", "shortfall")


def errors(
    rng: np.random.Generator, n: int, horizon: int, df: float | None = None, memory: float = 1.0
) -> np.ndarray:
    """The errors, of variance 1, of the best forecasts of an AR(1): by default a random walk."""
    size, weights = n + horizon - 1, memory ** np.arange(horizon)
    shocks = rng.standard_t(df, size) * np.sqrt(1 - 2 / df) if df else rng.normal(size=size)
    return np.convolve(shocks, weights / np.linalg.norm(weights), "valid")


def persistent(rng: np.random.Generator, n: int, rate: float) -> np.ndarray:
    """A normal AR(1) of variance 1."""
    return signal.lfilter([np.sqrt(1 - rate**2)], [1, -rate], rng.normal(size=n + 200))[200:]


def risk(
    rng: np.random.Generator, wrong: bool, n: int, horizon: int, level: float, memory: float = 1.0
) -> Trial:
    """A right forecast's PITs are uniform under any law of the shocks, so one law serves."""
    z = errors(rng, n, horizon, memory=memory)
    if wrong:
        z *= np.where(abs(np.arange(n) / n - 0.5) < 1 / 6, 3.0, 1.0)
    tests = {
        f"`coverage`, {name}": partial(getattr(calibration, name), tail=1 - level)
        for name in COVERAGE
    } | {"`calibration`": calibration.uniformity}
    pit = special.ndtr(z)
    return {name: Outcome(calibration.apart(test, pit, horizon)[2]) for name, test in tests.items()}


def desk(
    rng: np.random.Generator, wrong: bool, n: int, horizon: int, level: float, df: float | None
) -> Trial:
    """GJR returns, whose value at risk reacts to exceedances. The wrong one ignores the clusters.

    Beyond one step the outcomes are overlapping sums of the standardised normal shocks.
    """
    z, variance = errors(rng, n + 100 + horizon - 1, 1, df), [1.0]
    for shock in z[:-1].tolist():
        variance.append(0.03 + (0.85 + (0.02 + 0.2 * (shock < 0)) * shock**2) * variance[-1])
    z, sd = z[100:], np.sqrt(variance[100:])
    if wrong:
        z, sd = z * sd / np.median(sd), np.ones(len(sd))
    sums = np.convolve(z, np.ones(horizon) / np.sqrt(horizon), "valid")
    pit = special.stdtr(df, sums / np.sqrt(1 - 2 / df)) if df else special.ndtr(sums)
    test = partial(exceedances.dynamic_quantile, pit, sd[:n], 1 - level, horizon)
    found = {"`coverage`, dynamic_quantile": Outcome(test(seed=int(rng.integers(2**63)))[2])}
    if horizon == 1:
        zone = exceedances.zone(int((pit < 1 - level).sum()), n, 1 - level)
        found["`coverage`, zone is not green"] = Outcome(float(zone == "green"))
        found["`coverage`, zone is red"] = Outcome(float(zone != "red"))
    return found


def _losses(
    rng: np.random.Generator, models: int, gap: float, n: int, horizon: int, df: float | None
) -> np.ndarray:
    """(model, time). The last model loses `gap` standard deviations of a difference from it.

    Without `df` the losses are normal. With it they are squared errors, and the last model's do
    not vary, so that the differences from it are very skewed.
    """
    losses = np.array([errors(rng, n, horizon, df) ** (2 if df else 1) for _ in range(models)])
    if df:
        losses[-1] = 1.0
    losses[-1] += gap * np.sqrt(2 + 6 / (df - 4) / horizon if df else 2)
    return losses


def skill(
    rng: np.random.Generator, wrong: bool, n: int, horizon: int, df: float | None, gap: float
) -> Trial:
    """Two models. LFO's verdict is a `p_worse` above 0.975, whichever model is ahead."""
    own, benchmark = _losses(rng, 2, gap * wrong, n, horizon, df)
    pvalue = forecasts.giacomini_white(gains := benchmark - own, horizon)[2]
    return {
        "`test`, and LFO's `p_worse`": Outcome(pvalue),
        "`test`, one-sided": Outcome(forecasts.better(gains, horizon)),
        "`test`, conditional": Outcome(forecasts.giacomini_white_conditional(gains, horizon)[2]),
    }


def best(
    rng: np.random.Generator, wrong: bool, n: int, horizon: int, df: float | None, gap: float
) -> Trial:
    """Four models. It rejects if any is left out."""
    pvalues = forecasts.confidence_set(_losses(rng, 4, gap * wrong, n, horizon, df).T, horizon, rng)
    return {"`confidence_set`, at 10%": Outcome(pvalues.min())}


def calls(rng: np.random.Generator, wrong: bool, n: int, horizon: int, share: float) -> Trial:
    """An event in this share of periods. At one step it comes in spells, as recessions do."""
    seen, noise = (
        errors(rng, n, horizon) if horizon > 1 else persistent(rng, n, 0.8) for _ in range(2)
    )
    signs, limit = (0.8 * seen + 0.6 * noise if wrong else noise), special.ndtri(share)
    test = partial(events.pesaran_timmermann, signs < limit, seen < limit)
    return {"`events`, static": Outcome(test(0)[2]), "`events`, dynamic": Outcome(test(1)[2])}


LOSSES = [
    (90, 1, 5, 0.4),
    (250, 10, None, 0.5),
    (90, 12, None, 1.0),
    (90, 12, 5, 1.0),
    (1000, 5, 5, 0.2),
]
DESK = [
    Design(
        f"{n:,} origins, horizon {h}, {level:.0%} VaR, GJR" + (f"-t({df})" if df else ""),
        "A constant VaR, at the median volatility",
        partial(desk, n=n, horizon=h, level=level, df=df),
    )
    for n, h, level, df in [
        (250, 1, 0.99, None),
        (250, 1, 0.99, 5),
        (100, 1, 0.95, 5),
        (1000, 1, 0.99, 5),
        (250, 10, 0.99, None),
        (1000, 5, 0.95, None),
    ]
]
DESIGNS = [
    *DESK,
    *(
        Design(
            f"{n:,} origins, horizon {h}, {level:.0%} VaR" + ", white noise" * (not memory),
            "Volatility triples for a third of the time",
            partial(risk, n=n, horizon=h, level=level, memory=memory),
        )
        for n, h, level, memory in [
            (250, 1, 0.99, 1),
            (1000, 1, 0.95, 1),
            (250, 5, 0.99, 1),
            (250, 10, 0.99, 0),
            (250, 20, 0.99, 0),
            (90, 12, 0.95, 1),
        ]
    ),
    *(
        Design(
            f"{n:,} origins, horizon {h}, "
            + (f"skewed losses from t({df})" if df else "normal losses"),
            f"A gap of {gap:g} sd",
            partial(trial, n=n, horizon=h, df=df, gap=gap),
            level,
        )
        for trial, level in ((skill, 0.05), (best, 0.1))
        for n, h, df, gap in LOSSES
    ),
    *(
        Design(
            f"{n:,} origins, horizon {h}, events in {share:.0%}",
            "A signal with correlation 0.8",
            partial(calls, n=n, horizon=h, share=share),
        )
        for n, h, share in [(90, 1, 0.15), (90, 12, 0.5), (250, 12, 0.15), (1000, 12, 0.5)]
    ),
]
