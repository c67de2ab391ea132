"""A result held in memory, for Python callers."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from bfcs_cli.results.catalog import Block, Catalog
from bfcs_cli.results.edge_files import edge_table
from bfcs_cli.results.edges import EdgeList
from bfcs_cli.results.spool import Spool
from bfcs_cli.settings import EdgeFilter
from bfcs_cli.support.arrays import Array, Singles

_EDGES_SORTED_AT_ONCE = 1 << 24


class Network:
    """What `infer` returns. Each array is regulators × targets, both in input order."""

    def __init__(self, catalog: Catalog, blocks: list[Block], summary: dict[str, Any]) -> None:
        self._catalog, self._blocks = catalog, blocks
        self.regulators = [catalog.genes[gene] for gene in catalog.regulators]
        self.targets = [catalog.genes[gene] for gene in catalog.targets]
        self.markers = catalog.markers
        self.summary = summary

    @cached_property
    def probability(self) -> Singles:
        return self._assembled("probability")

    @cached_property
    def marker_index(self) -> NDArray[np.int32]:
        """Into `markers`: the marker that gave each probability, or -1 where none did."""
        return self._assembled("marker")

    @cached_property
    def correlation(self) -> Singles:
        return self._assembled("correlation")

    def edges(
        self, min_prob: float | None = None, top: int | None = None, fdr: float | None = None
    ) -> pa.Table:
        """The edge list as `bfcs run --edges` writes it; `.to_pandas()` makes it a data frame."""
        limits = EdgeFilter(min_prob, top, fdr)
        edges = EdgeList(self._catalog, limits, Spool(np.inf), _EDGES_SORTED_AT_ONCE)
        for block in self._blocks:
            edges.add(block)
        return pa.concat_tables([edge_table(self._catalog, batch) for batch in edges.batches()])

    def to_pandas(self) -> Any:
        """The probabilities as a data frame with regulators in rows. Needs pandas."""
        import pandas as pd

        rows = pd.Index(self.regulators, name="regulator")
        return pd.DataFrame(self.probability, index=rows, columns=self.targets)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.probability, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Network of {len(self.regulators)} regulators × {len(self.targets)} targets>"

    def _assembled(self, field: str) -> Array:

        side_by_side = self._blocks[0].targets[0] != self._blocks[-1].targets[0]
        parts = [self._catalog.selected(b, getattr(b.scores, field))[2] for b in self._blocks]
        return np.concatenate(parts, axis=int(side_by_side))
