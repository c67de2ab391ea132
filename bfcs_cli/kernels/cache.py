"""Machine code on disk, one file for each kernel, signature, processor and state of the source.

Without a kernel for its own processor, a run takes one that `bfcs compile` made for its family.
A file that cannot be read or written costs only time.
"""

import hashlib
import logging
import numbers
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from inspect import isfunction, unwrap
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
from llvmlite import binding

from bfcs_cli.errors import BfcsError
from bfcs_cli.kernels.processors import FAMILIES, TARGET, Processor
from bfcs_cli.support.files import whole_file

log = logging.getLogger(__name__)

_KERNELS = Path(__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def stored_code(function: Callable[..., Any], signature: Any) -> bytes | None:
    families = [each for each in FAMILIES if TARGET.runs(each) and each.lanes == TARGET.lanes]
    for processor in (TARGET, *families[:1]):
        for folder in _folders():
            with suppress(OSError):
                content = (folder / _file_name(function, signature, processor)).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return code
    return None


def store_code(function: Callable[..., Any], signature: Any, code: bytes) -> None:
    try:
        if folder := writable_folder():
            with whole_file(folder / _file_name(function, signature, TARGET)) as draft:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
    except (OSError, BfcsError) as error:
        log.debug(f"Cannot keep the compiled kernel: {error}")


def _file_name(function: Callable[..., Any], signature: Any, processor: Processor) -> str:
    own = Path(function.__code__.co_filename)
    # The kernel's own folder defines the types of its arguments.
    sources = _digest(own.parent), _digest(_KERNELS), sorted(ingredients(function))
    system = llvmlite.__version__, binding.get_process_triple(), processor
    key = hashlib.sha256(repr((own.name, signature, sources, system)).encode()).hexdigest()
    return f"{function.__name__}-{key[:24]}.kernel"


@cache
def ingredients(function: Callable[..., Any]) -> frozenset[str]:
    """What a function takes from any module: constants, and the source of functions it calls."""
    names, scope = _global_names(function.__code__), function.__globals__
    modules = [vars(scope[name]) for name in names if isinstance(scope.get(name), ModuleType)]
    own_modules = [module for module in modules if module["__name__"].startswith("bfcs_cli")]
    found = {_digest(Path(function.__code__.co_filename))}
    for name, value in ((n, s[n]) for s in (scope, *own_modules) for n in names if n in s):
        if isinstance(value, numbers.Number | str | tuple):
            found.add(f"{name} = {value!r}")
        elif isfunction(value) and not value.__module__.endswith((".values", ".vectors")):
            found |= ingredients(unwrap(value))
    return frozenset(found)


def _global_names(code: CodeType) -> set[str]:
    inner = (_global_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _folders() -> list[Path]:
    """In order of preference; the second serves a read-only install."""
    if named := os.environ.get("BFCS_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(named) / "bfcs"]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [_KERNELS / "__pycache__", Path(users) / "bfcs"]


@cache
def _digest(path: Path) -> str:
    """Of a source file, or of those in a folder."""
    files = sorted(path.glob("*.py")) if path.is_dir() else [path]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
