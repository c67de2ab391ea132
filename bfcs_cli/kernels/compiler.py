"""How kernels are compiled and cached."""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

log = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate, and spends nothing on counting references.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A piece of a kernel, merged into its caller. Python cannot call it."""
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """A compiled function that releases the GIL. Its caller supplies every array."""
    compiled = numba.njit(**_OPTIONS)(function)
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(users_choice, function))
    try:
        with suppress(RuntimeError):  # nowhere to write: compile on every run
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_choice
    return cast(Function, compiled)


def _cache_folder(root: str, function: Callable[..., Any]) -> Path:
    # numba notices a change only in a kernel's own file, not in the files that it inlines.
    own_folder = Path(function.__code__.co_filename).parent
    version = _digest(Path(__file__).parent) + _digest(own_folder)
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(root or home_cache) / "bfcs" / version


@cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("bfcs_cli")
        if ours and not self.announced:
            self.announced = True
            log.info("Compiling the kernels for this processor; later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        """The listener interface demands this method."""


event.register("numba:compile", _CompileNotice())
