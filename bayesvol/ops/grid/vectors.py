"""The filter's innermost loops, in vector instructions that LLVM does not find by itself.

Each runs over `count` values, which must be a multiple of `WIDTH` unless it says otherwise.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from bayesvol.ops.elementary import ROUNDER, Lowering, Operands, bits, from_bits, inlined

WIDTH, BLOCK = 8, 4
_LANES, _INT, _FUSED = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32), ["contract"]


def _repeated(builder: ir.IRBuilder, value: ir.Value, width: int = WIDTH) -> ir.Value:
    first = builder.insert_element(ir.VectorType(value.type, width)(None), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, width)(None))


@contextmanager
def _terms(builder: ir.IRBuilder, args: Operands) -> Iterator[tuple[ir.Value, ir.Value]]:
    """Loop over vectors: a pointer into the row, and first * ratio^k * shape[k] for its places."""
    row, shape, count, first, *ratio = args
    powers = _repeated(builder, first)
    step = _repeated(builder, ratio[0]) if ratio else _LANES([1.0] * WIDTH)
    for bit in range(WIDTH.bit_length() - 1):
        flags = ir.VectorType(ir.IntType(1), WIDTH)([k >> bit & 1 for k in range(WIDTH)])
        powers = builder.select(flags, builder.fmul(powers, step), powers)
        step = builder.fmul(step, step)
    series = cgutils.alloca_once_value(builder, powers)
    with cgutils.for_range_slice(builder, count.type(0), count, count.type(WIDTH)) as (at, _):
        into, own = (
            builder.bitcast(builder.gep(p, [at]), _LANES.as_pointer()) for p in (row, shape)
        )
        yield into, builder.fmul(builder.load(series), builder.load(own, align=8), flags=_FUSED)
        builder.store(builder.fmul(builder.load(series), step), series)


def _add(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Operands) -> ir.Value:
    with _terms(builder, args) as (into, terms):
        builder.store(builder.fadd(builder.load(into, align=8), terms, flags=_FUSED), into, align=8)
    return context.get_dummy_value()


@intrinsic
def add_scaled(
    context: Context, row: types.Type, shape: types.Type, count: types.Type, first: types.Type
) -> Lowering:
    """Add first * shape[k] to row[k]."""
    return types.void(row, shape, types.int64, types.float64), _add


@intrinsic
def add_geometric(
    context: Context,
    row: types.Type,
    shape: types.Type,
    count: types.Type,
    first: types.Type,
    ratio: types.Type,
) -> Lowering:
    """Add first * ratio^k * shape[k] to row[k]."""
    return types.void(row, shape, types.int64, types.float64, types.float64), _add


@intrinsic
def sum_geometric(
    context: Context,
    row: types.Type,
    shape: types.Type,
    count: types.Type,
    first: types.Type,
    ratio: types.Type,
) -> Lowering:
    """The sums of first * ratio^k * shape[k] * row[k], and of k times that."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, own: Signature, args: Operands
    ) -> ir.Value:
        starts = [0.0] * WIDTH, [0.0] * WIDTH, [*map(float, range(WIDTH))]
        total, moment, k = (cgutils.alloca_once_value(builder, _LANES(each)) for each in starts)
        with _terms(builder, args) as (at, terms):
            terms = builder.fmul(terms, builder.load(at, align=8), flags=_FUSED)
            weighted = builder.fmul(terms, builder.load(k), flags=_FUSED)
            for cell, more in (
                (total, terms),
                (moment, weighted),
                (k, _LANES([1.0 * WIDTH] * WIDTH)),
            ):
                builder.store(builder.fadd(builder.load(cell), more, flags=_FUSED), cell)
        kind = ir.FunctionType(_LANES.element, [_LANES.element, _LANES])
        name = f"llvm.vector.reduce.fadd.v{WIDTH}f64"
        reduce, zero = cgutils.get_or_insert_function(builder.module, kind, name), _LANES.element(0)
        sums = [
            builder.call(reduce, [zero, builder.load(cell)], fastmath=["reassoc"])
            for cell in (total, moment)
        ]
        return context.make_tuple(builder, own.return_type, sums)

    pair = types.UniTuple(types.float64, 2)
    return pair(row, shape, types.int64, types.float64, types.float64), emit


@intrinsic
def add_block(
    context: Context,
    rows: types.Type,
    shape: types.Type,
    count: types.Type,
    firsts: types.Type,
    ratios: types.Type,
) -> Lowering:
    """Add firsts[i] * ratios[i]^k * shape[k] to rows[k, i], for i < `BLOCK` and an even count."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, args: Operands) -> ir.Value:
        (rows, shape, count, *given), kind = args, ir.VectorType(ir.DoubleType(), BLOCK)
        first, ratio = (builder.load(builder.bitcast(p, kind.as_pointer()), align=8) for p in given)
        cells = [cgutils.alloca_once_value(builder, v) for v in (first, builder.fmul(first, ratio))]
        rows, step = builder.bitcast(rows, kind.as_pointer()), builder.fmul(ratio, ratio)
        with cgutils.for_range_slice(builder, count.type(0), count, count.type(2)) as (at, _):
            for k, cell in zip((at, builder.add(at, count.type(1))), cells, strict=True):
                into, term = builder.gep(rows, [k]), builder.load(cell)
                own = _repeated(builder, builder.load(builder.gep(shape, [k])), BLOCK)
                own = builder.fmul(own, term, flags=_FUSED)
                total = builder.fadd(builder.load(into, align=8), own, flags=_FUSED)
                builder.store(total, into, align=8)
                builder.store(builder.fmul(term, step), cell)
        return context.get_dummy_value()

    return types.void(rows, shape, types.int64, firsts, ratios), emit


@inlined
def short_exp(x: float) -> float:
    """`exp` to 14 digits in a third fewer steps, for x from -700 to 700."""
    rounded = x * (1 / math.log(2.0)) + ROUNDER
    r = x - (rounded - ROUNDER) * math.log(2.0)
    r2 = r * r
    even = 1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800))
    odd = 1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800))
    even = 1.0 + r2 * (1 / 2 + r2 * (1 / 24 + r2 * even))
    odd = 1.0 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * odd))
    return from_bits(bits(even + r * odd) + (bits(rounded) << 52))
