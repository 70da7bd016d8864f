"""What each kind of result saves, field by field, both ways."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError
from bayesvol.families.base import Model, result_of
from bayesvol.families.regimes.simulation import MultiRegimeForecast, RegimeForecast
from bayesvol.forecasts.base import Outlook, predictive
from bayesvol.forecasts.closed import Closed, Moments
from bayesvol.forecasts.lazy import ready
from bayesvol.forecasts.records import JointPredictive, Predictive, Simulation
from bayesvol.forecasts.several import MultiForecast
from bayesvol.forecasts.single import Forecast
from bayesvol.inference import convergence
from bayesvol.inference.records import Estimation, Record, Sampling
from bayesvol.limits import check_size
from bayesvol.problem.base import bind
from bayesvol.problem.cache import check_unchanged
from bayesvol.problem.kept_priors import defaults_of, with_defaults
from bayesvol.problem.programs import loglik
from bayesvol.results.estimate import Estimate
from bayesvol.results.fit import Fit, record_of
from bayesvol.results.posterior import Posterior

type Saved = Estimate[Model] | Posterior[Model] | Forecast | MultiForecast

FORECASTS: dict[str, tuple[type, type]] = {
    "Forecast": (Forecast, Predictive),
    "RegimeForecast": (RegimeForecast, Predictive),
    "MultiForecast": (MultiForecast, JointPredictive),
    "MultiRegimeForecast": (MultiRegimeForecast, JointPredictive),
}


def _forecast_content(record: Predictive | JointPredictive) -> dict[str, object]:
    simulation, moments = record.simulation(), record.moments()
    return {
        "history": record.history,
        "index": record.index,
        "notes": record.notes,
        "regimes": record.regimes,
        "plain": record.plain,
        "paths": simulation.paths,
        "steps": simulation.steps,
        "sum_steps": simulation.sums,
        "exact": dict(enumerate(record.closed.laws)),
        "exact_sums": record.closed.sums,
        "mean": moments.mean.T,
        "shocks": moments.shocks,
        "covariance": moments.outcomes,
        "sum_covariance": moments.sums,
    }


def _forecast_record(kind: type, content: Mapping[str, Data]) -> Predictive | JointPredictive:
    """A covariance that is None is left to the laws. One series' moments may have one axis."""
    mean, paths = np.atleast_2d(content["mean"]).T, content["paths"]
    shape = (*mean.shape, mean.shape[1])
    given = (content[name] for name in ("shocks", "covariance", "sum_covariance"))
    known = Moments(
        mean, *(np.full(shape, np.nan) if v is None else v.reshape(shape) for v in given)
    )
    return kind(
        content["history"],
        content["index"],
        paths.shape[-2],
        ready(Simulation(paths, content["steps"], mean, content["sum_steps"])),
        Closed(list(content["exact"].values()), content["exact_sums"], ready(known)),
        content["notes"],
        content["regimes"],
        plain=content["plain"],
    )


def _heights(record: Record) -> np.ndarray:
    """The log-likelihood at the estimate, or at the first and the last draw."""
    draws = record.draws
    return np.array([loglik(record.problem, draws[i]) for i in sorted({0, len(draws) - 1})])


def _verified(record: Record, saved: np.ndarray | None) -> Record:
    """The last net for a model that is not the one that was saved."""
    if saved is not None:
        now = _heights(record)
        if not np.allclose(now, saved, rtol=1e-9, atol=1e-6, equal_nan=True):
            raise BayesvolError(
                f"Its log-likelihood was {saved[0]:.6f} and is now {now[0]:.6f}, so the model's "
                "code has changed since it was saved. Restore that code, or fit the model again."
            )
    return record


def _fit_content(record: Record) -> tuple[str, dict[str, object]]:
    check_unchanged(problem := record.problem)
    content: dict[str, object] = {
        "model": problem.model,
        "sample": problem.sample,
        "train": problem.train,
        "labels": problem.layout.labels,
        "priors": defaults_of(problem),
        "loglik": _heights(record),
        "converged": record.converged,
        "warnings": record.doubts,
    }
    if isinstance(record, Estimation):
        own = {"values": record.theta, "method": record.method, "optima": record.ends}
        return "Estimate", content | own
    content |= {"values": record.chains, "sampler": record.statistics.attrs}
    content["statistics"] = {name: v.to_numpy() for name, v in record.statistics.items()}
    return "Posterior", content


def _fit_record(kind: str, content: Mapping[str, Data]) -> Record:
    use, values = content.get("method", "mle"), content["values"]
    problem = bind(content["model"], content["sample"], content["train"], use)
    if tuple(problem.layout.labels) != content["labels"]:
        raise BayesvolError("Its parameters are not those of its model.")
    if content["priors"] is not None:
        problem = with_defaults(problem, content["priors"])
    verdict = content["converged"], content["warnings"]
    if kind == "Estimate":
        return Estimation(problem, values, content["method"], *verdict, content["optima"])
    columns = {name: (("chain", "draw"), v) for name, v in content["statistics"].items()}
    coords = {"chain": range(values.shape[0]), "draw": range(values.shape[1])}
    used = {"asked": "nuts", "method": "nuts"} | content["sampler"]  # If the file names none.
    statistics = xr.Dataset(columns, coords, used)
    mixing = convergence.mixing(values, problem.layout)
    return Sampling(problem, values, statistics, mixing, *verdict)


def taken_apart(result: object) -> tuple[str, dict[str, object]]:
    """A result's kind, and its fields."""
    if isinstance(result, Fit):
        return _fit_content(record_of(result))
    kind = next(name for name, (face, *_) in FORECASTS.items() if type(result) is face)
    assert isinstance(result, Outlook)
    return kind, _forecast_content(predictive(result))


def put_together(kind: str, content: Mapping[str, Data]) -> Saved:
    """The inverse of `taken_apart`."""
    if kind not in FORECASTS:
        return result_of(_verified(_fit_record(kind, content), content["loglik"]))
    face, record = FORECASTS[kind]
    return face(_forecast_record(record, content))


def arviz_groups(result: object, log_likelihood: bool | None) -> xr.DataTree:
    """What ArviZ reads of a posterior. By default the pointwise terms, if under 50 MB."""
    if not isinstance(result, Posterior):
        return xr.DataTree()
    groups = result.idata.copy()
    size = groups["log_likelihood/y"].size
    if log_likelihood:
        check_size("values in the draws", size)
    elif log_likelihood is not None or 8 * size > 50e6:
        del groups["log_likelihood"]
    return groups
