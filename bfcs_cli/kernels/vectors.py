"""SIMD vectors as numba values.

numba's own vectoriser gives up on loops with early exits and gathers, so kernels state their
lanes. Vectors support + - * / & | >> and comparisons, with a scalar on either side. The code is
plain LLVM, which splits a vector into as many registers as the processor needs.

An offset counts elements from the start of a C-ordered array, and is not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from bfcs_cli.kernels.compiler import inline

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 16 if "+avx512f" in _FEATURES else 8  # float32 values in one register

Vector = Any  # exists only in compiled code
_INT32 = ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Vector({element}, {width})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    primitive: Callable[..., Any] = intrinsic(prefer_literal=True)(definition)
    return primitive


def _first_vector(kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, VectorType)), None)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if isinstance(kind, VectorType):
        return value
    scalar = context.cast(builder, value, kind, wanted.element)
    blank = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first_lane = ir.Constant(ir.VectorType(_INT32, wanted.width), None)
    return builder.shuffle_vector(
        builder.insert_element(blank, scalar, _INT32(0)), blank, first_lane
    )


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    wanted = _first_vector(kinds)
    return [_broadcast(context, builder, v, k, wanted) for v, k in zip(values, kinds, strict=True)]


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of element `values[1]` of array `values[0]`."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(
        array.data, [context.cast(builder, values[1], signature.args[1], types.intp)]
    )


def _define(function: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    """Teach numba a function of two vectors, or of a vector and a scalar."""

    def result_type(left: Any, right: Any) -> Any:
        kind = _first_vector((left, right))
        if kind is None or not all(k == kind or isinstance(k, types.Number) for k in (left, right)):
            return None
        return VectorType(types.boolean, kind.width) if gives_mask else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_float = isinstance(_first_vector(signature.args).element, types.Float)
        return emit(builder, is_float, *_operands(context, builder, signature.args, values))

    type_callable(function)(lambda _: result_type)
    for pair in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(function, *pair)(lower)


def _instruction(for_floats: str, for_integers: str) -> Callable[..., Any]:
    return lambda builder, is_float, x, y: getattr(
        builder, for_floats if is_float else for_integers
    )(x, y)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, is_float, x, y: (
        builder.fcmp_ordered if is_float else builder.icmp_signed
    )(sign, x, y)


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, is_float, x, y: builder.select(
        _comparison(sign)(builder, is_float, x, y), x, y
    )


_define(operator.add, _instruction("fadd", "add"))
_define(operator.sub, _instruction("fsub", "sub"))
_define(operator.mul, _instruction("fmul", "mul"))
_define(operator.truediv, _instruction("fdiv", "sdiv"))
_define(operator.and_, _instruction("and_", "and_"))
_define(operator.or_, _instruction("or_", "or_"))
_define(operator.rshift, _instruction("ashr", "ashr"))
_define(operator.lt, _comparison("<"), gives_mask=True)
_define(operator.le, _comparison("<="), gives_mask=True)
_define(operator.gt, _comparison(">"), gives_mask=True)
_define(operator.ge, _comparison(">="), gives_mask=True)
_define(operator.eq, _comparison("=="), gives_mask=True)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that hands `emit` its arguments as vectors of one type."""
    return lambda context, builder, signature, values: emit(
        builder, signature.return_type, _operands(context, builder, signature.args, values)
    )


def _llvm_function(name: str) -> Callable[..., Any]:
    return _lanewise(
        lambda builder, kind, operands: _call(
            builder,
            f"llvm.{name}.v{kind.width}f{kind.element.bitwidth}",
            operands[0].type,
            operands,
        )
    )


def _extreme(sign: str) -> Callable[..., Any]:
    return _lanewise(
        lambda builder, kind, operands: _choice(sign)(
            builder, isinstance(kind.element, types.Float), *operands
        )
    )


@_primitive
def minimum(_: Any, x: Any, y: Any) -> Any:
    """The smaller in each lane; y where either is NaN."""
    return _first_vector((x, y))(x, y), _extreme("<")


@_primitive
def maximum(_: Any, x: Any, y: Any) -> Any:
    """The larger in each lane; y where either is NaN."""
    return _first_vector((x, y))(x, y), _extreme(">")


@_primitive
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x * y + z, in one instruction where there is one."""
    return _first_vector((x, y, z))(x, y, z), _llvm_function("fmuladd")


@_primitive
def sqrt(_: Any, x: Any) -> Any:
    return x(x), _llvm_function("sqrt")


@_primitive
def magnitude(_: Any, x: Any) -> Any:
    return x(x), _llvm_function("fabs")


@_primitive
def where(_: Any, mask: Any, x: Any, y: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, (x, y), values[1:]))

    return _first_vector((x, y))(mask, x, y), emit


@_primitive
def any_lane(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(mask.width)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), emit


@_primitive
def splat(_: Any, value: Any, element: Any, width: Any) -> Any:
    """`value` as type `element` in each of `width` lanes; `width` is a constant."""
    kind = VectorType(element.instance_type, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(context, builder, values[0], value, kind)

    return kind(value, element, width), emit


@_primitive
def convert(_: Any, x: Any, element: Any) -> Any:
    """Floats as floats of the other precision."""
    kind = VectorType(element.instance_type, x.width)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        resize = builder.fpext if kind.element == types.float64 else builder.fptrunc
        return resize(values[0], context.get_value_type(kind))

    return kind(x, element), emit


@_primitive
def reinterpret(_: Any, x: Any, element: Any) -> Any:
    """The same bits as another type of the same size."""
    kind = VectorType(element.instance_type, x.width)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(x, element), emit


@_primitive
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    kind = VectorType(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(kind)
        address = builder.bitcast(
            _address(context, builder, signature, values), vector.as_pointer()
        )
        return builder.load(address, align=1)

    return kind(array, offset, width), emit


@_primitive
def gather(_: Any, array: Any, offset: Any, indices: Any) -> Any:
    """In each lane, the element at `offset` plus that lane's index."""
    kind = VectorType(array.dtype, indices.width)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values)
        result = ir.Constant(context.get_value_type(kind), ir.Undefined)
        for lane in map(_INT32, range(kind.width)):
            index = builder.zext(builder.extract_element(values[2], lane), ir.IntType(64))
            result = builder.insert_element(result, builder.load(builder.gep(first, [index])), lane)
        return result

    return kind(array, offset, indices), emit


@_primitive
def store(_: Any, array: Any, offset: Any, x: Any) -> Any:
    if array.dtype != x.element:
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=1)

    return types.void(array, offset, x), emit


@_primitive
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        read, keep_close, data = _INT32(0), _INT32(3), _INT32(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, read, keep_close, data])

    return types.void(array, offset), emit


@inline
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


@_primitive
def highest_bit(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(values[0].type(63), builder.ctlz(values[0], cgutils.true_bit))

    return types.int64(types.int64), emit
