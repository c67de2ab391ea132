"""Arrays put aside until the outputs are written: in memory while it lasts, then on disk."""

from pathlib import Path

import numpy as np

from bfcs_cli.support.arrays import Array
from bfcs_cli.support.scratch import OnDisk, Scratch

Ticket = Array | OnDisk


class Spool:
    """`put` takes an array and returns a ticket for `get`. After `memory` bytes, it uses a file."""

    def __init__(self, memory: float, folder: Path | None = None) -> None:
        self._memory_left, self._folder = memory, folder
        self._scratch: Scratch | None = None

    def reserve(self, size: int) -> bool:
        """Whether so many bytes of the memory were still free. If so, they are the caller's."""
        if fits := size <= self._memory_left:
            self._memory_left -= size
        return fits

    def put(self, array: Array) -> Ticket:
        array = np.ascontiguousarray(array)
        if self.reserve(array.nbytes):
            # A view would keep the whole of a larger array in memory.
            is_part = getattr(array.base, "nbytes", 0) > 1.25 * array.nbytes
            return array.copy() if is_part else array
        self._scratch = self._scratch or Scratch(self._folder)
        return self._scratch.append(array)

    def get(self, ticket: Ticket) -> Array:
        return ticket.read() if isinstance(ticket, OnDisk) else ticket
