"""Rank fits of the same data."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayesvol.data.dates import listing, span
from bayesvol.data.gaps import seen_rows
from bayesvol.errors import BayesvolError, check_choice, warn
from bayesvol.inference.records import Record, Sampling
from bayesvol.problem.base import Problem
from bayesvol.problem.draws import generator
from bayesvol.problem.programs import run
from bayesvol.problem.views import trained
from bayesvol.results import future
from bayesvol.results.estimate import Estimate, check_whole, criterion
from bayesvol.results.fit import Fit, record_of
from bayesvol.results.pointwise import explain_pareto_k, loo
from bayesvol.results.posterior import Posterior
from bayesvol.stats.forecasts import SPANS, giacomini_white, total_error

if TYPE_CHECKING:
    from arviz_stats.utils import ELPDData


def common_rows(problems: Mapping[str, Problem]) -> dict[str, np.ndarray]:
    """Each fit's rows on the dates that all share, skipped or not. Refuses different data."""
    dates = reduce(lambda a, b: a[a.isin(b)], [problem.index for problem in problems.values()])
    if len(dates) < 2:
        spans = "; ".join(f"{name}: {span(problem.index)}" for name, problem in problems.items())
        raise BayesvolError(
            f"The fits have no dates in common ({spans}). Fit them to the same data."
        )
    rows = {name: problem.index.get_indexer(dates) for name, problem in problems.items()}
    (first, reference), *others = (
        (name, problem.sample.y.loc[dates]) for name, problem in problems.items()
    )
    for name, data in others:
        data = data[reference.columns] if set(data) == set(reference) else data
        if (odd := seen_rows(data) != seen_rows(reference)).any():
            raise BayesvolError(
                f"{first!r} and {name!r} skip different periods ({listing(dates[odd], dates)}), so "
                "their likelihoods cannot be compared. Set the same periods aside in both."
            )
        if data.shape != reference.shape or not np.allclose(
            data, reference, rtol=1e-9, atol=0, equal_nan=True
        ):
            raise BayesvolError(
                f"{first!r} and {name!r} were fitted to different data, so their likelihoods "
                "cannot be compared. Fit both to the same series, in the same units."
            )
    if any(len(problem.index) > len(dates) for problem in problems.values()):
        warn(
            f"The fits cover different dates, so they are compared on the {len(dates):,} that "
            f"they share: {span(dates)}."
        )
    return rows


def _criteria(
    fits: Mapping[str, Record], rows: Mapping[str, np.ndarray], method: str
) -> pd.DataFrame:
    found = {}
    for name, fit in fits.items():
        check_whole(fit.problem)
        total = run(fit.problem, fit.draws[0], fit.problem.compared)[0][rows[name]].sum()
        free, nobs = fit.problem.compared_parameters(), len(rows[name])
        found[name] = [total, free, *(criterion(k, total, free, nobs) for k in ("aic", "bic"))]
    table = pd.DataFrame(list(found.values()), list(found), ["loglik", "parameters", "aic", "bic"])
    table = table.sort_values(method).assign(weight=lambda t: softmax(-t[method].to_numpy() / 2))
    table.insert(0, "rank", range(len(table)))
    return table


class _Options(TypedDict, total=False):
    horizon: int
    min_observations: int | None
    seed: int | None
    progress: bool


def _leave_future_out(
    fits: Mapping[str, Sampling], rows: Mapping[str, np.ndarray], options: _Options
) -> dict[str, "ELPDData"]:
    for name in options:
        check_choice("option", name, _Options.__annotations__)
    horizon, least = options.get("horizon", 1), options.get("min_observations")
    seed, progress = options.get("seed"), options.get("progress", True)
    # Count observations as the fit that has the most before the common dates does.
    ahead = {name: rows[name][0] + fit.problem.skip for name, fit in fits.items()}
    shared = len(next(iter(rows.values())))
    count = max(ahead.values()) + shared
    if any(np.ptp(own) >= shared for own in rows.values()):
        raise BayesvolError(
            "The fits leave out different rows inside the sample. Fit the same rows."
        )
    least, results = future.first_origin(count, least, horizon, shared), {}
    for name, fit in fits.items():
        shift = ahead[name] - max(ahead.values())
        found = future.lfo(
            fit, least + shift, count + shift, horizon, "approx", generator(seed), progress
        )
        results[name] = replace(found, min_observations=least)
    return results


def compare(
    fits: Mapping[str, Fit],
    method: Literal["loo", "lfo", "aic", "bic"] | None = None,
    **options: Unpack[_Options],
) -> pd.DataFrame:
    """Rank fits of the same data, on the dates that all share. They must skip the same periods.

    Parameters
    ----------
    fits
        Two or more posteriors, or two or more estimates, by name.
    method : {"loo", "lfo", "aic", "bic"}
        For posteriors, leave-one-out on the one-step terms (the default) or leave-future-out. For
        estimates, AIC (the default) or BIC.
    **options
        For "lfo": `horizon`, `min_observations`, `seed` and `progress`, as in `Posterior.lfo`.

    Returns
    -------
    pandas.DataFrame
        Best first, with weights that `pool` takes. For posteriors it is ArviZ's table, with
        stacking weights.
    """
    listed = list(fits.values()) if isinstance(fits, Mapping) else []
    bayesian = all(isinstance(fit, Posterior) for fit in listed)
    if len(listed) < 2 or not (bayesian or all(isinstance(fit, Estimate) for fit in listed)):
        raise BayesvolError(
            "compare takes a dict of two or more posteriors, or of two or more estimates, as in "
            "{'garch': a, 'gjr': b}."
        )
    methods = ("loo", "lfo") if bayesian else ("aic", "bic")
    check_choice("method", by := method or methods[0], methods)
    if options and by != "lfo":
        raise BayesvolError(f"{', '.join(options)} is for method='lfo'. Leave it out.")
    records = {name: record_of(fit) for name, fit in fits.items()}
    posts = {name: record for name, record in records.items() if isinstance(record, Sampling)}
    problems = {k: trained(r.problem) if bayesian else r.problem for k, r in records.items()}
    shared = common_rows(problems)
    rows = {name: own[problems[name].seen[own]] for name, own in shared.items()}
    for name, fit in fits.items():
        if not fit.converged:
            warn(f"{name}: it did not converge, so its rank cannot be trusted.")
    if not bayesian:
        return _criteria(records, rows, by)
    import arviz as az

    if by == "lfo":
        results = _leave_future_out(posts, shared, options)
        table = az.compare(results, round_to="none")
        terms, horizon = (
            [results[k].elpd_i.to_numpy() for k in table.index],
            options.get("horizon", 1),
        )
        table["dse"] = [total_error(own - terms[0], horizon) for own in terms]
        table["p_worse"] = [1 - giacomini_white(own - terms[0], horizon)[2] / 2 for own in terms]
        if len(terms[0]) < SPANS * horizon:
            warn(f"p_worse is NaN: it needs {SPANS * horizon} origins. Lower min_observations.")
        return table
    results = {name: loo(post, rows[name]) for name, post in posts.items()}
    for name, problem in problems.items():
        if reason := explain_pareto_k(results[name], problem.index[rows[name]]):
            warn(f"{name}: {reason}")
    return az.compare(results, round_to="none")
