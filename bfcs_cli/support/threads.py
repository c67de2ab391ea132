"""A parallel `map` that runs only a little ahead of its consumer."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


def results_held(jobs: int) -> int:
    """How many results `map_in_threads` may hold at once, the consumer's included."""
    return 2 * jobs + 1 if jobs > 1 else 2


def map_in_threads(
    function: Callable[[Item], Value], items: Sequence[Item], jobs: int, ordered: bool = True
) -> Generator[Value, None, None]:
    """`function` of each item, in the items' order or else as they finish."""
    if jobs == 1 or len(items) <= 1:
        yield from map(function, items)
        return
    pool, waiting, running = ThreadPoolExecutor(jobs), iter(items), list[Future[Value]]()

    def start(count: int) -> None:
        running.extend(pool.submit(function, item) for item in islice(waiting, count))

    def take() -> Value:
        wait(running[:1] if ordered else running, return_when=FIRST_COMPLETED)
        result = running.pop(next(i for i, task in enumerate(running) if task.done())).result()
        start(1)
        return result

    try:
        start(results_held(jobs) - 1)
        while running:
            yield take()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a long kernel
