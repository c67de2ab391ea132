"""Numbers and arrays of a kernel that is being compiled. Each operation on them emits LLVM code.

A number is a scalar or a SIMD vector. Where the two meet, the scalar takes the vector's type.
Integers are signed, and `//` and `%` are for those that are not negative.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np
from llvmlite import ir

BUILDER: ContextVar[Any] = ContextVar("builder")  # writes the current kernel's instructions
BIT, INT32, INT64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
FLOAT32, FLOAT64 = ir.FloatType(), ir.DoubleType()
_BY_RANK = [BIT, ir.IntType(8), ir.IntType(16), INT32, INT64, FLOAT32, FLOAT64]


def llvm_type(dtype: Any) -> Any:
    kind = np.dtype(dtype)
    if kind.kind == "f":
        return {4: FLOAT32, 8: FLOAT64}[kind.itemsize]
    return ir.IntType(8 * kind.itemsize)


def element_of(kind: Any) -> Any:
    return getattr(kind, "element", kind)


def is_float(kind: Any) -> bool:
    return not isinstance(element_of(kind), ir.IntType)


def with_element(kind: Any, element: Any) -> Any:
    return ir.VectorType(element, kind.count) if isinstance(kind, ir.VectorType) else element


def common_type(*numbers: Any) -> Any:
    """The first vector's type, or else the widest. Python's numbers adapt to the others."""
    kinds = [number.code.type for number in numbers if isinstance(number, Number)]
    if vectors := [kind for kind in kinds if isinstance(kind, ir.VectorType)]:
        return vectors[0]
    for number in numbers:
        if isinstance(number, float) and not any(map(is_float, kinds)):
            kinds.append(FLOAT64)
        elif isinstance(number, int):
            kinds.append(BIT if isinstance(number, bool) else INT64)
    return max(kinds, key=_BY_RANK.index)


def cast(number: Any, kind: Any) -> Any:
    """The code of `number` as the type `kind`. A scalar goes to each lane of a vector."""
    builder, new = BUILDER.get(), element_of(kind)
    if not isinstance(number, Number):
        constant = new(float(number) if is_float(new) else number.__index__())
        return constant if kind == new else kind([constant] * kind.count)
    code, old = number.code, element_of(number.code.type)
    if code.type == old and kind != new:
        blank = kind(ir.Undefined)
        first_lane = builder.insert_element(blank, cast(number, new), INT32(0))
        return builder.shuffle_vector(first_lane, blank, with_element(kind, INT32)(None))
    if old == new:
        return code
    grows = _BY_RANK.index(new) > _BY_RANK.index(old)
    if is_float(old):
        name = "fpext" if grows else "fptrunc" if is_float(new) else "fptosi"
    elif is_float(new):
        name = "uitofp" if old == BIT else "sitofp"
    else:
        name = "zext" if old == BIT else "sext" if grows else "trunc"
    return getattr(builder, name)(code, kind)


def _operator(for_floats: str, for_integers: str, *sign: str, swap: bool = False) -> Any:
    def apply(left: Any, right: Any) -> "Number":
        kind = common_type(left, right)
        if not (for_integers or is_float(kind)):
            kind = with_element(kind, FLOAT64)
        emit = getattr(BUILDER.get(), for_floats if is_float(kind) else for_integers)
        operands = cast(left, kind), cast(right, kind)
        return Number(emit(*sign, *operands[:: -1 if swap else 1]))

    return apply


def _comparison(sign: str) -> Any:
    return _operator("fcmp_unordered" if sign == "!=" else "fcmp_ordered", "icmp_signed", sign)


class Number:
    __array_ufunc__ = None  # so that NumPy's scalars leave the operators to this class

    def __init__(self, code: Any) -> None:
        self.code = code

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv", ""), _operator("fdiv", "", swap=True)
    __floordiv__, __mod__ = _operator("", "udiv"), _operator("", "urem")
    __and__ = __rand__ = _operator("", "and_")
    __or__ = __ror__ = _operator("", "or_")
    __rshift__, __rrshift__ = _operator("", "ashr"), _operator("", "ashr", swap=True)
    __lshift__ = _operator("", "shl")
    __lt__, __le__, __eq__ = _comparison("<"), _comparison("<="), _comparison("==")
    __gt__, __ge__, __ne__ = _comparison(">"), _comparison(">="), _comparison("!=")

    def __neg__(self) -> Any:
        return self * -1

    def __invert__(self) -> "Number":
        return Number(BUILDER.get().not_(self.code))

    def __abs__(self) -> Any:
        return intrinsic("fabs")(self)

    def __bool__(self) -> bool:
        raise TypeError("A kernel has no `and`, `or`, `not` or `x if y else z`: use &, |, where.")


def call(name: str, result: Any, *arguments: Any) -> Any:
    """Of one of LLVM's own functions."""
    builder, kind = BUILDER.get(), ir.FunctionType(result, [each.type for each in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, arguments)


def intrinsic(name: str) -> Callable[..., Any]:
    """One of LLVM's functions whose arguments and result have one type."""

    def apply(*numbers: Any) -> Number:
        kind = common_type(*numbers)
        lanes = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
        full_name = f"llvm.{name}.{lanes}{element_of(kind).intrinsic_name}"
        return Number(call(full_name, kind, *(cast(number, kind) for number in numbers)))

    return apply


class Memory:
    """A C-ordered array. Indices and slices are not checked."""

    def __init__(self, start: Any, dtype: Any, shape: tuple[Any, ...]) -> None:
        self.start, self.dtype, self.shape = start, np.dtype(dtype), shape

    def address(self, offset: Any, width: int = 0) -> Any:
        """Of the element, or the vector of `width` elements, so many from the start."""
        builder = BUILDER.get()
        address = builder.gep(self.start, [cast(offset, INT64)])
        vector = ir.VectorType(llvm_type(self.dtype), width)
        return builder.bitcast(address, vector.as_pointer()) if width else address

    def _part(self, index: Any) -> "Memory":
        if isinstance(index, tuple):
            return self._part(index[0])._part(index[1:]) if index else self
        first, stop, shape = index, 0, self.shape[1:]
        if isinstance(index, slice):
            first = 0 if index.start is None else index.start
            stop = self.shape[0] if index.stop is None else index.stop
            shape = (stop - first, *shape)
        if any(isinstance(bound, int) and bound < 0 for bound in (first, stop)):
            raise IndexError("A kernel cannot count from the end of an array.")
        for length in self.shape[1:]:
            first = first * length
        return Memory(self.address(first), self.dtype, shape)

    def __getitem__(self, index: Any) -> Any:
        if (part := self._part(index)).shape:
            return part
        builder = BUILDER.get()
        element = Number(builder.load(part.start))
        if self.dtype.kind == "b":
            return element != 0
        widen = {"i": builder.sext, "u": builder.zext}.get(self.dtype.kind)
        return Number(widen(element.code, INT64)) if widen else element

    def __setitem__(self, index: Any, number: Any) -> None:
        if (part := self._part(index)).shape:
            raise TypeError("A kernel assigns to one element at a time.")
        BUILDER.get().store(cast(number, llvm_type(self.dtype)), part.start)

    def __iter__(self) -> Any:
        raise TypeError("In a kernel, only a plain `for` statement can go through an array.")
