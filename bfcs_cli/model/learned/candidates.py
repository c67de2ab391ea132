"""The pairs that may be chains, each regulator judged on its own."""

from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned import passengers, relations
from bfcs_cli.model.learned.relations import BOTH, CHAINS, CONFOUNDED, Notable
from bfcs_cli.model.learned.variables import SURELY_LINKED, Variables
from bfcs_cli.support.arrays import Array, Floats, Indices

LEAST_CANDIDATE = 0.05  # a pair whose chain probability is lower counts as no chain
SAMPLED_PAIRS = 2_000_000  # for the study's weights
_ROUNDING = 1e-6


class Candidates(NamedTuple):
    """Pairs along the last axis."""

    row: Indices  # the regulator, as a row of `Variables`
    target: Indices
    posterior: Floats  # of an effect on the target, if the regulator is a cause
    role: Floats  # the probability that it is: truly linked, and no passenger
    log_weights: Array  # relations × pairs: the prior of each, over that of `unrelated`

    def take(self, pairs: Array) -> "Candidates":
        return Candidates._make(column[..., pairs] for column in self)


def notable_pairs(variables: Variables, rows: Indices, step: int = 1) -> Notable:
    """Of these regulators with every `step`-th target."""
    plane = np.vstack([variables.anchors[rows], variables.residuals(rows)])
    b, d = np.split(plane @ variables.targets[::step].T, 2)
    radius = b * b
    radius += d * d
    cells = np.flatnonzero(radius > relations.notable_limit(variables.n))
    row, column = np.divmod(cells, b.shape[1])
    other = column * step != variables.gene[rows][row]
    cells = cells[other]
    return Notable(row[other], column[other] * step, b.take(cells), d.take(cells))


def fit_weights(variables: Variables) -> Floats:
    """The share of each relation among the pairs of the surely linked genes."""
    genes = len(variables.genes)
    rows = np.flatnonzero(variables.linkage_log_odds[:genes] > SURELY_LINKED)
    step = 1 + len(rows) * genes // SAMPLED_PAIRS
    factors = relations.scaled_factors(
        variables.a[rows], notable_pairs(variables, rows, step), variables.n
    )
    pairs = len(rows) * -(-genes // step) - int(np.sum(rows % step == 0))
    return relations.study_weights(factors, pairs, variables.n)


def chance_odds(variables: Variables, weights: Floats) -> Floats:
    """Per row: the odds that its apparent chains come from an anchor that fits by chance.

    Such an anchor makes chains of all the genes that the regulator is correlated with.
    """
    chains = weights[CHAINS].sum()
    correlated = (weights[CONFOUNDED] + weights[BOTH] + chains) / chains
    return np.asarray(np.exp(np.minimum(-variables.linkage_log_odds, 600)) * correlated)


def possible_regulators(variables: Variables, weights: Floats) -> Indices:
    """The rows that can have candidates: `role` is at most 1 / (1 + chance odds)."""
    return np.flatnonzero(1 / (1 + chance_odds(variables, weights)) >= LEAST_CANDIDATE)


class Related(NamedTuple):
    """The notable pairs of some regulators."""

    pairs: Notable
    posteriors: Array  # relations × pairs
    counts: Floats  # relations × regulators
    standing: passengers.Standing | None
    chance_odds: Floats  # per regulator
    window_share: Floats

    def role(self, pairs: Array) -> Floats:
        row = self.pairs.row[pairs]
        if self.standing is None:
            return 1 / (1 + self.chance_odds[row])
        among_all, among_own = (
            1 / (1 + self.chance_odds + passengers.passenger_odds(ranks, self.window_share))
            for ranks in self.standing[:2]
        )
        own = self.standing.own[pairs]
        return np.asarray((1 - own) * among_all[row] + own * among_own[row])


def relate(
    variables: Variables, rows: Indices, weights: Floats, mediation: bool, every_role: bool = True
) -> Related:
    """Only the `mediation` score looks for passengers.

    Without `every_role`, it passes over the regulators that have no candidate even as causes.
    """
    pairs, targets = notable_pairs(variables, rows), len(variables.genes) - 1
    factors = relations.scaled_factors(variables.a[rows], pairs, variables.n)
    counts, posteriors = relations.regulator_counts(
        factors, pairs.row, len(rows), targets, weights, variables.n
    )
    chain, chance = posteriors[CHAINS].sum(axis=0), chance_odds(variables, weights)[rows]
    if not every_role:
        at_most = (chain + posteriors[BOTH]) / (1 + chance)[pairs.row]
        hopeful = pairs.row[at_most >= LEAST_CANDIDATE - _ROUNDING]
        chain *= np.isin(pairs.row, hopeful)
    standing = passengers.standing(variables, rows, pairs, chain) if mediation else None
    return Related(pairs, posteriors, counts, standing, chance, variables.window_share[rows])


def find_candidates(
    variables: Variables, rows: Indices, weights: Floats, found: Related
) -> Candidates:
    """A chain with a second path beside it counts: the other path may run through a rival."""
    posterior = found.posteriors[BOTH:].sum(axis=0)
    kept = np.flatnonzero(posterior >= LEAST_CANDIDATE)
    kept = kept[posterior[kept] * found.role(kept) >= LEAST_CANDIDATE]
    row = found.pairs.row[kept]
    others = np.maximum(found.counts[:, row] - found.posteriors[:, kept], 0)
    priors = relations.pair_weights(others, weights, len(variables.genes) - 1)
    return Candidates(
        rows[row],
        found.pairs.target[kept],
        posterior[kept].clip(0, 1).astype(float),
        found.role(kept),
        np.log(priors / priors[0]).astype(variables.genes.dtype),
    )
