"""A value that is computed when it is first needed."""

import threading
from collections.abc import Callable


class Lazy[V]:
    """Call it for the value, which is computed once. A pickle holds the value, not the function."""

    def __init__(self, make: Callable[[], V]) -> None:
        self._make, self._lock = make, threading.Lock()
        self._found: list[V] = []

    def __call__(self) -> V:
        with self._lock:  # Two threads must not share a generator's numbers.
            if not self._found:
                self._found.append(self._make())
        return self._found[0]

    def __reduce__(self) -> tuple[Callable[[V], "Lazy[V]"], tuple[V]]:
        return ready, (self(),)


def ready[V](value: V) -> Lazy[V]:
    """A value that is known already."""
    return Lazy(lambda: value)
