"""Compiled kernels on disk, one file for each signature, processor and state of the source.

numba's own cache does not do here. It misses changes to the files that a kernel inlines. Its
numbered data files can be mixed up when jobs on different nodes compile at the same moment. And
before a load it imports its whole compiler and SciPy, which takes a sixth of the yeast run.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from bfcs_cli.errors import DataError
from bfcs_cli.support.files import whole_file
from bfcs_cli.version import __version__

log = logging.getLogger(__name__)

_KERNELS = Path(__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature, context):
            try:
                content = path.read_bytes()
            except OSError:
                continue
            checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(pickled).digest() == checksum:
                return CompileResult._rebuild(context, *pickle.loads(pickled))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        pickled = serialize.dumps(compiled._reduce())
        for path in self._paths(signature, compiled.target_context):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with whole_file(path) as draft:
                    draft.write_bytes(hashlib.sha256(pickled).digest() + pickled)
            except (OSError, DataError) as error:
                log.debug(f"Cannot keep the compiled kernel: {error}")
            else:
                return

    def _paths(self, signature: Any, context: Any) -> list[Path]:
        source = Path(self._function.__code__.co_filename)
        sources = [_digest(path) for path in (source.parent, _KERNELS, _KERNELS.with_name("model"))]
        versions = __version__, numba.__version__, sys.version, context.codegen().magic_tuple()
        key = hashlib.sha256(repr((source.name, signature, sources, versions)).encode()).hexdigest()
        return [folder / f"{self._function.__name__}-{key[:24]}.kernel" for folder in _folders()]


def _folders() -> list[Path]:
    """In order of preference; the second serves a read-only install."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "bfcs"]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [_KERNELS / "__pycache__", Path(users) / "bfcs"]


@cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()


@cache
def _announce_compiling() -> None:
    log.info("Compiling the kernels for this processor; later runs reuse them.")
