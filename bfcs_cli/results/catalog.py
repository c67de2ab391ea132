"""What a result is about: its genes and markers, and how its pairs are cut into blocks."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bfcs_cli.methods.findings import Findings
from bfcs_cli.methods.protocol import Description, Note, Scores, Split, block_width
from bfcs_cli.methods.registry import entry_of
from bfcs_cli.settings import DEFAULT_FDR, DEFAULT_MIN_PROB, EdgeFilter
from bfcs_cli.study.types import Positions
from bfcs_cli.support.arrays import Array, Indices

log = logging.getLogger(__name__)


class Block(NamedTuple):
    regulators: Indices  # into the genes, rising
    targets: Indices
    scores: Scores


def span_of(selected: Indices, genes: Indices) -> slice:
    """Where a block's run of genes lies among the selected ones."""
    return slice(*np.searchsorted(selected, [genes[0], genes[-1] + 1]).tolist())


@dataclass(frozen=True)
class Tiling:
    """The pairs that are scored, cut into blocks. It depends on the data alone."""

    regulators: Indices
    targets: Indices
    split: Split
    width: int

    @classmethod
    def over(
        cls, regulators: Indices, targets: Indices, split: Split, samples: int | None = None
    ) -> "Tiling":
        sizes = len(regulators), len(targets)
        width = block_width(*sizes, samples) if split == "regulators" else block_width(*sizes[::-1])
        return cls(regulators, targets, split, width)

    def __len__(self) -> int:
        return -(
            -len(self.regulators if self.split == "regulators" else self.targets) // self.width
        )

    def genes_of(self, block: int) -> tuple[Indices, Indices]:
        rows, columns = self.cells_of(block)
        return self.regulators[rows], self.targets[columns]

    def cells_of(self, block: int) -> tuple[slice, slice]:
        """Where a block lies in an array of `shape`."""
        part = slice(block * self.width, (block + 1) * self.width)
        return (part, slice(None)) if self.split == "regulators" else (slice(None), part)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.regulators), len(self.targets)

    @property
    def pairs(self) -> int:
        return len(self.regulators) * len(self.targets)

    @property
    def pairs_per_block(self) -> int:
        regulators, targets = self.genes_of(0)
        return len(regulators) * len(targets)


@dataclass(frozen=True)
class Catalog:
    """All that the outputs need besides the blocks, so that `merge` needs no input files."""

    genes: list[str]  # and then the traits
    markers: list[str]
    regulators: Indices  # as selected; for q-values the tiling holds more
    targets: Indices
    has_q_values: bool
    model: Description
    chromosomes: list[str]
    gene_positions: Positions | None
    marker_positions: Positions | None
    effective_samples: int
    record: dict[str, Any]  # of the study
    options: dict[str, Any]  # of the analysis
    revision: int = 1  # of the method that gave the scores
    folder: str | None = None  # where the run started, for relative input paths
    findings: Findings | None = None  # of the learned model
    symbols: list[str] = field(default_factory=list)  # one per gene; empty where it is unknown

    def __post_init__(self) -> None:
        object.__setattr__(self, "symbols", self.symbols or [""] * len(self.genes))

    @property
    def first_trait(self) -> int:
        """Among `genes`; their number, if there are no traits."""
        return len(self.genes) - int(self.record.get("data", {}).get("traits", {}).get("used", 0))

    @property
    def has_positions(self) -> bool:
        return self.gene_positions is not None and self.marker_positions is not None

    @property
    def is_outdated(self) -> bool:
        """Would this release give other values?"""
        return self.revision != entry_of(self.model).revision

    def limits_for(self, limits: EdgeFilter) -> EdgeFilter:
        """Where the q-values hold and no limit is given: likely edges, at DEFAULT_FDR."""
        hold = not (self.model.fdr_warning or "fallback" in self.model.details)
        if limits.given or not (self.has_q_values and hold):
            return limits
        return replace(limits, min_prob=DEFAULT_MIN_PROB, fdr=DEFAULT_FDR)

    def notes(self, limits: EdgeFilter) -> list[Note]:
        """What to tell whoever takes edges from this result."""
        notes = list(self.model.notes)
        if limits.fdr is not None and self.model.fdr_warning:
            notes.append(Note(self.model.fdr_warning, is_warning=True))
        if not self.markers:
            text = (
                "This matrix came without a details file, as those of bfcs 0.1 do. So its edges "
                "have no marker and no correlation, nothing tells activation from repression, and "
                "there are no tests or loci. For those, export from a work directory or run again."
            )
            notes.append(Note(text, is_warning=True))
        if self.is_outdated:
            text = (
                f"This result is from revision {self.revision} of the model, and this release has "
                f"revision {entry_of(self.model).revision}. A new run would give other values."
            )
            notes.append(Note(text, is_warning=True))
        return notes

    def log_notes(self, limits: EdgeFilter, only_warnings: bool = False) -> None:
        for note in self.notes(limits):
            if note.is_warning or not only_warnings:
                log.log(logging.WARNING if note.is_warning else logging.INFO, note.text)

    @cached_property
    def pair_count(self) -> int:
        both = len(np.intersect1d(self.regulators, self.targets, assume_unique=True))
        return len(self.regulators) * len(self.targets) - both

    def selected(self, block: Block | Tiling, values: Array) -> tuple[Indices, Indices, Array]:
        """The block's selected regulators and targets, and their part of one of its arrays."""
        rows = np.isin(block.regulators, self.regulators, kind="table")
        columns = np.isin(block.targets, self.targets, kind="table")
        if not (rows.all() and columns.all()):
            values = values[np.ix_(rows, columns)]
        return block.regulators[rows], block.targets[columns], values
