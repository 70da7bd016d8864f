"""What each kind of result saves, field by field, both ways."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from bayesvol.aliases import Data
from bayesvol.errors import BayesvolError
from bayesvol.families.base import Model, result_of
from bayesvol.families.regimes.simulation import MultiRegimeForecast, RegimeForecast
from bayesvol.forecasts.base import Outlook, predictive
from bayesvol.forecasts.records import JointPredictive, Predictive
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

# A forecast's saved fields, each with the attribute of its record.
_EVERY = {name: name for name in ("history", "index", "paths", "mean", "steps", "exact", "notes")}
SINGLE = _EVERY | {"shock_variance": "given_shocks", "regimes": "regimes"}
JOINT = _EVERY | {"shocks": "given_shocks", "regimes": "regimes"}
FORECASTS: dict[str, tuple[type, type, dict[str, str]]] = {
    "Forecast": (Forecast, Predictive, SINGLE),
    "RegimeForecast": (RegimeForecast, Predictive, SINGLE),
    "MultiForecast": (MultiForecast, JointPredictive, JOINT),
    "MultiRegimeForecast": (MultiRegimeForecast, JointPredictive, JOINT),
}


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
    problem, values = bind(content["model"], content["sample"], content["train"]), content["values"]
    if tuple(problem.layout.labels) != content["labels"]:
        raise BayesvolError("Its parameters are not those of its model.")
    if content["priors"] is not None:
        problem = with_defaults(problem, content["priors"])
    verdict = content["converged"], content["warnings"]
    if kind == "Estimate":
        return Estimation(problem, values, content["method"], *verdict, content["optima"])
    columns = {name: (("chain", "draw"), v) for name, v in content["statistics"].items()}
    coords = {"chain": range(values.shape[0]), "draw": range(values.shape[1])}
    statistics = xr.Dataset(columns, coords, content["sampler"])
    mixing = convergence.mixing(values, problem.layout.labels)
    return Sampling(problem, values, statistics, mixing, *verdict)


def taken_apart(result: object) -> tuple[str, dict[str, object]]:
    """A result's kind, and its fields."""
    if isinstance(result, Fit):
        return _fit_content(record_of(result))
    kind = next(name for name, (face, *_) in FORECASTS.items() if type(result) is face)
    assert isinstance(result, Outlook)
    record = predictive(result)
    if isinstance(record, JointPredictive):
        record = replace(record, given_shocks=record.shocks)
    else:
        record = replace(record, given_shocks=record.shock_variance)
    content = {name: getattr(record, attribute) for name, attribute in FORECASTS[kind][2].items()}
    return kind, {name: value for name, value in content.items() if value is not None}


def put_together(kind: str, content: Mapping[str, Data]) -> Saved:
    """The inverse of `taken_apart`."""
    if kind not in FORECASTS:
        return result_of(_verified(_fit_record(kind, content), content["loglik"]))
    face, record, saved = FORECASTS[kind]
    return face(record(**{saved[name]: value for name, value in content.items()}))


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
