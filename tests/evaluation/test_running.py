"""Work that is spread over processes or threads leaves nothing behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy  # noqa: F401 - It loads the library whose threads are counted.
import pytest
from threadpoolctl import threadpool_info

from bayesvol.evaluation import running

INTERRUPTED = """
import os, pathlib, sys, time
import joblib
from bayesvol.evaluation import running
running.WORTH, joblib.cpu_count, main = 0, lambda: 3, os.getpid()
def task():
    if os.getpid() != main:
        pathlib.Path(sys.argv[1], str(os.getpid())).touch()
    time.sleep(0.05 if os.getpid() == main else 600)
try:
    list(running.run(dict.fromkeys(range(5000), task), None))
except KeyboardInterrupt:
    print("interrupted", flush=True)
input()  # As a notebook does, it lives on.
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_an_interrupt_stops_the_workers(tmp_path):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    interruptible = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    command = [sys.executable, "-c", INTERRUPTED, str(tmp_path)]
    with subprocess.Popen(command, text=True, preexec_fn=interruptible, **pipes) as process:
        while len(workers := os.listdir(tmp_path)) < 2 and process.poll() is None:
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "interrupted\n"
        alive = [int(pid) for pid in workers if Path("/proc", pid).exists()]
        for pid in alive:
            os.kill(pid, signal.SIGKILL)
        errors = process.communicate("\n", timeout=120)[1]
    assert not alive and "Error" not in errors


def test_overlapping_threads_give_back_the_linear_algebras_threads():
    both, first_left = threading.Barrier(2), threading.Event()

    def counts():
        return {each["num_threads"] for each in threadpool_info()}

    def task(last):
        both.wait()
        return last and first_left.wait() and counts()

    before = counts()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(running._run, partial(task, False))
        while not both.n_waiting:
            time.sleep(0.01)
        last = pool.submit(running._run, partial(task, True))
        first.result(), first_left.set()
        assert last.result() == {1} and counts() == before
