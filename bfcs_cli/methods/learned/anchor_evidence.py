"""Whether a gene's anchor is linked to it by more than chance.

A marker that fits a gene by chance also fits all that the gene is correlated with, just as a
chain predicts. No triplet can see that, so it is judged once per gene, over all its markers.
"""

from functools import partial

import numpy as np

from bfcs_cli.methods import anchors
from bfcs_cli.methods.protocol import Arrays, Stages
from bfcs_cli.model.triplet import constants
from bfcs_cli.study.types import COPY_LIMIT, Study
from bfcs_cli.support.arrays import Floats

_LARGEST_LOG = 100  # beyond this a Bayes factor settles the matter
_STEPS = 500


def anchor_probabilities(study: Study, anchor: anchors.Anchor, stages: Stages) -> Floats:
    """Posteriors of a mixture of linked and unlinked genes, whose share is fitted by EM."""
    count = anchors.part_count(np.arange(len(study.genes)))
    parts = stages.map("weighing-anchors", partial(_mean_bayes_factors, anchor), count)
    factors = np.concatenate([part["factor"] for part in parts])
    share = 0.5
    for _ in range(_STEPS):
        linked: Floats = share * factors / (share * factors + 1 - share)
        share = (linked.sum() + 0.5) / (np.count_nonzero(factors) + 1)
    return linked


def _mean_bayes_factors(anchor: anchors.Anchor, study: Study, part: int) -> Arrays:
    """Against M1, averaged over the eligible markers, which pays for picking the best one."""
    genes = anchors.part_of(np.arange(len(study.genes)), part)
    h, log_f, log_g = constants(study.effective_samples)
    total, count = np.zeros((2, len(genes)))
    for _, correlations, eligible in anchors.eligible_correlations(study, anchor, genes):
        gene = np.nonzero(eligible)[0]
        left = np.maximum(1 - np.square(correlations[eligible]), COPY_LIMIT)
        factors = np.exp(np.minimum(log_g - log_f - (h - 0.5) * np.log(left), _LARGEST_LOG))
        total += np.bincount(gene, factors, len(genes))
        count += eligible.sum(axis=1)
    return {"factor": total / np.maximum(count, 1)}
