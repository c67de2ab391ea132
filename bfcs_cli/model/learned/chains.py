"""The chains anchor → regulator → target, with each regulator judged on its own."""

from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned import relations, roles
from bfcs_cli.model.learned.constants import NEGLIGIBLE, SURE
from bfcs_cli.model.learned.odds import logit
from bfcs_cli.model.learned.relations import BOTH, CHAINS, CONFOUNDED, LINKED, Notable
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.study.known import Known
from bfcs_cli.support.arrays import Array, Floats, Indices, row_chunks

SAMPLED_PAIRS = 2_000_000  # for the study's weights


class Candidates(NamedTuple):
    """Pairs along the last axis."""

    row: Indices  # the regulator, as a row of `Variables`
    target: Indices
    posterior: Floats  # of an effect on the target, if the regulator is a cause
    role: Floats  # the probability that it is: truly linked, and no mere responder
    log_weights: Array  # relations × pairs: the prior of each, over that of `unrelated`

    def take(self, pairs: Array) -> "Candidates":
        return Candidates._make(column[..., pairs] for column in self)


def notable_pairs(variables: Variables, rows: Indices, step: int = 1) -> Notable:
    """Of these regulators with every `step`-th target."""
    plane = np.vstack([variables.anchors[rows], variables.residuals(rows)])
    b, d = np.split(plane @ variables.targets[::step].T, 2)
    is_notable, limit = np.empty(b.shape, bool), relations.notable_limit(variables.n)
    for part in row_chunks(len(b), 2 * b.shape[1]):
        radius = np.square(b[part])
        radius += np.square(d[part])
        np.greater(radius, limit, out=is_notable[part])
    cells = np.flatnonzero(is_notable)
    row, column = np.divmod(cells, b.shape[1])
    other = column * step != variables.gene[rows][row]
    cells = cells[other]
    return Notable(row[other], column[other] * step, b.take(cells), d.take(cells))


def sampled_pairs(variables: Variables) -> tuple[Indices, int, int]:
    """For the study's weights: the surely linked genes, the step between their targets, and the
    number of those pairs."""
    genes = len(variables.genes)
    rows = np.flatnonzero(variables.linkage_log_odds[:genes] > logit(SURE))
    step = 1 + len(rows) * genes // SAMPLED_PAIRS
    return rows, step, len(rows) * -(-genes // step) - int(np.sum(rows % step == 0))


def highest_roles(variables: Variables, weights: Floats) -> Floats:
    """Per row: the chance that its apparent chains do not come from an anchor that fits by chance.

    Such an anchor makes chains of all the genes that the regulator is correlated with.
    """
    chains = weights[CHAINS].sum()
    correlated = (weights[CONFOUNDED] + weights[BOTH] + chains) / chains
    return np.asarray(1 / (1 + np.exp(np.minimum(-variables.linkage_log_odds, 600)) * correlated))


def possible_regulators(variables: Variables, weights: Floats) -> Indices:
    return np.flatnonzero(highest_roles(variables, weights) >= NEGLIGIBLE)


class Related(NamedTuple):
    """The notable pairs of some regulators."""

    pairs: Notable
    posteriors: Array  # relations × pairs
    counts: Floats  # relations × regulators


def relate(
    variables: Variables, rows: Indices, weights: Floats, known: Known | None = None
) -> Related:
    pairs, targets = notable_pairs(variables, rows), len(variables.genes) - 1
    if known is not None and known.excluded is not None:
        pairs = pairs.take(~known.excludes(variables.gene[rows][pairs.row], pairs.target))
    factors = relations.scaled_factors(variables.a[rows], pairs, variables.n)
    counts, posteriors = relations.regulator_counts(
        factors, pairs.row, len(rows), targets, weights, variables.n
    )
    return Related(pairs, posteriors, counts)


def roles_for(variables: Variables, rows: Indices, found: Related, asked: Indices) -> Floats:
    """Per `asked` pair: the probability that the regulator is the cause of that target's module.

    A regulator is judged twice: among all its apparent targets, and among those that follow it
    more closely than they follow the rest. Each target takes from both by its `own_share`.
    """
    chain = found.posteriors[CHAINS].sum(axis=0, dtype=float)
    is_asked = np.zeros(len(chain), bool)
    is_asked[asked] = True
    judged = np.unique(found.pairs.row[asked])
    counted = np.flatnonzero(((chain > NEGLIGIBLE) | is_asked) & np.isin(found.pairs.row, judged))
    members = found.pairs.take(counted)
    members, chain = members._replace(row=np.searchsorted(judged, members.row)), chain[counted]
    rows, linked = rows[judged], found.counts[LINKED:, judged].sum(axis=0)
    nearby = roles.linked_anchors(variables, rows)

    def judge(weights: Floats) -> tuple[Floats, Floats]:
        pools = roles.pool(variables, rows, members, weights * np.sign(members.d), nearby)
        crowd = (linked - np.bincount(members.row, weights, len(rows))) / len(variables.genes)
        odds = roles.cause_odds(variables, rows, pools, np.maximum(crowd, 0))[members.row]
        return odds / (1 + odds), pools.follows

    among_all, follows = judge(chain)
    own = roles.own_share(members, chain, follows, variables.n)
    return np.asarray((1 - own) * among_all + own * judge(chain * own)[0])[is_asked[counted]]


def find_candidates(
    variables: Variables,
    rows: Indices,
    weights: Floats,
    mediation: bool,
    known: Known | None = None,
) -> Candidates:
    """A chain with a second path beside it counts: the other path may run through a rival.

    Only the `mediation` score looks for mere responders among the regulators.
    """
    found = relate(variables, rows, weights, known)
    posterior = found.posteriors[BOTH:].sum(axis=0, dtype=float).clip(0, 1)
    role = highest_roles(variables, weights)[rows][found.pairs.row]
    kept = np.flatnonzero(posterior * role >= NEGLIGIBLE)
    if mediation:
        role[kept] = np.minimum(role[kept], roles_for(variables, rows, found, kept))
        kept = kept[posterior[kept] * role[kept] >= NEGLIGIBLE]
    row = found.pairs.row[kept]
    others = np.maximum(found.counts[:, row] - found.posteriors[:, kept], 0)
    priors = relations.pair_weights(others, weights, len(variables.genes) - 1)
    log_weights = np.log(priors / priors[0]).astype(variables.genes.dtype)
    return Candidates(rows[row], found.pairs.target[kept], posterior[kept], role[kept], log_weights)
