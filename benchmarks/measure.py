"""Timing and printing."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def folder() -> Path:
    """Where the published data are."""
    if "BAYESVOL_DATA" not in os.environ:
        sys.exit("This section needs published data. Set BAYESVOL_DATA to their folder.")
    return Path(os.environ["BAYESVOL_DATA"])


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds of one call, and its result."""
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def race(*works: Callable[[], Any], rounds: int) -> list[float]:
    """Each one's best time. They take turns, so that a slow spell falls on all alike."""
    times = [[min(timed(work)[0] for _ in range(3)) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def process(module: str, *arguments: str, cold: bool = False) -> tuple[float, str]:
    """The seconds from start to exit of a new process, and its output."""
    with tempfile.TemporaryDirectory() as empty:
        caches = {"PYTENSOR_FLAGS": f"base_compiledir={empty}", "NUMBA_CACHE_DIR": empty}
        command = [sys.executable, "-W", "ignore", "-m", f"benchmarks.{module}", *arguments]
        environment = os.environ | (caches if cold else {})
        return timed(lambda: subprocess.check_output(command, env=environment, text=True))


def peak() -> float:
    """Linux's peak memory for this program, in MB. That from getrusage includes the parent's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def duration(seconds: float) -> str:
    """Three digits, in a fitting unit."""
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * factor:.3g} {unit}"


def line(*cells: object) -> None:
    """One row of a table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    """Begin a table."""
    print()
    line(*cells)
    print("|---" * len(cells) + "|")


def begin(title: str) -> None:
    """Begin a table of comparisons."""
    header(title, "bayesvol", "Peer", "Ratio", "Target")


def report(
    work: str,
    ours: float,
    peer: str,
    theirs: float,
    target: float | None,
    show: Callable[[float], str] = duration,
) -> None:
    """One comparison of two costs. A ratio above 1 is in bayesvol's favour."""
    ratio = theirs / ours
    verdict = "" if target is None else f"{target:g}" + ", missed" * (ratio < target)
    line(work, show(ours), f"{peer} {show(theirs)}", f"{ratio:.3g}", verdict)
