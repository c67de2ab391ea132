"""The most correlated markers of a few regulators, gathered from a stream of chunks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfcs_cli.kernels.compiler import kernel
from bfcs_cli.model.triplet import COPY_LIMIT
from bfcs_cli.support.arrays import Floats, Indices, Mask

# A key is the leading bits of |a|, then the entry's column: sorting keys is several times as fast
# as an argsort. What the column cuts from |a| lies far within the slack of the bounds.
_COLUMN_BITS = (1 << 15) - 1
_LEADING_BITS = (1 << 63) - 1 - _COLUMN_BITS
_EMPTY = -1
BYTES_PER_ENTRY = 20


class Pool(NamedTuple):
    # Regulators × room.
    marker: NDArray[np.int32]
    a: Floats
    key: Indices
    # Per regulator.
    size: Indices
    floor: Floats  # every marker with a larger |a| is in the pool
    eligible: Indices  # markers seen
    strong: Indices


def new_pool(regulators: int, room: int) -> Pool:
    if room > _COLUMN_BITS:
        raise ValueError(f"A key has no bits for {room} columns.")
    shape = regulators, room
    size, eligible, strong = np.zeros((3, regulators), np.int64)
    key, floor = np.full(shape, _EMPTY), np.zeros(regulators)
    return Pool(np.empty(shape, np.int32), np.empty(shape), key, size, floor, eligible, strong)


@kernel
def offer(pool: Pool, rows: Indices, a: Floats, in_window: Mask, strong_from: float) -> None:
    """`a` is markers × regulators, and so is `in_window` unless it is empty."""
    for index in range(len(rows)):
        for own in range(len(pool.size)):
            value = a[index, own]
            if value * value > 1 - COPY_LIMIT or (len(in_window) and not in_window[index, own]):
                continue
            pool.eligible[own] += 1
            if abs(value) >= pool.floor[own]:
                column = pool.size[own]
                pool.marker[own, column], pool.a[own, column] = rows[index], value
                pool.key[own, column] = np.float64(value).view(np.int64) & _LEADING_BITS | column
                pool.size[own] += 1
                pool.strong[own] += abs(value) > strong_from


def keep_best(pool: Pool, own: int, count: int) -> None:
    keys = np.partition(pool.key[own, : pool.size[own]], -count)[-count:]
    pool.floor[own] = (keys[0] & _LEADING_BITS).view(np.float64)
    for values in (pool.marker[own], pool.a[own]):
        values[:count] = values[keys & _COLUMN_BITS]
    pool.key[own, :count] = keys & _LEADING_BITS | np.arange(count)
    pool.key[own, count : pool.size[own]] = _EMPTY
    pool.size[own] = count


def best_first(pool: Pool, lengths: Indices) -> tuple[NDArray[np.int32], Floats]:
    """The markers and correlations of lists of the given lengths, end to end."""
    keys = np.sort(pool.key[:, : pool.size.max()], axis=1)[:, ::-1][:, : lengths.max()]
    cells = (keys & _COLUMN_BITS) + np.arange(len(keys))[:, None] * pool.key.shape[1]
    cells = cells[np.arange(keys.shape[1]) < lengths[:, None]]
    return pool.marker.take(cells), pool.a.take(cells)
