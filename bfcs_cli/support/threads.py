"""A parallel `map` that runs only a little ahead of its consumer."""

import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def results_held(jobs: int) -> int:
    """How many results `map_in_threads` may hold at once, the consumer's included."""
    return 2 * jobs + 1 if jobs > 1 else 2


def map_in_threads(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, ordered: bool = True
) -> Generator[Result, None, None]:
    if jobs == 1 or len(items) <= 1:
        yield from map(function, items)
        return
    from joblib import Parallel, delayed

    # joblib starts a task whenever one ends, so results would pile up behind a slow consumer.
    turn = threading.Condition()
    allowed, stopped = results_held(jobs) - 1, False

    def task(index: int) -> Any:
        with turn:
            turn.wait_for(lambda: index < allowed or stopped)
        return None if stopped else function(items[index])

    mode = "generator" if ordered else "generator_unordered"
    parallel = Parallel(jobs, backend="threading", return_as=mode, batch_size=1)
    results = parallel(delayed(task)(index) for index in range(len(items)))
    try:
        for result in results:
            with turn:
                allowed += 1
                turn.notify_all()
            yield result
    finally:
        with turn:
            stopped = True
            turn.notify_all()
        with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
            results.close()
