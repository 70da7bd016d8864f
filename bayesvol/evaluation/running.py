"""Run independent tasks: here, on this machine's cores, or on a user's executor."""

import concurrent.futures as futures
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from queue import SimpleQueue
from typing import Literal, Protocol

import cloudpickle

from bayesvol.errors import BayesvolError
from bayesvol.threads import one_thread

WORTH = 20.0  # Seconds of work that repay the start of worker processes.


class Client(Protocol):
    """Dask's."""

    def get_executor(self, *, pure: bool) -> futures.Executor: ...


type Task[R] = Callable[[], R]
type Where = futures.Executor | Client | Literal["serial"] | None


def _run[R](task: Task[R]) -> R:
    # Sums then come out the same, to the last bit, wherever they run.
    with one_thread():
        return task()


def _run_packed(packed: bytes) -> bytes:
    return cloudpickle.dumps(_run(cloudpickle.loads(packed)))


def _stay() -> None:
    """loky takes a worker's cache of graphs for a leak, and would restart the worker."""
    from joblib.externals.loky import process_executor

    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62  # noqa: SLF001 - loky has no public setting.


def _on[K, R](executor: futures.Executor, tasks: Mapping[K, Task[R]]) -> Generator[tuple[K, R]]:
    """On a user's executor. cloudpickle carries a notebook's own functions."""
    sent = {
        executor.submit(_run_packed, cloudpickle.dumps(task)): key for key, task in tasks.items()
    }
    try:
        for future in futures.as_completed(sent):
            yield sent.pop(future), cloudpickle.loads(future.result())
    finally:
        for future in sent:
            future.cancel()


def _shared[K, R](tasks: dict[K, Task[R]], workers: int) -> Generator[tuple[K, R]]:
    """Here and in new processes. Each task leaves `tasks` as it ends.

    A worker gets one task at a time, so none is ever cancelled. loky cannot stop its workers once
    it holds a cancelled future.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    pool, waiting = ProcessPoolExecutor(workers, initializer=_stay), deque(tasks.items())
    ended: SimpleQueue[tuple[K, bytes | BaseException]] = SimpleQueue()

    def feed() -> None:
        with suppress(IndexError):
            while True:
                key, task = waiting.popleft()
                try:
                    ended.put((key, pool.submit(_run_packed, cloudpickle.dumps(task)).result()))
                except BaseException as error:
                    return ended.put((key, error))

    def own_or_next() -> tuple[K, R]:
        try:
            taken = waiting.pop() if ended.empty() else None
        except IndexError:
            taken = None
        if taken:
            return taken[0], _run(taken[1])
        key, packed = ended.get()
        if isinstance(packed, BaseException):
            raise packed
        return key, cloudpickle.loads(packed)

    try:
        for _ in range(workers):
            threading.Thread(target=feed, daemon=True).start()
        while tasks:
            key, result = own_or_next()
            del tasks[key]
            yield key, result
    finally:
        waiting.clear()
        pool.shutdown(kill_workers=bool(tasks))


def _by_default[K, R](tasks: dict[K, Task[R]], spread: bool) -> Generator[tuple[K, R]]:
    """Work here, until the pace shows that the rest is worth spreading."""
    from joblib import cpu_count
    from joblib.externals.loky import BrokenProcessPool

    spread = spread and cpu_count() > 1
    times: list[float] = []
    while tasks:
        # The first task also builds graphs, so it is no guide unless it is long.
        pace = sum(times[1:]) / len(times[1:]) if times[1:] else sum(times) - WORTH / 2
        if spread and len(tasks) > 1 and pace * len(tasks) > WORTH:
            workers, spread = min(cpu_count(), len(tasks)) - 1, False
            with suppress(BrokenProcessPool):  # If a worker dies, what is left runs here.
                yield from _shared(tasks, workers)
        else:
            key, began = next(iter(tasks)), time.perf_counter()
            result = _run(tasks.pop(key))
            times.append(time.perf_counter() - began)
            yield key, result


def run[K, R](
    tasks: Mapping[K, Task[R]], executor: Where, spread: bool = True
) -> Generator[tuple[K, R]]:
    """Yield each task's key and result as it ends. Close the result, to stop any workers.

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
    return _on(executor, tasks)


def reason(error: Exception) -> str:
    """Why a task failed, in one line."""
    return str(error) if isinstance(error, BayesvolError) else f"{type(error).__name__}: {error}"
