"""The posterior's log density at many points, on all cores and with no gradient."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import numpy as np

from bayesvol.ops.tape import Tape
from bayesvol.problem import graphs
from bayesvol.problem.base import Problem
from bayesvol.problem.cache import program
from bayesvol.startup import importing

# Points in one task, and if each takes under QUICK seconds. An interrupt waits for a task's end.
BATCH, QUICK_BATCH, QUICK = 25, 250, 2e-4
TAPE_BYTES = 500_000_000  # The most that the threads' tapes may hold together.


class Heights:
    """A function of rows on the real line. It tells `done` of each batch's size."""

    def __init__(self, problem: Problem, done: Callable[[int], object]) -> None:
        with importing():
            from joblib import cpu_count

        built = program(problem, graphs.height)
        arrays = problem.arrays | {"x": np.zeros(problem.layout.free)}
        self._done, self._tapes = done, SimpleQueue[Tape]()
        self._tapes.put(first := built.tape(arrays, private=True))
        self._threads = max(min(cpu_count(), TAPE_BYTES // max(first.nbytes, 1)), 1)
        began = time.perf_counter()
        first.run()
        self._size = QUICK_BATCH if time.perf_counter() - began < QUICK else BATCH
        for _ in range(self._threads - 1):
            self._tapes.put(built.tape(arrays, private=True))

    def _batch(self, rows: np.ndarray) -> list[float]:
        tape = self._tapes.get()
        try:
            return tape.gather("x", rows)[0].tolist()
        finally:
            self._tapes.put(tape)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Minus infinity wherever the density is not finite."""
        found: list[float] = []
        pool = ThreadPoolExecutor(self._threads)
        try:
            for values in pool.map(self._batch, np.split(x, range(self._size, len(x), self._size))):
                found += values
                self._done(len(values))
        finally:
            pool.shutdown(cancel_futures=True)
        return np.where(np.isfinite(found), found, -np.inf)
