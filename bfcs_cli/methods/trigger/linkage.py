"""Step 1: each gene's best marker, and the probability that the two are linked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc, ndtri

from bfcs_cli.methods.anchors import Anchor, best_markers, part_count, part_of
from bfcs_cli.methods.protocol import NO_MARKER, Arrays, Stages
from bfcs_cli.methods.trigger.classes import Classes, genotype_classes
from bfcs_cli.methods.trigger.fdr import local_fdr
from bfcs_cli.study.genes import normal_scores
from bfcs_cli.study.projection import residuals
from bfcs_cli.study.types import COPY_LIMIT, Study
from bfcs_cli.support.arrays import Floats, Indices

SMALLEST_P = 1e-8  # keeps the probits finite, and a few huge effects from widening the kernel


def unit_scores(study: Study) -> Floats:
    """All genes rank-normalised, and then again centred, free of covariates and of length 1."""
    genes = np.arange(len(study.genes))
    return np.vstack([_scores_of(study, part_of(genes, part)) for part in range(part_count(genes))])


def _scores_of(study: Study, genes: Indices) -> Floats:
    scores = normal_scores(study.unit_genes[genes])
    scores = residuals(scores - scores.mean(axis=1, keepdims=True), study.covariate_basis)
    scores /= np.linalg.norm(scores, axis=1, keepdims=True).clip(1e-9)  # may be constant by now
    return scores


@dataclass(frozen=True)
class _OnNormalScores:
    """Stages over all genes, in which each part finds its own genes rank-normalised."""

    stages: Stages
    jobs = 1

    def map(
        self, name: str, part: Callable[[Study, int], Arrays], count: int, variant: str = ""
    ) -> list[Arrays]:
        return self.stages.map(name, partial(_with_normal_scores, part), count, variant)


def _with_normal_scores(work: Callable[[Study, int], Arrays], study: Study, part: int) -> Arrays:
    genes = part_of(np.arange(len(study.genes)), part)
    unit_genes = np.zeros(study.unit_genes.shape)  # takes memory only where it is written
    unit_genes[genes] = _scores_of(study, genes)
    return work(replace(study, unit_genes=unit_genes), part)


def local_linkage(
    study: Study, scores: Floats, anchor: Anchor, stages: Stages
) -> tuple[Indices, Floats]:
    """Each gene's best marker, and the probability of linkage, estimated from all genes."""
    markers, _ = best_markers(study, anchor, np.arange(len(scores)), _OnNormalScores(stages))
    p_values = np.full(len(scores), np.nan)
    for marker in np.setdiff1d(markers, [NO_MARKER]):
        if (classes := genotype_classes(study.markers, marker)) is not None:
            genes = markers == marker
            p_values[genes] = _p_values(study, marker, classes, scores[genes])
    probability = np.zeros(len(scores))
    tested = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    if len(tested):
        probits = ndtri(np.clip(p_values[tested], SMALLEST_P, 1 - SMALLEST_P))
        probability[tested] = 1 - local_fdr(probits)
    return markers, probability


def _p_values(study: Study, marker: int, classes: Classes, scores: Floats) -> Floats:
    """Per gene, the p-value of a likelihood ratio test that its mean differs between classes."""
    values = scores[:, classes.samples]
    values -= values.mean(axis=1, keepdims=True)
    sums = np.add.reduceat(values, np.cumsum(classes.sizes) - classes.sizes, axis=1)
    explained = (sums**2 / classes.sizes).sum(axis=1) / ((values**2).sum(axis=1) + COPY_LIMIT)
    # Covariates shorten the marker, and what is left of it explains the same sum of squares.
    centred = study.markers.values(np.array([marker])) - study.markers.means[marker]
    explained *= np.sum(centred**2) * study.markers.scales[marker] ** 2
    count = max(len(classes.samples) - len(study.covariate_basis), 0)
    statistic = -count * np.log1p(-np.minimum(explained, 1 - COPY_LIMIT))
    p_values: Floats = chdtrc(len(classes.sizes) - 1, statistic)
    return p_values
