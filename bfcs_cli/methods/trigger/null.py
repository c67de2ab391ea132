"""Null distributions by permutation.

Every gene holds the same normal scores in some order. So a null distribution depends on the
sizes of the genotype classes, not on the regulator, and regulators with equal sizes share one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bfcs_cli.kernels.products import TILE
from bfcs_cli.methods.trigger.statistics import likelihood_ratios
from bfcs_cli.support.arrays import Array, Floats, Indices

PERMUTATIONS = 100
PERMUTATIONS_AT_ONCE = 20
KNOTS = 256


class Null(NamedTuple):
    """Quantiles of the pooled statistics, evenly spaced in the probit of the p-value."""

    probits: Floats  # falling
    linkage: Floats
    dependence: Floats


def gene_in(panels: Floats, genes: Indices | int) -> Floats:
    return panels[genes // TILE, :, genes % TILE]


def permutation_null(shuffled: Floats, genes: int, sizes: Indices, seed: int) -> Null:
    """`shuffled` holds the genes as panels, each gene in a random order of its own.

    That keeps the hundred permutations from repeating themselves on co-expressed genes.
    """
    rng = np.random.default_rng([seed, *sizes])

    def permuted(rows: Array) -> Array:
        return rng.permuted(rows, axis=1)[:, : sizes.sum()]

    samples = permuted(np.tile(np.arange(shuffled.shape[1]), (PERMUTATIONS, 1)))
    stand_ins = permuted(gene_in(shuffled, rng.integers(genes, size=PERMUTATIONS)))
    pooled = np.empty((2, PERMUTATIONS, genes), np.float32)
    for first in range(0, PERMUTATIONS, PERMUTATIONS_AT_ONCE):
        rows = slice(first, first + PERMUTATIONS_AT_ONCE)
        found = likelihood_ratios(shuffled, genes, sizes, samples[rows], stand_ins[rows])
        pooled[0, rows], pooled[1, rows] = found.linkage, found.dependence
    rising = pooled.reshape(2, -1)
    rising.sort(axis=1)
    count = rising.shape[1]
    reach = -ndtri(1 / count)
    ranks = np.unique(np.round(ndtr(np.linspace(-reach, reach, KNOTS)) * count)).astype(np.int64)
    return Null(ndtri(1 - ranks / count), *rising[:, ranks].astype(float))
