"""The `kernel` decorator: compiles a function for the types of its arguments, and calls it.

Arguments are C-ordered arrays, numbers, and tuples of them. They reach the machine code as a row
of 64-bit words. A `bool` is a constant instead: each of its values gets code of its own.
"""

import ctypes
import logging
import struct
import threading
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import Any, cast

import numpy as np
from llvmlite import binding, ir

from bfcs_cli.kernels.cache import store_code, stored_code
from bfcs_cli.kernels.processors import TARGET
from bfcs_cli.kernels.statements import Function, inline
from bfcs_cli.kernels.values import BUILDER, INT64, Memory, Number, llvm_type

__all__ = ["KERNELS", "inline", "kernel"]

log = logging.getLogger(__name__)

KERNELS: list["Kernel"] = []  # all that have been imported
_LOCK = threading.Lock()
_ENTRY = "kernel"


class Kernel:
    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self.loaded: dict[Any, tuple[Callable[[bytes], None], Any]] = {}  # by signature

    def __call__(self, *arguments: Any) -> None:
        words: list[bytes] = []
        signature = _flatten(arguments, words)
        if signature not in self.loaded:
            with _LOCK:
                if signature not in self.loaded:
                    self.loaded[signature] = _load(self.machine_code(signature))
        self.loaded[signature][0](b"".join(words))

    def machine_code(self, signature: Any) -> bytes:
        if (code := stored_code(self.function, signature)) is None:
            _announce_compiling()
            code = _compile(_translate(self.function, signature))
            store_code(self.function, signature, code)
        return code


def kernel(function: Function) -> Function:
    """A compiled function that releases the GIL. Its caller supplies every array."""
    KERNELS.append(Kernel(function))
    return cast(Function, KERNELS[-1])


def _flatten(value: Any, words: list[bytes]) -> Any:
    """Append the value's words, and return its signature."""
    if isinstance(value, np.ndarray):
        if not (value.flags.c_contiguous and value.dtype.isnative):
            raise ValueError("A kernel needs C-ordered arrays in the processor's byte order.")
        words.append(struct.pack(f"P{value.ndim}q", value.ctypes.data, *value.shape))
        return np.ndarray, (value.dtype.str, value.ndim)
    if isinstance(value, tuple):
        return type(value), tuple([_flatten(item, words) for item in value])
    if isinstance(value, bool):
        return bool, value
    number = np.asarray(value)
    words.append(number.tobytes().ljust(8))
    return np.generic, number.dtype.str


def _unflatten(signature: Any, addresses: Iterator[Any]) -> Any:
    """The value as a kernel sees it, read from the words at `addresses`."""

    def read(kind: Any) -> Any:
        return BUILDER.get().load(BUILDER.get().bitcast(next(addresses), kind.as_pointer()))

    kind, details = signature
    if kind is np.ndarray:
        dtype, axes = details
        start = read(llvm_type(dtype).as_pointer())
        return Memory(start, dtype, tuple(Number(read(INT64)) for _ in range(axes)))
    if issubclass(kind, tuple):
        return getattr(kind, "_make", tuple)([_unflatten(item, addresses) for item in details])
    return details if kind is bool else Number(read(llvm_type(details)))


def _translate(function: Callable[..., None], signature: Any) -> str:
    """Returns LLVM's source text."""
    module = ir.Module(function.__name__)
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [INT64.as_pointer()]), _ENTRY)
    BUILDER.set(builder := ir.IRBuilder(entry.append_basic_block()))
    builder.branch(body := entry.append_basic_block())  # the first block holds the variables
    builder.position_at_end(body)
    addresses = (builder.gep(entry.args[0], [INT64(index)]) for index in count())
    inline(function)(*_unflatten(signature, addresses))
    builder.ret_void()
    return str(module)


def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(*TARGET, opt=3, codemodel="jitdefault", jit=True)


def _compile(source: str) -> bytes:
    machine, module = _machine(), binding.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(2))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _load(code: bytes) -> tuple[Callable[[bytes], None], Any]:
    """The function, and the engine that owns its memory."""
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return ctypes.CFUNCTYPE(None, ctypes.c_char_p)(engine.get_function_address(_ENTRY)), engine


@cache
def _announce_compiling() -> None:
    log.info("Compiling the kernels for this processor; later runs reuse them.")
