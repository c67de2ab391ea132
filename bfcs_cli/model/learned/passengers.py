"""Whether a gene causes what its targets do, or only responds to the same cause.

A passenger lies in a locus by chance and responds to it as the distant genes do, so its rank
among them is a matter of luck. A regulator stands ahead of its targets, in two ways:

    k  the number of its targets that are linked to the anchor as strongly as it is
    m  the number that follow the other targets, within genotypes, as closely as it does

A passenger with a local variant of its own can have a low k, but its m is still luck, and it is
linked more strongly than its response explains (z). And the targets of a regulator are linked to
its anchor, while those of a passenger may peak beside it.

A gene that responds to several causes leads the pool of all their responders. But each of those
follows others of its own kind more closely than it follows that gene (f).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned.local_linkage import logistic
from bfcs_cli.model.learned.relations import LEAST_LEFT, Notable
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.support.arrays import Array, Floats, Indices

LINKED_SHARE = 0.02  # of the genome: what is linked to a marker beyond its window
PER_RANK, TRACKING_WEIGHT = 1.5, 0.7  # these and the next four lines: see `passenger_odds`
PER_BOTH_RANKS, PER_TRACKER = 0.4, 0.06
PER_EXCESS, CLEAR_EXCESS = 1.5, 2.0
BESIDE = 6.0
PER_FELLOW, FELLOWS_PER_TRACKER = 2.0, 2.0
# Real targets of one regulator differ so much in Fisher's z with their pool, whatever n is.
TRACKING_SPREAD = 0.14
NEIGHBOUR_R2 = 0.2  # from which two anchors belong to one locus
LEAST_MEMBER = 0.02  # chain posterior of a target that counts
APART = 4.0  # log likelihood ratio from which a target follows the regulator, not the pool
TYPICAL_TARGET = 0.4  # the quantile of the targets that f is taken at
HUB = (2, 4)  # targets from which f sets in, and counts fully
FAR_BEHIND = 10  # m' from which f is not worth its products
_LARGEST_R, _MEMBERS_AT_ONCE = 0.999999, 128


class Ranks(NamedTuple):
    """Per regulator. Each target counts by its chain posterior."""

    linkage: Floats  # k
    tracking: Floats  # m
    targets: Floats  # T
    clear_tracking: Floats  # m', which is m with TRACKING_SPREAD added to the sampling error
    beside: Floats  # h: the log likelihood ratio of the best neighbouring anchor, for the pool
    excess: Floats  # z: see `_excess_linkage`
    fellows: Floats  # f: see `_closer_fellows`


def passenger_odds(ranks: Ranks, window_share: Floats) -> Floats:
    """Passenger against regulator:

        min(1.5 s, 1) j (j + 1) + m' (0.4 k + 0.06 v) + exp(h/2 - 6) + 2 max(f - 2 m', 0)

    Each responder lies at the locus with the chance s, whatever its rank j, while the chance that
    a regulator has that rank falls as 1/j². Without a local variant, k and m both measure j, so
    a lower m corrects k: j = 0.3 k + 0.7 min(k, m).

    Noise alone puts a regulator behind some targets in m'. So m' counts as far as the gene is
    behind in k too, or has a variant of its own: v = exp(1.5 z). That ends at z = 2, since a
    regulator whose targets share a step on the way, or another cause, also has a high z.
    Noise raises f as well, so f counts only beyond what m' accounts for.
    """
    k, m, targets, clear_tracking, beside, excess, fellows = ranks
    per_rank = np.minimum(PER_RANK * (LINKED_SHARE + window_share), 1)
    rank = k - TRACKING_WEIGHT * np.maximum(k - m, 0)
    elsewhere = np.minimum(targets, 1) * np.exp(np.minimum(beside / 2 - BESIDE, 20))
    own_variant = np.exp(PER_EXCESS * np.minimum(excess, CLEAR_EXCESS))
    tracked = clear_tracking * (PER_BOTH_RANKS * k + PER_TRACKER * own_variant)
    several_causes = PER_FELLOW * np.maximum(fellows - FELLOWS_PER_TRACKER * clear_tracking, 0)
    return np.asarray(per_rank * rank * (rank + 1) + tracked + elsewhere + several_causes)


class Standing(NamedTuple):
    """A gene can be a passenger of one cause and still have targets of its own. So it is ranked
    twice: among all its targets, and among those that follow it better than they follow the rest.
    """

    among_all: Ranks
    among_own: Ranks
    own: Floats  # per pair: the weight of the second ranking


def standing(variables: Variables, rows: Indices, pairs: Notable, chain: Array) -> Standing:
    """`pairs` are those of the regulators `rows`, with their chain posteriors."""
    counted = chain > LEAST_MEMBER
    members = pairs.take(counted)
    weights, own = chain[counted].astype(float), np.zeros(len(chain))
    ranks = _ranking(variables, rows, members)
    among_all, with_pool = ranks(weights)
    with_regulator = np.square(members.d) / np.maximum(1 - np.square(members.b), LEAST_LEFT)
    left = (
        1 - np.clip(r2, 0, _LARGEST_R) for r2 in (with_pool * np.abs(with_pool), with_regulator)
    )
    own[counted] = logistic(variables.n / 2 * np.log(np.divide(*left)) - APART)
    return Standing(among_all, ranks(weights * own[counted])[0], own)


def _ranking(
    variables: Variables, rows: Indices, members: Notable
) -> Callable[[Floats], tuple[Ranks, Floats]]:
    """A function of the members' weights. Besides the ranks, it gives each member's correlation,
    within genotypes, with the pool of the others."""
    b, d, n = members.b.astype(float), members.d.astype(float), variables.n
    # Most regulators have no members. Their ranks are 0, and take no product.
    ranked, row = np.unique(members.row, return_inverse=True)
    count, rows = len(rows), rows[ranked]
    is_used = np.bincount(members.target, minlength=len(variables.targets)) > 0
    targets, anchors = variables.targets[is_used], variables.anchors[rows]
    cells = row * len(targets) + (np.cumsum(is_used) - 1)[members.target]
    within, sign = np.sqrt(np.maximum(1 - b * b, LEAST_LEFT)), np.sign(d)
    residuals = variables.residuals(rows)
    by_linkage = _ahead(_lead(np.abs(b), np.abs(variables.a[rows])[row]), 1 / n)
    others_anchors = variables.anchors[: len(variables.genes)]
    is_near = np.square(others_anchors @ anchors.T) > NEIGHBOUR_R2
    near_any = is_near.any(axis=1)
    neighbours, is_near = others_anchors[near_any], is_near[near_any]

    def ranks(weights: Floats) -> tuple[Ranks, Floats]:
        share, shares = weights * sign, np.zeros((len(rows), len(targets)), targets.dtype)
        shares.put(cells, share / within)
        pools = shares @ targets
        at_anchor = np.einsum("rs,rs->r", pools, anchors)
        at_best = (np.square(neighbours @ pools.T) * is_near).max(axis=0, initial=0)
        whole = np.einsum("rs,rs->r", pools, pools).astype(float) * (1 + 1e-5) + 1e-12
        beside = n / 2 * np.log(np.maximum((whole - at_anchor**2) / (whole - at_best), 1))
        pools -= at_anchor[:, None] * anchors
        product = (pools @ targets.T).take(cells) / within
        variance = np.einsum("rs,rs->r", pools, pools).astype(float)
        squares = variance[row]
        others = squares - 2 * share * product + share * share
        has_others = others > 1e-3 * squares + 1e-6
        length = np.sqrt(np.where(has_others, others, np.inf))
        of_target = sign * (product - share) / length
        regulator = np.einsum("rs,rs->r", residuals, pools)[row]
        lead = _lead(of_target, (regulator - share * d / within) / length)
        by_tracking, clearly = (
            _ahead(lead, 1 / n + spread**2) * has_others for spread in (0, TRACKING_SPREAD)
        )
        k, m, total, clear = (
            np.bincount(members.row, weights * ahead, count).astype(float)
            for ahead in (by_linkage, by_tracking, 1, clearly)
        )
        z = _excess_linkage(variables.a[rows], at_anchor, variance, row, share, d / within, n)
        h, z = (np.bincount(ranked, each, count).astype(float) for each in (beside, z))
        f = np.zeros(count)
        for hub in np.flatnonzero((total > HUB[0]) & (clear < FAR_BEHIND)):
            mine = np.flatnonzero((members.row == hub) & (weights > LEAST_MEMBER))
            f[hub] = _closer_fellows(variables, members.take(mine), weights[mine])
        return Ranks(k, m, total, clear, h, z, f * np.interp(total, HUB, (0, 1))), of_target

    return ranks


def _closer_fellows(variables: Variables, members: Notable, weights: Floats) -> float:
    """For one regulator: how many of its members a typical one follows more closely than it.

    Correlations are within genotypes. A fellow counts from a lead of about two standard errors.
    """
    if not len(weights):
        return 0
    b, d = members.b, members.d
    scale = np.sign(d) / np.sqrt(np.maximum(1 - b * b, LEAST_LEFT))
    vectors, counts = variables.targets[members.target], np.empty(len(weights))
    for first in range(0, len(weights), _MEMBERS_AT_ONCE):
        part = slice(first, first + _MEMBERS_AT_ONCE)
        r = (vectors[part] @ vectors.T - np.outer(b[part], b)) * np.outer(scale[part], scale)
        closer = logistic(3 * (_lead(r, (d * scale)[part, None]) * variables.n**0.5 - 2))
        np.fill_diagonal(closer[:, part], 0)
        counts[part] = closer @ weights
    order = np.argsort(counts)
    places = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(TYPICAL_TARGET * weights.sum(), places, counts[order]))


def _excess_linkage(
    a: Floats, b: Floats, variance: Floats, row: Indices, share: Floats, r: Floats, n: int
) -> Floats:
    """Per regulator: the standard errors by which it is linked more strongly than its pool implies.

    The pool has the covariance `b` with the anchor, and the `variance` within genotypes. Each
    member has the regulator `row`, its `share` in the pool, and the correlation `r` with the
    regulator within genotypes.

    What the members have in common beyond the regulator gives the regulator's reliability ρ. If
    the anchor acts on all of them through one cause, the pool then lies on the chain b = t·d/ρ.
    """
    d, through, whole = (
        np.bincount(row, each, len(a)) for each in (share * r, (share * r) ** 2, share**2)
    )
    left = np.maximum(variance - d * d, LEAST_LEFT)
    # 1/ρ - 1, from the covariances between members, without each one's own variance
    noise = np.maximum(left - whole + through, 0) / np.maximum(d * d - through, LEAST_LEFT)
    slope = np.abs(a) / np.sqrt(np.maximum(1 - a * a, LEAST_LEFT)) * (1 + noise)
    error = np.sqrt((left * (1 + slope * slope) + (d * noise) ** 2) / n)
    return np.asarray((slope * d - np.sign(a) * b) / error)


def _lead(r: Floats, over: Floats) -> Floats:
    """The difference of two correlations in Fisher's z."""
    z, other = (np.arctanh(np.clip(each, -_LARGEST_R, _LARGEST_R)) for each in (r, over))
    return np.asarray(z - other)


def _ahead(lead: Floats, variance: float) -> Floats:
    """The chance that a lead is truly above 0: about Φ(lead / √variance)."""
    return logistic(1.7 * lead / np.sqrt(variance))
