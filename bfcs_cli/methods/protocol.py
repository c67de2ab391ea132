"""What execution asks of a method.

A `Method` checks its options and says what memory it needs. `prepare` does the work that all
blocks share and returns a `Scanner`, which scores any block. Neither holds the study, so a
cluster can send it to each worker once.

A pair's score must not depend on the block that it is in, on the selection of genes, on the
number of jobs or on the memory budget.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array, Indices, Singles

NO_MARKER = -1
Arrays = dict[str, Array]
Split = Literal["regulators", "targets"]


class Scores(NamedTuple):
    """Three arrays of regulators × targets, in either memory order."""

    probability: Singles  # 0 where a gene meets itself
    marker: NDArray[np.int32]  # the marker that gave it, or NO_MARKER
    correlation: Singles  # of regulator and target

    def part(self, index: Any) -> "Scores":
        return Scores(self.probability[index], self.marker[index], self.correlation[index])


class Footprint(NamedTuple):
    """Bytes that a method needs beyond the study and the `Scores` that it returns."""

    shared: int
    per_job: int


@dataclass(frozen=True)
class Description:
    """What the summary says of the model: the options as resolved, and what was fitted."""

    method: str
    anchor: str
    score: str | None = None
    cis_window: int | None = None
    prior: str | None = None
    weights: list[float] | None = None
    ceiling: float | None = None
    details: dict[str, Any] = field(default_factory=dict)


class Stages(Protocol):
    """Runs the shared work in parts: in parallel, with progress, kept in the work directory."""

    def map(
        self, name: str, part: Callable[[Study, int], Arrays], count: int, variant: str = ""
    ) -> list[Arrays]:
        """`part(study, i)` for each i below `count`.

        `name`, such as "ranking-markers", is shown to the user and names the stored parts, so it
        must tell apart any two stages of one analysis. `variant` does the same, unseen, for parts
        that depend on the memory budget. `part` must pickle.
        """


class Scanner(Protocol):
    @property
    def description(self) -> Description: ...

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        """Score one block. Called from several threads at once."""


class Method(Protocol):
    @property
    def split(self) -> Split:
        """The axis that is cut into blocks; each block spans the other one."""

    @property
    def has_q_values(self) -> bool:
        """If so, all pairs are scored whatever is selected, since a q-value depends on all."""

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        """The least memory that the method can work in."""

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> Scanner:
        """`allowance` is the memory that the method may use: at least its footprint."""
