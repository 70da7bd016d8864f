"""Compile kernels through numba, once per source text.

A kernel is a C function of one argument: a table of 64-bit integers that holds the addresses and
sizes of its arrays. The disk cache is PyTensor's, keyed by a hash of all the code involved.
"""

import hashlib
import inspect
import math
import threading
import warnings
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numba
import numpy as np
from pytensor.link.numba.cache import compile_numba_function_src

from bayesvol.ops import elementary

# NaN and infinity mark impossible parameters, so the flags that assume them away are left out.
OPTIONS: dict[str, Any] = {
    "fastmath": {"arcp", "contract", "reassoc", "nsz"},
    "error_model": "numpy",
}
SIGNATURE = numba.types.void(numba.types.CPointer(numba.types.int64))

# For loops that kernels call. They are compiled into the kernel, and cached with it.
jit = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)

_lock = threading.Lock()
_kernels: dict[tuple[str, ModuleType | None], Any] = {}


@cache
def _module_text(module: ModuleType | None) -> str:
    return "" if module is None else inspect.getsource(module)


def fingerprint(source: str, library: ModuleType | None = None) -> str:
    """Hash a kernel's source with everything else that decides its machine code."""
    flags = sorted(OPTIONS["fastmath"])
    parts = (source, _module_text(elementary), _module_text(library), numba.__version__, flags)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def define(
    source: str, library: ModuleType | None = None, key: str | None = None, **names: Any
) -> Callable[..., Any]:
    """Turn the source of a function called `kernel` into a Python function."""
    scope = vars(elementary) | {"math": math, "np": np, "library": library} | names
    return compile_numba_function_src(source, "kernel", scope, cache_key=key)


def compiled(source: str, library: ModuleType | None = None) -> Any:
    """The numba cfunc for a kernel, whose source may call the loops in `library`."""
    with _lock:
        if (source, library) not in _kernels:
            _kernels[source, library] = _compile(source, library)
        return _kernels[source, library]


def _compile(source: str, library: ModuleType | None) -> Any:
    function = define(source, library, fingerprint(source, library))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        try:
            return numba.cfunc(SIGNATURE, cache=True, **OPTIONS)(function)
        except numba.TypingError:
            raise
        except Exception:  # A damaged or unwritable cache must cost time only.
            return numba.cfunc(SIGNATURE, **OPTIONS)(function)


def address(array: np.ndarray) -> int:
    """Where an array's first element lies."""
    return array.__array_interface__["data"][0]
