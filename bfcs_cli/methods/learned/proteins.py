"""The chain from a transcript to its own protein, which has a prior of its own."""

import numpy as np

from bfcs_cli.methods.learned.chain_search import Chains
from bfcs_cli.methods.learned.patterns import fitted_rows
from bfcs_cli.model.learned import relations, rivals
from bfcs_cli.model.learned.constants import LUCK, SURE
from bfcs_cli.model.learned.hidden_factors import Shrinkage
from bfcs_cli.model.learned.linkage import dot, log_pattern_factor, unit
from bfcs_cli.model.learned.locus_genes import enrichment
from bfcs_cli.model.learned.odds import expit, logit
from bfcs_cli.model.learned.relations import CHAINS
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.study.types import Study
from bfcs_cli.support.arrays import Floats, Indices

_STEPS = 5


def own_chains(
    study: Study, variables: Variables, marker: Indices, penalty: Floats, shrink: Shrinkage
) -> Chains:
    """That the transcript carries all the local effect on its protein. See `anchors_from`.

    The shares of the relations are fitted to these pairs alone, and so is the density of d in a
    chain. The protein keeps its local effect.

    In a chain, no marker has an effect on protein - (b/a)·transcript. That the protein's
    anchor has one all the same has the prior odds LUCK.
    """
    protein = np.flatnonzero(study.gene_of != np.arange(len(study.genes)))
    protein = protein[variables.linkage_log_odds[study.gene_of[protein]] > -np.inf]
    row, values, n = study.gene_of[protein], variables.genes[protein], variables.n
    a, b, d = (
        variables.a[row],
        dot(variables.anchors[row], values),
        dot(variables.residuals(row), values),
    )
    factors = relations.scaled_factors(a, relations.Notable(np.arange(len(a)), protein, b, d), n)
    is_linked = variables.linkage_log_odds[row] > logit(SURE)
    scaled = factors.copy()
    for _ in range(_STEPS):
        weights = relations.study_weights(scaled[:, is_linked], int(is_linked.sum()), n)
        alone = weights[CHAINS] @ scaled[CHAINS] / (weights @ scaled)
        scaled[CHAINS] = factors[CHAINS] / enrichment(d, n, d[is_linked & (alone > SURE)])

    left = unit(a[:, None] * values - b[:, None] * variables.genes[row])
    r = dot(left, unit(shrink(fitted_rows(study, marker[protein], left, shrink))))
    own_variant = log_pattern_factor(r, n, study.markers.freedom) - penalty[protein]
    posterior = alone * expit(-own_variant - np.log(LUCK))
    held = np.full((rivals.MOST_CAUSES, len(row)), rivals.NONE, np.int32)
    return Chains(row, protein, alone, posterior, expit(variables.linkage_log_odds[row]), held)
