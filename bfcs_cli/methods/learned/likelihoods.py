"""The kernels. Each lane is one regulator, so no regulator's sums depend on its neighbours.

The letters are those of model/triplet.py. No Bayes factor exceeds f·g and that of M0 is 1, so
plain powers need no logarithms: what underflows could not have counted.
"""

from typing import NamedTuple

import numpy as np

from bfcs_cli.kernels.compiler import inline, kernel
from bfcs_cli.kernels.vectors import (
    Vector,
    any_lane,
    convert,
    fma,
    load,
    maximum,
    minimum,
    power,
    splat,
    sqrt,
    store,
    where,
)
from bfcs_cli.model.priors import MODEL_COUNT
from bfcs_cli.model.triplet import COLLINEAR_LIMIT
from bfcs_cli.study.types import COPY_LIMIT
from bfcs_cli.support.arrays import Array, Floats, Indices, Singles

GROUP = 16  # regulators that are scored together
REVERSED, FAINT = MODEL_COUNT, MODEL_COUNT + 1  # two explanations beyond the eleven models
EXPLANATIONS = MODEL_COUNT + 2
_ROW = 2 * GROUP  # of `Group.table`
_SPANNED = 1e-7  # a variable with less variance left is determined by what is held fixed
_SMALLEST, _LARGEST = 1e-25, 1e20  # keep float32 sums normal and finite


class Cases(NamedTuple):
    """Targets, each with the variables that are held fixed while it is judged."""

    rows: Indices  # cases × slots: the variables held fixed, then the target, then padding
    held: Indices  # how many are held fixed
    whitening: Floats  # cases × slots × slots: inverse Cholesky factor of their correlations


class Group(NamedTuple):
    table: Floats  # variables × correlations with the regulators, then with their anchors
    regulator_linkage: Floats  # per lane, the regulator's correlation with its anchor
    live: Floats  # per lane: 1, or 0 for a regulator without an anchor


class Genome(NamedTuple):
    anchor_of: Indices
    linkage: Floats  # each gene's correlation with its anchor
    twice_h: Indices  # these three by the number of variables held fixed
    f: Floats
    g: Floats
    faint_twice_h: int  # FAINT is M9 as fewer samples would judge it


@kernel
def fill_rows(products: Floats, rows: Indices, lengths: Floats, table: Floats) -> None:
    """`table[rows] = products / lengths[rows, None]`, in one pass."""
    for place, row in enumerate(rows):
        values = load(products, place * _ROW, _ROW)
        store(table, row * _ROW, values * (1 / lengths[row]))


@inline
def _correlations(group: Group, row: int) -> tuple[Vector, Vector]:
    offset = _ROW * row
    return load(group.table, offset, GROUP), load(group.table, offset + GROUP, GROUP)


@inline
def _partial_triplet(group: Group, cases: Cases, case: int) -> tuple[Vector, ...]:
    """A, B, C and D/AC of anchor (l), regulator (x) and target (y), given what is held fixed."""
    xx = ll = splat(1.0, np.float64, GROUP)
    xy = ly = zero = splat(0.0, np.float64, GROUP)
    lx = load(group.regulator_linkage, 0, GROUP)
    for slot in range(cases.held[case] + 1):
        xx, ll, lx = xx - xy * xy, ll - ly * ly, lx - xy * ly
        xy = ly = zero
        for earlier in range(slot + 1):
            with_regulator, with_anchor = _correlations(group, cases.rows[case, earlier])
            weight = cases.whitening[case, slot, earlier]
            xy, ly = fma(with_regulator, weight, xy), fma(with_anchor, weight, ly)
    per_xx, per_ll = where(xx > _SPANNED, 1 / xx, 0.0), where(ll > _SPANNED, 1 / ll, 0.0)
    big_a = maximum(1 - lx * lx * per_xx * per_ll, COPY_LIMIT)
    big_b = maximum(1 - ly * ly * per_ll, COPY_LIMIT)
    big_c = maximum(1 - xy * xy * per_xx, COPY_LIMIT)
    miss = ly - lx * xy * per_xx
    return big_a, big_b, big_c, maximum(1 - miss * miss * per_ll / (big_a * big_c), COLLINEAR_LIMIT)


@inline
def _reverse_ratio(group: Group, genome: Genome, target: int) -> Vector:
    """To the power h: how much better the target's anchor (k) fits y → x than a shared cause.

    The ratio is (1 - r²(k, x | l, y)) / (1 - r²(k, x | l)).
    """
    a = load(group.regulator_linkage, 0, GROUP)
    c, b = _correlations(group, target)
    kx, kl = _correlations(group, genome.anchor_of[target])
    kk, xx, yy = 1 - kl * kl, 1 - a * a, 1 - b * b
    kx, ky, xy = kx - kl * a, genome.linkage[target] - kl * b, c - a * b
    spread, miss = (kk * yy - ky * ky) * (xx * yy - xy * xy), kx * yy - ky * xy
    below = spread * (kk * xx - kx * kx)
    ratio = maximum((spread - miss * miss) * kk * xx / below, 0.0)
    return where((kk > _SPANNED) & (below > 0), ratio, 1.0)


@inline
def _put(out: Singles, offset: int, counts: Vector, factor: Vector) -> None:
    bounded = where(counts & (factor > _SMALLEST), minimum(factor, _LARGEST), 0.0)
    store(out, offset, convert(bounded, np.float32))


@kernel
def fill_bayes_factors(
    group: Group, genome: Genome, cases: Cases, chosen: Indices, out: Singles
) -> None:
    """`out` is chosen cases × EXPLANATIONS × GROUP. A pair that scores 0 by rule gets zeros."""
    one, faint_twice_h = splat(1.0, np.float64, GROUP), genome.faint_twice_h
    for place, case in enumerate(chosen):
        held = cases.held[case]
        target = cases.rows[case, held]
        twice_h, f, g = genome.twice_h[held], genome.f[held], genome.g[held]
        big_a, big_b, big_c, chain = _partial_triplet(group, cases, case)
        root_a, root_b, root_c, root_chain = sqrt(big_a), sqrt(big_b), sqrt(big_c), sqrt(chain)
        a_less, c_less = power(root_a, twice_h - 1), power(root_c, twice_h - 1)
        a_h, c_h, chain_h = a_less * root_a, c_less * root_c, power(root_chain, twice_h)
        root_ratio = root_chain / root_b
        fork_h = power(minimum(root_ratio * root_c, 1.0), twice_h)
        backward_h = power(minimum(root_ratio * root_a, 1.0), twice_h)
        root_reversed = root_b * sqrt(_reverse_ratio(group, genome, target))

        c, b = _correlations(group, target)
        counts = (maximum(c * c, b * b) <= 1 - COPY_LIMIT) & (load(group.live, 0, GROUP) > 0)
        factors = (
            one,
            f / g * a_less,
            f / g * c_less,
            f / g * power(root_b, twice_h - 1),
            g * backward_h,
            g * fork_h,
            g * chain_h,
            f * chain_h * a_h,
            f * fork_h * a_h,
            f * chain_h * c_h,
            f * g * chain_h * a_h * c_h,
            f / g * power(root_reversed, twice_h - 1),
            f * faint_twice_h / twice_h * power(root_chain * root_c, faint_twice_h),
        )
        for model, factor in enumerate(factors):
            _put(out, (place * EXPLANATIONS + model) * GROUP, counts, factor)


@inline
def _weighted_sum(factors: Singles, pair: int, weights: Singles) -> Vector:
    total = splat(0.0, np.float32, GROUP)
    for model in range(EXPLANATIONS):
        factor = load(factors, (pair * EXPLANATIONS + model) * GROUP, GROUP)
        total = fma(factor, load(weights, model * GROUP, GROUP), total)
    return total


@kernel
def add_shares(factors: Singles, weights: Singles, shares: Singles) -> None:
    """The E step: `shares` × `weights` gains each explanation's posteriors, lane by lane."""
    for pair in range(len(factors)):
        total = _weighted_sum(factors, pair, weights)
        scale = where(total > 0, 1 / total, 0.0)
        for model in range(EXPLANATIONS):
            factor = load(factors, (pair * EXPLANATIONS + model) * GROUP, GROUP)
            store(shares, model * GROUP, fma(factor, scale, load(shares, model * GROUP, GROUP)))


@kernel
def fill_posteriors(factors: Singles, weights: Singles, wanted: Singles, out: Singles) -> None:
    """`wanted` is `weights`, with 0 for the explanations that do not count."""
    for pair in range(len(factors)):
        total = _weighted_sum(factors, pair, weights)
        share = minimum(_weighted_sum(factors, pair, wanted) / total, 1.0)
        store(out, pair * GROUP, where(total > 0, share, 0.0))


@kernel
def keep_best(scores: Singles, first: int, best: Singles, regulators: Array) -> None:
    """Merge a group's scores into each target's falling list. Lane 0 is the regulator `first`."""
    last = best.shape[1] - 1
    for target in range(len(scores)):
        if not any_lane(load(scores, target * GROUP, GROUP) > best[target, last]):
            continue
        for lane in range(GROUP):
            score, place = scores[target, lane], last
            if score <= best[target, last]:
                continue
            while place > 0 and best[target, place - 1] < score:
                best[target, place] = best[target, place - 1]
                regulators[target, place] = regulators[target, place - 1]
                place -= 1
            best[target, place], regulators[target, place] = score, first + lane
