"""The laws of the ADF and DF-GLS statistics in a short random walk, with lags chosen by AIC."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WALKS = 3999
LOCAL = {"c": 7.0, "ct": 13.5}  # Elliott, Rothenberg and Stock (1996)


def _triangle(y: np.ndarray, terms: np.ndarray, lags: int, level: int) -> np.ndarray:
    """R in the QR of the terms, the lagged changes with the level at `level`, and the change."""
    changes = sliding_window_view(np.diff(y), lags + 1, axis=1)[..., ::-1]
    x = np.insert(changes[..., 1:], level, y[:, lags:-1], axis=2)
    known = np.broadcast_to(terms[lags + 1 :], (*x.shape[:2], terms.shape[1]))
    return np.linalg.qr(np.concatenate([known, x, changes[..., :1]], axis=2), "r")


def _ratios(y: np.ndarray, chooser: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Each row's t-ratio of the level, with the lags that AIC picks on that row of `chooser`."""
    n, fixed = terms.shape
    most = min(int(np.ceil(12 * (n / 100) ** 0.25)), (n - 1) // 2 - 1 - fixed)
    squares = _triangle(chooser, terms, most, 0)[:, fixed + 1 :, -1] ** 2
    left = squares[:, ::-1].cumsum(axis=1)[:, ::-1]
    chosen, ratios = (
        ((n - 1 - most) * np.log(left) + 2 * np.arange(most + 1)).argmin(1),
        y[:, 0] * 0,
    )
    for lags in np.unique(chosen):
        r = _triangle(y[chosen == lags], terms, lags, lags)
        scale = abs(r[:, -1, -1]) / np.sqrt(n - 2 - 2 * lags - fixed)
        ratios[chosen == lags] = np.sign(r[:, -2, -2]) * r[:, -2, -1] / scale
    return ratios


def statistics(y: np.ndarray, trend: Literal["c", "ct"]) -> dict[str, np.ndarray]:
    """For each row of y."""
    terms = np.vander(np.arange(1.0, y.shape[1] + 1), len(trend))

    def detrended(root: float) -> np.ndarray:
        a, b = (np.r_[v[:1], v[1:] - root * v[:-1]] for v in (terms, y.T))
        return y - (terms @ np.linalg.pinv(a) @ b).T

    gls = _ratios(detrended(1 - LOCAL[trend] / len(terms)), detrended(0), terms[:, :0])
    return {"adf": _ratios(y, y, terms), "df_gls": gls}


@lru_cache(32)
def laws(n: int, trend: Literal["c", "ct"]) -> dict[str, np.ndarray]:
    """Draws of each statistic, which are the same in every call."""
    walks = np.random.default_rng(0).normal(size=(WALKS, n)).cumsum(axis=1)
    parts = [statistics(part, trend) for part in np.array_split(walks, 8)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
