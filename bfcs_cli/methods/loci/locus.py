"""Finds a study's loci, and weighs the genes at each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bfcs_cli.methods.loci.genome import CELLS, Genome
from bfcs_cli.methods.loci.peaks import Peak, linked_genes, neighbours, separate_loci
from bfcs_cli.methods.loci.scan import Scan, Workers, scan_genome
from bfcs_cli.methods.protocol import Footprint
from bfcs_cli.model import loci as model
from bfcs_cli.model import loci_candidates as causes
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices, Mask, Singles

MOST_POOLED = 200  # the best-linked genes, on which the candidates are judged
WITNESSES = 30  # the same for the mediation plot
LEAST_PROBABILITY = 0.01  # of a candidate that is listed
CARRIED = 0.5  # the probability from which a linked gene counts as a candidate's target
HUB_EDGES, DISPUTED = 10, 0.5  # see `Loci.disputed_hubs`


class Candidate(NamedTuple):
    gene: int
    probability: float
    chains: Floats  # per linked gene: the probability that it is a target, if this is the cause
    lods: Floats  # of each linked gene, with this gene held fixed

    @property
    def targets(self) -> int:
        return int(np.count_nonzero(self.chains >= CARRIED))


class Passenger(NamedTuple):
    """The local gene that speaks most for an unmeasured cause, and its `standing`."""

    gene: int
    linked_ahead: float
    following_ahead: float
    fits_chain: bool  # better than any other dependence of the pool on it


class DisputedHub(NamedTuple):
    gene: int
    edges: int
    locus: int  # its number, from 1
    probability: float  # that the locus gives the gene


@dataclass(frozen=True)
class Locus:
    peak: Peak
    linked: Indices  # the distant genes, best first
    lods: Floats  # of each of them, at the peak's marker
    candidates: list[Candidate]  # best first
    inside: Indices  # the genes that overlap the interval, the most strongly linked first
    is_local: Mask  # per gene: it lies within a cis window of the interval
    mediation: Singles  # per gene: `mean_lod` with that gene held fixed
    passenger: Passenger | None  # None if the variant acting alone weighs more

    def probability_of(self, gene: int) -> float:
        """0 for a gene that is no listed candidate."""
        return next((each.probability for each in self.candidates if each.gene == gene), 0.0)

    @property
    def mean_lod(self) -> float:
        return float(self.lods[:WITNESSES].mean())

    @property
    def unmeasured(self) -> float:
        return max(1 - sum(candidate.probability for candidate in self.candidates), 0)

    @property
    def is_explained(self) -> bool:
        """Whether the best candidate is likelier than no measured gene."""
        return bool(self.candidates) and self.candidates[0].probability > self.unmeasured

    @property
    def unexplained(self) -> int:
        """The number of linked genes that are no targets of a gene that explains the locus."""
        return len(self.linked) - (self.candidates[0].targets if self.is_explained else 0)


class Loci(NamedTuple):
    found: list[Locus]  # in genome order
    scan: Scan

    def disputed_hubs(self, edges: Indices) -> list[DisputedHub]:
        """Genes with many `edges` that lie at a locus, but are the likely cause of none.

        `edges` holds a count for each gene, and then for any traits. The largest hub comes first.
        """
        hubs, best = edges >= HUB_EDGES, dict[int, DisputedHub]()
        for number, locus in enumerate(self.found, 1):
            for gene in np.flatnonzero(hubs[: len(locus.is_local)] & locus.is_local).tolist():
                hub = DisputedHub(gene, int(edges[gene]), number, locus.probability_of(gene))
                if gene not in best or hub.probability > best[gene].probability:
                    best[gene] = hub
        disputed = (hub for hub in best.values() if hub.probability < DISPUTED)
        return sorted(disputed, key=lambda hub: -hub.edges)


def footprint(study: Study) -> Footprint:
    """The genes in single precision, with their working copies; and a piece of correlations."""
    kept = 64 * len(study.markers.names) + 3000 * len(study.genes)
    return Footprint(2 * study.unit_genes.nbytes + kept, 32 * CELLS)


def find_loci(study: Study, window: int | None, seed: int, workers: Workers) -> Loci:
    """The study must have positions. `window` is the cis window. No value depends on `workers`."""
    with threadpool_limits(1, "blas"):
        genome = Genome.of(study, window)
        scan = scan_genome(genome, seed, workers)
        peaks = separate_loci(genome, scan, workers)
        in_turn = Workers(1, workers.progress)
        found = in_turn.map("weighing-candidates", lambda at: _locus(genome, at, peaks), peaks)
    return Loci([locus for locus in found if locus], scan)


def _locus(genome: Genome, peak: Peak, loci: list[Peak]) -> Locus | None:
    fixed = neighbours(genome, peak.marker, loci)
    linked, lods = linked_genes(genome, peak.marker, fixed)
    if len(linked) < model.SIZES[0]:
        return None
    places, own = genome.gene_places, genome.markers(np.array([peak.marker]))[0]
    apart = np.maximum(places.start - peak.end, peak.start - places.end)
    apart[places.chromosome != genome.marker_places.chromosome[peak.marker]] = np.inf
    inside, is_local = np.flatnonzero(apart <= 0), apart <= genome.window
    is_local[linked] = False  # a wide interval may reach them
    local = np.flatnonzero(is_local)
    return Locus(
        peak,
        linked,
        lods,
        _candidates(genome, peak, local, linked, fixed),
        inside[np.argsort(-np.abs(genome.genes[inside] @ own), kind="stable")],
        is_local,
        model.mediation_lods(genome.genes, own, linked[:WITNESSES], genome.n).astype(np.float32),
        _passenger(genome, peak, local, linked, fixed),
    )


def _passenger(
    genome: Genome, peak: Peak, local: Indices, linked: Indices, fixed: Singles
) -> Passenger | None:
    if not len(local):
        return None
    rows = peak.variant, genome.genes[local], genome.genes[linked[:MOST_POOLED]]
    variant, genes, targets = (model.given(each, fixed).astype(float) for each in rows)
    n = genome.n - len(fixed)
    chain, both, passenger = causes.log_weights(variant, genes, targets, n)
    if passenger[at := int(passenger.argmax())] < np.log(len(local)):
        return None
    k, m = causes.standing(variant, genes[[at]], targets, n)
    return Passenger(int(local[at]), k.item(), m.item(), bool(chain[at] > both[at]))


def _candidates(
    genome: Genome, peak: Peak, local: Indices, linked: Indices, fixed: Singles
) -> list[Candidate]:
    """With the `fixed` variants of neighbouring loci regressed out."""
    own, plain = genome.markers(np.array([peak.marker]))[0], genome.genes[linked]
    rows, n = (peak.variant, genome.genes[local], plain), genome.n - len(fixed)
    variant, genes, targets = (model.given(each, fixed).astype(float) for each in rows)
    probability = causes.candidate_probabilities(variant, genes, targets[:MOST_POOLED], n)

    def candidate(at: int) -> Candidate:
        gene = genome.genes[local[at]]
        left = model.lod(model.partial(plain @ own, gene @ own, plain @ gene), genome.n - 1)
        chains = causes.chain_probabilities(variant, genes[at], targets, n)
        return Candidate(int(local[at]), float(probability[at]), chains, left)

    order = np.argsort(-probability, kind="stable")
    return [candidate(at) for at in order[probability[order] >= LEAST_PROBABILITY]]
