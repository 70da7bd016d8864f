"""Posterior predictive checks."""

import numpy as np
import pandas as pd

from bayesvol.problem.base import Problem
from bayesvol.problem.draws import batches
from bayesvol.stats import serial
from bayesvol.stats.hypothesis import by_series


def _features(e: np.ndarray) -> np.ndarray:
    """Kurtosis, the first autocorrelation of squares, and the mean of the first ten."""
    squares = np.square(e - e.mean(axis=-1, keepdims=True))
    clustering = serial.autocorrelations(squares, min(10, e.shape[-1] // 2))
    return np.array([serial.kurtosis(e), clustering[0], clustering.mean(axis=0)])


def predictive_check(problem: Problem, draws: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Compare features of the shocks with those of whole samples simulated from the draws."""
    parts = batches(draws, problem.sample.y.size)
    found = [[_features(problem.observed(e)) for e in problem.shocks(part, rng)] for part in parts]
    names = problem.sample.y.columns
    seen, made = (
        np.concatenate(side, axis=-1).reshape(3, len(names), -1)
        for side in zip(*found, strict=True)
    )
    low, middle, high = np.nanquantile(made, [0.025, 0.5, 0.975], axis=-1)
    columns = {"observed": seen.mean(axis=-1), "replicated": middle, "lower": low, "upper": high}
    columns["pvalue"] = (made >= seen).mean(axis=-1)
    index = pd.Index(["kurtosis", "clustering_lag_1", "clustering_lags_1_10"], name="feature")
    return by_series(
        {
            name: pd.DataFrame({key: value[:, i] for key, value in columns.items()}, index)
            for i, name in enumerate(names)
        }
    )
