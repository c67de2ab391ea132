"""Lower bounds on a marker's cost, in float32 vectors.

They only decide which markers get a float64 evaluation, so rounding, clamping and truncated
series are harmless as long as they err downwards. In the terms of docs/method.md,

    cost = (s + α B^(h-½)) E + γ A^h + β / B^h

with s = k0 + k1 A^(h-½) + k2 C^(h-½), α = k3, γ = k7 + k10 C^h and
β = k5 C^h + (k4 + k8 C^h) A^h.
"""

from typing import NamedTuple

import numpy as np

from bfcs_cli.kernels.compiler import inline
from bfcs_cli.kernels.vectors import (
    LANES,
    Vector,
    convert,
    fma,
    magnitude,
    maximum,
    minimum,
    power,
    splat,
    sqrt,
    where,
)
from bfcs_cli.methods.bfcs.odds import Odds, Pair
from bfcs_cli.model.triplet import COPY_LIMIT
from bfcs_cli.support.arrays import Floats, Singles

# Clamps that keep every product finite and normal in float32.
LARGEST_WEIGHT, LARGEST_FACTOR, SMALLEST_FACTOR = 1e8, 1e18, 1e-20
# A bound counts as below a cost up to this ratio: it covers rounding and the bits of a step number.
SLACK = 1 + 2e-5
# In float32, d = b - ac is off by at most δ = 1.8e-7 |c|, and (|d| - δ)² ≥ (1 - η) d² - δ² / η.
ETA = 1e-5
MARGIN = 1.8e-7**2 / ETA
# Pieces of the range of E for `sharp_bound`, evenly spaced in √log E.
PIECES, PIECE_WIDTH = 24, 0.085

# The columns of a candidate's terms.
MINUS_A, INVERSE_A, POWER_A, S_OF_A = range(4)


class Bounds(NamedTuple):
    k: Singles
    series: Singles  # of E^¼ = (1 - ρ²)^(-h/4) in z = ρ² h/4: three coefficients, the largest z
    quarter_h: float
    sixteenth_h: np.float32
    inverse_alpha: np.float32
    piece_e: Singles  # E where each piece starts
    piece_rho: Singles  # the partial correlation where it ends


class PairTerms(NamedTuple):
    c: Vector
    root_c: Vector
    power_c: Vector
    z_scale: Vector  # h / 4C
    minus_margin: Vector
    s: Vector  # the part of s that needs no marker
    beta: Vector  # likewise
    beta_per_power_a: Vector
    gamma: Vector


def bounds_for(odds: Odds) -> Bounds:
    h = odds.exponent / 2
    q = h / 4
    k = np.where(odds.k < SMALLEST_FACTOR, 0, np.minimum(odds.k, LARGEST_WEIGHT))
    coefficients = np.cumprod([(q + order) / (q * (order + 1)) for order in (1, 2, 3)])
    log_e = (np.arange(PIECES + 1) * PIECE_WIDTH) ** 2
    return Bounds(
        k=k.astype(np.float32),
        series=np.array([*coefficients, min(q, 25)], np.float32),
        quarter_h=q,
        sixteenth_h=np.float32(max(h, 16) / 16 * SLACK),
        inverse_alpha=np.float32(1 / k[3] if k[3] else np.inf),
        piece_e=np.exp(log_e).astype(np.float32),
        piece_rho=np.append(np.sqrt(-np.expm1(-log_e[1:] / h)), 1).astype(np.float32),
    )


def candidate_terms(odds: Odds, bounds: Bounds, a: Floats) -> Singles:
    """Per marker-regulator correlation, the four numbers that the bounds need."""
    unexplained = 1 - a * a
    power_a = np.exp(np.maximum(np.log(unexplained) * (odds.exponent / 2), -100))
    power_a[power_a < SMALLEST_FACTOR] = 0
    terms = np.empty((len(a), 4), np.float32)
    terms[:, MINUS_A] = -a
    terms[:, INVERSE_A] = (1 - ETA) / unexplained
    terms[:, POWER_A] = power_a
    terms[:, S_OF_A] = bounds.k[0] + bounds.k[1] * power_a / np.sqrt(unexplained)
    return terms


@inline
def _single(x: Vector) -> Vector:
    return convert(where(x < SMALLEST_FACTOR, 0.0, x), np.float32)


@inline
def pair_terms(bounds: Bounds, pair: Pair) -> PairTerms:
    k = bounds.k
    c, power_c = convert(pair.c, np.float32), _single(pair.power_c)
    inverse_root_c = convert(pair.inverse_root_c, np.float32)
    return PairTerms(
        c,
        convert(pair.root_c, np.float32),
        power_c,
        inverse_root_c * inverse_root_c * bounds.quarter_h,
        c * c * -MARGIN,
        power_c * inverse_root_c * k[2],
        power_c * k[5],
        fma(power_c, k[8], k[4]),
        fma(power_c, k[10], k[7]),
    )


@inline
def target_terms(odds: Odds, bounds: Bounds, b: Vector) -> tuple[Vector, Vector, Vector]:
    """What a marker and the targets give: b, α B^(h-½) and 1 / B^h."""
    root_b = sqrt(maximum(1.0 - b * b, COPY_LIMIT))
    power_b = power(root_b, odds.exponent)
    inverse_power = 1.0 / maximum(power_b, 1 / LARGEST_FACTOR)
    alpha_term = _single(power_b / root_b) * bounds.k[3]
    return convert(b, np.float32), alpha_term, convert(inverse_power, np.float32)


@inline
def marker_bound(
    series: tuple[np.float32, ...],
    pair: PairTerms,
    candidate: Singles,
    target: tuple[Vector, Vector, Vector],
) -> Vector:
    """Nearly the cost of one marker wherever that is low, and never more."""
    b, alpha_term, inverse_power = target
    second, third, fourth, largest_z = series
    d = fma(pair.c, candidate[MINUS_A], b)
    z = fma(d, d, pair.minus_margin) * (pair.z_scale * candidate[INVERSE_A])
    z = minimum(maximum(z, 0.0), largest_z)
    e = fma(fma(fma(fma(z, fourth, third), z, second), z, 1.0), z, 1.0)
    e = e * e
    per_power_a = fma(pair.beta_per_power_a, inverse_power, pair.gamma)
    rest = fma(per_power_a, candidate[POWER_A], pair.beta * inverse_power)
    return fma(pair.s + candidate[S_OF_A] + alpha_term, e * e, rest)


@inline
def _least_sum(alpha: np.float32, beta: Vector, balanced: Vector, lowest: Vector) -> Vector:
    """The minimum of αx + β/x for x from `lowest` to 1, given `balanced` = √(β/α)."""
    x = maximum(minimum(balanced, 1.0), lowest)
    return fma(x, alpha, beta / maximum(x, 1e-30))


@inline
def quick_bound(bounds: Bounds, pair: PairTerms, candidate: Singles) -> Vector:
    """No marker this weakly linked to the regulator, or more weakly, costs less.

    It takes E = 1 and the best B^h. Below C^h, a smaller B^h gains nothing, as E B^h ≥ C^h.
    """
    beta = fma(pair.beta_per_power_a, candidate[POWER_A], pair.beta)
    balanced = sqrt(beta * bounds.inverse_alpha)
    fixed = fma(pair.gamma, candidate[POWER_A], pair.s + candidate[S_OF_A])
    return fixed + _least_sum(bounds.k[3], beta, balanced, pair.power_c)


@inline
def sharp_bound(bounds: Bounds, pair: PairTerms, candidate: Singles) -> Vector:
    """The same promise as `quick_bound`, much tighter and as dear as twenty markers.

    A small E ties b to ac: |b| ≤ |ac| + ρ √C. So each piece of the range of E has a least B^h.
    """
    s = pair.s + candidate[S_OF_A]
    beta = fma(pair.beta_per_power_a, candidate[POWER_A], pair.beta)
    balanced = sqrt(beta * bounds.inverse_alpha)
    expected_b = magnitude(pair.c * candidate[MINUS_A])
    least = splat(np.inf, np.float32, LANES)
    for piece in range(PIECES + 1):
        e = bounds.piece_e[piece]
        b = fma(pair.root_c, bounds.piece_rho[piece], expected_b)
        lowest = maximum(fma(b * b, -bounds.sixteenth_h, 1.0), 0.0)  # ≤ B^(h/16), by Bernoulli
        lowest = power(where(lowest < 0.05, 0.0, lowest), 16)
        both = _least_sum(bounds.k[3] * e, beta, balanced * (1 / np.sqrt(e)), lowest)
        least = minimum(least, fma(s, e, both))
    return fma(pair.gamma, candidate[POWER_A], least)
