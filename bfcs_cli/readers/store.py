"""Values as they are read: compact blocks of rows, in a temporary file once they grow large."""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bfcs_cli.readers.matrix import compacted, widened
from bfcs_cli.readers.source import scratch_error
from bfcs_cli.support.arrays import Array

DEFAULT_ALLOWANCE = 256 << 20
CHUNK_CELLS = 1 << 20
_TURNED_BYTES = 4 << 20


def allowance_for(memory: int | None) -> int:
    """How many bytes of one matrix may stay in memory, under the budget of the whole process."""
    return min(DEFAULT_ALLOWANCE, memory // 16) if memory else DEFAULT_ALLOWANCE


def rows_per_chunk(width: int, cells: int = CHUNK_CELLS) -> int:
    """How many rows of `width` cells make about `cells`; at least one."""
    return max(1, cells // max(1, width))


class Scratch:
    """A temporary file of arrays. It has no name, so not even SIGKILL leaves it behind."""

    def __init__(self, folder: Path | None = None) -> None:
        try:
            self.file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        except OSError as error:
            raise scratch_error(error, folder) from error
        weakref.finalize(self, self.file.close)
        self._folder, self._lock = folder, threading.Lock()

    def append(self, values: Array) -> "OnDisk":
        unwritten = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
        try:
            offset = self.file.seek(0, os.SEEK_END)
            while unwritten:
                unwritten = unwritten[self.file.write(unwritten) :]
        except OSError as error:
            raise scratch_error(error, self._folder) from error
        return OnDisk(self, offset, values.shape, values.dtype)

    def fill(self, parts: Iterable[Array], offset: int, step: int = 0) -> None:
        """Reads into arrays, from places `step` bytes apart. A map would swell the memory."""
        with self._lock:
            for at, part in enumerate(parts):
                self.file.seek(offset + at * step)
                unread = part.reshape(-1).view(np.uint8).data
                while unread and (count := self.file.readinto(unread)):
                    unread = unread[count:]


class OnDisk(NamedTuple):
    scratch: Scratch
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def read(self) -> Array:
        values = np.empty(self.shape, self.dtype)
        self.scratch.fill([values], self.offset)
        return values

    def columns(self, start: int, stop: int) -> Array:
        (height, width), size = self.shape, self.dtype.itemsize
        if stop - start == width:
            return self.read()
        values = np.empty((height, stop - start), self.dtype)
        self.scratch.fill(values, self.offset + start * size, width * size)
        return values


class Store:
    """A matrix that grows by rows. Those past `allowance` bytes go to a temporary file."""

    def __init__(self, width: int, allowance: int) -> None:
        self.height, self.width = 0, width
        self.dtype: np.dtype[Any] = np.dtype(np.int8)
        self._allowance = allowance
        self._blocks: list[Array | OnDisk] = []
        self._scratch: Scratch | None = None

    def append(self, rows: Array) -> None:
        block = compacted(rows)
        self.height += len(block)
        self.dtype = np.promote_types(self.dtype, block.dtype)
        self._allowance -= block.nbytes
        if self._allowance >= 0:
            self._blocks.append(block)
            return
        self._scratch = self._scratch or Scratch()
        self._blocks.append(self._scratch.append(block))

    def chunks(self, turned: bool) -> Iterator[Array]:
        if not turned:
            yield from self._slices(0, self.width)
            return
        step = rows_per_chunk(self.height, _TURNED_BYTES // self.dtype.itemsize)
        for start in range(0, self.width, step):
            yield np.concatenate(list(self._slices(start, min(start + step, self.width)))).T

    def _slices(self, start: int, stop: int) -> Iterator[Array]:
        for block in self._blocks:
            part = block.columns(start, stop) if isinstance(block, OnDisk) else block[:, start:stop]
            yield widened(part, self.dtype)
