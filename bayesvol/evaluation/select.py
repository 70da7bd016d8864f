"""The specification search of Trypsteen (2014)."""

import itertools
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesvol.aliases import Data, Missing
from bayesvol.data.gaps import seen_rows
from bayesvol.data.inputs import Sample, prepare
from bayesvol.errors import BayesvolError, check_choice, check_count, check_probability, warn
from bayesvol.evaluation.shifts import find_breaks, foreign_averages
from bayesvol.families.checks import check_type
from bayesvol.families.countries.model import CrossCountry
from bayesvol.families.univariate.model import Univariate
from bayesvol.families.univariate.specification import uncheckable, weak_identification
from bayesvol.inference import estimation
from bayesvol.inference.records import Estimation
from bayesvol.parts.dated import shift_dummies
from bayesvol.parts.variance.base import altered
from bayesvol.parts.weights import Weights, lagged
from bayesvol.problem.base import bind
from bayesvol.problem.draws import filtered, pits
from bayesvol.problem.programs import loglik
from bayesvol.progress import bar
from bayesvol.results.estimate import Estimate
from bayesvol.stats import serial

TEST_LAGS, ARCH_LAGS = 12, 6
LEADERS = 2  # The best candidates get every start if their maximum is doubtful.


class Selection(NamedTuple):
    """The chosen model, and a table of every candidate with why it lost."""

    model: Univariate | CrossCountry
    table: pd.DataFrame


class _Checks(NamedTuple):
    significance: float
    asymptotic: bool
    seed: int | None


def _failed_checks(est: Estimation, model: Univariate, own_lags: int, checks: _Checks) -> str:
    z = est.problem.observed(filtered(est.problem, est.draws).standardised)
    lags, fitted = min(TEST_LAGS, len(z) // 5), own_lags + model.mean.ma
    levels = (np.arange(len(z)) + 0.5) / len(z)
    law = est.problem.law.ppf(est.problem.layout.unpack(est.theta), levels)
    tests = {
        "serial correlation": serial.ljung_box(z, lags + fitted, fitted),
        "mean not 0": serial.mean_is(z, 0.0),
        "variance not 1": serial.variance_one(z, law),
    }
    if model.variance.p:
        tests["ARCH effects"] = serial.ljung_box_squares(z, lags, checks.seed)
        pit = est.problem.observed(pits(est.problem, est.draws)[0])
        tests["wrong law"] = serial.jarque_bera(special.ndtri(pit))
    failed = [
        name
        for name, row in tests.items()
        if (serial.asymptotic_pvalue(row) if checks.asymptotic else row[2]) < checks.significance
    ]
    return ", ".join(failed + ["no convergence"] * (not est.converged))


def _candidates(
    model: Univariate, sample: Sample, average: np.ndarray | None, most: int
) -> dict[tuple[int, int], Estimation]:
    """An estimate for each number of own lags and of foreign terms, all on one sample.

    Lags and shifts go in as regressors, so that all the fits of one size share a graph. Each starts
    from a smaller one. With skipped periods the own lags are the model's, since it must fill them.
    """
    y, given, gapped = sample.y, dict(sample.regressors), not seen_rows(sample.y).all()
    own = lagged(y.iloc[:, 0].to_numpy(), range(1, most + 1))
    foreign = own[:, :0] if average is None else lagged(average, range(most + 1))
    fixed = np.hstack([shift_dummies(model.mean.breaks, y.index).T, given.pop("x", own[:, :0])])
    fits: dict[tuple[int, int], Estimation] = {}
    for i, j in itertools.product(
        range(most + 1), range(int(average is not None), foreign.shape[1] + 1)
    ):
        ar = i * gapped
        plain = replace(model, mean=replace(model.mean, ar=ar, breaks=()), priors=None)
        names = [f"term {k}" for k in range(fixed.shape[1])] + [f"own {k}" for k in range(i - ar)]
        names += [f"foreign {k}" for k in range(j)]
        x = {
            "x": pd.DataFrame(np.hstack([fixed, own[:, : i - ar], foreign[:, :j]]), y.index, names)
        }
        regressors = {k: v.iloc[most - ar :] for k, v in (given | (x if names else {})).items()}
        problem = bind(plain, Sample(y.iloc[most - ar :], regressors, ()))
        if smaller := fits.get((i, j - 1)) or fits.get((i - 1, j)):
            known = dict(zip(smaller.problem.layout.labels, smaller.theta, strict=True))
            start = np.array([known.get(label, 0.0) for label in problem.layout.labels])
            fits[i, j] = estimation.estimate_from(problem, "mle", start)
        else:
            fits[i, j] = estimation.estimate(problem, "mle")
    problem.check_estimable()  # The largest.
    return fits


def _search(
    model: Univariate,
    sample: Sample,
    average: np.ndarray | None,
    most: int,
    criterion: str,
    checks: _Checks,
) -> tuple[Univariate, int, list[dict[str, object]]]:
    fits = _candidates(model, sample, average, most)

    def score(key: tuple[int, int]) -> float:
        return getattr(Estimate(fits[key]), criterion)

    for key in sorted(fits, key=score)[:LEADERS]:
        fits[key] = estimation.estimate(fits[key].problem, "mle", fits[key].theta)
    scores = {key: score(key) for key in fits}
    order = sorted(fits, key=scores.__getitem__)
    reasons, best = {}, None
    for key in order:
        reasons[key] = (
            f"higher {criterion.upper()}"
            if best
            else _failed_checks(fits[key], model, key[0], checks)
        )
        best = best or (None if reasons[key] else key)
    if best is None:
        reasons[best := order[0]] = f"chosen, though none passes: {reasons[order[0]]}"
    variance = model.variance
    weak = not uncheckable(fits[best]) and weak_identification(fits[best], ARCH_LAGS).weak
    reasons[best] = "weakly identified" if weak else reasons[best] or "chosen"
    rows = [
        {
            "variance": str(variance),
            "ar": key[0],
            "foreign_lags": tuple(range(key[1])),
            "loglik": loglik(fits[key].problem, fits[key].theta),
        }
        | {criterion: scores[key], "verdict": reasons[key]}
        for key in order
    ]
    if weak:
        simpler = replace(model, variance=altered(variance, q=0))
        chosen, count, more = _search(simpler, sample, average, most, criterion, checks)
        return chosen, count, more + rows
    return replace(model, mean=replace(model.mean, ar=best[0])), best[1], rows


def select(
    y: Data,
    model: Univariate | None = None,
    *,
    weights: Data = None,
    max_lags: int = 6,
    criterion: Literal["aic", "bic"] = "aic",
    breaks: bool | Literal["asymptotic"] = False,
    significance: float = 0.05,
    x: Data = None,
    variance_x: Data = None,
    progress: bool = True,
    missing: Missing = "raise",
    seed: int | None = 0,
) -> Selection:
    """Choose each series' lags by AIC or BIC, among the models whose residuals pass the checks.

    The standardised residuals must have no serial correlation, mean 0 and variance 1. Where the
    variance reacts to shocks, they must also have no ARCH effects and follow the model's law. A
    GARCH(1, 1) that is weakly identified gives way to ARCH(1). All candidates leave out the first
    `max_lags` observations.

    Parameters
    ----------
    model
        A `Univariate` that settles everything but `ar`. GARCH(1, 1) by default.
    weights
        Also choose how many lags of the foreign average follow its current value.
    breaks
        First give each series the shifts that `find_breaks` finds. "asymptotic" is the procedure of
        Trypsteen (2014), in which these tests and the checks take their p-values from limit laws.
    significance
        Of the checks. Breaks are tested at 5%.

    Returns
    -------
    Selection
        `model` and `table`. For several series the model is a `CrossCountry`.
    """
    model = Univariate() if model is None else model
    check_type("model", model, Univariate, "Univariate()")
    check_choice("criterion", criterion, ("aic", "bic"))
    check_choice("breaks", breaks, (True, False, "asymptotic"))
    if model.mean.lags or (breaks and (model.mean.breaks or model.variance.breaks)):
        raise BayesvolError(
            "The search chooses ar, and with breaks=True the breaks. Leave them out of the model."
        )
    if model.variance.needs:
        raise BayesvolError(
            f"The search cannot give {model.variance} its data. Choose the mean with a variance "
            "such as GARCH."
        )
    most, paper = check_count("max_lags", max_lags), breaks == "asymptotic"
    checks = _Checks(check_probability("significance", significance), paper, seed)
    sample = prepare(y, {"x": x, "variance_x": variance_x}, missing)
    serial.check_lags(max(most, 1), int(seen_rows(sample.y)[most:].sum()))
    weights = None if weights is None else Weights.read(weights)
    if sample.y.shape[1] > 1:
        check_choice("dist", model.dist, ("normal", "t"))
    averages = foreign_averages(weights, sample.y).T if weights else [None] * sample.y.shape[1]
    dates = (
        find_breaks(
            sample.y if weights else sample.y.iloc[most:],
            weights,
            max_lags=most,
            missing=missing,
            method="asymptotic" if paper else "bootstrap",
            seed=seed,
        )
        if breaks
        else None
    )
    models, lags = {}, {}
    rows: list[dict[str, object]] = []
    for name, average in zip(
        bar(list(sample.y.columns), "Selection", progress), averages, strict=True
    ):
        own = model
        if dates is not None:
            mean = replace(model.mean, breaks=dates["mean"][name])
            variance = altered(model.variance, breaks=dates["variance"][name])
            own = replace(model, mean=mean, variance=variance)
        models[name], count, found = _search(
            own, replace(sample, y=sample.y[[name]]), average, most, criterion, checks
        )
        lags[name], rows = range(count), rows + [{"series": name} | row for row in found]
    table = pd.DataFrame(rows)
    for row in table[table["verdict"].str.contains("none passes")].itertuples():
        warn(f"No model of {row.series} passes every check. See its verdict in the table.")
    return Selection(
        CrossCountry(models, weights, lags) if len(models) > 1 else models[name], table
    )
