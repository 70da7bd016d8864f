"""Functions that generated kernels call.

`log` and `exp` have no branches and no library calls, so LLVM can vectorise the loops that use
them. Both are within a few units in the last place of NumPy's.
"""

import math
from collections.abc import Callable, Sequence

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

type Floats = types.CPointer
type Operands = Sequence[ir.Value]
# What an intrinsic gives numba: its signature, and the function that emits its instructions.
type Lowering = tuple[
    Signature, Callable[[BaseContext, ir.IRBuilder, Signature, Operands], ir.Value]
]

# Reassociation would undo the error compensation, so only fused multiply-adds are allowed.
inlined = numba.njit(
    fastmath={"contract"},
    error_model="numpy",
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)

ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
ONE_BITS = 0x3FF0000000000000
LOG_TWO_HIGH = float.fromhex("0x1.62e42feep-1")
LOG_TWO_LOW = float.fromhex("0x1.a39ef35793c76p-33")
ROUNDER = 1.5 * 2.0**52


def _cast(source: types.Type, target: types.Type, instruction: str) -> Callable:
    def typer(context: Context, value: types.Type) -> Lowering:
        def emit(
            context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Operands
        ) -> ir.Value:
            return getattr(builder, instruction)(args[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typer)


bits = _cast(types.float64, types.int64, "bitcast")
from_bits = _cast(types.int64, types.float64, "bitcast")
floats = _cast(types.int64, types.CPointer(types.float64), "inttoptr")
integers = _cast(types.int64, types.CPointer(types.int64), "inttoptr")


@intrinsic
def call(context: Context, kernel: types.Integer, table: types.Integer) -> Lowering:
    """Call the kernel at one address with the table at another."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Operands) -> ir.Value:
        pointer = ir.IntType(64).as_pointer()
        function = ir.FunctionType(ir.VoidType(), [pointer]).as_pointer()
        builder.call(builder.inttoptr(args[0], function), [builder.inttoptr(args[1], pointer)])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), emit


@intrinsic
def address_of(context: Context, pointer: types.CPointer) -> Lowering:
    """A pointer as an integer."""
    return types.int64(pointer), lambda _, builder, __, args: builder.ptrtoint(
        args[0], ir.IntType(64)
    )


@intrinsic
def exchange(context: Context, address: types.Integer, value: types.Integer) -> Lowering:
    """Atomically store an integer at an address, and return the one that was there."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Operands) -> ir.Value:
        pointer = builder.inttoptr(args[0], ir.IntType(64).as_pointer())
        return builder.atomic_rmw("xchg", pointer, args[1], "seq_cst")

    return types.int64(types.int64, types.int64), emit


@intrinsic
def keep(context: Context, arrays: types.BaseTuple) -> Lowering:
    """Stop numba from freeing arrays whose addresses were in use until here."""
    return types.void(arrays), lambda context, *_: context.get_dummy_value()


@inlined
def shifted(row: Floats, by: int) -> Floats:
    """A row from this place on."""
    return floats(address_of(row) + 8 * by)


@inlined
def log(x: float) -> float:
    """Split x into 2^k m with m near 1, and sum the series of 2 atanh((m - 1) / (m + 1))."""
    small = x < 2.0**-1022
    moved = bits(x * (2.0**54 if small else 1.0)) + (ONE_BITS - ROOT_HALF_BITS)
    k = from_bits(((moved >> 52) & 0xFFF) | 0x4330000000000000) - 2.0**52
    k -= 1077.0 if small else 1023.0
    m = from_bits((moved & 0xFFFFFFFFFFFFF) + ROOT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    low = 2 / 3 + z * (2 / 5) + z2 * (2 / 7 + z * (2 / 9))
    high = 2 / 11 + z * (2 / 13) + z2 * (2 / 15 + z * (2 / 17))
    series = low + z4 * (high + z4 * (2 / 19))
    value = k * math.log(2.0) + s * (2.0 + z * series)
    value = value if x < np.inf else x
    return value if x > 0.0 else (-np.inf if x == 0.0 else np.nan)


@inlined
def exp(x: float) -> float:
    """Split x into k log 2 + r, and sum Taylor's series in r. Results under 1e-307 are 0."""
    rounded = x * (1 / math.log(2.0)) + ROUNDER
    k = rounded - ROUNDER
    r = (x - k * LOG_TWO_HIGH) - k * LOG_TWO_LOW
    r2 = r * r
    r4 = r2 * r2
    a = 1.0 + r + r2 * (1 / 2 + r * (1 / 6))
    b = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
    c = 1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800 + r * (1 / 39916800))
    d = 1 / 479001600 + r * (1 / 6227020800)
    value = (a + r4 * b + (r4 * r4) * (c + r4 * d)) * from_bits((bits(rounded) + 1023) << 52)
    return np.inf if x > 709.4 else (0.0 if x < -708.0 else value)


@inlined
def digamma(x: float) -> float:
    """The derivative of log gamma for x > 0, by recurrence and the asymptotic series."""
    if not x > 0.0:
        return np.nan
    total = 0.0
    while x < 12.0:
        total -= 1.0 / x
        x += 1.0
    z = 1.0 / (x * x)
    tail = 1 / 240 - z * (1 / 132 - z * (691 / 32760))
    return total + math.log(x) - 0.5 / x - z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * tail)))


@inlined
def erfcx(x: float) -> float:
    """exp(x^2) erfc(x): by a continued fraction, where that product would lose its digits."""
    if x < 5.0:
        return math.exp(x * x) * math.erfc(x)
    fraction = 0.0
    for k in range(30, 0, -1):
        fraction = k / 2 / (x + fraction)
    return 1 / (math.sqrt(math.pi) * (x + fraction))


@inlined
def scaled_bessel(order: float, x: float) -> float:
    """exp(-|x|) I(x), of order 0 or 1: by its power series, or far out its asymptotic one."""
    size, total = abs(x), 0.0
    if size < 20.0:
        term = math.exp(-size) * (size / 2 if order else 1.0)
        for k in range(1, 50):
            total, term = total + term, term * size * size / (4 * k * (k + order))
    else:
        term = 1 / math.sqrt(2 * math.pi * size)
        for k in range(1, 30):
            total, term = total + term, term * ((2 * k - 1) ** 2 - 4 * order) / (8 * k * size)
    return -total if order and x < 0 else total
