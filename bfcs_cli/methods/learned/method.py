"""The learned model behind the method protocol."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bfcs_cli.methods import anchors
from bfcs_cli.methods.explanation import Explanation
from bfcs_cli.methods.learned import chain_search, decoys, probes
from bfcs_cli.methods.learned.anchor_search import MARKERS_AT_ONCE, ROWS_PER_BAND, Search
from bfcs_cli.methods.learned.fit import Fit, Options, fit
from bfcs_cli.methods.learned.mismatches import mismatched_samples
from bfcs_cli.methods.learned.scanner import LearnedScanner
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
from bfcs_cli.model.learned.chains import SAMPLED_PAIRS
from bfcs_cli.model.learned.constants import SURE
from bfcs_cli.model.learned.locus_genes import SIGNS
from bfcs_cli.model.learned.odds import logit
from bfcs_cli.model.priors import DEFAULT_PRIOR, LEARNED
from bfcs_cli.settings import DEFAULT_ARTEFACT_SHARE, Model
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Indices
from bfcs_cli.support.wording import counted

log = logging.getLogger(__name__)

FEWEST_PAIRS, FEWEST_SAMPLES = 300, 10
_VECTORS_PER_GENE = 8  # float32, at the peak: genes thrice, anchors and decoys twice, a spare
_PROBES_PER_CHROMOSOME = probes.MOST_PROBES // 5
_BYTES_PER_CANDIDATE, _BYTES_PER_NOTABLE_PAIR = 200, 200
_NOTABLE_SHARE = 0.5  # of a part's pairs; about 0.1 is usual

NO_POSITIONS = (
    "Without cis anchors, a regulator is hard to tell from a gene that responds to the same locus, "
    "so fewer edges are called. No loci are sought, and no self-check is made."
)
INSTRUMENT_WARNING = (
    "The q-values of --score instrument do not hold: it ranks total effects, and lets passengers "
    "through. For a list with a false discovery rate, leave out --score."
)


def fitting_method(model: Model, study: Study) -> "Learned":
    """The learned model, however little there is to learn from."""
    if model.cis_window is None and model.anchor != "best" and study.has_positions:
        model = replace(model, cis_window=anchors.default_window(study))
    anchor = anchors.searched_anchor(model, study, single_by_default=True)
    share = DEFAULT_ARTEFACT_SHARE if model.artefact_share is None else model.artefact_share
    return Learned(
        anchor, Options(anchor.cis_window, model.score or "mediation", share, model.seed)
    )


def learned_method(model: Model, study: Study) -> Method:
    """The learned model, or the published one if there is too little to learn from."""
    learned, genes = fitting_method(model, study), len(study.genes)
    anchor, windows = learned.anchor, learned.anchor.windows
    pairs = (genes if windows is None else int(windows.has_markers.sum())) * (genes - 1)
    if pairs >= FEWEST_PAIRS and study.effective_samples >= FEWEST_SAMPLES:
        return learned
    log.warning(
        f"Too little data to learn a prior from: {counted(pairs, 'pair')} of genes with an anchor "
        f"and {counted(study.effective_samples, 'sample')}, where {FEWEST_PAIRS} and "
        f"{FEWEST_SAMPLES} are needed. Using the {DEFAULT_PRIOR} weights instead; q-values may be "
        "too low."
    )
    fixed = Model("bfcs", DEFAULT_PRIOR, anchor.name, anchor.cis_window, model.score, model.seed)
    return Fallback(build_method(fixed, study))


@dataclass(frozen=True)
class Learned:
    anchor: anchors.Anchor
    options: Options

    @property
    def split(self) -> Split:
        return "regulators"

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        genes, samples = len(study.genes), len(study.samples)
        candidates = _BYTES_PER_CANDIDATE * genes * min(rivals.MOST_RIVALS, genes)
        pairs = max(
            chain_search.regulators_per_part(genes) * genes, min(SAMPLED_PAIRS, genes**2) // 4
        )
        relating = (
            int(pairs * (20 + _NOTABLE_SHARE * _BYTES_PER_NOTABLE_PAIR)) + 8 * genes * samples
        )
        searching = MARKERS_AT_ONCE * (24 * samples + 40 * ROWS_PER_BAND)
        competing = 80 * min(chain_search.RIVAL_VALUES, genes**2 * samples)
        shared = 4 * _VECTORS_PER_GENE * genes * samples + candidates
        screening = 24 * min(probes.CELLS, len(study.markers.names) * samples)
        loci = genes * (24 * samples + 16 * min(len(study.markers.names), _PROBES_PER_CHROMOSOME))
        return Footprint(shared, max(relating, searching, competing, screening, loci))

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> LearnedScanner:
        search = self._search(study)
        fitted, published = fit(study, search, self.options, stages)
        details, notes = self.anchor.details() | _fitted_values(fitted), []
        if self.anchor.windows is None:
            lacking = anchors.lacking_positions(study)
            remedy = f"Give {lacking}." if lacking else "Leave out --anchor best."
            notes.append(Note(f"{NO_POSITIONS} {remedy}"))
        if study.known.targets:
            notes.append(_trust_note(fitted))
        linked = np.flatnonzero(fitted.variables.has_own_variant)
        details["mismatched_samples"], of_samples = mismatched_samples(study, linked, fitted.marker)
        notes += of_samples
        if len(search.gene) > len(study.genes):
            details["self_check"], note = _self_check(fitted, search)
            notes.append(note)
        description = Description(
            method="bfcs",
            anchor=self.anchor.name,
            score=self.options.score,
            cis_window=self.anchor.cis_window,
            prior=LEARNED,
            weights=published.tolist(),
            ceiling=1.0,  # each regulator has its own weights
            details=details,
            notes=notes,
            fdr_warning=INSTRUMENT_WARNING if self.options.score == "instrument" else None,
        )
        return LearnedScanner(description, fitted)

    def _search(self, study: Study) -> Search:
        genes, markers = np.arange(len(study.genes)), study.markers.distinct
        if (windows := self.anchor.windows) is None:
            everywhere = np.zeros_like(genes), np.full_like(genes, len(markers))
            return Search(genes, anchors.Windows(markers, *everywhere))
        if self.options.score == "mediation":
            return decoys.with_decoys(study, windows, self.options.seed)
        return Search(genes, windows)


def _fitted_values(fitted: Fit) -> dict[str, Any]:
    """For the summary."""
    weights, variables = fitted.weights, fitted.variables
    shares = [*weights[: relations.FIRST_CHAIN], weights[relations.CHAINS].sum()]
    is_linked = variables.linkage_log_odds[: len(variables.genes)] > logit(SURE)
    values: dict[str, Any] = {
        "hidden_factors": len(fitted.factors.shrinkage().scales),
        "locally_linked_genes": int(is_linked.sum()),
        "relations": dict(zip(relations.NAMES, map(float, shares), strict=True)),
        "artefact_share": fitted.options.artefact_share,
    }
    if (priors := fitted.priors) and (loci := fitted.findings.loci):
        values["loci"] = {
            "found": len(loci.sites.marker),
            "through_transcript": priors.transcript / (1 + priors.transcript),
            "signs": dict(zip(SIGNS, priors.signs.tolist(), strict=True)),
            "mimics": priors.mimics,
            "known_targets": priors.trust.tolist(),
        }
    return values


def _trust_note(fitted: Fit) -> Note:
    if fitted.priors is None or not len(fitted.priors.trust):
        return Note("--known-targets is evidence on loci, and there are none.", is_warning=True)
    shares = ", ".join(f"{share:.0%}" for share in fitted.priors.trust)
    return Note(f"Known targets point to {shares} of the listed genes that are behind a locus.")


def _self_check(fitted: Fit, search: Search) -> tuple[dict[str, float], Note]:
    chains, genes = fitted.chains, len(fitted.variables.genes)
    is_decoy, real = chains.row >= genes, fitted.findings.links(floor=1 - SURE).probability
    of_decoys = (chains.role * chains.posterior * (1 - fitted.doubt))[is_decoy]
    per_decoy = int(search.windows.has_markers[:genes].sum()) / (len(search.gene) - genes)
    return decoys.self_check(real, of_decoys, chains.row[is_decoy], per_decoy)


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
