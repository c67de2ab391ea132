"""The learned model behind the method protocol."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from bfcs_cli.methods import anchors
from bfcs_cli.methods.explanation import Explanation
from bfcs_cli.methods.learned import blind_spots, decoys, fitting
from bfcs_cli.methods.learned.anchor_search import MARKERS_AT_ONCE, Search, find_anchors
from bfcs_cli.methods.learned.scanner import TILE, LearnedScanner, ScoredChains, score_chains
from bfcs_cli.methods.protocol import (
    Description,
    Footprint,
    Method,
    Note,
    Scanner,
    Scores,
    Split,
    Stages,
)
from bfcs_cli.methods.registry import build_method
from bfcs_cli.model.learned import relations, rivals
from bfcs_cli.model.learned.candidates import SAMPLED_PAIRS
from bfcs_cli.model.learned.variables import SURELY_LINKED, Anchored, prepare_variables
from bfcs_cli.model.priors import DEFAULT_PRIOR, LEARNED
from bfcs_cli.settings import Model
from bfcs_cli.study.types import UNPLACED, Study
from bfcs_cli.support.arrays import Floats, Indices
from bfcs_cli.support.wording import counted

log = logging.getLogger(__name__)

FEWEST_PAIRS, FEWEST_SAMPLES = 300, 10
_VECTORS_PER_GENE = 8  # float32, at the peak: genes thrice, anchors and decoys twice, a spare
_BYTES_PER_CANDIDATE, _BYTES_PER_NOTABLE_PAIR = 200, 200
_NOTABLE_SHARE = 0.5  # of a part's pairs; about 0.1 is usual

NO_POSITIONS = (
    "Without cis anchors, any gene that responds to a locus can pass for its regulator, so the "
    "q-values are weaker, and no self-check is made."
)
INSTRUMENT_WARNING = (
    "The q-values of --score instrument do not hold: it ranks total effects, and lets passengers "
    "through. For a list with a false discovery rate, leave out --score."
)


def learned_method(model: Model, study: Study) -> Method:
    """The learned model, or the published one if there is too little to learn from."""
    if model.cis_window is None and model.anchor != "best" and study.has_positions:
        model = replace(model, cis_window=anchors.default_window(study))
    anchor = anchors.resolve_anchor(model, study, single_by_default=True)
    genes, windows = len(study.genes), anchor.windows
    pairs = (genes if windows is None else int(windows.has_markers.sum())) * (genes - 1)
    if pairs >= FEWEST_PAIRS and study.effective_samples >= FEWEST_SAMPLES:
        return Learned(anchor, model.score or "mediation", model.seed)
    log.warning(
        f"Too little data to learn a prior from: {counted(pairs, 'pair')} of genes with an anchor "
        f"and {counted(study.effective_samples, 'sample')}, where {FEWEST_PAIRS} and "
        f"{FEWEST_SAMPLES} are needed. Using the {DEFAULT_PRIOR} weights instead; q-values may be "
        "too low."
    )
    fixed = replace(model, method="bfcs", prior=DEFAULT_PRIOR, anchor=anchor.name)
    return Fallback(build_method(fixed, study))


@dataclass(frozen=True)
class Learned:
    anchor: anchors.Anchor
    score: str
    seed: int

    @property
    def split(self) -> Split:
        return "regulators"

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        genes, samples = len(study.genes), len(study.samples)
        candidates = _BYTES_PER_CANDIDATE * genes * min(rivals.MOST_RIVALS, genes)
        pairs = max(fitting.REGULATORS_PER_PART * genes, min(SAMPLED_PAIRS, genes**2) // 4)
        relating = (
            int(pairs * (20 + _NOTABLE_SHARE * _BYTES_PER_NOTABLE_PAIR)) + 8 * genes * samples
        )
        searching = MARKERS_AT_ONCE * (24 * samples + 40 * TILE)
        competing = 80 * min(fitting.RIVAL_VALUES, genes**2 * samples)
        shared = 4 * _VECTORS_PER_GENE * genes * samples + candidates
        return Footprint(shared, max(relating, searching, competing))

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> LearnedScanner:
        genes, search = len(study.genes), self._search(study)
        marker, penalty = find_anchors(study, search, stages)
        unit_genes, markers = (
            study.unit_genes.astype(np.float32),
            fitting.unit_anchors(study, marker),
        )
        factors, published = fitting.fit_factors(unit_genes, markers[:genes], self.seed, stages)
        anchored = Anchored(search.gene, markers, penalty, fitting.window_shares(search))
        are_local = self.anchor.windows is not None
        variables = prepare_variables(
            unit_genes, anchored, factors, study.effective_samples, are_local
        )
        del anchored, markers
        weights = fitting.fit_weights(variables, stages)
        chains, highest_other = fitting.find_chains(
            variables, weights, self.score == "mediation", stages
        )
        scored = score_chains(study, variables, chains, self.score, self.anchor.cis_window)
        real = chains.row < genes

        details = self.anchor.details() | {
            "hidden_factors": len(factors.scales),
            "locally_linked_genes": int(np.sum(variables.linkage_log_odds[:genes] > SURELY_LINKED)),
            "relations": _named(weights),
        }
        notes = [] if are_local else [_no_cis_anchors(study)]
        if len(marker) > genes:
            p = scored.probability.astype(float)
            per_decoy = int(search.windows.has_markers[:genes].sum()) / (len(marker) - genes)
            details["self_check"], note = decoys.self_check(
                p[real], p[~real], chains.row[~real], per_decoy
            )
            assert study.gene_positions is not None
            is_unplaced = study.gene_positions.chromosome == UNPLACED
            notes += [
                note,
                *blind_spots.hub_warning(study.genes, p[real], chains.row[real]),
                *blind_spots.unplaced_warning(is_unplaced, p[real], chains.target[real]),
            ]
        chains = chains.take(real)
        scored = ScoredChains._make(column[real] for column in scored)
        if self.score == "mediation":
            notes += blind_spots.neighbour_note(chains.posterior * chains.role, scored.shared)
        description = Description(
            method="bfcs",
            anchor=self.anchor.name,
            score=self.score,
            cis_window=self.anchor.cis_window,
            prior=LEARNED,
            weights=published.tolist(),
            ceiling=1.0,  # each regulator has its own weights
            details=details,
            notes=notes,
            fdr_warning=INSTRUMENT_WARNING if self.score == "instrument" else None,
        )
        return LearnedScanner(
            description,
            marker[:genes],
            factors,
            variables,
            weights,
            unit_genes,
            chains,
            scored,
            highest_other,
        )

    def _search(self, study: Study) -> Search:
        genes, markers = np.arange(len(study.genes)), study.markers.distinct
        if (windows := self.anchor.windows) is None:
            everywhere = np.zeros_like(genes), np.full_like(genes, len(markers))
            return Search(genes, anchors.Windows(markers, *everywhere))
        if self.score == "mediation":
            return decoys.with_decoys(study, windows, self.seed)
        return Search(genes, windows)


def _no_cis_anchors(study: Study) -> Note:
    lacking = anchors.lacking_positions(study)
    remedy = f"Give {lacking}." if lacking else "Leave out --anchor best."
    return Note(f"{NO_POSITIONS} {remedy}", is_warning=True)


def _named(weights: Floats) -> dict[str, float]:
    shares = [*weights[: relations.FIRST_CHAIN], weights[relations.CHAINS].sum()]
    return dict(zip(relations.NAMES, map(float, shares), strict=True))


@dataclass(frozen=True)
class Fallback:
    """The published method, under the learned one's name."""

    method: Method

    @property
    def split(self) -> Split:
        return self.method.split

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        return self.method.footprint(study, regulators)

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> Scanner:
        return _FallbackScanner(self.method.prepare(study, regulators, stages, allowance))


@dataclass(frozen=True)
class _FallbackScanner:
    scanner: Scanner

    @property
    def description(self) -> Description:
        fixed = self.scanner.description
        return replace(fixed, prior=LEARNED, details=fixed.details | {"fallback": DEFAULT_PRIOR})

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        return self.scanner.score(study, regulators, targets)

    def explain(self, study: Study, regulator: int, target: int) -> Explanation:
        return self.scanner.explain(study, regulator, target)
