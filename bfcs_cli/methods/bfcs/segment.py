"""One search on one segment of its list: sweep the bounds, then evaluate what may win."""

import numpy as np

from bfcs_cli.kernels.compiler import inline
from bfcs_cli.kernels.vectors import (
    LANES,
    any_lane,
    load,
    maximum,
    minimum,
    reinterpret,
    splat,
    store,
    where,
)
from bfcs_cli.methods.bfcs import searches as state
from bfcs_cli.methods.bfcs.bounds import Bounds, candidate_at, closing_bound, marker_bound
from bfcs_cli.methods.bfcs.candidates import Candidates
from bfcs_cli.methods.bfcs.marker_table import (
    SEGMENT,
    MarkerTable,
    b_offset,
    outgrows_the_cache,
    place_at,
    prefetch_terms,
    segment_length,
    terms_at,
)
from bfcs_cli.methods.bfcs.odds import Odds, marker_cost
from bfcs_cli.methods.bfcs.searches import Searches

FIRST_STRIDE, STRIDE = 14, 6  # markers before the first look at the closing bound, and the next
LEAD = 16  # markers between asking for table entries and using them
NO_KEY = 2**31 - 1


@inline
def sweep(
    bounds: Bounds, candidates: Candidates, table: MarkerTable, searches: Searches, search: int
) -> None:
    """Write keys until the search seems to close. Positive floats sort as their bits do."""
    series = bounds.series[0], bounds.series[1], bounds.series[2], bounds.series[3]
    pair, limit = state.terms_at(searches, search), state.limit_at(searches, search)
    start, lane = searches.start[search], state.lane_of(search)
    markers, terms = candidates.marker[start:], candidates.terms
    length = searches.end[search] - start
    count, is_far = min(length, segment_length(table)), outgrows_the_cache(table)
    lowest, steps = splat(NO_KEY, np.int32, LANES), splat(0, np.int32, LANES)
    second, floor, swept = lowest, splat(0.0, np.float32, LANES), 0
    while swept < count:
        stop = min(swept + (STRIDE if swept else FIRST_STRIDE), count)
        if is_far:
            for step in range(swept + LEAD if swept else 0, min(stop + LEAD, count)):
                prefetch_terms(table, place_at(table, markers[np.uint64(step)]), lane)
        for step in range(swept, stop):
            target = terms_at(table, place_at(table, markers[np.uint64(step)]), lane)
            bound = marker_bound(series, pair, candidate_at(terms, start + step), target)
            key = reinterpret(bound, np.int32) & -SEGMENT | steps
            store(searches.keys, (search * SEGMENT + step) * LANES, key)
            second = minimum(second, maximum(lowest, key))
            lowest, steps = minimum(lowest, key), steps + 1
        swept = stop
        hope = minimum(reinterpret(lowest, np.float32), limit)
        floor = closing_bound(bounds, pair, candidate_at(terms, start + min(swept, length - 1)))
        if not any_lane(floor <= hope):
            break
    searches.swept[search] = swept
    store(searches.key, search * LANES, lowest)
    store(searches.next_key, search * LANES, second)
    store(searches.floor, search * LANES, floor)


@inline
def may_win(searches: Searches, search: int) -> bool:
    limit = reinterpret(state.limit_at(searches, search), np.int32)
    return any_lane(load(searches.key, search * LANES, LANES) <= limit)  # type: ignore[no-any-return]


@inline
def choose(candidates: Candidates, table: MarkerTable, searches: Searches, search: int) -> None:
    """Fetch the marker, a and b that each lane's key stands for."""
    start, first, lane = searches.start[search], search * LANES, state.lane_of(search)
    markers, a = candidates.marker[start:], candidates.a[start:]
    # A lane that has run out of keys evaluates the last marker again.
    steps = minimum(load(searches.key, first, LANES) & SEGMENT - 1, searches.swept[search] - 1)
    store(searches.chosen_marker, first, steps)
    for each in range(LANES):
        cell = np.uint64(first + each)
        step = np.uint32(searches.chosen_marker[cell])
        marker = searches.chosen_marker[cell] = markers[step]
        searches.chosen_a[cell] = a[step]
        offset = b_offset(place_at(table, marker), lane + each)
        searches.chosen_b[cell] = table.doubles[np.uint64(offset)]


@inline
def evaluate_chosen(odds: Odds, searches: Searches, search: int) -> None:
    a = load(searches.chosen_a, search * LANES, LANES)
    b = load(searches.chosen_b, search * LANES, LANES)
    cost = marker_cost(odds, state.pair_at(searches, search), a, b, False)
    state.offer(searches, search, cost, load(searches.chosen_marker, search * LANES, LANES))


@inline
def find_next_key(searches: Searches, search: int) -> None:
    done, lowest = load(searches.key, search * LANES, LANES), splat(NO_KEY, np.int32, LANES)
    for step in range(searches.swept[search]):
        key = load(searches.keys, (search * SEGMENT + step) * LANES, LANES)
        lowest = minimum(lowest, where(key > done, key, NO_KEY))
    store(searches.next_key, search * LANES, lowest)
