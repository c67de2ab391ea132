"""How a target can relate to a regulator and its anchor, and how common each relation is.

The anchor l and the regulator x span a plane. With a = r(l, x), A = 1 - a² and e the unit part
of x that l does not explain, a target y has the coordinates b = r(l, y) and d = r(e, y) there.
Each relation says where in the plane y should lie.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from bfcs_cli.model.learned.constants import HUB_SHAPE, NOTABLE, SLACK
from bfcs_cli.model.learned.linkage import LEAST_LEFT, left_by
from bfcs_cli.model.triplet import constants
from bfcs_cli.support.arrays import Array, Floats, Indices

# A grid for the regulator's reliability ρ: the share of its variance within genotypes that is no
# noise of measurement.
RELIABILITIES = (1.0, 0.8, 0.55, 0.35)
_SPREADS = (0.0, 0.13, 0.18, 0.2)  # of 1/ρ around each, relative: about half the gap
NAMES = ("unrelated", "faint", "confounded", "linked", "both", "chain")
UNRELATED, FAINT, CONFOUNDED, LINKED, BOTH, FIRST_CHAIN = range(len(NAMES))
CHAINS = slice(FIRST_CHAIN, None)
COUNT = FIRST_CHAIN + len(RELIABILITIES)

_STUDY_STEPS, _REGULATOR_STEPS = 40, 8
_LOWEST_LOG = -60.0


def log_factors(a: Array, b: Array, d: Array, n: Array | int, h_f_g: tuple[float, ...]) -> Array:
    """Log Bayes factors against `unrelated`, as COUNT × pairs, in the precision of `b`.

    With R² = b² + d², t = a/√A and the constants h, f, g of the published method:

        both        F = (1 - R²)^-h / f                  M0 against M9
        linked      F·g·((1 - R²) / (1 - b²))^h          d = 0, which is M5
        confounded  F·g·(1 - b²)^h                       b = 0: a shared cause, or y → x
        chain       F·g·√(V/W)·(1 + (b - t·d/ρ)²/W)^-h   M6 if ρ = 1
        faint       b and d are normal, with the variance 1/n + SLACK²

    V = (1 - R²)(1 + t²/ρ²) + d²(1/ρ - 1)² is n times the sampling variance of b - t·d/ρ, and
    W adds the spread of ρ around its grid value.
    """
    h, log_f, log_g = h_f_g
    left = np.maximum(1 - b * b - d * d, LEAST_LEFT)
    log_left, log_b = np.log(left), np.log(left_by(b))
    logs = np.empty((COUNT, *b.shape), b.dtype)
    logs[UNRELATED] = 0
    wider = n * SLACK**2
    logs[FAINT] = h * (b * b + d * d) * (wider / (1 + wider)) - np.log1p(wider)
    logs[BOTH] = -h * log_left - log_f
    on_a_line = logs[BOTH] + log_g
    logs[LINKED] = on_a_line + h * (log_left - log_b)
    logs[CONFOUNDED] = on_a_line + h * log_b
    t = a / np.sqrt(left_by(a))
    for log, rho, spread in zip(logs[CHAINS], RELIABILITIES, _SPREADS, strict=True):
        slope = t / rho
        expected = slope * d
        v = left * (1 + slope * slope) + d * d * (1 / rho - 1) ** 2
        w = v + n * spread**2 * expected * expected
        log[...] = on_a_line + np.log(v / w) / 2 - h * np.log(1 + np.square(b - expected) / w)
    return logs


def notable_limit(n: int) -> float:
    """The least b² + d² of a notable pair."""
    return float(-np.expm1(-NOTABLE / 2 / constants(n).h))


@cache
def quiet_factors(n: int) -> Floats:
    """Each relation's Bayes factor for a pair of which we know only that it is not notable."""
    h, steps = constants(n).h, (np.arange(24) + 0.5) / 24
    radius = np.sqrt(-np.expm1(np.log1p(steps * np.expm1(-NOTABLE / 2)) / h))[:, None]
    b, d = radius * np.cos(np.pi * steps), radius * np.sin(np.pi * steps)
    logs = log_factors(np.array(0.6), b.ravel(), d.ravel(), n, constants(n))
    return np.asarray(np.exp(logs).mean(axis=1))


class Notable(NamedTuple):
    """The notable pairs of some regulators, sorted by regulator."""

    row: Indices  # the regulator, counted among those at hand
    target: Indices
    b: Array
    d: Array

    def take(self, pairs: Array) -> "Notable":
        return Notable._make(column[pairs] for column in self)


def scaled_factors(a: Array, pairs: Notable, n: int) -> Array:
    """COUNT × pairs: the Bayes factors over each pair's largest. `a` has one value per row."""
    logs = log_factors(a.astype(pairs.b.dtype)[pairs.row], pairs.b, pairs.d, n, constants(n))
    logs -= logs.max(axis=0)
    return np.asarray(np.exp(np.maximum(logs, _LOWEST_LOG, out=logs), out=logs))


def study_weights(factors: Array, pair_count: int, n: int) -> Floats:
    """The share of each relation among `pair_count` pairs, by EM. `factors`: the notable ones."""
    quiet, quiet_count = quiet_factors(n), pair_count - factors.shape[1]
    weights = np.r_[1.0, 0.1, np.full(COUNT - 2, 0.002)]
    for _ in range(_STUDY_STEPS):
        totals = weights.astype(factors.dtype) @ factors
        shares = factors @ (1 / totals) + quiet_count * quiet / (weights @ quiet)
        weights = weights * shares + 0.5
        weights /= weights.sum()
    return np.asarray(weights)


def regulator_counts(
    factors: Array, row: Indices, rows: int, targets: int, weights: Floats, n: int
) -> tuple[Floats, Array]:
    """Each regulator's number of targets of each relation (COUNT × rows), and the posteriors of
    the notable pairs (COUNT × pairs).

    A regulator's rate of a relation has a gamma prior with the study's weight as its mean. Each
    pair is judged by the rates that the regulator's other targets give: see `pair_weights`.
    """
    sizes = np.bincount(row, minlength=rows)
    starts, quiet = (np.cumsum(sizes) - sizes)[sizes > 0], quiet_factors(n)[:, None]
    scale = rate_scale(weights, targets)[:, None]
    scaled = factors * scale.astype(factors.dtype)
    rates, posteriors = weights[:, None], factors * weights[:, None].astype(factors.dtype)
    for step in range(_REGULATOR_STEPS + 1):
        posteriors *= 1 / posteriors.sum(axis=0)
        counts = rates * quiet / (rates * quiet).sum(axis=0) * (targets - sizes)
        if len(starts):
            counts[:, sizes > 0] += np.add.reduceat(posteriors, starts, axis=1)
        if step < _REGULATOR_STEPS:
            rates = (HUB_SHAPE + counts) * scale
            totals = np.repeat((HUB_SHAPE + counts).astype(factors.dtype), sizes, axis=1)
            np.subtract(totals, posteriors, out=posteriors)
            posteriors *= scaled
    return counts, posteriors


def rate_scale(weights: Floats, targets: int) -> Floats:
    return 1 / (HUB_SHAPE / weights + targets)


def pair_weights(other_targets: Array, weights: Floats, targets: int) -> Floats:
    """A pair's prior weights (COUNT × pairs), from the counts among the regulator's other targets.

    With a relation's weight μ in the study, its count N and HUB_SHAPE s: (s + N) / (s/μ + targets).
    """
    return np.asarray((HUB_SHAPE + other_targets) * rate_scale(weights, targets)[:, None])
