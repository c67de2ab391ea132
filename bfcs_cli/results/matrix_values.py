"""The values of the matrix, from the blocks that give them until their rows' order is known.

All arrays are columns × rows, as Parquet stores them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bfcs_cli.results.spool import Spool, Ticket
from bfcs_cli.support.arrays import CACHED_CELLS, Indices, Singles, row_chunks
from bfcs_cli.support.threads import for_each, mapped_array


class Group(NamedTuple):
    """Some consecutive rows of the file. They hold only until the next group is asked for."""

    values: Singles  # contiguous
    rows: slice  # which of its rows they are


class HeldValues:
    """In one array, which is all the memory that they take."""

    def __init__(self, shape: tuple[int, int], jobs: int) -> None:
        self._values, self._jobs = mapped_array(shape, np.float32, jobs), jobs

    def add(self, columns: slice, rows: slice, values: Singles) -> None:
        self._values[columns, rows] = values

    def groups(self, order: Indices, size: int) -> Iterator[Group]:
        """The rows in this `order`, `size` at a time. It can be called only once."""
        values = self._values
        del self._values
        _reorder(values, order, self._jobs)
        return (Group(values, rows) for rows in row_chunks(len(order), 1, size))


class SpooledValues:
    """The same, with only one group in memory."""

    def __init__(self, shape: tuple[int, int], jobs: int, spool: Spool) -> None:
        self._width, self._jobs, self._spool = shape[0], jobs, spool
        self._pieces: list[tuple[slice, slice, Ticket]] = []

    def add(self, columns: slice, rows: slice, values: Singles) -> None:
        self._pieces.append((columns, rows, self._spool.put(values)))

    def groups(self, order: Indices, size: int) -> Iterator[Group]:
        room = np.empty(self._width * size, np.float32)
        for group in (order[rows] for rows in row_chunks(len(order), 1, size)):
            values = room[: self._width * len(group)].reshape(self._width, len(group))
            self._fill(values, rising := np.sort(group))
            _reorder(values, np.searchsorted(rising, group), self._jobs)
            yield Group(values, slice(0, len(group)))

    def _fill(self, values: Singles, rising: Indices) -> None:
        def copy(piece: tuple[slice, slice, Ticket]) -> None:
            columns, rows, ticket = piece
            own = slice(*np.searchsorted(rising, [rows.start, rows.stop]))
            values[columns, own] = self._spool.get(ticket).take(rising[own] - rows.start, axis=1)

        for_each(copy, self._pieces, self._jobs)


def _reorder(values: Singles, order: Indices, jobs: int) -> None:
    def reorder(columns: slice) -> None:
        values[columns] = values[columns].take(order, axis=1)

    if np.any(np.diff(order) < 0):
        for_each(reorder, row_chunks(len(values), len(order), 4 * CACHED_CELLS), jobs)
