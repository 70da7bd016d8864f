"""Several fits side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesvol.errors import BayesvolError, check_probability, collected
from bayesvol.inference.records import Estimation
from bayesvol.results.estimate import METHODS, Estimate
from bayesvol.results.fit import Fit, record_of
from bayesvol.summary import Summary, number


def _beneath(fit: Fit, level: float) -> list[str]:
    if isinstance(fit, Estimate):
        cells = [f"({number(e)})" if np.isfinite(e) else "(none)" for e in fit.std_errors()]
    else:
        ends = np.quantile(record_of(fit).draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        cells = [f"[{number(low)}, {number(high)}]" for low, high in ends.T]
    return np.where(record_of(fit).problem.layout.pinned, "(fixed)", cells).tolist()


def _footer(fit: Fit) -> dict[str, str]:
    found = {"Observations": f"{fit.nobs:,}"}
    if isinstance(fit, Estimate) and not record_of(fit).problem.pairwise:
        figures = {"Log-likelihood": fit.loglik, "AIC": fit.aic, "BIC": fit.bic}
        found |= {name: f"{value:.2f}" for name, value in figures.items()}
    return found


def _caveats(fits: Mapping[str, Fit]) -> list[str]:
    """How any estimate differs from plain QMLE, and what must not be read across the columns."""
    records = {k: own for k, fit in fits.items() if isinstance(own := record_of(fit), Estimation)}
    found = [f"{k}: {METHODS[own.method]}." for k, own in records.items() if own.method != "mle"]
    found += [
        f"{name}: the likelihood and criteria include the realised measure. To rank it against "
        "models of returns alone, use compare."
        for name, own in records.items()
        if own.problem.compared != "loglik"
    ]
    data = [own.problem.sample.y.loc[own.problem.index] for own in records.values()]
    if not all(np.array_equal(each, data[0], equal_nan=True) for each in data):
        found.append(
            "The estimates cover different data or dates, so their likelihoods and criteria "
            "cannot be compared."
        )
    return found


def _in_order(listed: list[list[str]]) -> list[str]:
    """All the labels. One that an earlier fit lacks goes after the label that it follows."""
    found: list[str] = []
    for labels in listed:
        after: dict[str, list[str]] = {key: [] for key in ("", *found)}
        at = next(reversed(after))
        for label in labels:
            if label in after:
                at = label
            else:
                after[at].append(label)
        found = [label for key, new in after.items() for label in (key, *new) if label]
    return found


def tabulate(fits: Mapping[str, Fit], level: float = 0.95) -> Summary:
    """A paper's table: a column for each fit, with errors or intervals beneath the values.

    Parameters
    ----------
    fits
        Estimates or posteriors, by the names for their columns.
    level
        Of a posterior's central intervals. An estimate has its robust standard errors.

    Returns
    -------
    Summary
        It prints as text, shows as HTML, and has `to_html` and `to_latex`. Each fit's warnings
        follow the table.
    """
    level, given = check_probability("level", level), fits if isinstance(fits, Mapping) else {}
    if not (given and all(isinstance(fit, Fit) for fit in given.values())):
        raise BayesvolError("tabulate takes a dict of fits, as in {'GARCH': a, 'GJR': b}.")
    labels, columns, doubts = _in_order([list(fit.params.index) for fit in given.values()]), {}, []
    footer = pd.DataFrame({name: _footer(fit) for name, fit in given.items()}).fillna("")
    for name, fit in given.items():
        with collected() as heard:
            own = fit.summary().sections["Warnings"]
            cells = pd.DataFrame({0: fit.params.map(number), 1: _beneath(fit, level)})
        columns[name] = [*cells.reindex(labels, fill_value="").to_numpy().ravel(), *footer[name]]
        doubts += [f"{name}: {text}" for text in dict.fromkeys((*own, *heard))]
    rows = [*(text for label in labels for text in (label, "")), *footer.index]
    kinds = {isinstance(fit, Estimate) for fit in given.values()}
    notes = ["Robust standard errors are in parentheses."] * (True in kinds)
    notes += [f"Posterior means have {100 * level:g}% intervals in brackets."] * (False in kinds)
    notes += _caveats(given)
    facts = {str(name): str(fit.model) for name, fit in given.items()}
    return Summary(
        "Parameters", facts, pd.DataFrame(columns, rows), {"Notes": notes, "Warnings": doubts}
    )
