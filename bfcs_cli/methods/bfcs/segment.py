"""One search on one segment of its list: sweep the bounds, then evaluate what may win."""

import numpy as np

from bfcs_cli.kernels.compiler import inline
from bfcs_cli.kernels.products import TILE
from bfcs_cli.kernels.vectors import (
    LANES,
    any_lane,
    load,
    maximum,
    minimum,
    prefetch,
    reinterpret,
    splat,
    store,
    where,
)
from bfcs_cli.methods.bfcs import searches as state
from bfcs_cli.methods.bfcs.bounds import Bounds, closing_bound, marker_bound
from bfcs_cli.methods.bfcs.candidates import Candidates
from bfcs_cli.methods.bfcs.marker_table import SEGMENT, MarkerTable, terms_at
from bfcs_cli.methods.bfcs.odds import Odds, marker_cost
from bfcs_cli.methods.bfcs.searches import Searches

STRIDE = 4  # markers between two looks at the closing bound
NO_KEY = 2**31 - 1


@inline
def sweep(
    bounds: Bounds, candidates: Candidates, table: MarkerTable, searches: Searches, search: int
) -> None:
    """Write keys until the search seems to close. Positive floats sort as their bits do."""
    series = bounds.series[0], bounds.series[1], bounds.series[2], bounds.series[3]
    pair, limit = state.terms_at(searches, search), state.limit_at(searches, search)
    start, ahead, lane = searches.start[search], searches.ahead[search], state.lane_of(search)
    slots, terms = searches.slots[searches.slot_row[search]], candidates.terms[start:]
    length = searches.end[search] - start
    count = min(length, SEGMENT)
    lowest, steps = splat(NO_KEY, np.int32, LANES), splat(0, np.int32, LANES)
    second, floor, swept = lowest, splat(0.0, np.float32, LANES), 0
    while swept < count:
        # The next batch's lists lie where the processor cannot guess them.
        prefetch(candidates.terms, 4 * (ahead + swept))
        prefetch(candidates.marker, ahead + 2 * swept)
        prefetch(candidates.a, ahead + swept)
        for offset in range(STRIDE):
            step = np.uint64(min(swept + offset, count - 1))  # a repeat at the end does no harm
            bound = marker_bound(series, pair, terms[step], terms_at(table, slots[step], lane))
            key = reinterpret(bound, np.int32) & -SEGMENT | steps
            store(searches.keys, (search * SEGMENT + swept + offset) * LANES, key)
            second = minimum(second, maximum(lowest, key))
            lowest, steps = minimum(lowest, key), steps + 1
        swept = min(swept + STRIDE, count)
        hope = minimum(reinterpret(lowest, np.float32), limit)
        floor = closing_bound(bounds, pair, terms[min(swept, length - 1)])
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
    slots, b = searches.slots[searches.slot_row[search]], table.b
    # A lane that has run out of keys evaluates the last marker again.
    steps = minimum(load(searches.key, first, LANES) & SEGMENT - 1, searches.swept[search] - 1)
    store(searches.chosen_marker, first, steps)
    for each in range(LANES):
        place = np.uint64(first + each)
        step = np.uint32(searches.chosen_marker[place])
        searches.chosen_marker[place] = markers[step]
        searches.chosen_a[place] = a[step]
        searches.chosen_b[place] = b[np.uint64(slots[step] * TILE + lane + each)]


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
