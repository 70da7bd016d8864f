"""Double-exponential rules (Takahasi and Mori 1974), which cope with singular ends."""

import numpy as np


def unit_interval(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1)."""
    grid, step = np.linspace(-3.0, 3.0, count, retstep=True)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(grid)))
    return nodes, np.pi * np.cosh(grid) * nodes * (1 - nodes) * step


def half_line(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, infinity), for tails as slow as a power's."""
    grid, step = np.linspace(-4.0, 5.5, count, retstep=True)
    nodes = np.exp(np.sinh(grid))
    return nodes, np.cosh(grid) * nodes * step
