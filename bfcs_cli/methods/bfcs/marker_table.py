"""Marker × target terms for one tile of targets, computed when a regulator first asks for them.

The table is a cache. When it is full it starts again, so its size costs time, never exactness.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfcs_cli.kernels.compiler import inline, kernel
from bfcs_cli.kernels.products import BATCH, TILE, aligned_zeros, expand_marker, multiply_batch
from bfcs_cli.kernels.vectors import LANES, Vector, load, store
from bfcs_cli.methods.bfcs.bounds import Bounds, target_terms
from bfcs_cli.methods.bfcs.odds import Odds
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles

SEGMENT = 64  # candidates looked up, and later compared, at a time; a power of two
ROOM = SEGMENT * BATCH * TILE // LANES  # the most slots that one round of searches can claim
ABSENT = -1
HUGE_PAGE = 2 << 20
Slots = NDArray[np.int32]


class MarkerTable(NamedTuple):
    slot_of: Slots  # per marker, or ABSENT
    marker_in: Slots  # per slot
    used: Indices  # one number: the slots taken
    b: Floats  # slots × TILE, flat
    terms: Singles  # slots × TILE / LANES × 3 × LANES
    expanded: Floats  # room for BATCH markers
    in_order: Indices  # 0 … BATCH - 1


def new_table(markers: int, samples: int, capacity: int) -> MarkerTable:
    slots = capacity + ROOM + BATCH
    # On huge pages, the table spreads evenly over the cache and needs few address translations.
    memory = aligned_zeros((max(slots * TILE * 5 // 2, HUGE_PAGE // 4),), alignment=HUGE_PAGE)
    return MarkerTable(
        slot_of=np.full(markers, ABSENT, np.int32),
        marker_in=np.zeros(capacity + ROOM, np.int32),
        used=np.zeros(1, np.int64),
        b=memory[: slots * TILE],
        terms=memory[slots * TILE :].view(np.float32),
        expanded=np.zeros((BATCH, samples)),
        in_order=np.arange(BATCH),
    )


@inline
def clear(table: MarkerTable) -> None:
    for slot in range(table.used[0]):
        table.slot_of[table.marker_in[slot]] = ABSENT
    table.used[0] = 0


@inline
def terms_offset(slot: int, lane: int) -> int:
    return 3 * (slot * TILE + lane)


@inline
def terms_at(table: MarkerTable, slot: int, lane: int) -> tuple[Vector, Vector, Vector]:
    offset = terms_offset(slot, lane)
    return (
        load(table.terms, offset, LANES),
        load(table.terms, offset + LANES, LANES),
        load(table.terms, offset + 2 * LANES, LANES),
    )


@inline
def make_room(table: MarkerTable) -> int:
    """Returns the first free slot."""
    if table.used[0] + ROOM > len(table.marker_in):
        clear(table)
    return int(table.used[0])


@inline
def claim_slots(table: MarkerTable, markers: Slots, slots: Slots) -> None:
    """Write each marker's slot to `slots`. New ones hold nothing until `fill_slots`."""
    used = table.used[0]
    for step in range(len(markers)):
        marker = np.uint32(markers[step])
        slot = table.slot_of[marker]
        if slot == ABSENT:
            slot = table.slot_of[marker] = used
            table.marker_in[used] = marker
            used += 1
        slots[np.uint64(step)] = slot
    table.used[0] = used


@kernel
def fill_slots(
    table: MarkerTable,
    first_new: int,
    odds: Odds,
    bounds: Bounds,
    genotypes: tuple[Array, Floats, Floats],
    panel: Floats,
) -> None:
    used = table.used[0]
    for first in range(first_new, used, BATCH):
        for slot in range(first, min(first + BATCH, used)):
            expand_marker(genotypes, table.marker_in[slot], table.expanded[slot - first])
        multiply_batch(table.expanded, table.in_order, panel, table.b, first * TILE, TILE)
    for slot in range(first_new, used):
        for lane in range(0, TILE, LANES):
            terms = target_terms(odds, bounds, load(table.b, slot * TILE + lane, LANES))
            for index, term in enumerate(terms):
                store(table.terms, terms_offset(slot, lane) + index * LANES, term)
