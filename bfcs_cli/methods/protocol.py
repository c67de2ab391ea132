"""What execution asks of a method.

A `Method` checks its options and says what memory it needs. `prepare` does the work that all
blocks share and returns a `Scanner`, which scores any block and explains any pair. Neither holds
the study, so a cluster can send it to each worker once. `registry.METHODS` lists the methods.

A pair's score must not depend on the block that it is in, on the selection of genes, on the
number of jobs or on the memory budget.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from bfcs_cli.methods.explanation import Explanation
from bfcs_cli.methods.findings import Findings
from bfcs_cli.settings import EdgeFilter
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Indices, Singles

NO_MARKER = -1
Arrays = dict[str, Array]
Task = Callable[[Study], Arrays]
Split = Literal["regulators", "targets"]
_STEP = 64  # what the kernels take at once
_WIDEST, _WANTED_BLOCKS, _MOST_PAIRS = 256, 32, 4_000_000


def block_width(cut: int, spanned: int, samples: int | None = None) -> int:
    """How many of the `cut` genes a block holds, each with all `spanned` ones.

    A plain product over so many `samples` gains nothing from more rows than that.
    """
    width = min(cut // _WANTED_BLOCKS, _MOST_PAIRS // spanned, _WIDEST)
    width = width if samples is None else min(width, max(samples, 2 * _STEP))
    return max(width // _STEP, 1) * _STEP


class Scores(NamedTuple):
    """Arrays of regulators × targets, in either memory order."""

    probability: Singles  # 0 where a gene meets itself
    marker: NDArray[np.int32]  # the marker that gave it, or NO_MARKER; any for a gene itself
    correlation: Singles  # of regulator and target
    # Optional: these or any number that rises with them. Edges of equal probability are then
    # ranked by it, and next by |correlation|.
    # Without it, `infer` drops the correlations, and takes `gene_correlations` later.
    log_odds: Singles | None = None

    def part(self, index: Any) -> "Scores":
        return Scores(**{name: values[index] for name, values in self.arrays().items()})

    def arrays(self) -> Arrays:
        return {name: values for name, values in self._asdict().items() if values is not None}


class Footprint(NamedTuple):
    """Bytes that a method needs beyond the study and the `Scores` that it returns."""

    shared: int
    per_job: int


@dataclass(frozen=True)
class Note:
    """A sentence on a result, shown at the end of a run, in the summary and in the report."""

    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Description:
    """The options as resolved, and what was fitted. It is stored with the result."""

    method: str
    anchor: str
    score: str | None = None
    cis_window: int | None = None
    prior: str | None = None
    weights: list[float] | None = None
    ceiling: float | None = None
    details: dict[str, Any] = field(default_factory=dict)  # JSON values
    notes: list[Note] = field(default_factory=list)
    fdr_warning: str | None = None  # shown whenever edges are chosen by their q-values

    @property
    def binding_ceiling(self) -> float | None:
        """The ceiling, unless it is too near 1 to matter."""
        return self.ceiling if self.ceiling is not None and self.ceiling < 0.9995 else None

    def in_words(self) -> str:
        settings = {name: getattr(self, name) for name in ("method", "prior", "anchor", "score")}
        return ", ".join(f"{name} {value}" for name, value in settings.items() if value)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Description":
        notes = [Note(**note) for note in values.get("notes", [])]
        known = {name: values[name] for name in values.keys() & cls.__dataclass_fields__}
        return replace(cls(**known), notes=notes)


class Stages(Protocol):
    """Runs the shared work in parts: in parallel, with progress, kept in the work directory."""

    @property
    def jobs(self) -> int:
        """The threads of this process, for steps that are too short to be worth keeping."""

    def map(
        self, name: str, part: Callable[[Study, int], Arrays], count: int, variant: str = ""
    ) -> list[Arrays]:
        """`part(study, i)` for each i below `count`.

        `name`, such as "ranking-markers", is shown to the user and names the stored parts, so it
        must tell apart any two stages of one analysis. `variant` does the same, unseen, for parts
        that depend on the memory budget. `part` must pickle.
        """


def side_by_side(stages: Stages, name: str, *tasks: Task) -> list[Arrays]:
    """Different tasks as one stage, so that one that cannot be split leaves no core idle."""
    return stages.map(name, partial(_task, tasks), len(tasks))


def _task(tasks: tuple[Task, ...], study: Study, index: int) -> Arrays:
    return tasks[index](study)


class Scanner(Protocol):
    @property
    def description(self) -> Description: ...

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        """Score one block. Called from several threads at once."""

    def explain(self, study: Study, regulator: int, target: int) -> Explanation:
        """Account for one pair's score. Both genes were among the regulators of `prepare`."""


@runtime_checkable
class HasFindings(Protocol):
    """Optional for a `Scanner`: tables to store with the scores."""

    @property
    def findings(self) -> Findings | None: ...


def findings_of(scanner: Scanner) -> Findings | None:
    return scanner.findings if isinstance(scanner, HasFindings) else None


@runtime_checkable
class SkipsWeakPairs(Protocol):
    """Optional for a `Scanner`; used when nothing but an edge list is written."""

    def for_edge_list(self, limits: EdgeFilter) -> Scanner:
        """One that gives the same list and counts, but may score 0 for pairs far below it."""

    def scored_part(self, regulators: Indices, targets: Indices) -> tuple[Indices, Indices]:
        """The rows and columns of a block outside which every pair scores 0."""


class Method(Protocol):
    """Built as `Method(model, study)`, from the model options."""

    @property
    def split(self) -> Split:
        """The axis that is cut into blocks; each block spans the other one."""

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        """The least memory that the method can work in."""

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> Scanner:
        """`allowance` is the memory that the method may use: at least its footprint."""
