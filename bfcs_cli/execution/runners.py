"""What threads and clusters have in common: they map a task over numbered parts of a study."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeVar

from bfcs_cli.study.types import Study
from bfcs_cli.support.threads import map_in_threads

Value = TypeVar("Value")
Task = Callable[[Study, int], Value]


class Runner(Protocol):
    def map(
        self, task: Task[Value], parts: Sequence[int], ordered: bool
    ) -> Generator[tuple[int, Value], None, None]:
        """Each part with its result, while only a few results are held at a time."""


@dataclass(frozen=True)
class Threads:
    study: Study
    jobs: int

    def map(
        self, task: Task[Value], parts: Sequence[int], ordered: bool
    ) -> Generator[tuple[int, Value], None, None]:
        return map_in_threads(
            lambda part: (part, task(self.study, part)), parts, self.jobs, ordered
        )


@contextmanager
def local_threads(study: Study, jobs: int) -> Iterator[Runner]:
    from threadpoolctl import threadpool_limits

    # Threads inside BLAS would exceed --jobs, and change how its sums round.
    with threadpool_limits(1, user_api="blas"):
        yield Threads(study, jobs)
