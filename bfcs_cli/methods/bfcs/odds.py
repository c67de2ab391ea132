"""The odds against the chain, 1 / P(M6) - 1, in float64 vectors.

With k_i = w_i × (the constant of model i) / (w6 g), and E = (AC/D)^h, the odds are

    k9 C^h                                                  the same for every marker
    + (k0 + k1 A^(h-½) + k2 C^(h-½) + k3 B^(h-½)) E
    + (k4 A^h + k5 C^h + k8 A^h C^h) / B^h
    + (k7 + k10 C^h) A^h

The scan minimises the last three lines, called the cost of a marker.
"""

from typing import NamedTuple

import numpy as np

from bfcs_cli.kernels.compiler import inline
from bfcs_cli.kernels.vectors import Vector, fma, highest_bit, maximum, power, sqrt, where
from bfcs_cli.model.priors import CHAIN
from bfcs_cli.model.triplet import COLLINEAR_LIMIT, COPY_LIMIT, NU, constants
from bfcs_cli.support.arrays import Floats

HOPELESS = 1e37  # a cost from here on is a probability of 0 in float32


class Odds(NamedTuple):
    exponent: int  # 2h, a whole number
    k: Floats
    root: Floats  # k^(1 / exponent)


class Pair(NamedTuple):
    """What depends only on the regulator and, per lane, the target."""

    c: Vector
    root_c: Vector  # √C
    inverse_root_c: Vector
    power_c: Vector  # C^h
    is_copy: Vector


def odds_for(n: int, weights: Floats) -> Odds:
    _, log_f, log_g = constants(n)
    log_constants = np.array([0, *[log_f - log_g] * 3, *[log_g] * 3, *[log_f] * 3, log_f + log_g])
    with np.errstate(divide="ignore"):
        log_weights = np.log(weights)
    # Without weight on the chain, only M0 + M6 has a meaning; any tiny weight then serves.
    log_chain = log_weights[CHAIN] if weights[CHAIN] else log_weights.max() - 200
    log_k = np.minimum(log_weights + log_constants - log_chain - log_g, 700)
    return Odds(n + NU, np.exp(log_k), np.exp(log_k / (n + NU)))


@inline
def pair_of(odds: Odds, c: Vector) -> Pair:
    unexplained = 1.0 - c * c
    root_c = sqrt(maximum(unexplained, COPY_LIMIT))
    return Pair(c, root_c, 1.0 / root_c, power(root_c, odds.exponent), unexplained < COPY_LIMIT)


@inline
def cost_terms(odds: Odds, pair: Pair, a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """The term of M0, and the sum of the others; the latter is infinite for copies."""
    root, exponent = odds.root, odds.exponent
    unexplained_b = 1.0 - b * b
    root_a, root_b = sqrt(1.0 - a * a), sqrt(maximum(unexplained_b, COPY_LIMIT))
    inverse_ab = 1.0 / (root_a * root_b)
    inverse_a, inverse_b = inverse_ab * root_b, inverse_ab * root_a
    partial = fma(0.0 - a, pair.c, b) * inverse_a * pair.inverse_root_c
    root_e = 1.0 / sqrt(maximum(1.0 - partial * partial, COLLINEAR_LIMIT))

    # Each term is one power of one ratio, weight included. Multiplying separate powers would
    # meet 0 × infinity as soon as h r² is large.
    x0 = root_e * root[0]
    x1 = root_e * root_a * root[1]
    x3 = root_e * root_b * root[3]
    x4 = root_a * inverse_b * root[4]
    x5 = pair.root_c * inverse_b * root[5]
    x8 = root_a * pair.root_c * inverse_b * root[8]
    t0, t1, t3, t4, t5, t8, power_a = x0, x1, x3, x4, x5, x8, root_a
    for bit in range(highest_bit(exponent) - 1, -1, -1):  # seven `power` calls, interleaved
        t0, t1, t3, t4, t5, t8 = t0 * t0, t1 * t1, t3 * t3, t4 * t4, t5 * t5, t8 * t8
        power_a = power_a * power_a
        if exponent >> bit & 1:
            t0, t1, t3, t4, t5, t8 = t0 * x0, t1 * x1, t3 * x3, t4 * x4, t5 * x5, t8 * x8
            power_a = power_a * root_a

    others = fma(t1, inverse_a, t4) + fma(t3, inverse_b, t5)
    others = others + fma(power_a, fma(pair.power_c, odds.k[10], odds.k[7]), t8)
    if root[2] > 0:
        t2 = power(root_e * pair.root_c * root[2], exponent)
        others = fma(t2, pair.inverse_root_c, others)
    return t0, where(unexplained_b < COPY_LIMIT, np.inf, others)
