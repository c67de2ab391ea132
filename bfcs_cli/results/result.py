"""A result: a catalog, and the scores of its pairs in blocks, wherever those come from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bfcs_cli.methods.correlations import gene_correlations
from bfcs_cli.methods.protocol import Arrays, Scores
from bfcs_cli.results.catalog import Block, Catalog, Tiling
from bfcs_cli.results.spool import Spool
from bfcs_cli.settings import EdgeFilter
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Array
from bfcs_cli.support.threads import mapped_array

if TYPE_CHECKING:
    from bfcs_cli.results.replication import Replication


class Size(NamedTuple):
    regulators: int  # as selected
    targets: int
    scored_pairs: int  # more than their product if q-values need all pairs
    markers: int


class Result(ABC):
    """What the writers and `Network` read. `study` is None until the input files have been read."""

    floor = 0.0  # pairs below this probability have no marker and no correlation
    replication: "Replication | None" = None  # a second study, which adds columns to the tables
    spooled = 0  # bytes that `blocks` puts aside

    def __init__(self, catalog: Catalog, tiling: Tiling, study: Study | None = None) -> None:
        self.catalog, self.tiling, self.study = catalog, tiling, study

    @abstractmethod
    def blocks(self, spool: Spool) -> Iterator[Block]:
        """In the tiling's order. `spool` is room for arrays that must wait."""

    def reaches(self, limits: EdgeFilter) -> bool:
        """Whether the edge list ends above the floor."""
        return True

    def release(self) -> None:  # noqa: B027
        """Free what only `blocks` needs."""

    def array(self, name: str) -> Array:
        """One field of `Scores`, as the tiling's regulators × targets."""
        values = np.empty(self.tiling.shape, np.int32 if name == "marker" else np.float32)
        for index, block in enumerate(self.blocks(Spool(np.inf))):
            values[self.tiling.cells_of(index)] = getattr(block.scores, name)
        return values


class OnDemand(Result):
    """Blocks that are scored anew whenever they are asked for."""

    def __init__(
        self, catalog: Catalog, tiling: Tiling, study: Study, scan: Callable[[], Iterator[Block]]
    ) -> None:
        super().__init__(catalog, tiling, study)
        self._scan = scan

    def blocks(self, spool: Spool) -> Iterator[Block]:
        return self._scan()

    def release(self) -> None:
        del self._scan


class InMemory(Result):
    """Holds all blocks. Plain correlations are cheaper to compute again than to keep."""

    study: Study

    def __init__(self, source: Result, study: Study, jobs: int) -> None:
        super().__init__(source.catalog, source.tiling, study)
        shape = self.tiling.shape
        self._held: Arrays = {
            "probability": mapped_array(shape, np.float32, jobs),
            "marker": mapped_array(shape, np.min_scalar_type(-len(study.markers.names)), jobs),
        }
        for index, block in enumerate(source.blocks(Spool(0))):
            if index == 0 and (block.scores.log_odds is not None or study.traits):
                more = block.scores.arrays().keys() - self._held.keys()
                self._held |= {name: mapped_array(shape, np.float32, jobs) for name in more}
            for name, values in self._held.items():
                values[self.tiling.cells_of(index)] = getattr(block.scores, name)

    def array(self, name: str) -> Array:
        return self._held[name] if name in self._held else super().array(name)

    def blocks(self, spool: Spool) -> Iterator[Block]:
        for index in range(len(self.tiling)):
            regulators, targets = self.tiling.genes_of(index)
            arrays = {name: held[self.tiling.cells_of(index)] for name, held in self._held.items()}
            arrays["marker"] = arrays["marker"].astype(np.int32)
            if "correlation" not in arrays:
                products = gene_correlations(self.study, regulators, targets)
                arrays["correlation"] = products.astype(np.float32)
            yield Block(regulators, targets, Scores(**arrays))
