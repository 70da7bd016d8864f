"""Linear algebra on one thread, for as long as any of our work needs it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache

from threadpoolctl import OpenBLASController, ThreadpoolController


@lru_cache(maxsize=1)
def _pools(modules: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()


def _hand_back() -> None:
    """From 3.8, threadpoolctl ignores every thread but the last to set a limit, until this."""
    getattr(OpenBLASController, "clear_controlling_thread", lambda: None)()


class _Limit:
    """The limit is the whole process's, so only the last user to leave may lift it."""

    def __init__(self) -> None:
        self.lock, self.users, self.held = threading.Lock(), 0, ExitStack()
        self.known: ThreadpoolController | None = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            self.users += 1
            if (pools := _pools(len(sys.modules))) is not self.known:
                self.held.callback(pools.limit(limits=1).restore_original_limits)
                _hand_back()
                self.known = pools
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    self.held.close()
                    _hand_back()
                    self.known = None


one_thread = _Limit()
