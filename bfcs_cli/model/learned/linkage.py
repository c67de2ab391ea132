"""Whether a trait is linked to a marker by more than chance."""

import numpy as np

from bfcs_cli.model.learned.constants import SURE
from bfcs_cli.model.learned.odds import logit
from bfcs_cli.model.triplet import constants
from bfcs_cli.support.arrays import Array, Floats, Indices, Mask, rows_per_chunk

LEAST_LEFT = 1e-6  # the floor of an unexplained share of variance, which float32 can still tell
_STEPS, _SURE_LOG = 30, 80


def log_linkage_factor(r: Array, n: int) -> Array:
    """The log Bayes factor for a link, from a correlation: log((g/f) (1 - r²)^(½ - h))."""
    h, log_f, log_g = constants(n)
    return np.asarray(log_g - log_f - (h - 0.5) * np.log(left_by(r)))


def log_pattern_factor(r: Array, n: int, freedom: int) -> Array:
    """The same, from the correlation with a fitted pattern of founder effects.

    With q degrees of freedom it is (1 + s)^(-q/2) (1 - r² s/(1 + s))^((1 - n)/2), by a g-prior.
    s = (f/g)²/q gives all founders together the effect that a single marker is expected to have.
    """
    if freedom == 1:
        return log_linkage_factor(r, n)
    _, log_f, log_g = constants(n)
    s = np.exp(2 * (log_f - log_g)) / freedom
    return np.asarray(-freedom / 2 * np.log1p(s) - (n - 1) / 2 * np.log1p(-r * r * s / (1 + s)))


def is_surely_linked(r: Array, n: int, tests: int, freedom: int = 1) -> Mask:
    """At even odds that any one of so many markers is."""
    return np.asarray(log_pattern_factor(r, n, freedom) - np.log(tests) > logit(SURE))


def prior_log_odds(log_factors: Array) -> float:
    """The log odds of the share of true links among these log Bayes factors, by EM.

    It starts from one link in all, and a factor of 0 (-inf) is left out.
    """
    logs = log_factors[np.isfinite(log_factors)]
    inverses, odds = np.exp(-logs.clip(-_SURE_LOG, _SURE_LOG), dtype=float), 1 / (1 + len(logs))
    for _ in range(_STEPS):
        links = np.sum(odds / (odds + inverses))
        odds = (links + 0.5) / (len(logs) - links + 0.5)
    return float(np.log(odds))


def left_by(r: Array) -> Array:
    """1 - r², the share of the variance that a correlation leaves."""
    return np.asarray(np.maximum(1 - r * r, LEAST_LEFT))


def log_sum(logs: Array) -> Floats:
    """log Σ exp over the first axis. See `odds` for why this is not SciPy's."""
    top = np.maximum(logs.max(axis=0), -1e30)
    with np.errstate(divide="ignore"):
        return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def dot(x: Array, y: Array) -> Array:
    """Row by row, over the samples."""
    return np.asarray(np.einsum("...s,...s->...", x, y))


def pair_products(left: Array, rows: Indices, right: Array, columns: Indices) -> Floats:
    """left[rows] · right[columns], pair by pair. Each is rounded alike in any company."""
    products, step = np.empty(len(rows)), rows_per_chunk(left.shape[1], 1 << 16)
    for first in range(0, len(rows), step):
        part = slice(first, first + step)
        products[part] = dot(left[rows[part]], right[columns[part]])
    return products


def unit(rows: Array, out: Array | None = None) -> Array:
    """The rows scaled to length 1, or 0 where next to nothing is left of them."""
    squares = dot(rows, rows)[..., None]
    lengths = np.sqrt(np.where(squares > LEAST_LEFT**2, squares, np.inf))
    return np.asarray(np.multiply(rows, 1 / lengths, out=out))
