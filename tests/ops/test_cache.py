"""The disk cache of compiled kernels, used by real processes."""

import importlib
import inspect
import os
import subprocess
import sys

import pytest

from bayesvol.ops import native

# Prints what each kernel computes, and how many came from the disk.
SCRIPT = """
import os, sys
import numpy as np
from bayesvol.ops import native
if "die" in sys.argv:  # Between the two files of an entry.
    from numba.core.caching import IndexDataCacheFile
    IndexDataCacheFile._save_data = lambda *a: os.kill(os.getpid(), 9)
table, hits, found = np.zeros(1, np.int64), 0, []
for factor in range(2, 8):
    kernel = native.compiled(f"def kernel(table):\\n    table[0] = {factor} * 7")
    kernel.ctypes(table.ctypes.data_as(kernel.ctypes.argtypes[0]))
    hits, found = hits + kernel.cache_hits, [*found, table[0]]
print(hits, *found)
"""


def start(home, *arguments, **settings):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTENSOR")}
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT, *arguments],
        env=environment | {"HOME": str(home)} | settings,
        stdout=subprocess.PIPE,
    )


def hits(process):
    count, *found = map(int, process.communicate()[0].split())
    assert found == [14, 21, 28, 35, 42, 49]
    return count


def test_a_killed_writer_two_writers_and_damage(tmp_path):
    assert start(tmp_path, "die").wait() == -9
    for process in [start(tmp_path), start(tmp_path)]:
        hits(process)
    files = sorted((tmp_path / ".pytensor" / "numba").glob("*.nbc"))
    assert len(files) == 6
    files[0].write_bytes(files[0].read_bytes()[:100])
    files[1].with_suffix("").with_suffix(".nbi").write_bytes(b"garbled")
    assert hits(start(tmp_path)) == 4
    assert hits(start(tmp_path)) == 6


def test_zeroed_machine_code_is_noticed(tmp_path):
    assert hits(start(tmp_path)) == 0
    for i, path in enumerate(sorted((tmp_path / ".pytensor" / "numba").glob("*.nbc"))):
        data, at = path.read_bytes(), 100 + 300 * i
        path.write_bytes(data[:at] + bytes(512) + data[at + 512 :])
    assert [hits(start(tmp_path)) for _ in range(2)] == [0, 6]
    assert hits(start(tmp_path, PYTENSOR_FLAGS="numba__cache=False")) == 0
    assert hits(start(tmp_path)) == 6


def test_with_compilation_off_the_error_names_the_setting():
    script = "import bayesvol as bv; bv.Univariate().fit(bv.growth(bv.datasets.load('us_gdp')))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ran = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert "BayesvolError" in ran.stderr and "NUMBA_DISABLE_JIT set. Unset it" in ran.stderr


FITS = """
import bayesvol as bv
y = bv.growth(bv.datasets.load("us_macro"))
for model in (bv.MarkovSwitching(), bv.BEKK()):
    print(model.fit(y).params.to_numpy().tobytes().hex())
"""


@pytest.mark.slow
def test_new_and_cached_kernels_agree_to_the_last_bit(tmp_path):
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    new, cached = (
        subprocess.check_output([sys.executable, "-c", FITS], env=environment) for _ in range(2)
    )
    assert new == cached


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()  # Not even root can make a folder beneath a file.
    assert hits(start(tmp_path / "file" / "home")) == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [("numba.__version__", "99"), ("llvmlite.binding.get_host_cpu_name", lambda: "other")],
)
def test_another_compiler_or_processor_has_other_entries(monkeypatch, name, value):
    before = native.fingerprint("source")
    monkeypatch.setattr(name, value)
    assert native.fingerprint("source") != before


def test_another_release_has_other_entries(monkeypatch):
    before = native.fingerprint("source")
    assert inspect.getsource(native.elementary) in native._shared_code
    monkeypatch.setattr(native, "_shared_code", (*native._shared_code, "# changed"))
    assert native.fingerprint("source") != before


def test_an_upgrade_under_a_running_process_keeps_their_entries_apart(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    releases = []
    for value in (1, 20):
        text = f"from bayesvol.ops.native import jit\n@jit\ndef loop():\n    return {value}\n"
        (tmp_path / "loops.py").write_text(text)
        releases.append(importlib.import_module("loops"))
        del sys.modules["loops"]
    assert len({native.fingerprint("source", release) for release in releases}) == 2
