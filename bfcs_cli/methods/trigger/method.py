"""Trigger behind the method protocol: the product of its three probabilities."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import ndtri

from bfcs_cli.kernels.products import TILE, panels_of
from bfcs_cli.methods import anchors
from bfcs_cli.methods.marker_stream import WIDEST_BLOCK, gene_correlations
from bfcs_cli.methods.protocol import NO_MARKER, Description, Footprint, Scores, Stages
from bfcs_cli.methods.trigger.classes import MOST_CLASSES, genotype_classes
from bfcs_cli.methods.trigger.fdr import local_fdr, null_share
from bfcs_cli.methods.trigger.linkage import local_linkage, unit_scores
from bfcs_cli.methods.trigger.null import (
    KNOTS,
    PERMUTATIONS,
    PERMUTATIONS_AT_ONCE,
    Null,
    gene_in,
    permutation_null,
)
from bfcs_cli.methods.trigger.statistics import likelihood_ratios
from bfcs_cli.model.triplet import COPY_LIMIT
from bfcs_cli.settings import Model
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices

LEAST_LINKAGE = 0.7  # a regulator must be linked to its marker with a higher probability


class Trigger:
    split: Literal["regulators"] = "regulators"
    has_q_values = False

    def __init__(self, model: Model, study: Study) -> None:
        self.anchor = anchors.resolve_anchor(model, study, single_by_default=True)
        self.seed = model.seed

    def footprint(self, study: Study, regulators: Indices) -> Footprint:
        genes = len(study.genes) + TILE
        expression = genes * len(study.samples) * 8
        anchoring = 6 * anchors.REGULATORS_PER_PART * 8 * len(study.markers.distinct)
        null = genes * 8 * (PERMUTATIONS + PERMUTATIONS_AT_ONCE * (MOST_CLASSES + 4))
        correlations = 2 * expression + min(len(regulators), WIDEST_BLOCK) * genes * 8
        return Footprint(
            shared=4 * expression + len(regulators) * 3 * KNOTS * 8,
            per_job=max(min(anchoring, 6 * anchors.CHUNK_BYTES), null, correlations),
        )

    def prepare(
        self, study: Study, regulators: Indices, stages: Stages, allowance: Footprint
    ) -> "TriggerScanner":
        scores = unit_scores(study)
        markers, linkage = local_linkage(study, scores, self.anchor, stages)
        details = {
            **self.anchor.details(),
            "permutations": PERMUTATIONS,
            "linked_genes": int(np.sum(linkage > LEAST_LINKAGE)),
        }
        description = Description(
            "trigger", self.anchor.name, cis_window=self.anchor.cis_window, details=details
        )
        shuffled = panels_of(np.random.default_rng(self.seed).permuted(scores, axis=1))
        return TriggerScanner(description, self.seed, markers, linkage, panels_of(scores), shuffled)


@dataclass(frozen=True)
class TriggerScanner:
    description: Description
    seed: int
    markers: Indices  # per gene
    linkage: Floats  # per gene: the probability of step 1
    panels: Floats  # the normal scores
    shuffled: Floats
    # By class sizes. Threads may both compute one, and then store the same.
    nulls: dict[bytes, Null] = field(default_factory=dict)

    def score(self, study: Study, regulators: Indices, targets: Indices) -> Scores:
        correlation = gene_correlations(study, regulators, targets).astype(np.float32)
        probability = np.zeros_like(correlation)
        for row in np.flatnonzero(self.linkage[regulators] > LEAST_LINKAGE):
            probability[row] = self._row(study, regulators[row])[targets]
        own_marker = self.markers[regulators, None].astype(np.int32)
        return Scores(probability, np.where(probability > 0, own_marker, NO_MARKER), correlation)

    def _row(self, study: Study, regulator: int) -> Floats:
        """Against all genes, since each rate is estimated from all of them."""
        genes = len(study.genes)
        classes = genotype_classes(study.markers, self.markers[regulator])
        assert classes is not None  # or the regulator would not be linked
        values = gene_in(self.panels, regulator)[None, classes.samples]
        found = likelihood_ratios(self.panels, genes, classes.sizes, classes.samples[None], values)
        null = self._null(genes, classes.sizes)
        probability = np.zeros(genes)

        # The regulator and its copies leave no residual to test.
        targets = np.flatnonzero(1 - found.correlation[0] ** 2 >= COPY_LIMIT)
        targets = targets[np.argsort(-found.linkage[0, targets])]
        if not len(targets):
            return probability
        probits = np.interp(found.linkage[0, targets], null.linkage, null.probits)
        unlinked = null_share(probits)
        probability[targets] = self.linkage[regulator] * (1 - local_fdr(probits, unlinked))

        linked, others = np.split(targets, [round(len(targets) * (1 - unlinked))])
        probability[others] = 0
        if len(linked):
            linked = linked[np.argsort(-found.dependence[0, linked])]
            probits = np.interp(found.dependence[0, linked], null.dependence, null.probits)
            # No p-value is finer than the permutations of these targets alone could give.
            probits = np.maximum(probits, ndtri(1 / (PERMUTATIONS * len(linked))))
            probability[linked] *= local_fdr(probits)
        return probability

    def _null(self, genes: int, sizes: Indices) -> Null:
        if (key := sizes.tobytes()) not in self.nulls:
            self.nulls[key] = permutation_null(self.shuffled, genes, sizes, self.seed)
        return self.nulls[key]
