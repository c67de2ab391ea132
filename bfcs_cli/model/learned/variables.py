"""Genes and anchors as the model sees them."""

from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned.constants import SURE
from bfcs_cli.model.learned.hidden_factors import Shrinkage
from bfcs_cli.model.learned.linkage import dot, left_by, unit
from bfcs_cli.model.learned.odds import logit
from bfcs_cli.support.arrays import Array, Floats, Indices, Mask, row_chunks
from bfcs_cli.support.threads import for_each


class Anchors(NamedTuple):
    """Regulators with their anchors. Row i is gene i; any further rows are decoys."""

    gene: Indices
    values: Array  # rows × samples, free of the covariates; zero without an anchor
    log_odds: Floats  # that the gene is truly linked to it
    window_share: Floats  # of all markers, those that it was chosen from
    are_local: bool  # they come from cis windows

    def without_decoys(self, genes: int) -> "Anchors":
        return Anchors._make([*(column[:genes] for column in self[:-1]), self.are_local])


class Variables(NamedTuple):
    """All vectors are whitened and of length 1."""

    genes: Array  # genes × samples
    targets: Array  # the same, without the effect of their own local variant
    has_own_variant: Mask  # per gene
    spreads: Floats  # 2 × genes: the lengths of both before they were scaled
    gene: Indices  # this and the rest: per row of `Anchors`
    anchors: Array
    a: Floats  # the correlation of gene and anchor
    linkage_log_odds: Floats
    window_share: Floats
    n: int

    def without_decoys(self) -> "Variables":
        per_row = (column[: len(self.genes)] for column in self[4:-1])
        return Variables._make([*self[:4], *per_row, self.n])

    def residuals(self, rows: Indices) -> Array:
        """e: the part of each regulator that its anchor does not explain, of length 1."""
        a = self.a[rows, None].astype(self.genes.dtype)
        left = self.genes[self.gene[rows]] - a * self.anchors[rows]
        return np.asarray(left / np.sqrt(left_by(a)))


def prepare_variables(
    unit_genes: Array, anchors: Anchors, shrink: Shrinkage, n: int, jobs: int = 1
) -> Variables:
    """Only a local anchor is taken out of a target. Any other may well be its regulator's."""
    count, rows = len(unit_genes), len(anchors.gene)
    genes, targets, markers = map(np.empty_like, (unit_genes, unit_genes, anchors.values))
    a, spreads = np.empty(rows), np.empty((2, count))
    own = (anchors.log_odds[:count] > logit(SURE)) & anchors.are_local

    def prepare(part: slice) -> None:
        shrunk = shrink(unit_genes[part])
        unit(shrunk, out=genes[part])
        unit(shrink(anchors.values[part]), out=markers[part])
        a[part] = dot(genes[part], markers[part]).clip(-1, 1)
        removed = (a[part] * own[part]).astype(genes.dtype)
        spreads[:, part] = np.sqrt(dot(shrunk, shrunk))
        spreads[1, part] *= np.sqrt(left_by(removed))
        unit(genes[part] - markers[part] * removed[:, None], out=targets[part])

    for_each(prepare, row_chunks(*genes.shape), jobs)
    markers[count:] = unit(shrink(anchors.values[count:]))
    a[count:] = dot(genes[anchors.gene[count:]], markers[count:]).clip(-1, 1)
    per_row = anchors.gene, markers, a, anchors.log_odds, anchors.window_share
    return Variables(genes, targets, own, spreads, *per_row, n)
