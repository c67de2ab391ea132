"""The learned prior behind the method protocol."""

import logging
from functools import partial
from typing import Literal

import numpy as np

from bfcs_cli.methods import anchors
from bfcs_cli.methods.learned import causes, fitting
from bfcs_cli.methods.learned.anchor_evidence import anchor_probabilities
from bfcs_cli.methods.learned.fitting import FULL_START, PLAIN_START, WeightFit
from bfcs_cli.methods.learned.hidden_factors import find_factors
from bfcs_cli.methods.learned.likelihoods import EXPLANATIONS, FAINT, GROUP, REVERSED
from bfcs_cli.methods.learned.scanner import LearnedScanner
from bfcs_cli.methods.protocol import NO_MARKER, Description, Footprint, Stages
from bfcs_cli.model.priors import DEFAULT_PRIOR, LEARNED, MODEL_COUNT
from bfcs_cli.model.triplet import SCORED_MODELS, ceiling
from bfcs_cli.settings import Model
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices
from bfcs_cli.support.wording import counted

log = logging.getLogger(__name__)

FEWEST_PAIRS, FEWEST_SAMPLES = 300, 10
SHARED_BYTES_PER_GENE = 8000  # the parts' candidates, and up to six cases, twice while joined
JOB_BYTES_PER_GENE = 4 * GROUP * (2 * EXPLANATIONS + 40)


class Learned:
    split: Literal["regulators"] = "regulators"
    has_q_values = True

    def __init__(self, model: Model, study: Study) -> None:
        self.anchor = anchors.resolve_anchor(model, study, single_by_default=True)
        self.score, self.seed = model.score or "mediation", model.seed

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        genes, samples = len(study.genes), len(study.samples)
        choosing = (
            8 * anchors.CHUNK_BYTES * min(1, len(study.markers.names) / anchors.MARKERS_PER_CHUNK)
        )
        sample = 8 * EXPLANATIONS * min(fitting.SAMPLED_PAIRS, genes * genes)
        vectors = 8 * samples * 3 * anchors.REGULATORS_PER_PART
        per_job = max(int(choosing), sample, 40 * causes.CHUNK_VALUES) + vectors
        return Footprint(genes * SHARED_BYTES_PER_GENE, per_job + genes * JOB_BYTES_PER_GENE)

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> LearnedScanner:
        genes, models = len(study.genes), SCORED_MODELS[self.score]
        marker, _ = anchors.best_markers(study, self.anchor, np.arange(genes), stages)
        plain = fitting.plain_triplets(study, marker, np.empty((0, len(study.samples))))
        anchored = np.ones(genes)
        if not _is_enough(int(np.sum(marker != NO_MARKER)) * (genes - 1), study.effective_samples):
            weights = PLAIN_START / PLAIN_START.sum()
            highest = ceiling(study.effective_samples, weights) if self.score == "mediation" else 1
            description = self._describe(weights, highest, {"fallback": DEFAULT_PRIOR})
            return LearnedScanner(description, marker, plain, weights, False, models, anchored)

        finding = partial(find_factors, plain.variables.anchors, self.seed)
        factors = stages.map("finding-hidden-factors", finding, 1)[0]["factors"]
        triplets = fitting.plain_triplets(study, marker, factors) if len(factors) else plain
        fits = [
            WeightFit(plain, PLAIN_START, self.seed),
            WeightFit(triplets, FULL_START, self.seed),
        ]
        plain_weights, weights = fitting.fit_weights("learning-weights", fits, stages)
        # The instrument score is about total effects, which holding other genes fixed would block.
        if self.score == "mediation":
            anchored = anchor_probabilities(study, self.anchor, stages)
            triplets = fitting.with_causes(triplets, weights, self._choices(study), stages)
            fits = [WeightFit(triplets, FULL_START, self.seed)]
            (weights,) = fitting.fit_weights("refining-weights", fits, stages)
        details = {
            "hidden_factors": len(factors),
            "refined_weights": weights[:MODEL_COUNT].tolist(),
            "reversed_weight": float(weights[REVERSED]),
            "faint_weight": float(weights[FAINT]),
        }
        # Each regulator has its own weights, so the global ones set no ceiling.
        description = self._describe(plain_weights, 1.0, details)
        return LearnedScanner(description, marker, triplets, weights, True, models, anchored)

    def _choices(self, study: Study) -> Indices:
        """The number of markers that each gene's anchor is the best of."""
        if (windows := self.anchor.windows) is None:
            return np.full(len(study.genes), len(study.markers.distinct))
        return windows.stop - windows.first

    def _describe(self, weights: Floats, highest: float, details: dict[str, object]) -> Description:
        return Description(
            method="bfcs",
            anchor=self.anchor.name,
            score=self.score,
            cis_window=self.anchor.cis_window,
            prior=LEARNED,
            weights=weights[:MODEL_COUNT].tolist(),
            ceiling=highest,
            details=self.anchor.details() | details,
        )


def _is_enough(pairs: int, samples: int) -> bool:
    enough = pairs >= FEWEST_PAIRS and samples >= FEWEST_SAMPLES
    if not enough:
        log.warning(
            f"Too little data to learn a prior from: {counted(pairs, 'pair')} of genes with an "
            f"anchor and {counted(samples, 'sample')}, where {FEWEST_PAIRS} and {FEWEST_SAMPLES} "
            f"are needed. Using the {DEFAULT_PRIOR} weights instead; q-values may be too low."
        )
    return enough
