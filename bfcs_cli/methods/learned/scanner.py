"""Scores blocks with the fitted model."""

from dataclasses import dataclass, replace

import numpy as np

from bfcs_cli.methods.explanation import Explanation
from bfcs_cli.methods.findings import Findings, Links, count_calls, take
from bfcs_cli.methods.learned.explanation import account_for
from bfcs_cli.methods.learned.fit import Fit
from bfcs_cli.methods.protocol import Description, Scores, block_width
from bfcs_cli.model.learned import edges
from bfcs_cli.model.learned.linkage import pair_products
from bfcs_cli.settings import DEFAULT_MIN_PROB, EdgeFilter
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import CACHED_CELLS, Indices, Singles, row_chunks


@dataclass(frozen=True)
class LearnedScanner:
    description: Description
    fit: Fit
    first_target: int = 0  # only the genes from here on are scored as targets
    strong: Links | None = None  # if given, all other pairs score 0

    @property
    def findings(self) -> Findings:
        return self.fit.findings

    @property
    def bound(self) -> float:
        """No pair scores higher by its association, even when rounded."""
        return edges.HIGHEST_ASSOCIATION[self.fit.options.score] + 1e-6

    def for_edge_list(self, limits: EdgeFilter) -> "LearnedScanner":
        """Scores only the pairs above the bound, if that provably leaves the list as it is."""
        strong = self.findings.links(floor=self.bound)
        count = len(strong.target)
        ends_early = limits.lowest_probability > self.bound or (limits.top or np.inf) <= count
        if limits.fdr is not None:
            # Even the best of the other pairs would take the list beyond the FDR.
            ends_early |= (
                count_calls(np.r_[strong.probability, self.bound], limits.fdr + 1e-6) <= count
            )
        # The summary gives the highest probability, and counts the probable pairs.
        if ends_early and count and self.bound < DEFAULT_MIN_PROB:
            return replace(self, strong=strong)
        return self

    def scored_part(self, regulators: Indices, targets: Indices) -> tuple[Indices, Indices]:
        if (strong := self.strong) is None:
            return regulators, targets
        inside = np.isin(strong.regulator, regulators) & np.isin(strong.target, targets)
        return np.unique(strong.regulator[inside]), np.unique(strong.target[inside])

    def for_traits(self, study: Study) -> "LearnedScanner":
        from bfcs_cli.methods.learned.traits import fit_traits

        first_trait = len(study.genes) - study.appended_traits
        return LearnedScanner(self.description, fit_traits(study, self.fit), first_trait)

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        shape, genes = (len(regulators), len(targets)), self.fit.unit_genes
        row_of, column_of = np.full((2, len(genes)), -1)
        row_of[regulators], column_of[targets] = np.arange(shape[0]), np.arange(shape[1])

        def in_block(links: Links) -> tuple[Links, tuple[Indices, Indices]]:
            links = take(links, (row_of[links.regulator] >= 0) & (column_of[links.target] >= 0))
            return links, (row_of[links.regulator], column_of[links.target])

        marker = np.broadcast_to(self.fit.marker[regulators, None].astype(np.int32), shape)
        if self.strong is None:
            probability, correlation, odds = self._tiles(regulators, targets).mT
            routes, cells = in_block(self.findings.routes(regulators)[0])
            np.maximum.at(probability, cells, routes.probability.astype(np.float32))
        else:
            probability, correlation, odds = np.zeros((3, *shape), np.float32)
        # These are the same to the last bit, whether or not the other pairs are scored.
        links, cells = in_block(self.strong or self.findings.links(regulators, self.bound))
        correlation[cells] = pair_products(genes, links.regulator, genes, links.target).clip(-1, 1)
        probability[cells], odds[cells] = links.probability, links.lod
        return Scores(probability, marker, correlation, odds)

    def _associations(self, rows: Indices) -> Singles:
        """Probability, correlation and odds by association, each as all targets × a tile of rows.

        The matrix is written in that order.
        """
        variables, genes, first = self.fit.variables, self.fit.unit_genes, self.first_target
        targets, samples = variables.targets[first:], genes.shape[1]
        values = np.empty((3, len(targets), len(rows)), np.float32)
        own, directions = genes[rows].T, edges.chain_directions(variables, rows).T
        highest = edges.highest_associations(variables, rows, self.fit.options.score)
        # With few samples the cache sets the pace, and with many the products do.
        cells = max(CACHED_CELLS // 2, samples * len(rows))
        for part in row_chunks(len(targets), len(rows), cells):
            p, c, along = values[:, part]
            np.matmul(targets[part], directions, out=along)
            odds = edges.association_odds(along, variables.n, len(genes))
            np.divide(odds, np.add(odds, 1, out=p), out=p)
            p *= highest.astype(np.float32)
            np.matmul(genes[first:][part], own, out=c)
            if max(c.max(), -c.min()) > edges.COPY:
                p[np.abs(c) > edges.COPY] = 0
                c.clip(-1, 1, out=c)
        also_targets = np.flatnonzero(rows >= first)
        values[:2, rows[also_targets] - first, also_targets] = [[0], [1]]
        return values

    def _tiles(self, regulators: Indices, targets: Indices) -> Singles:
        """The same for any pairs. BLAS rounds a product by its shape, so each product is that of a
        whole, fixed tile."""
        count, first = len(self.fit.unit_genes), self.first_target
        width = block_width(count, count, self.fit.unit_genes.shape[1])
        starts = np.unique(regulators // width) * width
        tiles = [np.arange(start, min(start + width, count)) for start in starts]
        if len(targets) == count and not first and np.array_equal(regulators, tiles[0]):
            return self._associations(regulators)
        values = np.zeros((3, len(targets), len(regulators)), np.float32)
        for rows in tiles:
            inside = np.flatnonzero(np.isin(regulators, rows))
            wanted = self._associations(rows)[..., regulators[inside] - rows[0]]
            values[..., inside] = wanted[:, np.maximum(targets - first, 0)]
        values[0, targets < first] = 0
        return values

    def explain(self, study: Study, regulator: int, target: int) -> Explanation:
        return account_for(study, regulator, target, self.fit)
