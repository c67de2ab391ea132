"""What the learned model found, as small tables that are stored with the scores.

The edge list, the loci, the report and `explain` all read these, and so show the same numbers.
Each table is a tuple of columns. Loci count from 0 here, and from 1 in all that users see.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from bfcs_cli.model.learned.constants import FEWEST_RESPONDERS
from bfcs_cli.study.known import pair_keys
from bfcs_cli.support.arrays import Array, Floats, Indices

NO_LOCUS = NO_GENE = -1
LEAST_LISTED, FEWEST_LISTED = 0.01, 3  # a locus lists the genes from this probability up
HIGHEST_EQTL_Q = 0.1
Table = TypeVar("Table", bound=tuple[Any, ...])


class Sites(NamedTuple):
    """The loci, in genome order."""

    marker: Indices
    start: Floats  # of a 95% interval for the variant
    end: Floats
    allele: Array  # of the marker: the one that the effects count


class LocusGenes(NamedTuple):
    """By locus, the best first: the listed candidates, and all other genes in the interval."""

    locus: Indices
    gene: Indices  # NO_GENE if it has a position, but no expression
    name: Array
    start: Floats
    end: Floats
    is_listed: Array
    probability: Floats  # that the variant acts through this gene
    through_transcript: Floats
    effect: Floats  # of the variant on the gene itself, as for `Responders`; NaN for NO_GENE
    place: Floats  # this and the next two: see `locus_genes.Evidence`
    local_effect: Floats
    coexpression: Floats
    symbol: Array  # empty where it is unknown
    known_targets: Indices  # the number that --known-targets gives it, among the study's genes
    known_responders: Indices  # those of them that respond to the locus
    without_known: Floats  # the probability, had there been no such table
    through_protein: Floats  # `gene` is the protein's row if that is the likelier carrier


class Responders(NamedTuple):
    """By locus, the best first."""

    locus: Indices
    gene: Indices
    probability: Floats
    effect: Floats  # standard deviations per copy of the allele
    lod: Floats


class Curves(NamedTuple):
    """By locus: the LOD of the responders' joint response, at markers in genome order."""

    locus: Indices
    marker: Indices
    lod: Floats


class Tallies(NamedTuple):
    """At markers in genome order: the number of distant genes that are clearly linked."""

    marker: Indices
    genes: Indices


class Barred(NamedTuple):
    """The candidates and responders that --exclude-pairs lists together: they make no edge."""

    regulator: Indices
    target: Indices


class Founders(NamedTuple):
    """By locus and gene: each founder's effect. It has no rows for ordinary markers."""

    locus: Indices
    gene: Indices  # a responder or a measured gene nearby; NO_GENE for the joint response
    founder: Array  # its name. Each gene has all founders, in the order of the input
    effect: Floats  # in standard deviations, with a mean of 0; NaN if no sample has the founder

    def of(self, locus: Indices, gene: Indices) -> dict[str, Floats]:
        """By founder: its effects on these genes at these loci."""
        first = np.searchsorted(pair_keys(self.locus, self.gene + 1), pair_keys(locus, gene + 1))
        names = dict.fromkeys(self.founder.tolist())
        return {name: self.effect[first + at] for at, name in enumerate(names)}


class Loci(NamedTuple):
    sites: Sites
    genes: LocusGenes
    responders: Responders
    curves: Curves
    tallies: Tallies
    barred: Barred
    founders: Founders

    def sizes(self) -> Indices:
        """Per locus: the genes that more likely respond than not."""
        likely = self.responders.locus[self.responders.probability >= 0.5]
        return np.bincount(likely, minlength=len(self.sites.marker))


class Eqtls(NamedTuple):
    """By gene: its local peak, and then its distant ones, at most one on each chromosome.

    Only those up to HIGHEST_EQTL_Q. They are not stored; see `pipeline/eqtls.py`.
    """

    gene: Indices
    marker: Indices
    is_local: Array  # never for a gene without a position
    effect: Floats  # standard deviations per copy of the allele
    lod: Floats
    q_value: Floats
    allele: Array
    founders: Array  # records, with a field for the effect of each founder


class Links(NamedTuple):
    """Pairs of genes, as in the edge list."""

    regulator: Indices
    target: Indices
    probability: Floats
    through_transcript: Floats
    effect: Floats  # NaN where it cannot be told
    locus: Indices  # or NO_LOCUS
    lod: Floats  # of the target at that locus; it ranks equal probabilities

    def find(self, regulator: Array, target: Array) -> Indices:
        """The rows of these pairs, or -1. The links are sorted by regulator, and then by target."""
        keys, wanted = pair_keys(self.regulator, self.target), pair_keys(regulator, target)
        rows = np.searchsorted(keys, wanted)
        return np.where(np.r_[keys, -1][rows] == wanted, rows, -1)


class Findings(NamedTuple):
    chains: Links  # each on its own, at no locus
    loci: Loci | None  # None if none could be sought

    def links(self, regulators: Array | None = None, floor: float = 0) -> Links:
        """The edges of these regulators, or of all, that are more probable than `floor`. Sorted.

        An edge at a locus has P(the gene is behind it) × P(the target responds), or the probability
        of its chain if that is higher. Its `effect` is known if the transcript carries most of it.
        """
        return _one_per_pair(*self.routes(regulators, floor), floor)

    def routes(self, regulators: Array | None, floor: float = 0) -> tuple[Links, Floats]:
        """Unsorted, with a row for each route of a pair; and per row, P(the gene is behind it)."""

        def is_wanted(genes: Indices) -> Array:
            return genes != NO_GENE if regulators is None else np.isin(genes, regulators)

        chains = take(self.chains, is_wanted(self.chains.regulator))
        parts, limits = [chains], [np.zeros(len(chains.target))]
        if self.loci is not None:
            genes, responders = self.loci.genes, self.loci.responders
            wanted = is_wanted(genes.gene) & genes.is_listed & (genes.probability > floor)
            starts = np.searchsorted(responders.locus, genes.locus[wanted] + [[0], [1]])
            gene = take(genes, np.flatnonzero(wanted).repeat(starts[1] - starts[0]))
            rows = np.concatenate([starts[0, :0], *map(np.arange, *starts)])
            target = take(responders, rows)
            is_open = ~np.isin(pair_keys(gene.gene, target.gene), pair_keys(*self.loci.barred))
            # The few targets of a smaller locus have only their chains.
            is_open &= (self.loci.sizes() >= FEWEST_RESPONDERS)[gene.locus]
            level = np.maximum(gene.through_transcript, gene.through_protein)
            p, through = (p * target.probability * is_open for p in (gene.probability, level))
            effect = target.effect / np.where(gene.effect == 0, np.nan, gene.effect)
            parts.append(Links(gene.gene, target.gene, p, through, effect, gene.locus, target.lod))
            limits.append(gene.probability)
        return joined(parts), np.concatenate(limits)


def _one_per_pair(links: Links, limits: Floats, floor: float) -> Links:
    """Of a pair's routes, the likeliest. It names a locus whose `limits` it keeps to."""
    keys = pair_keys(links.regulator, links.target)
    order = np.lexsort((-links.probability, links.locus == NO_LOCUS, keys))
    links, firsts = take(links, order), np.flatnonzero(np.diff(keys[order], prepend=-1))
    best, chain = take(links, firsts), take(links, np.r_[firsts[1:], len(order)][: len(firsts)] - 1)
    probability = np.maximum(best.probability, chain.probability)
    through = np.maximum.reduceat(links.through_transcript, firsts)
    effect = np.where(chain.locus == NO_LOCUS, chain.effect, best.effect)
    merged = best._replace(
        probability=probability,
        through_transcript=through,
        effect=np.where(2 * through >= probability, effect, np.nan),
        locus=np.where(probability <= limits[order[firsts]] + 1e-9, best.locus, NO_LOCUS),
    )
    return take(merged, probability > floor)


def take(table: Table, rows: Array) -> Table:
    return type(table)(*(column[rows] for column in table))


def row_of(table: tuple[Array, ...], row: int) -> Any:
    """One row, with the table's names and Python's values."""
    return type(table)(*(column[row].item() for column in table))


def joined(tables: list[Table]) -> Table:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def count_calls(probabilities: Array, fdr: float) -> int:
    """The length of the longest list of the best edges whose mean probability is 1 - fdr."""
    errors = np.cumsum(np.sort(1 - probabilities.astype(float)))
    return int(np.count_nonzero(errors <= fdr * np.arange(1, len(errors) + 1)))
