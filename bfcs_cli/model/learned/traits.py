"""The genes behind a trait: the model of a target gene, with prior weights of the trait's own.

Among the genes a chain is one pair in thousands, and its prior depends on the regulator's other
targets. A trait is measured because something is expected to drive it. So its prior starts from
one cause among the linked genes, and depends on how all the other genes relate to that trait.
"""

from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned import candidates, probability, relations, rivals
from bfcs_cli.model.learned.candidates import LEAST_CANDIDATE, Candidates
from bfcs_cli.model.learned.hidden_factors import HiddenFactors, to_unit_length
from bfcs_cli.model.learned.relations import BOTH, CHAINS, Notable
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.support.arrays import Array, Floats, Indices

EXPECTED_CAUSES = 1.0  # of a trait, before its values are seen
LARGEST_CHAIN_WEIGHT = 0.1  # where only a few genes are linked
_REGULATORS_AT_ONCE = 64


def factors_over(factors: HiddenFactors, axes: Floats) -> HiddenFactors:
    """The same factors, from what is left of their `axes` among fewer samples.

    They add Σ (1/s² - 1) u uᵀ to the samples' covariance. The new axes are those of that sum.
    """
    if not len(axes):
        return HiddenFactors(axes, factors.scales)
    added = axes * np.sqrt(factors.scales**-2.0 - 1)[:, None]
    _, lengths, new_axes = np.linalg.svd(added, full_matrices=False)
    return HiddenFactors(new_axes, 1 / np.hypot(1, lengths))


def trait_variables(
    genes: Variables, unit_rows: Array, unit_anchors: Array, factors: HiddenFactors, n: int
) -> Variables:
    """The variables among a trait's samples. `unit_rows` are the genes, and then the traits.

    Whether a gene is linked to its anchor stays as all samples have shown it.
    """
    count, padding = len(genes.genes), (0, len(unit_rows) - len(genes.genes))
    rows, anchors = factors.whiten(unit_rows), factors.whiten(unit_anchors)
    a = np.einsum("ij,ij->i", rows, anchors, dtype=float).clip(-1, 1)
    own = np.pad(genes.has_own_variant, padding)
    targets = rows - anchors * (a * own).astype(rows.dtype)[:, None]
    log_odds = np.pad(genes.linkage_log_odds[:count], padding, constant_values=-np.inf)
    return genes._replace(
        genes=rows,
        targets=to_unit_length(targets),
        has_own_variant=own,
        gene=np.arange(len(rows)),
        anchors=anchors,
        a=a,
        linkage_log_odds=np.where(anchors.any(axis=1) & rows.any(axis=1), log_odds, -np.inf),
        window_share=np.pad(genes.window_share[:count], padding),
        n=n,
    )


class TraitPairs(NamedTuple):
    """The notable pairs of a possible regulator and a trait, along the last axis."""

    row: Indices
    target: Indices
    priors: Floats  # relations × pairs
    posteriors: Floats


def relate_traits(variables: Variables, weights: Floats, traits: Indices) -> TraitPairs:
    """As `candidates.relate`, with the counts taken per trait. `weights` are the genes'."""
    rows = candidates.possible_regulators(variables, weights)
    targets = variables.targets[traits]
    b, d = targets @ variables.anchors[rows].T, targets @ variables.residuals(rows).T
    trait, column = np.nonzero(b * b + d * d > relations.notable_limit(variables.n))
    pairs = Notable(column, trait, b[trait, column], d[trait, column])
    factors = relations.scaled_factors(variables.a[rows], pairs, variables.n)
    start = weights.copy()  # a chain with a second path beside it keeps its share of them
    chains = min(EXPECTED_CAUSES / max(len(rows), 1), LARGEST_CHAIN_WEIGHT)
    start[BOTH:] *= chains / weights[CHAINS].sum()
    counts, posteriors = relations.regulator_counts(
        factors, trait, len(traits), len(rows), start, variables.n
    )
    others = np.maximum(counts[:, trait] - posteriors, 0)
    priors = relations.pair_weights(others, start, len(rows))
    return TraitPairs(rows[column], traits[trait], priors, posteriors)


def trait_candidates(
    variables: Variables, weights: Floats, pairs: TraitPairs, mediation: bool
) -> Candidates:
    """The pairs that may be chains. A regulator's role is judged among its target genes."""
    posterior = pairs.posteriors[CHAINS.start if mediation else BOTH :].sum(axis=0, dtype=float)
    log_weights = np.log(pairs.priors / pairs.priors[0])
    found = Candidates(pairs.row, pairs.target, posterior.clip(0, 1), 0 * posterior, log_weights)
    found = found.take(posterior >= LEAST_CANDIDATE)
    rows, width = np.unique(found.row), len(variables.genes)
    for first in range(0, len(rows), _REGULATORS_AT_ONCE):
        part = rows[first : first + _REGULATORS_AT_ONCE]
        related = candidates.relate(variables, part, weights, mediation)
        keys = part[related.pairs.row] * width + related.pairs.target
        _, ours, theirs = np.intersect1d(
            found.row * width + found.target, keys, assume_unique=True, return_indices=True
        )
        found.role[ours] = related.role(theirs)
    return found.take(found.posterior * found.role >= LEAST_CANDIDATE)


class TraitFit(NamedTuple):
    pairs: TraitPairs
    chains: Candidates  # with their posteriors after the competition
    held: Indices  # per chain, as in `rivals.Verdict`


def fit_traits(variables: Variables, weights: Floats, traits: Indices, mediation: bool) -> TraitFit:
    pairs = relate_traits(variables, weights, traits)
    chains = trait_candidates(variables, weights, pairs, mediation)
    if not mediation:
        return TraitFit(pairs, chains, np.zeros((0, len(chains.row)), np.int64))
    chains = rivals.shortlist(chains)
    posterior, held = rivals.compete(variables, chains)
    return TraitFit(pairs, chains._replace(posterior=posterior), held)


def chain_probabilities(chains: Candidates) -> Floats:
    """A trait that all but copies a gene is no paralog, so the chain counts in full."""
    return probability.chain_probability(chains.posterior, chains.role)
