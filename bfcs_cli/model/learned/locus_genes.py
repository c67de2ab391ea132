"""Which gene is behind a locus, by its transcript or by any other route."""

from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned import constants as c
from bfcs_cli.model.learned import roles
from bfcs_cli.model.learned.linkage import LEAST_LEFT, left_by
from bfcs_cli.model.learned.loci import variant_posterior
from bfcs_cli.model.learned.relations import Notable
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.support.arrays import Array, Floats, Indices, Mask

SIGNS = ("none", "local_effect", "coexpression")  # that may betray the gene behind a locus
_STEPS, _BINS = 15, 512
_LOWEST_LOG = -60  # far lower, exp is slow


class Evidence(NamedTuple):
    """Per gene at a locus."""

    place: Floats  # see `place_weights`
    is_close: Mask  # it is measured, and lies within a cis window of the peak
    signs: Floats  # SIGNS × genes: see `enrichment`
    transcript: Floats  # see `transcript_odds`
    known: Floats = np.zeros((0, 0))  # tables × genes: see `known_targets.overlap_ratios`


class Priors(NamedTuple):
    transcript: float  # θ: the odds that a locus acts through a measured transcript
    signs: Floats  # η: of the genes behind the other loci, the share that shows each of SIGNS
    mimics: float  # κ: the share of the bystanders at a locus that show such a sign too
    # τ, per table of known targets: of the causes that tables list, the share that it betrays.
    trust: Floats = np.zeros(0)


def place_weights(
    places: Floats, logs: Floats, start: Floats, end: Floats, window: float
) -> Floats:
    """Per gene: the variant's posterior, summed over places with the weight exp(-distance/reach).

    The markers lie at rising `places`. Between them, their log likelihoods are interpolated.
    """
    grid = np.unique(np.r_[places, start, end])
    posterior = variant_posterior(grid, np.interp(grid, places, logs))
    grid, posterior = grid[posterior > LEAST_LEFT], posterior[posterior > LEAST_LEFT]
    apart = np.maximum(start[:, None] - grid, grid - end[:, None]).clip(0)
    return np.asarray(np.exp(-apart / (c.VARIANT_REACH * max(window, 1))) @ posterior)


def enrichment(r: Array, n: int, *bystanders: Array) -> Floats:
    """f₁(r) / f₀(r) for the correlations `r` of the genes at a locus.

    f₁ is flat. f₀ is the largest of the kernel densities of each set of `bystanders`.
    """

    def fisher(r: Array) -> Floats:
        return np.asarray(np.arctanh(np.minimum(np.abs(r), 1 - LEAST_LEFT), dtype=float))

    def density(others: Array) -> Floats:
        counts, ends = np.histogram(fisher(others), _BINS)
        middles, counts = ((ends[1:] + ends[:-1]) / 2)[counts > 0], counts[counts > 0]
        apart = np.subtract.outer(fisher(r), np.r_[middles, -middles], dtype=np.float32)
        kernels = np.exp(np.maximum(-n / 2 * apart**2, _LOWEST_LOG))
        total = kernels @ np.tile(counts, 2).astype(np.float32) * np.sqrt(n / 2 / np.pi)
        total = total / left_by(r) + 1  # one more gene, drawn from f₁, bounds the ratio
        return np.asarray(total / (len(others) + 1))

    return np.asarray(1 / np.max([density(each) for each in bystanders], axis=0))


def transcript_odds(
    variables: Variables, genes: Indices, members: Indices, weights: Floats
) -> Floats:
    """Per gene: the odds that its transcript is the cause that the `members` respond to.

    A weight has the sign of the member's response.
    """
    targets, count = variables.targets[members], len(genes)
    b, d = variables.anchors[genes] @ targets.T, variables.residuals(genes) @ targets.T
    pairs = Notable(
        np.arange(count).repeat(len(members)), np.tile(members, count), b.ravel(), d.ravel()
    )
    pools = roles.pool(variables, genes, pairs, np.tile(weights, count))
    return roles.cause_odds(variables, genes, pools)


def gene_probabilities(locus: Evidence, priors: Priors) -> tuple[Floats, Floats]:
    """Per gene: that it is behind the locus, and that it is so through its transcript.

    With the transcript odds O, T = O / (1 + ΣO). The rest is shared out by the weights
    W = place × Σ η·f₁/f₀ / (1 - κ + κ·s), where s is the mean f₁/f₀ of the signs. Genes that the
    study lacks make up the place weights to NEARBY_GENES. Nothing in a study proves such a route,
    so it stays below SURE. Known targets then multiply a gene's odds by 1 + Σ τ (f₁/f₀ - 1).
    """
    odds = locus.transcript * priors.transcript / c.TRANSCRIPT_ODDS
    through = (odds / (1 + odds.sum())).round(6)  # finer would be no more than rounding
    weights = locus.place * (priors.signs @ locus.signs)
    weights /= 1 - priors.mimics + priors.mimics * _any_sign(locus, priors)
    total = weights.sum() + max(c.NEARBY_GENES - locus.place.sum(), 0)
    behind = through + (1 - through.sum()) * c.SURE * weights / total
    if not len(priors.trust):
        return behind, through
    factors = _known_shares(locus, priors).sum(axis=0)
    factors /= 1 + behind @ (factors - 1)
    return behind * factors, through * factors


def _known_shares(locus: Evidence, priors: Priors) -> Floats:
    """(1 + tables) × genes: the weights that no table betrays the gene, and that each does."""
    told = priors.trust[:, None] * np.nan_to_num(locus.known, nan=1)
    return np.vstack([np.full(len(locus.place), 1 - priors.trust.sum()), told])


def _any_sign(locus: Evidence, priors: Priors) -> Floats:
    return np.asarray(priors.signs[1:] @ locus.signs[1:] / priors.signs[1:].sum())


def fit_priors(loci: list[Evidence], other_modules: int, tables: int = 0) -> Priors:
    """By EM over the loci, with one more gene for each sign and one more mimic among 1/LUCK.
    One more cause is betrayed by none of the `tables`, so that a useless one loses all trust.

    The `other_modules` are too weakly linked to be loci, and count as of unknown cause. Without
    any such cause there are no passengers, and θ starts from BETA_SHAPE.
    """
    priors = Priors(
        1.0, np.full(len(SIGNS), 1 / len(SIGNS)), c.LUCK, np.full(tables, 1 / (1 + tables))
    )
    for _ in range(_STEPS):
        carried, signs, mimics, bystanders = 0.0, np.ones(len(SIGNS)), 1.0, 1 / c.LUCK
        told = np.eye(1 + tables)[0]
        for locus in loci:
            behind, through = gene_probabilities(locus, priors)
            carried += through.sum()
            shown = priors.signs[:, None] * locus.signs
            signs += shown / shown.sum(axis=0) @ (behind - through)
            weights = locus.is_close * (1 - behind) * (1 - through.sum())
            odds = priors.mimics / (1 - priors.mimics) * _any_sign(locus, priors)
            mimics, bystanders = mimics + weights @ (odds / (1 + odds)), bystanders + weights.sum()
            if tables:
                shown = _known_shares(locus, priors)
                told += shown / shown.sum(axis=0) @ (behind * ~np.isnan(locus.known).all(axis=0))
        transcript = (carried + 1) / (len(loci) + other_modules - carried + 1 / c.BETA_SHAPE)
        priors = Priors(
            float(transcript),
            signs / signs.sum(),
            float(mimics / bystanders),
            told[1:] / told.sum(),
        )
    return priors
