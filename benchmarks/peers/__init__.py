"""The zero-mean models that each sampler runs, with bayesvol's default priors and a fixed start."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

NUTS = {"draws": 1000, "tune": 500, "chains": 4, "target_accept": 0.9}


def returns() -> np.ndarray:
    """The S&P 500, read with NumPy alone so that no peer pays for another's imports."""
    path = Path(find_spec("arch").origin).parent / "data/sp500/sp500.csv.gz"
    return 100 * np.diff(np.log(np.loadtxt(path, delimiter=",", skiprows=1, usecols=5)))


Y = returns()
LEVEL = float(np.mean(Y * Y))  # The first variance, and the priors' unit.
