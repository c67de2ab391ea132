"""A parallel `map` that runs only a little ahead of its consumer."""

import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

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

    # Results bypass joblib. It would pile them up behind a slow consumer, and it looks for them
    # only every 10 ms, which is longer than many tasks take.
    turn = threading.Condition()
    allowed, stopped = results_held(jobs) - 1, False
    calls = [partial(function, item) for item in items]
    finished: dict[int, Future[Result]] = {}

    def task(index: int) -> None:
        with turn:
            turn.wait_for(lambda: index < allowed or stopped)
        if stopped:
            return
        outcome: Future[Result] = Future()
        try:
            outcome.set_result(calls[index]())
        except BaseException as error:
            outcome.set_exception(error)
        with turn:
            finished[index] = outcome
            turn.notify_all()

    def take(position: int) -> Result:
        nonlocal allowed
        with turn:
            turn.wait_for(lambda: position in finished if ordered else bool(finished))
            allowed += 1
            turn.notify_all()
            return finished.pop(position if ordered else next(iter(finished))).result()

    parallel = Parallel(jobs, backend="threading", return_as="generator", batch_size=1)
    tasks = parallel(delayed(task)(index) for index in range(len(items)))
    try:
        yield from map(take, range(len(items)))
    finally:
        with turn:
            stopped = True
            turn.notify_all()
        with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
            tasks.close()
        calls.clear()  # joblib's objects form cycles, which would keep the function's data alive
