"""Low-discrepancy normal scores, from which a forecast's shocks are made.

They are scrambled Sobol points, turned by a cosine transform so that the first coordinates are the
sums over periods and series. Those carry most of a tail's variation, and Sobol's first coordinates
are its most even. Each path is still an exact draw of independent normal scores.
"""

import numpy as np
from scipy import fft, special
from scipy.stats import qmc

EVEN = 128  # Further coordinates gain little from Sobol points, and are plain random numbers.


def _points(rng: np.random.Generator, dimensions: int, paths: int) -> np.ndarray:
    """(dimensions, paths)."""
    engine, first = qmc.Sobol(min(dimensions, EVEN), rng=rng), 1 << paths.bit_length() - 1
    uniform = np.vstack([engine.random(first), engine.random(paths - first)]).T + 2.0**-31
    return np.vstack(
        [special.ndtri(uniform), rng.standard_normal((dimensions - len(uniform), paths))]
    )


def scores(
    rng: np.random.Generator, paths: int, steps: int, series: int = 1, extra: int = 0
) -> np.ndarray:
    """(series + extra, paths, steps). The extra rows are for a mixing variable or a chain."""
    found = _points(rng, steps * (series + extra), paths).reshape(steps, -1, paths)
    if steps > 1:  # The last shock is integrated out of every law, so it takes the last place.
        found[:-1] = fft.idct(found[:-1], axis=0, norm="ortho")
    if series > 1:
        found[:, :series] = fft.idct(found[:, :series], axis=1, norm="ortho")
    return np.ascontiguousarray(found.transpose(1, 2, 0))
