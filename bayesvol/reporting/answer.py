"""An analysis in plain words."""

from bayesvol.data.dates import label
from bayesvol.data.units import UNITS
from bayesvol.forecasts.events import two_negatives
from bayesvol.forecasts.single import Forecast
from bayesvol.reporting.analysis import CONFIDENCE, Analysis, Job
from bayesvol.results.posterior import Posterior


def _amount(job: Job, value: float) -> str:
    return f"{value:.2f}%" if UNITS in job.y.attrs else f"{value:.3g}"


def chance(probability: float) -> str:
    """In whole percent, with no false certainty."""
    return (
        "under 1%"
        if probability < 0.01
        else "over 99%"
        if probability > 0.99
        else f"{probability:.0%}"
    )


def _and(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _tail(job: Job, fc: Forecast, at: int) -> tuple[float, float]:
    return fc.value_at_risk(job.level).iloc[at], fc.expected_shortfall(job.level).iloc[at]


def forecast(job: Job, found: Analysis) -> list[str]:
    """The first period, and the whole horizon."""
    fc, period, ahead = found.forecast, job.plan.period, f"{job.horizon} {job.plan.period}s"
    when, (low, high) = label(fc.mean.index[0], fc.mean.index), fc.interval(0.9).iloc[0]
    lines = [
        f"For the next {period}, {when}, expect {'growth' if job.plan.slow else 'a return'} of "
        f"{_amount(job, fc.mean.iloc[0])}, with a 90% chance of {_amount(job, low)} to "
        f"{_amount(job, high)}."
    ]
    if job.plan.slow:
        fall = fc.cdf(0 * fc.mean).iloc[0]
        lines.append(f"The chance of a fall in that {period} is {chance(fall)}.")
        if job.horizon > 1 and fc.paths["last_observed"].notnull():
            twice = two_negatives(fc.paths).any("time").mean()
            lines.append(
                f"The chance of a second fall in a row within {ahead} is {chance(float(twice))}."
            )
        risk, shortfall = _tail(job, fc, 0)
        lines.append(
            f"There is a {100 * (1 - job.level):g}% chance that growth in that {period} is below "
            f"{_amount(job, -risk)}, and then it averages {_amount(job, -shortfall)}."
        )
        return lines
    spans = [(f"the next {period}", fc, 0), (f"{ahead} together", fc.cumulative(), -1)]
    for name, own, at in spans[: job.horizon]:
        risk, shortfall = _tail(job, own, at)
        lines.append(
            f"Over {name}, the {100 * job.level:g}% value at risk is a loss of "
            f"{_amount(job, risk)}. If the loss is worse than that, it averages "
            f"{_amount(job, shortfall)}: the expected shortfall."
        )
    return lines


def choice(job: Job, found: Analysis) -> list[str]:
    """The model, and why."""
    names, chosen, count = list(found.verdicts.index), list(found.fits), found.periods
    test = f"forecasts of the last {count:,} {job.plan.period}s, each made only from earlier data"
    if len(names) == 1:
        lines = [f"The model is {names[0]}. It had no rival in {test}."]
    elif len(chosen) == 1:
        lines = [
            f"The model is {chosen[0]}. It scored best in {test}, and beat the other "
            f"{'model' if len(names) == 2 else 'models'} by more than chance."
        ]
    else:
        part = f"{len(chosen)} of " * (len(chosen) < len(names))
        lines = [
            f"The data cannot tell {part}the {len(names)} models apart, so the forecast "
            f"pools them equally: {_and(chosen)}. {chosen[0]} scored best in {test}, but its lead "
            f"on these could be chance, at {CONFIDENCE:.0%} confidence."
        ]
    tail, hits = 1 - job.level, int(found.verdict["exceedances"])
    lines.append(
        f"In that test, {hits} outcome{'s' * (hits != 1)} fell below "
        f"{'the pool' if len(chosen) > 1 else 'the model'}'s {100 * tail:g}% quantile, where "
        f"{tail * count:.1f} were due."
    )
    return lines


def limits(job: Job, found: Analysis) -> list[str]:
    """What holds of every report of this kind."""
    lines = [
        "The backtest judges one period ahead, and the same periods chose the model, which "
        "flatters its record a little. No model here knows of news that is not in the data."
    ]
    if not any(isinstance(fit, Posterior) for fit in found.fits.values()):
        lines.append("The parameters are taken as known, so the intervals are a little too narrow.")
    if UNITS in job.y.attrs:
        lines.append("Percentages are changes in logs, so a fall of 20% here is one of 18%.")
    if job.weights is not None:
        lines.append("The portfolio is taken as the weighted sum of its series.")
    if any("=" in doubt for doubt in found.doubts):
        lines.append("Where advice names an option, fit that model by itself to follow it.")
    return lines
