"""Allocators keep what was freed, and it counts towards the resident size."""

import ctypes

import pyarrow as pa


def return_freed_memory() -> None:
    pa.default_memory_pool().release_unused()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # only glibc has or needs it
        trim(0)
