"""Scores blocks with the fitted model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bfcs_cli.methods.explanation import Explanation
from bfcs_cli.methods.learned.decoys import lowest_call
from bfcs_cli.methods.learned.explanation import account_for
from bfcs_cli.methods.learned.fitting import Chains
from bfcs_cli.methods.protocol import NO_MARKER, Description, Scanner, Scores
from bfcs_cli.model.learned import neighbours, probability
from bfcs_cli.model.learned.hidden_factors import HiddenFactors
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.settings import DEFAULT_CIS_WINDOW, DEFAULT_MIN_PROB, EdgeFilter
from bfcs_cli.study.types import UNPLACED, Positions, Study
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles

# BLAS rounds a product by its shape, so every product is that of a whole, fixed tile.
TILE = 64
_VALUES_AT_ONCE = 1 << 18


class ScoredChains(NamedTuple):
    """One value for each pair of `Chains`."""

    shared: Floats  # see `neighbours.shared_signal`; 0 for decoys
    chain: Floats  # the probability of the chain alone
    probability: Singles
    log_odds: Singles
    correlation: Singles


def score_chains(
    study: Study, variables: Variables, chains: Chains, score: str, cis_window: int | None
) -> ScoredChains:
    rows, row_of = np.unique(chains.row, return_inverse=True)
    directions, genes = probability.chain_directions(variables, rows), len(variables.genes)
    regulator = variables.gene[chains.row]
    c = _pair_products(study.unit_genes, regulator, study.unit_genes, chains.target)
    along = _pair_products(directions, row_of, variables.targets, chains.target)
    shared, is_real = np.zeros(len(c)), chains.row < genes
    real = chains.take(is_real)
    shared[is_real] = neighbours.shared_signal(
        places_of(study, cis_window), real.row, real.target, real.posterior * real.role
    )
    alike = probability.one_signal(c, shared)
    chain = probability.chain_probability(chains.posterior, chains.role, alike)

    keys, reversed_keys = chains.row * genes + chains.target, chains.target * genes + regulator
    order = np.argsort(keys)
    at = order[np.searchsorted(keys, reversed_keys, sorter=order) % max(len(keys), 1)]
    weight = probability.UNCONFIRMED[score] * probability.association_weights(variables, chains.row)
    weight *= 1 - np.where(keys[at] == reversed_keys, chain[at], 0)
    odds = probability.association_odds(along, variables.n, genes)
    scored = *probability.combine(chain, odds, weight, c), c
    return ScoredChains(shared, chain, *(values.astype(np.float32) for values in scored))


def places_of(study: Study, cis_window: int | None) -> Indices:
    """`neighbours.gene_places` of its genes. Without positions, none has a neighbour."""
    unplaced = np.full(len(study.genes), UNPLACED)
    genes = study.gene_positions or Positions(unplaced, *np.zeros((2, len(unplaced))))
    window = DEFAULT_CIS_WINDOW if cis_window is None else cis_window
    return neighbours.gene_places(genes.chromosome, genes.start, genes.end, window)


def _pair_products(left: Array, rows: Indices, right: Array, columns: Indices) -> Floats:
    products, step = np.empty(len(rows)), max(_VALUES_AT_ONCE // left.shape[1], 1)
    for first in range(0, len(rows), step):
        part = slice(first, first + step)
        products[part] = np.einsum("ps,ps->p", left[rows[part]], right[columns[part]])
    return products


@dataclass(frozen=True)
class LearnedScanner:
    description: Description
    marker: Indices  # per gene: its anchor, or NO_MARKER
    factors: HiddenFactors
    variables: Variables
    weights: Floats  # of the relations
    unit_genes: Singles
    chains: Chains  # of the real genes
    scored: ScoredChains
    highest_other: float  # the highest association outside `chains`
    chains_only: bool = False

    @property
    def unconfirmed(self) -> float:
        """What an association counts for."""
        return probability.UNCONFIRMED[self.description.score or "mediation"]

    def for_edge_list(self, limits: EdgeFilter) -> "LearnedScanner":
        """Scores only the chains above the bound, if that provably leaves the list as it is."""
        bound = self.unconfirmed * self.highest_other
        is_strong = self.scored.probability > bound
        strong = self.scored.probability[is_strong].astype(float)
        ends_early = limits.lowest_probability > bound or (limits.top or np.inf) <= len(strong)
        if limits.fdr is not None:
            # Even the best of the other pairs would take the list beyond the FDR.
            extended = np.r_[strong, bound]
            ends_early |= lowest_call(extended, limits.fdr + 1e-6)[1] < len(extended)
        # The summary gives the highest probability, and counts the probable pairs.
        if not (ends_early and len(strong) and bound < DEFAULT_MIN_PROB):
            return self
        scored = ScoredChains._make(column[is_strong] for column in self.scored)
        return replace(self, chains=self.chains.take(is_strong), scored=scored, chains_only=True)

    def scored_part(self, regulators: Indices, targets: Indices) -> tuple[Indices, Indices]:
        if not self.chains_only:
            return regulators, targets
        inside = np.isin(self.chains.row, regulators) & np.isin(self.chains.target, targets)
        return np.unique(self.chains.row[inside]), np.unique(self.chains.target[inside])

    def for_traits(self, study: Study) -> Scanner:
        from bfcs_cli.methods.learned.traits import TraitScanner

        fitted = self.marker, self.factors, self.variables, self.weights
        return TraitScanner.of(study, self.description, *fitted)

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        shape, genes = (len(regulators), len(targets)), len(self.marker)
        row_of, column_of = np.full((2, genes), -1)
        row_of[regulators], column_of[targets] = np.arange(shape[0]), np.arange(shape[1])
        values = (np.zeros if self.chains_only else np.empty)((3, *shape), np.float32)
        marker = np.broadcast_to(self.marker[regulators, None].astype(np.int32), shape)
        if not self.chains_only:
            columns = slice(None) if np.array_equal(targets, np.arange(genes)) else targets
            for tile in np.unique(regulators // TILE):
                rows = np.arange(tile * TILE, min(tile * TILE + TILE, genes))
                wanted = slice(None) if row_of[rows].min() >= 0 else row_of[rows] >= 0
                for out, whole in zip(values, self._associations(rows), strict=True):
                    out[row_of[rows[wanted]]] = whole[wanted][:, columns]
            marker = np.where(regulators[:, None] == targets, np.int32(NO_MARKER), marker)
        mine = np.flatnonzero(row_of[self.chains.row] >= 0)
        mine = mine[column_of[self.chains.target[mine]] >= 0]
        cells = row_of[self.chains.row[mine]], column_of[self.chains.target[mine]]
        scored = self.scored.probability, self.scored.log_odds, self.scored.correlation
        for out, of_chains in zip(values, scored, strict=True):
            out[cells] = of_chains[mine]
        return Scores(values[0], marker, values[2], values[1])

    def _associations(self, rows: Indices) -> tuple[Singles, Singles, Singles]:
        """Probability, log odds and correlation of a tile with all genes, without its chains."""
        variables = self.variables
        c = self.unit_genes[rows] @ self.unit_genes.T
        c[np.arange(len(rows)), rows] = 1
        along = probability.chain_directions(variables, rows) @ variables.targets.T
        odds = probability.association_odds(along, variables.n, len(self.marker))
        weight = (self.unconfirmed * probability.association_weights(variables, rows)).astype(
            c.dtype
        )
        p, log_odds = probability.combine(None, odds, weight[:, None], c)
        back = np.flatnonzero((self.chains.target >= rows[0]) & (self.chains.target <= rows[-1]))
        cells = self.chains.target[back] - rows[0], self.chains.row[back]
        lowered = (weight[cells[0]] * (1 - self.scored.chain[back])).astype(c.dtype)
        p[cells], log_odds[cells] = probability.combine(None, odds[cells], lowered, c[cells])
        return p, log_odds, c.clip(-1, 1, out=c)

    def explain(self, study: Study, regulator: int, target: int) -> Explanation:
        pair = np.flatnonzero((self.chains.row == regulator) & (self.chains.target == target))
        pair = pair[self.chains.role[pair] > 0]
        chain = self.chains.take(pair), self.scored.shared[pair]
        mediation = self.description.score == "mediation"
        fit = self.variables, self.weights, len(self.factors.scales)
        return account_for(study, regulator, target, *fit, *chain, mediation)
