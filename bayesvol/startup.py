"""What makes the large dependencies load quickly, and load at all under a read-only home."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing() -> Iterator[None]:
    """Pause the garbage collector. Imports make many objects and next to no garbage."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _writable(path: str) -> bool:
    while not os.path.exists(path) and path != os.path.dirname(path):
        path = os.path.dirname(path)
    return os.path.isdir(path) and os.access(path, os.W_OK | os.X_OK)


def provide_cache() -> None:
    """Lend PyTensor a temporary folder, only where its import would fail for want of its own."""
    flags, home = os.environ.get("PYTENSOR_FLAGS", ""), os.path.expanduser("~")
    if "pytensor" in sys.modules or "compiledir" in flags or sys.platform == "win32":
        return
    if _writable(os.path.abspath(os.path.join(home, ".pytensor"))):
        return
    import configparser
    import shutil
    import tempfile

    settings = configparser.RawConfigParser()
    files = os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep)
    settings.read(map(os.path.expanduser, files))
    if not settings.has_option("global", "base_compiledir"):
        folder, owner = tempfile.mkdtemp(prefix="bayesvol-"), os.getpid()
        atexit.register(lambda: os.getpid() == owner and shutil.rmtree(folder, True))
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={folder},{flags}".rstrip(",")
