"""The kernel: each regulator's cheapest marker for a tile of targets, one target per lane.

A segment of the regulator's list is swept with the float32 bounds. Then each lane's markers are
evaluated in float64, lowest bound first, until no bound is below the best cost: one round, as a
rule. The result is the float64 minimum over all markers, the first marker winning a tie, however
the markers were ordered, cut or grouped.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfcs_cli.kernels.compiler import inline, kernel
from bfcs_cli.kernels.products import BATCH, TILE, aligned_zeros, multiply_batch
from bfcs_cli.kernels.vectors import (
    LANES,
    Vector,
    any_lane,
    convert,
    fma,
    load,
    minimum,
    prefetch,
    reinterpret,
    splat,
    store,
    where,
)
from bfcs_cli.methods.bfcs.bounds import (
    SLACK,
    Bounds,
    PairTerms,
    marker_bound,
    pair_terms,
    quick_bound,
    sharp_bound,
)
from bfcs_cli.methods.bfcs.candidates import Candidates
from bfcs_cli.methods.bfcs.marker_table import (
    SEGMENT,
    MarkerTable,
    Slots,
    claim_slots,
    clear,
    fill_slots,
    terms_at,
)
from bfcs_cli.methods.bfcs.odds import HOPELESS, Odds, marker_cost, pair_of
from bfcs_cli.methods.protocol import NO_MARKER
from bfcs_cli.support.arrays import Array, Floats, Indices, Mask, Singles

STRIDE = 4  # markers between two looks at the quick bound
NO_KEY = 2**31 - 1
CLOSED = -1.0  # the cost of a lane that holds copies: no marker gets below it


class Problem(NamedTuple):
    odds: Odds
    bounds: Bounds
    instrument: bool
    genotypes: tuple[Array, Floats, Floats]
    unit_genes: Floats


class Work(NamedTuple):
    """The regulators to scan. `gene` is padded to whole batches."""

    gene: Indices
    list_index: Indices  # into the candidates
    row: Indices  # of the outcome
    resume: bool  # start from the outcome so far


class Outcome(NamedTuple):
    """Rows × targets, but `is_open`, which is rows × tiles."""

    probability: Singles
    marker: NDArray[np.int32]
    correlation: Singles
    cost: Floats  # kept only for open tiles
    is_open: Mask  # a marker beyond the list might still win


class Scratch(NamedTuple):
    c: Floats  # BATCH × TILE
    cost: Floats  # TILE
    slots: Slots  # of the segment's markers
    keys: Slots  # SEGMENT × LANES: a bound's bits, with the step in the lowest ones
    steps: Slots  # the rest are one value per lane
    markers: Slots
    a: Floats
    b: Floats


def new_scratch() -> Scratch:
    integers = [
        aligned_zeros((size,), np.int32) for size in (SEGMENT, SEGMENT * LANES, LANES, LANES)
    ]
    per_lane = [aligned_zeros((LANES,)) for _ in "ab"]
    return Scratch(aligned_zeros((BATCH, TILE)), aligned_zeros((TILE,)), *integers, *per_lane)


@inline
def _limit(cost: Vector) -> Vector:
    """A marker whose bound lies above this cannot win or tie."""
    return fma(convert(cost, np.float32), SLACK, 1e-36)


@inline
def _sweep(
    bounds: Bounds,
    pair: PairTerms,
    candidates: Singles,
    table: MarkerTable,
    lane: int,
    limit: Vector,
    scratch: Scratch,
) -> tuple[int, Vector]:
    """Write keys until the quick bound seems to close. Returns their number and the lowest."""
    series = bounds.series[0], bounds.series[1], bounds.series[2], bounds.series[3]
    lowest = splat(NO_KEY, np.int32, LANES)
    count = min(len(candidates), SEGMENT)
    for step in range(count):
        candidate = candidates[np.uint64(step)]
        if step % STRIDE == 0 and step > 0:
            hope = minimum(reinterpret(lowest, np.float32), limit)
            if not any_lane(quick_bound(bounds, pair, candidate) <= hope):
                return step, lowest
        target = terms_at(table, scratch.slots[np.uint64(step)], lane)
        key = reinterpret(marker_bound(series, pair, candidate, target), np.int32)
        key = key & -SEGMENT | step
        store(scratch.keys, step * LANES, key)
        lowest = minimum(lowest, key)
    return count, lowest


@inline
def _next_key(scratch: Scratch, count: int, done: Vector) -> Vector:
    lowest = splat(NO_KEY, np.int32, LANES)
    for step in range(count):
        key = load(scratch.keys, step * LANES, LANES)
        lowest = minimum(lowest, where(key > done, key, NO_KEY))
    return lowest


@inline
def _gather(
    keys: Vector, markers: Slots, a: Floats, table: MarkerTable, lane: int, scratch: Scratch
) -> tuple[Vector, Vector, Vector]:
    """The marker, a and b that each lane's key stands for."""
    store(scratch.steps, 0, where(keys == NO_KEY, 0, keys & SEGMENT - 1))
    for each in range(LANES):
        step = np.uint32(scratch.steps[each])
        scratch.markers[each] = markers[step]
        scratch.a[each] = a[step]
        scratch.b[each] = table.b[np.uint32(scratch.slots[step]), np.uint64(lane + each)]
    return load(scratch.markers, 0, LANES), load(scratch.a, 0, LANES), load(scratch.b, 0, LANES)


@inline
def _cheaper(cost: Vector, marker: Vector, best: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
    best_cost, best_marker = best
    wins = (cost < best_cost) | ((cost == best_cost) & (marker < best_marker))
    return where(wins, cost, best_cost), where(wins, marker, best_marker)


@inline
def _prefetch_regulator(candidates: Candidates, own: int, outcome: Outcome, cell: int) -> None:
    """Each regulator's list and results lie apart, where the processor cannot guess them."""
    first = candidates.starts[own]
    for step in range(first, first + SEGMENT, 16):
        prefetch(candidates.marker, step)
    for step in range(first, first + SEGMENT // 2, 8):
        prefetch(candidates.a, step)
    for step in range(first, first + SEGMENT, 4):
        prefetch(candidates.terms, 4 * step)
    for lane in range(cell, cell + TILE, 16):
        prefetch(outcome.probability, lane)
        prefetch(outcome.marker, lane)
        prefetch(outcome.correlation, lane)


@kernel
def scan_tile(
    problem: Problem,
    candidates: Candidates,
    work: Work,
    panel: Floats,
    tile: int,
    table: MarkerTable,
    scratch: Scratch,
    outcome: Outcome,
) -> None:
    odds, bounds, width = problem.odds, problem.bounds, outcome.cost.shape[1]
    clear(table)
    for index in range(len(work.row)):
        if index % BATCH == 0:
            multiply_batch(problem.unit_genes, work.gene[index:], panel, scratch.c, 0, TILE)
        if index + 1 < len(work.row):
            next_cell = work.row[index + 1] * width + tile * TILE
            _prefetch_regulator(candidates, work.list_index[index + 1], outcome, next_cell)
        own = work.list_index[index]
        first, end = candidates.starts[own], candidates.starts[own + 1]
        tile_is_open = work.resume
        in_slots = -1  # where the segment starts whose slots are at hand
        for lane in range(0, TILE, LANES):
            cell = work.row[index] * width + tile * TILE + lane
            pair = pair_of(odds, load(scratch.c, index % BATCH * TILE + lane, LANES))
            terms = pair_terms(bounds, pair)
            if work.resume:
                best = load(outcome.cost, cell, LANES), load(outcome.marker, cell, LANES)
            else:
                hopeless = splat(HOPELESS, np.float64, LANES)
                best = where(pair.is_copy, CLOSED, hopeless), splat(NO_MARKER, np.int32, LANES)

            start, is_open = first, True
            while start < end and is_open:
                markers = candidates.marker[start : min(start + SEGMENT, end)]
                a = candidates.a[start:]
                if start != in_slots:
                    first_new = claim_slots(table, markers, scratch.slots)
                    if first_new < table.used[0]:
                        fill_slots(table, first_new, odds, bounds, problem.genotypes, panel)
                    in_slots = start

                if problem.instrument:  # no bound is known for it
                    for step in range(len(markers)):
                        b = load(table.b, scratch.slots[step] * TILE + lane, LANES)
                        cost = marker_cost(odds, pair, splat(a[step], np.float64, LANES), b, True)
                        best = _cheaper(cost, splat(markers[step], np.int32, LANES), best)
                    start += len(markers)
                    continue

                limit = _limit(best[0])
                rest = candidates.terms[start:end]
                count, keys = _sweep(bounds, terms, rest, table, lane, limit, scratch)
                while any_lane(keys <= reinterpret(limit, np.int32)):
                    marker, lane_a, lane_b = _gather(keys, markers, a, table, lane, scratch)
                    best = _cheaper(marker_cost(odds, pair, lane_a, lane_b, False), marker, best)
                    limit = _limit(best[0])
                    keys = _next_key(scratch, count, keys)

                start += count
                following = candidates.terms[min(start, end - 1)]
                is_open = any_lane(quick_bound(bounds, terms, following) <= limit) and any_lane(
                    sharp_bound(bounds, terms, following) <= limit
                )

            cost, marker = best
            shared = 0.0 if problem.instrument else odds.k[9]
            probability = 1.0 / (fma(pair.power_c, shared, 1.0) + cost)
            probability = where(marker == NO_MARKER, 0.0, convert(probability, np.float32))
            store(outcome.probability, cell, probability)
            store(outcome.marker, cell, marker)
            store(outcome.correlation, cell, terms.c)
            store(scratch.cost, lane, cost)
            tile_is_open |= is_open and not candidates.complete[own]

        if tile_is_open:
            outcome.is_open[work.row[index], tile] = True
            store(outcome.cost, work.row[index] * width + tile * TILE, load(scratch.cost, 0, TILE))
