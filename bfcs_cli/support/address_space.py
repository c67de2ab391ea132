"""The allocators, and `ulimit -v`, which some schedulers set in place of a resident limit."""

import ctypes
import os
import resource

_M_ARENA_MAX = -8  # of glibc's mallopt


def address_limit() -> int | None:
    """The limit that `ulimit -v` sets, in bytes, or None."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def configure_allocators() -> None:
    """Keeps them from holding far more than they use. Call before Arrow is imported."""
    if address_limit() is not None:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        os.environ.setdefault("JE_ARROW_MALLOC_CONF", "background_thread:false")
    # What one thread frees then serves the others. NumPy allocates under the GIL anyway.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)
