"""What kernels can do with vectors, besides arithmetic and comparisons. Most take scalars too.

LLVM splits a vector into as many registers as the processor needs. An offset counts elements
from the start of a C-ordered array, and is not checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from bfcs_cli.kernels.processors import TARGET
from bfcs_cli.kernels.statements import inline
from bfcs_cli.kernels.values import (
    BUILDER,
    INT32,
    INT64,
    Number,
    call,
    cast,
    common_type,
    intrinsic,
    llvm_type,
    with_element,
)

LANES = TARGET.lanes
Vector = Any  # exists only in compiled code
Scalar = Any  # likewise

fma = intrinsic("fmuladd")  # x * y + z, in one instruction where there is one
sqrt = intrinsic("sqrt")


def where(mask: Vector, x: Vector, y: Vector) -> Vector:
    kind = common_type(x, y)
    return Number(BUILDER.get().select(mask.code, cast(x, kind), cast(y, kind)))


def minimum(x: Vector, y: Vector) -> Vector:
    """The smaller in each lane; y where either is NaN."""
    return where(x < y, x, y)


def maximum(x: Vector, y: Vector) -> Vector:
    """The larger in each lane; y where either is NaN."""
    return where(x > y, x, y)


def any_lane(mask: Vector) -> Any:
    builder, bits = BUILDER.get(), ir.IntType(mask.code.type.count)
    return Number(builder.icmp_unsigned("!=", builder.bitcast(mask.code, bits), bits(0)))


def splat(scalar: Any, dtype: type, width: int) -> Vector:
    return Number(cast(scalar, ir.VectorType(llvm_type(dtype), width)))


def convert(x: Vector, dtype: type) -> Vector:
    return Number(cast(x, with_element(x.code.type, llvm_type(dtype))))


def reinterpret(x: Vector, dtype: type) -> Vector:
    """The same bits as another type of the same size."""
    return Number(BUILDER.get().bitcast(x.code, with_element(x.code.type, llvm_type(dtype))))


def load(array: Any, offset: Any, width: int) -> Vector:
    return Number(BUILDER.get().load(array.address(offset, width), align=1))


def store(array: Any, offset: Any, x: Vector) -> None:
    BUILDER.get().store(x.code, array.address(offset, x.code.type.count), align=1)


def gather(array: Any, offset: Any, indices: Vector) -> Vector:
    """In each lane, the element at `offset` plus that lane's index."""
    builder, width = BUILDER.get(), indices.code.type.count
    first, result = array.address(offset), splat(0, array.dtype, width).code
    for lane in map(INT32, range(width)):
        index = builder.zext(builder.extract_element(indices.code, lane), INT64)
        result = builder.insert_element(result, builder.load(builder.gep(first, [index])), lane)
    return Number(result)


def prefetch(array: Any, offset: Any) -> None:
    address = BUILDER.get().bitcast(array.address(offset), ir.IntType(8).as_pointer())
    read, keep_close, data = INT32(0), INT32(3), INT32(1)
    call("llvm.prefetch.p0", ir.VoidType(), address, read, keep_close, data)


def highest_bit(number: Any) -> Any:
    return 63 - Number(BUILDER.get().ctlz(number.code, ir.IntType(1)(1)))


def inverse_sqrt(x: Vector) -> Vector:
    """For float64 values from 1e-37 up: thrice as fast as 1 / sqrt, and good to two last bits."""
    guess = convert(1.0 / sqrt(convert(x, np.float32)), np.float64)
    error = fma(x * guess, 0.0 - guess, 1.0)
    return fma(guess * error, fma(error, 0.375, 0.5), guess)


@inline
def power(base: Vector, exponent: int) -> Vector:
    """`base` to a positive whole power, by squaring. Overflow gives infinity, never NaN."""
    result = base
    for bit in range(highest_bit(exponent) - 1, -1, -1):
        result = result * result
        if exponent >> bit & 1:
            result = result * base
    return result
