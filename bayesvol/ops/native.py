"""Compile kernels through numba, once per source text.

A kernel is a C function of one argument: a table of 64-bit integers that holds the addresses and
sizes of its arrays. The disk cache is PyTensor's, keyed by a hash of all the code involved.
"""

import hashlib
import inspect
import math
import sys
import threading
import warnings
from collections.abc import Callable
from functools import cache
from types import ModuleType

import llvmlite.binding
import numba
import numpy as np
from numba.core.ccallback import CFunc
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature
from pytensor import config
from pytensor.link.numba.cache import compile_numba_function_src

from bayesvol.errors import BayesvolError
from bayesvol.ops import elementary
from bayesvol.ops.seals import Entry

type Table = numba.types.CPointer  # A kernel's argument, which points to 64-bit integers.

# NaN and infinity mark impossible parameters, so the flags that assume them away are left out.
FLAGS = frozenset({"arcp", "contract", "reassoc", "nsz"})
IN_ORDER = "# Operations keep their order.\n"  # A source may begin with this.
SIGNATURE = numba.types.void(numba.types.CPointer(numba.types.int64))

_lock = threading.Lock()
_kernels: dict[tuple[str, ModuleType | None], CFunc] = {}
_shared_code = inspect.getsource(sys.modules[__name__]), inspect.getsource(elementary)


def _options(source: str) -> dict[str, set[str] | str]:
    flags = FLAGS - {"reassoc"} if source.startswith(IN_ORDER) else FLAGS
    return {"fastmath": set(flags), "error_model": "numpy"}


@cache
def _module_text(module: ModuleType | None) -> str:
    """First read at import, since an upgrade may replace the file under a running process.

    A module lists in `CALLS` any others whose loops it calls.
    """
    if module is None:
        return ""
    return inspect.getsource(module) + "".join(map(_module_text, getattr(module, "CALLS", ())))


def jit(function: Callable[..., object], source: str = "") -> Dispatcher:
    """For loops that kernels call. They are compiled into the kernel, and cached with it.

    Without inlining, a new kernel would call the loop's own machine code and a cached one its
    copy, and the two round differently.
    """
    if not source:
        _module_text(sys.modules[function.__module__])
    options = _options(source) | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, **options)(function)


def spliced(function: Callable[..., object]) -> Dispatcher:
    """For a long loop with one caller. It is compiled only as part of that, which saves time."""
    return numba.njit(inline="always", **_options(""))(function)  # type: ignore[call-overload]


def fingerprint(source: str, library: ModuleType | None = None) -> str:
    """Hash a kernel's source with everything else that decides its machine code."""
    texts = *_shared_code, _module_text(library)
    machine = numba.__version__, llvmlite.__version__, llvmlite.binding.get_host_cpu_name()
    return hashlib.sha256(repr((source, *texts, machine)).encode()).hexdigest()


def define(
    source: str, library: ModuleType | None = None, key: str | None = None, **names: object
) -> Callable[..., object]:
    """Turn the source of a function called `kernel` into a Python function."""
    scope = vars(elementary) | {"math": math, "np": np, "library": library} | names
    return compile_numba_function_src(source, "kernel", scope, cache_key=key)


def compiled(
    source: str, library: ModuleType | None = None, signature: Signature = SIGNATURE
) -> CFunc:
    """The numba cfunc for a kernel, whose source may call the loops in `library`."""
    with _lock:
        if (source, library) not in _kernels:
            _kernels[source, library] = _compile(source, library, signature)
        return _kernels[source, library]


def _compile(source: str, library: ModuleType | None, signature: Signature) -> CFunc:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise BayesvolError(
            "bayesvol's likelihoods exist only as compiled code, so they cannot run with "
            "NUMBA_DISABLE_JIT set. Unset it, and start Python again."
        )
    function, entry = define(source, library, key := fingerprint(source, library)), Entry(key)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        if config.numba__cache and (entry.is_sound() or entry.remove()):
            try:
                kernel = numba.cfunc(signature, cache=True, **_options(source))(function)
            except numba.TypingError:
                raise
            except Exception:  # A damaged or unwritable cache must cost time only.
                entry.remove()
            else:
                if not kernel.cache_hits:
                    entry.seal()
                return kernel
        return numba.cfunc(signature, **_options(source))(function)


def address(array: np.ndarray) -> int:
    """Where an array's first element lies."""
    return array.__array_interface__["data"][0]
