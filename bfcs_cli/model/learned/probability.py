"""The probability of an edge, from the chain and from the plain association of the two genes.

    P = 1 - (1 - chain) · (1 - u · association · (1 - reverse chain))

A real effect often fails the test for a chain: the anchor is weak, or acts by a second path. So a
strong association counts on its own, but for the `mediation` score never beyond u = 0.1.
"""

import numpy as np

from bfcs_cli.model.learned.local_linkage import logistic
from bfcs_cli.model.learned.relations import LEAST_LEFT
from bfcs_cli.model.learned.variables import Variables
from bfcs_cli.support.arrays import Array, Floats, Indices

UNCONFIRMED = {"mediation": 0.1, "instrument": 1.0}  # u
TYPICAL_RELIABILITY = 0.6
TAIL_DEGREES = 7  # real genes that do not act on each other have correlations with long tails
UNLINKED_WEIGHT = 0.1  # what an association counts for if the regulator has no local variant
NEAR_COPIES = (0.93, 0.97)  # |r| at which two genes may be one signal
ONE_SIGNAL_WEIGHT = 0.4  # of a chain between such genes: the data cannot decide
JOINT_DOUBT = 20.0
SUREST_CHAIN = 1 - 1e-6  # beyond it lies only rounding, so the association ranks such chains
COPY = 1 - 2e-6  # as close to 1 as float32 can tell


def chain_slopes(variables: Variables, rows: Indices) -> Floats:
    """Per regulator: b/d of a typical target."""
    a = variables.a[rows]
    return np.asarray(a / np.sqrt(np.maximum(1 - a * a, LEAST_LEFT)) / TYPICAL_RELIABILITY)


def chain_directions(variables: Variables, rows: Indices) -> Array:
    """Rows × samples: where, in the plane of anchor and regulator, a typical target lies."""
    slope = chain_slopes(variables, rows)[:, None].astype(variables.genes.dtype)
    directions = (variables.residuals(rows) + slope * variables.anchors[rows]) / np.hypot(1, slope)
    return np.asarray(directions)


def association_weights(variables: Variables, rows: Indices) -> Floats:
    """Per regulator: the highest `association`. It is 0 without an anchor."""
    log_odds = variables.linkage_log_odds[rows]
    return np.where(log_odds > -np.inf, 1 - (1 - UNLINKED_WEIGHT) * logistic(-log_odds), 0)


def association_odds(r: Array, n: int, genes: int) -> Array:
    """(1 + t²/7)⁴ / genes: one target in all, against a null like Student's t with 7 degrees.

    `r` is the target's correlation with the chain direction, and is overwritten.
    """
    r *= r
    r /= np.maximum(1 - r, 1e-3)
    r *= n / TAIL_DEGREES
    r += 1
    r *= r
    r *= genes**-0.5
    r *= r
    return r


def one_signal(correlation: Floats, shared: Floats) -> Floats:
    """How far two genes may be one signal: as near copies, or by `neighbours.shared_signal`."""
    return np.asarray(np.maximum(np.interp(np.abs(correlation), NEAR_COPIES, (0, 1)), shared))


def chain_probability(posterior: Floats, role: Floats, alike: Floats | float = 0) -> Floats:
    """role · posterior / (1 + 20 (1 - role)(1 - posterior)), and less by `alike` (`one_signal`).

    The two doubts are not independent: a passenger's apparent targets fit the chain less well,
    and have more rivals, than a regulator's.
    """
    p = posterior * role / (1 + JOINT_DOUBT * (1 - role) * (1 - posterior))
    p *= 1 - (1 - ONE_SIGNAL_WEIGHT) * alike
    return np.asarray(np.minimum(p, SUREST_CHAIN))


def combine(
    chain: Array | None, odds: Array, weight: Array, correlation: Array
) -> tuple[Array, Array]:
    """P and its log odds. `weight` is u · association weight · (1 - reverse chain)."""
    rest = odds + 1
    np.divide(weight, rest, out=rest)
    probability = odds * rest
    rest += 1 - weight
    if chain is not None:
        probability, rest = chain + (1 - chain) * probability, (1 - chain) * rest
    probability[np.abs(correlation) > COPY] = 0
    with np.errstate(divide="ignore"):
        return probability, np.log(np.divide(probability, rest, out=rest), out=rest)
