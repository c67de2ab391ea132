"""A locus: a variant, and the distant genes that respond to it. Rows are of length 1."""

import numpy as np

from bfcs_cli.model.learned.constants import (
    FEWEST_RESPONDERS,
    NEGLIGIBLE,
    PLACE_POWER,
    TAIL_DEGREES,
)
from bfcs_cli.model.learned.linkage import left_by, log_linkage_factor, prior_log_odds, unit
from bfcs_cli.model.learned.odds import expit, log_expit
from bfcs_cli.model.triplet import constants
from bfcs_cli.support.arrays import Array, Floats, Mask

FOLDS, MOST_PREDICTORS = 10, 100


def lod(r: Array, n: int) -> Floats:
    """LOD = -n/2 · log₁₀(1 - r²)."""
    return np.asarray(-n / 2 * np.log10(left_by(r.astype(float))))


def given(rows: Array, fixed: Array) -> Array:
    """What the `fixed` rows leave of the `rows`. Products of these are partial correlations."""
    if not len(fixed):
        return rows
    basis = np.linalg.qr(fixed.T)[0]
    return unit(rows - rows @ basis @ basis.T)


def telling_correlation(n: int, genes: int) -> float:
    """The |r| from which a gene is more likely than not to respond to the smallest locus."""
    h, log_f, log_g = constants(n)
    needed = np.log(max(genes / FEWEST_RESPONDERS, 1)) + log_f - log_g
    return float(np.sqrt(-np.expm1(-needed / (h - 0.5))))


def response(genes: Array, marker: Array, fixed: Array, eligible: Mask, n: int) -> Floats:
    """One value per sample that sums up how the `eligible` genes respond to a marker.

    It is the genotype as ridge regression predicts it from the best-linked genes, so noise that
    they share counts once, and the penalty keeps any one gene from deciding. Genes and weights for
    a sample are chosen without that sample. Else the response would fit this very marker, wherever
    the variant is, and if there is none. The `fixed` rows are regressed out.
    """
    held = np.arange(FOLDS)[:, None] == np.arange(len(marker)) % FOLDS
    strengths = np.abs(genes @ unit(marker * ~held).T)
    least = telling_correlation(n, int(eligible.sum())) * (1 - 1 / FOLDS)
    telling = np.unique(np.flatnonzero(strengths > least) // FOLDS)
    telling = telling[eligible[telling]]
    strengths = strengths[telling].T
    if len(telling) > MOST_PREDICTORS:
        weaker = np.argpartition(strengths, -MOST_PREDICTORS)[:, :-MOST_PREDICTORS]
        np.put_along_axis(strengths, weaker, 0, axis=1)
    used = (strengths > least).any(axis=0)
    x, predicted = given(genes[telling[used]], fixed).astype(float), np.zeros(len(marker))
    # A fold's ridge regression takes its own samples out of these sums.
    squares, products = x @ x.T + FEWEST_RESPONDERS * np.eye(len(x)), x @ marker
    for fold, strength in enumerate(strengths[:, used]):
        best, out = np.flatnonzero(strength > least), slice(fold, None, FOLDS)
        left_out = x[best, out]
        square = squares[best][:, best] - left_out @ left_out.T
        predicted[out] = np.linalg.solve(square, products[best] - left_out @ marker[out]) @ left_out
    return unit(predicted - predicted.mean())


def responders(genes: Array, variant: Array, others: Array, eligible: Mask, n: int) -> Floats:
    """Per gene: the log Bayes factor that it responds to the `variant`; -inf if not `eligible`.

    As far as a gene responds to the best of the `others`, the variants of neighbouring loci, it
    is tested with that one held fixed.
    """
    r = (genes @ variant).astype(float)
    logs = log_linkage_factor(r, n)
    if len(others):
        theirs = genes @ others.T
        best = np.abs(theirs).argmax(axis=1)
        theirs, overlap = theirs[np.arange(len(genes)), best], (others @ variant)[best]
        partial = (r - overlap * theirs) / np.sqrt(left_by(overlap) * left_by(theirs))
        claim = log_linkage_factor(theirs, n)
        claim += prior_log_odds(claim[eligible])
        after = log_linkage_factor(partial.clip(-1, 1), n)
        logs = np.logaddexp(log_expit(-claim) + logs, log_expit(claim) + after)
    return np.where(eligible, logs, -np.inf)


def response_probabilities(logs: Floats, is_placed: Mask, local_share: float) -> Floats:
    """From the Bayes factors of `responders`, with the share of responders fitted.

    A gene without a position may lie at the locus, with a variant of its own. `local_share` of the
    placed genes do.
    """
    log_prior = prior_log_odds(logs[is_placed])
    log_own = np.where(is_placed, -np.inf, np.log(local_share + 1 / len(logs)))
    return expit(logs + log_prior - np.logaddexp(0, logs + log_own))


def log_likelihoods(markers: Array, response: Floats, r: Floats, best: float, n: int) -> Floats:
    """Of each marker being the variant, from its correlation `r` and the `best` one's.

    The errors are Student's t, so that one wrong call cannot rule out a place. See PLACE_POWER.
    """
    residuals = response.astype(markers.dtype) - r.astype(markers.dtype)[:, None] * markers
    scale = n / (TAIL_DEGREES - 2) / left_by(np.array(best)).item()
    logs = np.log(1 + scale * residuals**2).sum(axis=1, dtype=float)
    return np.asarray(-(TAIL_DEGREES + 1) / 2 * PLACE_POWER * logs)


def variant_posterior(places: Floats, log_factors: Floats) -> Floats:
    """At rising `places`: the Bayes factor times the stretch that lies nearest to each."""
    borders = np.r_[places[0], (places[1:] + places[:-1]) / 2, places[-1]]
    weights = np.exp(log_factors - log_factors.max()) * (np.diff(borders) + 1e-9)
    return np.asarray(weights / weights.sum())


def interval(places: Floats, log_factors: Floats) -> tuple[float, float]:
    """The ends of a 95% credible interval, from markers at rising `places`.

    It ends at the next marker to each side, since the variant need not be a marker.
    """
    held = np.cumsum(variant_posterior(places, log_factors))
    first, last = np.searchsorted(held, [NEGLIGIBLE / 2, 1 - NEGLIGIBLE / 2])
    best = np.flatnonzero(log_factors >= log_factors.max() - 1e-4)
    first, last = min(first, best[0]), max(last, best[-1])
    return places[max(first - 1, 0)], places[min(last + 1, len(places) - 1)]


def variant_between(markers: Array, response: Floats) -> Floats:
    """The weights with which a peak marker and its flanks fit the response best.

    A variant between markers leaves some linkage to each when another is held fixed. That would
    pass for a second locus.
    """
    return np.asarray(np.linalg.lstsq(markers.T.astype(float), response, rcond=1e-3)[0])
