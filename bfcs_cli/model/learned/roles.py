"""Whether a gene is the cause of a module, or only responds to that cause.

The module's members are pooled, which shows their cause u nearly free of noise. The gene's
reliability ρ is the share of its variance within genotypes that is u. Two things measure it:

    fit    the pool's coordinates obey b = t·d/ρ, if the anchor acts on both through u alone
    lead   what the members share beyond the gene is 1/ρ - 1 times what they share through it

A cause has a high ρ. A responder's is drawn from those of the members, so that a large module
raises its own bar, and it lies at the module's locus only by luck.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned import constants as c
from bfcs_cli.model.learned.linkage import (
    LEAST_LEFT,
    dot,
    left_by,
    log_linkage_factor,
    log_sum,
    unit,
)
from bfcs_cli.model.learned.odds import expit
from bfcs_cli.model.learned.relations import RELIABILITIES, Notable
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.support.arrays import Array, Floats, Indices, Mask

STEP = 0.14  # of the grid of log ρ
RHO = np.exp(-STEP * np.arange(24))[:, None]
_ANY_RHO = RHO / RHO.sum()  # uniform between 0 and 1
_ONE_MORE = 2 * _ANY_RHO * (1 - RHO * np.exp(-STEP / 2))  # Beta(1, 2)
_BINS, _LARGEST_LOG = 256, 30


class Pools(NamedTuple):
    """Per regulator. Its pool is a weighted sum of its members, of length 1."""

    b: Floats
    d: Floats
    through: Floats  # the members' covariances through the regulator, summed over their pairs
    beyond: Floats  # the same, with the regulator and its anchor held fixed
    size: Floats  # the members' effective number
    beside: Floats  # the mean over all genes of the pool's Bayes factor at their anchor, over ours
    counts: Floats  # RHO × regulators: how many members have each ρ, and one more that was missed
    follows: Floats  # per member: its correlation with the others' pool, within genotypes


def linked_anchors(variables: Variables, rows: Indices) -> Mask:
    """Rows × genes: whether their anchors are in linkage disequilibrium."""
    r = variables.anchors[rows] @ variables.anchors[: len(variables.genes)].T
    return np.asarray(np.square(r, out=r) > c.LINKED)


def pool(
    variables: Variables,
    rows: Indices,
    members: Notable,
    weights: Floats,
    linked: Mask | None = None,
) -> Pools:
    """`members.row` counts within `rows`. A weight has the sign of the member's response.

    `linked` are the `linked_anchors` of the rows, if the caller has them.
    """
    linked = linked_anchors(variables, rows) if linked is None else linked
    row, b, d = members.row, members.b.astype(float), members.d.astype(float)
    used, column = np.unique(members.target, return_inverse=True)
    targets, within = variables.targets[used], np.sqrt(left_by(b))
    shares = np.zeros((len(rows), len(used)), targets.dtype)
    shares[row, column] = weights / within
    sums = shares @ targets
    own = weights / np.sqrt(np.maximum(dot(sums, sums), LEAST_LEFT**2), dtype=float)[row]

    def total(values: Floats) -> Floats:
        return np.bincount(row, values, len(rows)).astype(float)

    pools, k = unit(sums), own / within
    pool_b, pool_d = total(k * b), total(k * d)
    with_pool = ((pools @ targets.T)[row, column] - pool_b[row] * b) / within
    others = left_by(pool_b)[row] - 2 * own * with_pool + own * own
    others[others < 100 * LEAST_LEFT] = np.inf  # a lone member follows nobody
    follows = (np.sign(k) * (with_pool - own) / np.sqrt(others)).clip(0, 1 - LEAST_LEFT)
    return Pools(
        pool_b,
        pool_d,
        np.maximum(pool_d**2 - total((k * d) ** 2), 0),
        1 - pool_b**2 - pool_d**2 - total(k * k * (1 - b * b - d * d)),
        np.maximum(total(np.abs(own)) ** 2 / np.maximum(total(own * own), LEAST_LEFT), 1),
        _beside(variables, variables.anchors[rows], pools, linked),
        _members_at(follows, row, np.abs(weights), len(rows)),
        follows,
    )


def _beside(variables: Variables, anchors: Array, pools: Array, linked: Mask) -> Floats:
    """Only anchors in linkage disequilibrium count: a module may have other loci too."""
    others, n = variables.anchors[: len(variables.genes)], variables.n
    row, other = np.divmod(np.flatnonzero(linked), len(others))
    near, column = np.unique(other, return_inverse=True)
    logs = log_linkage_factor((pools @ others[near].T)[row, column], n)
    logs -= log_linkage_factor(dot(pools, anchors), n)[row]
    return np.bincount(row, np.exp(np.minimum(logs, _LARGEST_LOG)), len(anchors)) / len(others)


def _members_at(follows: Floats, row: Indices, weights: Floats, rows: int) -> Floats:
    """A kernel density in Fisher's z, from a fine histogram. Each member adds up to 1."""
    width, kernels = _kernels()
    cells = row * _BINS + np.rint(np.arctanh(follows) / width).clip(0, _BINS - 1).astype(int)
    counts = np.bincount(cells, weights, rows * _BINS).reshape(rows, _BINS)
    return np.asarray(kernels @ counts.T + _ONE_MORE)


@cache
def _kernels() -> tuple[float, Floats]:
    """The width of a bin, and the share of each bin that goes to each RHO."""
    grid = np.arctanh(np.sqrt(np.minimum(RHO, 1 - STEP / 2)))
    z = np.linspace(0, grid[0, 0] + 1, _BINS)
    kernels = np.exp(_log_normal(grid - z, c.SLACK**2)) * -np.gradient(grid, axis=0)
    return z[1], kernels / kernels.sum(axis=0)


def cause_odds(
    variables: Variables, rows: Indices, pools: Pools, crowd: Floats | float = 0
) -> Floats:
    """Per regulator: the odds that it is the cause of its pool, at the prior TRANSCRIPT_ODDS.

    Its rivals are: a responder at the module's locus, without or with a variant of its own; and a
    member of a module that has no locus here, with a variant of its own or with an anchor that
    fits by chance. `crowd` is the share of all genes that are linked there, and are no members.
    """
    b, d, through, beyond, size, beside, counts, _ = pools
    a, n, noise = variables.a[rows], variables.n, 1 / RHO - 1
    slope, left = a / np.sqrt(left_by(a)) / RHO, np.maximum(1 - b * b - d * d, LEAST_LEFT)
    error = (left * (1 + slope**2) + (d * noise) ** 2) / n + (STEP / 2 * slope * d) ** 2
    fit = _log_normal(b - slope * d, error)
    error = (2 * left**2 * (1 - 1 / size) + 4 * left * through * noise**2) / n
    error += (STEP / 2 * through / RHO) ** 2 + LEAST_LEFT
    lead = _log_normal(beyond - through * noise, error)

    usable = RHO[:, 0] > min(RELIABILITIES) - STEP / 2  # any noisier, and it looks like none
    prior = (RHO * (a * a + (1 - a * a) * RHO) ** (c.BETA_SHAPE - 1))[usable]
    in_steps = np.log(c.INDIRECT_SHARE) + log_sum(np.log(_ANY_RHO) + lead)
    as_cause = (fit + np.logaddexp(np.log1p(-c.INDIRECT_SHARE) + lead, in_steps))[usable]
    cause = np.log(c.TRANSCRIPT_ODDS) + log_sum(np.log(prior / prior.sum(axis=0)) + as_cause)

    member, local = np.log(counts) + lead, variables.has_own_variant.mean().clip(c.NEGLIGIBLE, 0.5)
    here = c.LUCK + variables.window_share[rows] + crowd + beside
    as_strong = c.BETA_SHAPE * left_by(a) ** (c.BETA_SHAPE - 1)
    elsewhere = np.log(local / c.GENETIC_SHARE) + log_sum(member)
    rivals = [
        np.log(here * (1 - local) * as_strong) + log_sum(member + fit),
        np.log(here * local / 2) + log_sum(member),
        elsewhere + _log_normal(b, left / n),
        elsewhere + fit[0] - np.maximum(variables.linkage_log_odds[rows], -_LARGEST_LOG),
    ]
    return np.asarray(np.exp(np.minimum(cause - log_sum(np.stack(rivals)), _LARGEST_LOG)))


def own_share(members: Notable, weights: Floats, follows: Floats, n: int) -> Floats:
    """Per member: the chance that it follows the regulator itself, and not the others' cause.

    A gene can respond to one cause and still have a few targets of its own among N members.
    """
    d = members.d / np.sqrt(left_by(members.b))
    others = np.bincount(members.row, weights)[members.row] - weights
    evidence = log_linkage_factor(d, n) - log_linkage_factor(follows, n)
    return expit(evidence - np.log1p(others / c.FEWEST_RESPONDERS))


def at_odds(role: Floats, transcript_odds: float) -> Floats:
    """Roles that were found at TRANSCRIPT_ODDS, at other prior odds."""
    raised = role * transcript_odds / c.TRANSCRIPT_ODDS
    return np.asarray(raised / (raised + 1 - role))


def _log_normal(x: Array, variance: Array | float) -> Floats:
    return np.asarray(-(np.log(2 * np.pi * variance) + x * x / variance) / 2)
