"""Confidence intervals from the profile likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesvol.errors import warn


def _inflation(robust: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
    """What each likelihood ratio must be divided by to be chi-squared, whatever the true law.

    The sandwich is biased down on short samples, so it may widen an interval but not narrow it.
    A parameter with no standard error takes the largest factor of the others.
    """
    with np.errstate(all="ignore"):
        ratio = robust / ordinary
    known = np.isfinite(ratio)
    return np.maximum(np.where(known, ratio, ratio[known].max(initial=1.0)), 1.0)


def profile_intervals(fit: Any, level: float, params: str | Sequence[str] | None) -> pd.DataFrame:
    """The `lower` and `upper` ends for the chosen parameters of a maximum likelihood estimate."""
    problem, layout, theta = fit._problem, fit._problem.layout, fit._theta
    labels = layout.labels if params is None else layout.select(params)
    robust, ordinary = (fit._curvature.covariance(k)[0].diagonal() for k in ("robust", "hessian"))
    if not (robust > 0).any():
        warn(
            "There are no robust errors at this estimate, so these intervals assume that the "
            "model's law is right. See summary() for the cause."
        )
    falls = special.chdtri(1, 1 - level) / 2 * _inflation(robust, ordinary)
    units = np.sqrt(np.where(robust > 0, robust, 0.01 * np.maximum(theta**2, 1e-4)))
    others = fit._optima[:, 2:]
    maxima = np.vstack([theta, others[(others != theta).any(axis=1)]])
    # If the regimes can change places, every interval depends on that, whichever was asked for.
    ordering = layout.expand(name for name in layout.names if name in problem.ordering)
    places = {label: layout.labels.index(label) for label in (*labels, *ordering)}
    rows = [problem.profile(maxima, i, falls[i], units[i]) for i in places.values()]
    table = pd.DataFrame(rows, list(places), ["lower", "upper", "settled"])
    table["settled"] &= table.loc[ordering, "settled"].all()
    if doubtful := [label for label, settled in table.pop("settled").items() if not settled]:
        warn(
            f"The search for an end did not settle for {', '.join(map(str, doubtful))}, so the "
            "interval may be far too narrow, or NaN. The likelihood is irregular or has a higher "
            "maximum, or regimes change places. Use sample()."
        )
    if endless := table.index[np.isinf(table).any(axis=1)].tolist():
        warn(
            f"The data do not bound {', '.join(endless)}, so a smaller model fits about as well, "
            "and the other intervals may be too narrow."
        )
    return table.loc[labels]
