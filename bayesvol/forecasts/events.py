"""Events on forecast paths."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayesvol.errors import BayesvolError

type Event = Callable[[xr.DataArray], xr.DataArray | np.ndarray]


def two_negatives(paths: xr.DataArray) -> xr.DataArray:
    """Whether each period and the one before it are both negative: a recession, by one rule.

    For the first forecast period, the one before is the last observation.
    """
    if paths["last_observed"].isnull().any():
        raise BayesvolError(
            "The last period was skipped, so it is not known whether it was negative. Write the "
            "event from the forecast periods alone: lambda y: (y < 0) & (y.shift(time=1) < 0)."
        )
    return (paths < 0) & (paths.shift(time=1).fillna(paths["last_observed"]) < 0)


def happened(event: Event, paths: xr.DataArray) -> np.ndarray:
    """The event's truth values: (path,), (path, time) or (path, time, series)."""
    flags = event(paths) if callable(event) else None
    named = isinstance(flags, xr.DataArray)
    if (
        isinstance(flags, xr.DataArray)
        and flags.dims
        and set(flags.dims) == set(paths.dims[: flags.ndim])
    ):
        flags, named = flags.transpose(*paths.dims[: flags.ndim]), False
    flags = np.asarray(flags)
    if named or flags.dtype != bool or not flags.ndim or flags.shape != paths.shape[: flags.ndim]:
        raise BayesvolError(
            "event must be a function of the paths that returns truth values, one for each path or "
            "for each path and period, such as lambda paths: (paths < 0).all('time')."
        )
    return flags
