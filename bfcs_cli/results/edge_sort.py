"""Edges in order, best first and ties in input order, however many there are."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bfcs_cli.results.spool import Spool, Ticket
from bfcs_cli.support.arrays import Array, Indices, Singles

# The key holds the probability and the regulator. Targets arrive in order, and sorting is stable.
EDGE = np.dtype([("key", "<u8"), ("target", "<i4"), ("marker", "<i4"), ("correlation", "<f4")])
SORTING_BYTES_PER_EDGE = 4 * EDGE.itemsize
PAGE = 4096  # edges read from a run at a time


def edge_keys(probability: Singles, regulators: Indices) -> Array:
    """The bits of a float that is not negative rise with it; inverted, the best sorts first."""
    inverted = (~probability.view(np.uint32)).astype(np.uint64)
    keys: Array = inverted << 32 | regulators.astype(np.uint64)
    return keys


def probability_of(edges: Array) -> Singles:
    probability: Singles = (~(edges["key"] >> 32).astype(np.uint32)).view(np.float32)
    return probability


def regulator_of(edges: Array) -> Indices:
    regulators: Indices = (edges["key"] & 0xFFFFFFFF).astype(np.int64)
    return regulators


def in_order(parts: list[Array]) -> Array:
    edges = np.concatenate(parts) if parts else np.empty(0, EDGE)
    return edges.take(np.argsort(edges["key"], kind="stable"))


class _Run(NamedTuple):
    first_keys: Array  # of each page
    pages: list[Ticket]


class SortedRuns:
    """An external merge sort."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._runs: list[_Run] = []

    def add(self, edges: Array) -> None:
        """`edges` must be in order."""
        pages = [
            self._spool.put(edges[first : first + PAGE]) for first in range(0, len(edges), PAGE)
        ]
        self._runs.append(_Run(edges["key"][::PAGE].copy(), pages))

    def count_as_good(self, key: np.uint64) -> int:
        """The number of edges whose probability is at least that in `key`."""
        key |= np.uint64(0xFFFFFFFF)
        count = 0
        for run in self._runs:
            page = int(np.searchsorted(run.first_keys, key)) - 1
            if page >= 0:
                count += page * PAGE + int(np.sum(self._spool.get(run.pages[page])["key"] < key))
        return count

    def merged(self, batch_size: int) -> Iterator[Array]:
        """All edges in order, in batches of roughly the given size."""
        first_keys = np.sort(np.concatenate([run.first_keys for run in self._runs]))
        stride = max(batch_size // PAGE, 1)
        pages_read = [0] * len(self._runs)
        held = [np.empty(0, EDGE)] * len(self._runs)
        for limit in [*first_keys[stride::stride], np.uint64(2**64 - 1)]:
            due = []
            for index, run in enumerate(self._runs):
                stop = int(np.searchsorted(run.first_keys, limit))
                fresh = map(self._spool.get, run.pages[pages_read[index] : stop])
                edges = np.concatenate([held[index], *fresh])
                cut = np.searchsorted(edges["key"], limit)
                due.append(edges[:cut])
                held[index], pages_read[index] = edges[cut:].copy(), stop
            if len(batch := in_order(due)):
                yield batch
