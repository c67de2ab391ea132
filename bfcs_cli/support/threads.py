"""A parallel `map` on joblib's threads that runs only a little ahead of its consumer."""

import mmap
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from bfcs_cli.support.arrays import Array

Item = TypeVar("Item")
Value = TypeVar("Value")


def results_held(jobs: int) -> int:
    """How many results `map_in_threads` may hold at once, the consumer's included."""
    return 2 * jobs + 1 if jobs > 1 else 2


def for_each(function: Callable[[Item], None], items: Sequence[Item], jobs: int) -> None:
    """For a function that puts its results in place."""
    list(map_in_threads(function, items, jobs, ordered=False, bounded=False))


def mapped_array(shape: tuple[int, int], dtype: DTypeLike, jobs: int) -> Array:
    """As `np.empty`, with its pages mapped by all threads. A block that spans all rows would leave
    that to one."""
    values = np.empty(shape, dtype)
    bands = np.array_split(values.reshape(-1)[:: mmap.PAGESIZE // values.itemsize], jobs)
    for_each(lambda band: band.fill(0), bands, jobs)
    return values


def map_in_threads(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    jobs: int,
    ordered: bool = True,
    bounded: bool = True,
) -> Generator[Value, None, None]:
    """`function` of each item, in the items' order or else as they finish.

    If `bounded`, at most `results_held` results exist at once. Turn that off where the caller
    keeps them all anyway: joblib looks for results every 10 ms, and shorter items would wait.
    """
    if jobs == 1 or len(items) <= 1:
        yield from map(function, items)
        return
    from joblib import Parallel, delayed

    # joblib would run on while the consumer is busy, and pile up results. So an item waits here.
    turn, is_closed = threading.Condition(), False
    allowed = results_held(jobs) - 1 if bounded else len(items)

    def in_turn(index: int) -> Value | None:
        with turn:
            turn.wait_for(lambda: index < allowed or is_closed)
        return None if is_closed else function(items[index])

    order = "generator" if ordered else "generator_unordered"
    parallel = Parallel(jobs, backend="threading", return_as=order)
    results = parallel(map(delayed(in_turn), range(len(items))))
    try:
        for result in results:
            with turn:
                allowed += 1
                turn.notify_all()
            yield result
    finally:
        with turn:
            is_closed = True
            turn.notify_all()
        with warnings.catch_warnings(action="ignore"):  # of results that were not used
            results.close()
