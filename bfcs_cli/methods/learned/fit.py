"""The steps of the fit, in order: anchors, hidden factors, chains, loci."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bfcs_cli.methods.anchors import with_instruments
from bfcs_cli.methods.findings import NO_LOCUS, Findings, Links, Tallies, joined
from bfcs_cli.methods.learned import locus_tables
from bfcs_cli.methods.learned.anchor_search import Search, anchor_tasks, anchors_from, find_anchors
from bfcs_cli.methods.learned.chain_search import Chains, find_chains, weight_tasks, weights_from
from bfcs_cli.methods.learned.loci_search import LociSearch, Locus
from bfcs_cli.methods.learned.patterns import shared_patterns
from bfcs_cli.methods.learned.preparation import find_linkage
from bfcs_cli.methods.learned.probes import choose_probes
from bfcs_cli.methods.learned.proteins import own_chains
from bfcs_cli.methods.learned.published_weights import published_weights
from bfcs_cli.methods.protocol import NO_MARKER, Arrays, Stages, side_by_side
from bfcs_cli.model.learned import edges, roles
from bfcs_cli.model.learned.chains import highest_roles
from bfcs_cli.model.learned.constants import FEWEST_RESPONDERS
from bfcs_cli.model.learned.hidden_factors import HiddenFactors, find_hidden_factors
from bfcs_cli.model.learned.linkage import LEAST_LEFT, pair_products
from bfcs_cli.model.learned.locus_genes import Priors
from bfcs_cli.model.learned.variables import Variables, prepare_variables
from bfcs_cli.study.types import UNPLACED, Study
from bfcs_cli.support.arrays import Floats, Indices, Singles


@dataclass(frozen=True)
class Options:
    window: int | None  # None if the anchors may lie anywhere
    score: str
    artefact_share: float
    seed: int


@dataclass(frozen=True)
class Fit:
    """Rows are those of `Variables`: the genes, and then any decoys."""

    options: Options
    marker: Indices  # per row: its anchor, or NO_MARKER
    unit_genes: Singles
    factors: HiddenFactors
    variables: Variables
    weights: Floats  # of the relations
    priors: Priors | None  # None if no loci were sought
    chains: Chains  # with their final roles
    doubt: Floats  # per chain: that it is an artefact
    findings: Findings


def fit(study: Study, search: Search, options: Options, stages: Stages) -> tuple[Fit, Floats]:
    """The model, and beside it the `published_weights`."""
    count, genes = len(study.genes), study.unit_genes.astype(np.float32)
    first = partial(_hidden_factors, genes)
    found, *parts = side_by_side(stages, "choosing-anchors", first, *anchor_tasks(study, search))
    factors, window = HiddenFactors(**found), options.window
    shrink, (marker, penalty) = factors.shrinkage(), anchors_from(search, parts)
    if study.known.instruments is not None:
        _use_instruments(study, marker[:count], penalty[:count], window is not None)
    anchors, marker = find_linkage(
        study, genes, search, marker, penalty, shrink, window is not None, stages
    )
    variables = prepare_variables(genes, anchors, shrink, study.effective_samples, stages.jobs)
    first = partial(_published, genes, marker[:count], options.seed)
    published, *parts = side_by_side(stages, "learning-weights", first, *weight_tasks(variables))
    weights = weights_from(variables, parts)
    chains = find_chains(variables, weights, marker, options.score == "mediation", stages)
    chains = chains.take(study.gene_of[variables.gene[chains.row]] != study.gene_of[chains.target])
    own = own_chains(study, variables, marker, penalty, shrink)
    pairs = (variables.genes, variables.gene[chains.row]), (variables.targets, chains.target)
    shared = shared_patterns(study, marker[chains.row], *pairs, shrink)
    chains = chains._replace(alone=chains.alone * shared, posterior=chains.posterior * shared)
    doubt = options.artefact_share * _loneliness(study, variables, chains, window or 0)

    priors, loci, limits, is_real = None, None, np.ones(len(doubt)), chains.row < count
    if window is not None and options.score == "mediation":
        probes = choose_probes(study, variables.targets, factors, stages)
        # A lone target responds even if it is an artefact; only its edge is in doubt.
        firm = np.bincount(chains.row, chains.role * chains.posterior > 0.5)[chains.row]
        is_lone = (firm < FEWEST_RESPONDERS) & (study.markers.freedom > 1)
        doubted = chains._replace(posterior=chains.posterior * (1 - doubt * ~is_lone)).take(is_real)
        known = variables.without_decoys(), genes, anchors.without_decoys(count), factors, marker
        sites, counts = LociSearch(*known, doubted, probes, window).run(study, stages)
        others = _other_hubs(doubted, [locus for locus in sites if locus.is_module])
        weighed, priors = locus_tables.weighed(study, sites, others)
        carried = np.bincount(own.target, own.role * own.posterior, count).astype(float)
        loci = locus_tables.as_tables(study, weighed, Tallies(probes.markers, counts), carried)
        chains = with_final_roles(variables, weights, chains, priors.transcript)
        limits = locus_tables.transcript_limits(weighed, chains.row, chains.target)
    probability = np.minimum(chains.role * chains.posterior * (1 - doubt), limits)
    links = chain_links(variables, chains.take(is_real), probability[is_real])
    # A protein is compared with its own transcript as it is, local effect and all.
    whole = variables._replace(targets=variables.genes, spreads=variables.spreads[[0, 0]])
    findings = Findings(joined([links, chain_links(whole, own, own.role * own.posterior)]), loci)
    own = own._replace(held=own.held[: len(chains.held)])
    chains = Chains._make(np.concatenate(both, axis=-1) for both in zip(chains, own, strict=True))
    doubt = np.r_[doubt, np.zeros(len(own.row))]
    fitted = options, marker, genes, factors, variables, weights, priors, chains, doubt, findings
    return Fit(*fitted), published["weights"]


def _use_instruments(study: Study, marker: Indices, penalty: Floats, are_local: bool) -> None:
    """Puts the listed variants in the place of the anchors that were found.

    Most are the leads of this very study, so they keep the penalty for the search.
    """
    search = Search(np.arange(len(marker)), with_instruments(study, None))
    given, among_given = find_anchors(study, search)
    rows = (given != NO_MARKER) | (not are_local)
    marker[rows] = given[rows]
    penalty[rows] = np.maximum(among_given, np.nan_to_num(penalty, posinf=0))[rows]


def _hidden_factors(genes: Singles, study: Study) -> Arrays:
    """Proteins, which come last, have factors of their own."""
    layers = np.split(genes, np.flatnonzero(np.diff(study.is_protein))[:1] + 1)
    return joined([find_hidden_factors(x, study.effective_samples) for x in layers])._asdict()


def _published(genes: Singles, marker: Indices, seed: int, study: Study) -> Arrays:
    return {"weights": published_weights(study, genes, marker, seed)}


def _other_hubs(chains: Chains, loci: list[Locus]) -> int:
    """The number of genes that have many apparent targets, and lie at no locus."""
    hubs = np.flatnonzero(np.bincount(chains.row, chains.alone) >= FEWEST_RESPONDERS)
    return len(set(hubs).difference(*(locus.genes for locus in loci)))


def _loneliness(study: Study, variables: Variables, chains: Chains, window: int) -> Floats:
    gene, target = variables.gene[chains.row], chains.target
    is_near = is_unplaced = np.zeros(len(gene), bool)
    if (at := study.gene_positions) is not None:
        apart = np.maximum(at.start[gene] - at.end[target], at.start[target] - at.end[gene])
        is_unplaced = at.chromosome[target] == UNPLACED
        is_near = (at.chromosome[gene] == at.chromosome[target]) & (apart <= window) & ~is_unplaced
    r = pair_products(variables.genes, gene, variables.genes, target)
    lone = edges.loneliness(chains.row, chains.role * chains.posterior, r, is_near, is_unplaced)
    # Reads cannot leak into a protein's measurement, but neighbours may share an enhancer.
    return np.asarray(
        lone * ((study.is_protein[gene] == study.is_protein[target]) | is_near | is_unplaced)
    )


def with_final_roles(variables: Variables, weights: Floats, chains: Chains, odds: float) -> Chains:
    """At these prior odds for a transcript to be a cause."""
    role = roles.at_odds(chains.role, odds)
    return chains._replace(role=np.minimum(role, highest_roles(variables, weights)[chains.row]))


def chain_links(variables: Variables, chains: Chains, probability: Floats) -> Links:
    """Copies of a gene score 0, and nothing scores 1."""
    r = pair_products(variables.genes, variables.gene[chains.row], variables.genes, chains.target)
    p = np.minimum(probability, 1 - LEAST_LEFT) * (np.abs(r) <= edges.COPY)
    effect, count = edges.effects(variables, chains.row, chains.target), len(p)
    lod = -variables.n / 2 * np.log10(np.maximum(1 - r * r, LEAST_LEFT))
    return Links(chains.row, chains.target, p, p, effect, np.full(count, NO_LOCUS), lod)
