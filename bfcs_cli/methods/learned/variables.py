"""Genes and anchors in one numbering, with the hidden factors taken out of both."""

from dataclasses import dataclass

import numpy as np

from bfcs_cli.kernels.products import marker_correlations, read_only, row_products
from bfcs_cli.methods.learned.likelihoods import fill_rows
from bfcs_cli.methods.protocol import NO_MARKER
from bfcs_cli.study.types import COPY_LIMIT, Study
from bfcs_cli.support.arrays import Floats, Indices


@dataclass(frozen=True)
class Variables:
    """The genes come first, then the markers in `anchors`, then a blank that is always 0."""

    anchors: Indices  # the markers that are some gene's anchor
    anchor_of: Indices  # each gene's anchor as a variable; the blank if it has none
    factors: Floats  # hidden factors × samples, orthonormal
    loadings: Floats  # variables × hidden factors
    lengths: Floats  # of each unit variable, once the factors are out
    samples: int  # less one for each covariate and factor

    @property
    def genes(self) -> int:
        return len(self.anchor_of)

    @property
    def blank(self) -> int:
        return self.genes + len(self.anchors)

    def vectors(self, study: Study, rows: Indices) -> Floats:
        """Unit vectors, one per variable. einsum rounds each the same, whatever is beside it."""
        vectors = np.zeros((len(rows), len(study.samples)))
        is_gene, is_anchor = rows < self.genes, (rows >= self.genes) & (rows != self.blank)
        vectors[is_gene] = study.unit_genes[rows[is_gene]]
        markers, basis = self.anchors[rows[is_anchor] - self.genes], study.covariate_basis
        centred = study.markers.values(markers) - study.markers.means[markers, None]
        centred -= np.einsum("vk,ks->vs", np.einsum("vs,ks->vk", centred, basis), basis)
        vectors[is_anchor] = centred * study.markers.scales[markers, None]
        vectors -= np.einsum("vk,ks->vs", self.loadings[rows], self.factors)
        vectors /= self.lengths[rows, None]
        return vectors

    def correlations(self, study: Study, rows: Indices, vectors: Floats) -> Floats:
        """Variables × 2 GROUP `vectors`, filled in at the sorted `rows` and at the blank."""
        table = np.empty((self.blank + 1, len(vectors)))
        genes, anchors, _ = np.split(rows, np.searchsorted(rows, [self.genes, self.blank]))
        by_kind = (
            (genes, row_products(study.unit_genes, genes, vectors)),
            (
                anchors,
                marker_correlations(study.markers, self.anchors[anchors - self.genes], vectors),
            ),
        )
        for filled, products in by_kind:
            fill_rows(products, filled, read_only(self.lengths), table)
        table[self.blank] = 0
        return table

    def restored(self, table: Floats, genes: Indices) -> Floats:
        """With the factors back in: all genes × the `genes` whose vectors lead the table."""
        products = table[: self.genes, : len(genes)] * self.lengths[: self.genes, None]
        products *= self.lengths[genes]
        products += row_products(self.loadings, np.arange(self.genes), self.loadings[genes])
        return products

    def among(self, study: Study, rows: Indices) -> Floats:
        """The correlation matrix of the variables in each row of `rows`."""
        vectors = self.vectors(study, rows.ravel()).reshape(*rows.shape, -1)
        matrices: Floats = np.einsum("tis,tjs->tij", vectors, vectors)
        each = np.arange(rows.shape[1])
        matrices[:, each, each] = 1 + COPY_LIMIT  # keeps a matrix with copies invertible
        return matrices


def variables_of(study: Study, marker: Indices, factors: Floats) -> Variables:
    """`marker` holds each gene's anchor."""
    genes, found = len(marker), marker != NO_MARKER
    anchors, rank = np.unique(study.markers.first_copy[marker[found]], return_inverse=True)
    anchor_of = np.full(genes, genes + len(anchors))
    anchor_of[found] = genes + rank
    loadings = np.vstack(
        [
            row_products(study.unit_genes, np.arange(genes), factors),
            marker_correlations(study.markers, anchors, factors),
            np.zeros((1, len(factors))),
        ]
    )
    lengths = np.sqrt(np.maximum(1 - np.square(loadings).sum(axis=1), COPY_LIMIT))
    samples = study.effective_samples - len(factors)
    return Variables(anchors, anchor_of, factors, loadings, lengths, samples)
