"""Dating cycles from a series of truth values."""

import numpy as np
import pandas as pd


def spells(inside: pd.Series) -> pd.DataFrame:
    """The first and last date and the length of each run of true values."""
    first, stop = np.flatnonzero(np.diff(np.r_[0, inside.to_numpy(int), 0])).reshape(-1, 2).T
    index = inside.index
    return pd.DataFrame({"start": index[first], "end": index[stop - 1], "length": stop - first})


def turning_points(inside: pd.Series) -> pd.Series:
    """Each period before a change: a peak if it is inside, and otherwise a trough."""
    last = inside.iloc[np.flatnonzero(np.diff(inside.to_numpy(int)))]
    return last.map({True: "peak", False: "trough"}).rename("turning_point")


def triangular(y: pd.Series) -> pd.Series:
    """A centred triangular moving average, which is NaN near the ends."""
    return y.rolling(11, center=True, win_type="triang").mean()
