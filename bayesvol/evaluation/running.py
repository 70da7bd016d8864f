"""Run independent tasks: here, on this machine's cores, or on a user's executor."""

import concurrent.futures as futures
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Literal, Protocol

import cloudpickle
from threadpoolctl import ThreadpoolController

from bayesvol.errors import BayesvolError

WORTH = 20.0  # Seconds of work that repay the start of worker processes.


class Client(Protocol):
    """Dask's."""

    def get_executor(self, *, pure: bool) -> futures.Executor: ...


type Task[R] = Callable[[], R]
type Where = futures.Executor | Client | Literal["serial"] | None


@lru_cache(maxsize=1)
def _pools(modules: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()


def _run[R](task: Task[R]) -> R:
    # Sums then come out the same, to the last bit, wherever they run.
    with _pools(len(sys.modules)).limit(limits=1):
        return task()


def _run_packed(packed: bytes) -> bytes:
    return cloudpickle.dumps(_run(cloudpickle.loads(packed)))


def _stay() -> None:
    """loky takes a worker's cache of graphs for a leak, and would restart the worker."""
    from joblib.externals.loky import process_executor

    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62  # noqa: SLF001 - loky has no public setting.


def _on[K, R](
    executor: futures.Executor, tasks: dict[K, Task[R]], join: bool = False
) -> Iterator[tuple[K, R]]:
    """Each task leaves `tasks` as it ends. cloudpickle carries a notebook's own functions.

    To `join` in, this process takes back the last task that has not begun, until none is left.
    """
    sent = {
        executor.submit(_run_packed, cloudpickle.dumps(task)): key for key, task in tasks.items()
    }

    def collect(ended: Iterable[futures.Future[bytes]]) -> Iterator[tuple[K, R]]:
        for future in ended:
            result, key = cloudpickle.loads(future.result()), sent.pop(future)
            del tasks[key]
            yield key, result

    try:
        while join and sent and next(reversed(sent)).cancel():
            key = sent.popitem()[1]
            yield key, _run(tasks.pop(key))
            yield from collect([future for future in sent if future.done()])
        yield from collect(futures.as_completed(sent))
    finally:
        for future in sent:
            future.cancel()


def _by_default[K, R](tasks: dict[K, Task[R]], spread: bool) -> Iterator[tuple[K, R]]:
    """Work here, until the pace shows that the rest is worth spreading."""
    from joblib import cpu_count
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    spread = spread and cpu_count() > 1
    times: list[float] = []
    while tasks:
        # The first task also builds graphs, so it is no guide unless it is long.
        pace = sum(times[1:]) / len(times[1:]) if times[1:] else sum(times) - WORTH / 2
        if spread and len(tasks) > 1 and pace * len(tasks) > WORTH:
            workers, spread = min(cpu_count(), len(tasks)) - 1, False
            pool = ProcessPoolExecutor(workers, initializer=_stay)
            try:
                yield from _on(pool, tasks, join=True)
            except BrokenProcessPool:  # A worker died, so what is left runs here.
                continue
            finally:
                pool.shutdown(kill_workers=bool(tasks))
        else:
            key, began = next(iter(tasks)), time.perf_counter()
            result = _run(tasks.pop(key))
            times.append(time.perf_counter() - began)
            yield key, result


def run[K, R](
    tasks: Mapping[K, Task[R]], executor: Where, spread: bool = True
) -> Iterator[tuple[K, R]]:
    """Yield each task's key and result as it ends.

    `executor` is None, "serial", a `concurrent.futures` executor or a Dask client.
    """
    if executor is None or executor == "serial":
        return _by_default(dict(tasks), spread and executor is None)
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise BayesvolError(
            f"executor={executor!r} is not known. Give None, 'serial', a concurrent.futures "
            "executor or a Dask client."
        )
    return _on(executor, dict(tasks))


def reason(error: Exception) -> str:
    """Why a task failed, in one line."""
    return str(error) if isinstance(error, BayesvolError) else f"{type(error).__name__}: {error}"
