"""A method's shared work, run in parts and kept in the work directory."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bfcs_cli.execution.progress import Progress
from bfcs_cli.execution.runners import Runner, Threads
from bfcs_cli.methods.protocol import Arrays
from bfcs_cli.results.work_dir import WorkDir
from bfcs_cli.study.types import Study

Part = Callable[[Study, int], Arrays]


@dataclass(frozen=True)
class StoredStages:
    runner: Runner
    progress: Progress
    work_dir: WorkDir | None
    shard: tuple[int, int]

    @property
    def jobs(self) -> int:
        return self.runner.jobs if isinstance(self.runner, Threads) else 1

    def map(self, name: str, part: Part, count: int, variant: str = "") -> list[Arrays]:
        # Each shard starts at another part, and later finds those that the others have stored.
        first = count * (self.shard[0] - 1) // self.shard[1]
        order = [*range(first, count), *range(first)]
        results: dict[int, Arrays] = {}
        work_dir, prefix = self.work_dir, f"stages/{name}{variant}"
        workers_see_files = isinstance(self.runner, Threads)
        if work_dir and workers_see_files:
            part = partial(_stored_or_computed, work_dir, prefix, part)
        elif work_dir:
            stored = {index: work_dir.read(f"{prefix}-{index}") for index in order}
            results = {index: arrays for index, arrays in stored.items() if arrays is not None}
        missing = [index for index in order if index not in results]
        with self.progress.phase(name, len(missing)) as advance:
            for index, arrays in self.runner.map(part, missing, ordered=False, bounded=False):
                if work_dir and not workers_see_files:
                    work_dir.write(f"{prefix}-{index}", arrays)
                results[index] = arrays
                advance()
        return [results[index] for index in range(count)]


def _stored_or_computed(
    work_dir: WorkDir, prefix: str, part: Part, study: Study, index: int
) -> Arrays:
    arrays = work_dir.read(f"{prefix}-{index}")
    if arrays is None:
        arrays = part(study, index)
        work_dir.write(f"{prefix}-{index}", arrays)
    return arrays
